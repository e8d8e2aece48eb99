package calib

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/capture"
	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

func needMachineCode(t *testing.T) {
	if device.Default().Name() == "cpu:go" {
		t.Skip("too slow for the interpreter, which the conformance suite shows to give the same bits")
	}
}

// simulatedSurface returns a model's smiles by the pricer, whose kernel and random numbers are not the calibrator's.
func simulatedSurface(t *testing.T, mc pricer.MonteCarlo, model sim.Model, maturities ...float64) market.Surface {
	s := market.Surface{Market: market.Flat(1, 0, 0)}
	for _, maturity := range maturities {
		var options []pricer.Product
		for _, deviations := range []float64{-2.2, -1.5, -0.8, 0, 0.5, 1, 1.4} {
			strike := math.Exp(0.2 * deviations * math.Sqrt(maturity))
			options = append(options, pricer.European{Type: outOfMoney(strike), Strike: strike, Maturity: maturity})
		}
		mc.Seed++
		for i, r := range must(mc.PriceAll(t.Context(), s.Market, model, options)) {
			o := options[i].(pricer.European)
			s.Quotes = append(s.Quotes, market.Quote{Maturity: maturity, Strike: o.Strike, Vol: must(market.ImpliedVol(o.Type, 1, o.Strike, maturity, r.Price))})
		}
	}
	return s
}

func TestRecoversRoughBergomi(t *testing.T) {
	testtool.NeedLong(t)
	needMachineCode(t)
	truth := sim.RoughBergomi{Xi0: sim.Piecewise{0.03, 0.05}, Eta: 1.5, Hurst: 0.12, Rho: -0.75, Times: sim.Times{0.05}}
	surface := simulatedSurface(t, pricer.MonteCarlo{Paths: 1 << 17, Steps: 256, Sampler: pricer.Sobol, Seed: 100}, truth, 0.05, 0.25, 1)
	fit := must(Genetic{Options: Options{Pieces: 2, Seed: 1}}.Fit(t.Context(), sim.RoughBergomi{}, surface))
	got := fit.Model.(sim.RoughBergomi)
	t.Logf("fitted %+v, off by %.1f bp with %.1f bp of noise", got, 1e4*fit.Errors.RMSEVol, 1e4*fit.Simulation.Noise)
	for i, allowed := range []float64{0.0006, 0.001, 0.075, 0.015, 0.04} {
		if !(math.Abs(sim.Values(got)[i]-sim.Values(truth)[i]) < allowed) {
			t.Errorf("%s is %v, want %v", sim.Parameters(got)[i].Name, sim.Values(got)[i], sim.Values(truth)[i])
		}
	}
}

// The formula's Bates model has a volatility of variance of 0.6 × 0.001^0.3 = 0.076, and so far less skew.
func TestFitsTheLongMemoryEquation(t *testing.T) {
	testtool.NeedLong(t)
	needMachineCode(t)
	truth := sim.Fractional{V0: 0.04, Kappa: 1, Theta: 0.04, Xi: 0.6, Rho: -0.7, Hurst: 0.8, Epsilon: 1e-3}
	surface := simulatedSurface(t, pricer.MonteCarlo{Paths: 1 << 16, Steps: 128, Scheme: sim.Memory, Sampler: pricer.Sobol}, truth, 0.25, 1)
	fix := sim.ParamsOf(truth)
	delete(fix, "xi")
	delete(fix, "hurst")
	fit := must(LeastSquares{Options{Method: pricer.Simulation, Scheme: sim.Memory, Paths: 4096, Fix: fix}}.Fit(t.Context(), sim.Fractional{}, surface))
	if checkParameters(t, fit.Model, truth, 0.06); !warns(fit, "long-memory") {
		t.Errorf("the warnings are %q", fit.Warnings)
	}
}

// Near maturities share a path. The error against exact prices must be about the noise that the fit states.
func TestSimulatedPricesAndTheirNoise(t *testing.T) {
	needMachineCode(t)
	for _, model := range []sim.Transform{sim.Merton{Sigma: 0.2, Lambda: 1, MuJ: -0.1, SigmaJ: 0.1}, sim.Heston{V0: 0.04, Kappa: 1, Theta: 0.05, Xi: 0.4, Rho: -0.7}} {
		surface := synthetic(t, model, []float64{0.1, 0.12, 0.5, 0.6, 1}, 7, 2)
		fit := must(LeastSquares{Options{Method: pricer.Simulation, Paths: 2048, Fix: sim.ParamsOf(model)}}.Fit(t.Context(), model, surface))
		if noise := fit.Simulation.Noise; !(fit.Errors.RMSEVol < 2*noise && fit.Errors.RMSEVol > noise/3 && noise < 12e-4) {
			t.Errorf("%+v is off its own exact prices by %v, with a noise of %v", model, fit.Errors.RMSEVol, noise)
		}
	}
}

func TestALargeSmileIsSimulatedInParts(t *testing.T) {
	needMachineCode(t)
	surface := market.Surface{Market: market.Flat(1, 0, 0)}
	for i := range 4200 { // more than a lane may have outputs
		surface.Quotes = append(surface.Quotes, market.Quote{Maturity: 1, Strike: 0.7 + float64(i)/7000, Vol: 0.2})
	}
	surface.Quotes = append(surface.Quotes, market.Quote{Maturity: 1, Strike: 10, Vol: 0.2})
	fit := must(LeastSquares{Options{Method: pricer.Simulation, Paths: 1024, Fix: sim.Params{"sigma": {0.2}}}}.Fit(t.Context(), sim.BlackScholes{}, surface))
	if !(fit.Errors.RMSEVol < 2e-3) || !warns(fit, "at 1 of 4201 quotes too few paths") {
		t.Errorf("got %+v and %q", fit.Errors, fit.Warnings)
	}
}

func TestEveryOptimizerFitsBySimulation(t *testing.T) {
	needMachineCode(t)
	surface := synthetic(t, sim.BlackScholes{Sigma: 0.25}, []float64{0.5}, 5, 1)
	o := Options{Method: pricer.Simulation, Paths: 1024}
	with := func(objective Objective) Options {
		o.Objective = objective
		return o
	}
	for _, optimizer := range []Optimizer{
		Genetic{Options: with(Vol), Population: 16, Generations: 20, NoPolish: true},
		Annealing{Options: with(Price), Population: 4, Generations: 3},
		LeastSquares{with(Relative)},
	} {
		checkParameters(t, must(optimizer.Fit(t.Context(), sim.BlackScholes{}, surface)).Model, sim.BlackScholes{Sigma: 0.25}, 0.01)
	}
}

func TestAFitBySimulationRepeatsAndIsSaved(t *testing.T) {
	needMachineCode(t)
	surface := synthetic(t, daxHeston, []float64{0.25, 1}, 3, 1)
	var fits []Fit
	for threads := 1; threads <= 2; threads++ {
		var lanes []int64
		d := capture.Device{Device: must(device.Open("cpu", device.Options{Threads: threads})), Seen: func(b *kernels.Batch) error {
			lanes = append(lanes, b.Lanes)
			return nil
		}}
		o := Options{Device: d, Paths: 1024, Pieces: 1, Seed: 3, Fix: sim.Params{"hurst": {0.2}}, Bounds: map[string][2]float64{"eta": {0.1, 0.3}}}
		fit := must(Genetic{Options: o, Population: 8, Generations: 2}.Fit(t.Context(), sim.RoughBergomi{}, surface))
		if fit.Elapsed = 0; lanes[0] != 8*2*1024 {
			t.Errorf("the first batch has %d lanes, want those of all candidates, maturities and paths", lanes[0])
		}
		fits = append(fits, fit)
	}
	fit := fits[0]
	if !reflect.DeepEqual(fit, fits[1]) || fit.Model.(sim.RoughBergomi).Hurst != 0.2 || !warns(fit, "eta ended on its upper bound") {
		t.Errorf("one thread gives %+v, and two %+v", fit, fits[1])
	}

	data := must(fit.encode())
	loaded := must(decode(data))
	points := must(loaded.Compare(t.Context(), nil, surface))
	if Measure(points) != fit.Errors || *loaded.Simulation != *fit.Simulation || !slices.Equal(points, must(fit.Compare(t.Context(), nil, surface))) {
		t.Errorf("%+v is saved as %+v, whose errors are %+v", fit, loaded, Measure(points))
	}
	fit.Model.(sim.RoughBergomi).Xi0[0] *= 2
	if slices.Equal(points, must(fit.Compare(t.Context(), nil, surface))) {
		t.Error("a changed model has the old prices")
	}
	for _, c := range [][3]string{{`"euler"`, `"qe"`, "scheme"}, {`"paths": 16384`, `"paths": 3`, "paths is 3"}, {`"method": "mc",`, ``, "must be mc"}} {
		if _, err := decode([]byte(strings.Replace(string(data), c[0], c[1], 1))); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %s for %s the error is %v", c[1], c[0], err)
		}
	}
}

func TestAFitBySimulationIsCancelled(t *testing.T) {
	needMachineCode(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o := Options{Progress: func(int64, int64) { cancel() }}
	if _, err := (Genetic{Options: o, Population: 4}).Fit(ctx, sim.RoughBergomi{}, dax()); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}

func TestSimulationOptionsAreChecked(t *testing.T) {
	for want, o := range map[string]Options{
		"only for a fit by the method mc": {Scheme: sim.QE},
		`scheme is "memory"`:              {Method: pricer.Simulation, Scheme: sim.Memory},
		"draws by rejection":              {Method: pricer.Simulation, Scheme: sim.Exact},
		"paths is 5":                      {Method: pricer.Simulation, Paths: 5},
	} {
		if err := o.Validate(sim.Heston{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: the error is %v, want %q", o, err, want)
		}
	}
}
