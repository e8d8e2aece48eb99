package pricer

import (
	"math"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

func TestWhatAnErrorCannotPromiseIsSaid(t *testing.T) {
	lognormal := sim.BlackScholes{Sigma: 0.2}
	for want, got := range map[string]Result{
		"hardly falls":         simulate(t, MonteCarlo{Tolerance: 0.1, Scheme: sim.EulerReflect}, standardMarket, standardModel, standardCall),
		"paths jump":           simulate(t, MonteCarlo{Sampler: Sobol}, standardMarket, sim.Merton{Sigma: 0.15, Lambda: 0.01, MuJ: -0.5}, European{Strike: 100, Maturity: 0.004}),
		"paid the same":        simulate(t, MonteCarlo{Tolerance: 1e-8}, standardMarket, lognormal, European{Strike: 1e8, Maturity: 1}),
		"cannot shift all":     simulate(t, MonteCarlo{RelativeTolerance: 0.1, Paths: 1 << 14}, standardMarket, sim.Merton{Sigma: 0.2, Lambda: 1, MuJ: -0.1}, Asian{Strike: 180, Maturity: 1, Fixings: 52}),
		"too rare to be drawn": simulate(t, MonteCarlo{}, standardMarket, sim.BlackScholes{Sigma: 1.5}, European{Strike: 100, Maturity: 10}),
	} {
		if !strings.Contains(strings.Join(got.Warnings, " "), want) {
			t.Errorf("the warnings are %q, want %q", got.Warnings, want)
		}
	}
}

// Some four paths in 100,000 reach the barrier, or jump, and nothing else leaves an error.
// The prices are QuantLib's analytic one and Merton's series.
func TestToleranceWaitsForRareEvents(t *testing.T) {
	needVectors(t)
	for seed := range uint64(10) {
		got := simulate(t, MonteCarlo{Tolerance: 1e-3, Seed: seed}, market.Flat(100, 0.05, 0.02), sim.BlackScholes{Sigma: 0.25},
			Barrier{Strike: 100, Maturity: 1, Barrier: 280, Kind: UpOut})
		expectPrice(t, "a far barrier", got, 11.11734, 0)
		got = simulate(t, MonteCarlo{Tolerance: 2e-4, Seed: seed}, market.Flat(100, 0, 0), sim.Merton{Sigma: 0.15, Lambda: 0.01, MuJ: -0.5, SigmaJ: 0.2},
			European{Type: market.Put, Strike: 100, Maturity: 0.004})
		expectPrice(t, "a rare jump", got, 0.379221, 0)
	}
}

func TestToleranceBoundsErrorAndBias(t *testing.T) {
	needVectors(t)
	asian := referenceRow(t, "heston", "asian", arithmeticCall)
	m, model, product := tradeOf(t, asian)
	hard := sim.Heston{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 1, Rho: -0.9}
	exact, err := Analytic{}.Price(t.Context(), standardMarket, hard, standardCall)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		mc      MonteCarlo
		m       market.Market
		model   sim.Model
		product Product
		want    float64
	}{
		{MonteCarlo{Tolerance: 0.002}, standardMarket, standardModel, standardCall, standardPrice},
		{MonteCarlo{Tolerance: 0.0003}, m, model, product, asian.Price},
		{MonteCarlo{Tolerance: 0.01}, standardMarket, hard, standardCall, exact.Price},
		{MonteCarlo{Tolerance: 0.03, Sampler: Philox, NoControl: true}, standardMarket, standardModel, standardCall, standardPrice},
	} {
		got := simulate(t, c.mc, c.m, c.model, c.product)
		if x := c.mc.Tolerance; got.StdErr > x || got.Bias > x || math.Abs(got.Price-c.want) > 3.5*got.StdErr || len(got.Warnings) > 0 {
			t.Errorf("%+v: got %+v, want %v", c.mc, got, c.want)
		}
		if c.mc.NoControl && (got.StdErr < 0.95*c.mc.Tolerance || got.Sampler != Philox || got.Controls != nil) {
			t.Errorf("%+v: took more paths or other measures than it had to: %+v", c.mc, got)
		}
	}
}

// hasty claims that Euler's scheme needs far fewer steps than it does.
type hasty struct{ sim.Heston }

func (hasty) Pace(sim.Scheme, float64) sim.Pace { return sim.Pace{Steps: 24} }

func TestToleranceAddsStepsAgainstABiasThatItMeasures(t *testing.T) {
	needVectors(t)
	model := hasty{sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.5, Rho: -0.7}}
	mc := MonteCarlo{Scheme: sim.Euler, Tolerance: 0.005}
	// The bias is 0.038 with 24 steps, 0.013 with 48 and 0.005 with 96.
	if got := simulate(t, mc, standardMarket, model, standardCall); got.Steps < 96 || math.Abs(got.Price-10.05548297) > 3*mc.Tolerance {
		t.Errorf("got %+v", got)
	}
	mc.Steps = 6
	if got := simulate(t, mc, standardMarket, model, standardCall); got.Steps != 6 || got.Bias < mc.Tolerance {
		t.Errorf("with 6 steps given, took %d and reports the bias %v", got.Steps, got.Bias)
	}
}

func TestToleranceEndsAlikeOnEveryDevice(t *testing.T) {
	var results []Result
	for threads := range 2 {
		d, err := device.Open("cpu", device.Options{Threads: 1 + 2*threads})
		if err != nil {
			t.Fatal(err)
		}
		results = append(results, simulate(t, MonteCarlo{Tolerance: 2e-4, Device: d}, standardMarket, sim.BlackScholes{Sigma: 0.2}, standardCall))
	}
	if a, b := results[0], results[1]; a.Price != b.Price || a.Paths != b.Paths || a.Paths <= 1<<15 || a.Bias != 0 {
		t.Errorf("one thread gives %+v, and three %+v", a, b)
	}
}

func TestToleranceOutOfReach(t *testing.T) {
	mc := MonteCarlo{Tolerance: 1e-12, Steps: 2}
	if _, err := mc.Price(t.Context(), standardMarket, standardModel, standardCall); err == nil || !strings.Contains(err.Error(), "tolerance is 1e-12") {
		t.Errorf("the error is %v", err)
	}
	single := MonteCarlo{Tolerance: 1e-6, Precision: kernels.Single}
	if _, err := single.Price(t.Context(), standardMarket, sim.BlackScholes{Sigma: 0.2}, standardCall); err == nil || !strings.Contains(err.Error(), "take double precision") {
		t.Errorf("in single precision the error is %v", err)
	}
	mc.Paths = 5000
	if got := simulate(t, mc, standardMarket, standardModel, standardCall); got.Paths != 5000 || !warns(got, "came before the tolerance") {
		t.Errorf("with a limit on the paths: %+v", got)
	}
}

// Beyond 2^25 paths every scramble is full, so a limit there is cut to whole ones.
func TestALimitOfManyPathsKeepsWholeScrambles(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	lognormal := sim.BlackScholes{Sigma: 0.2}
	got := simulate(t, MonteCarlo{Tolerance: 1e-9, Paths: 40_000_000}, standardMarket, lognormal, standardCall)
	if expectPrice(t, "the call", got, exactPrice(t, standardMarket, lognormal, standardCall), 0); got.Paths != 38<<20 {
		t.Errorf("took %d paths", got.Paths)
	}
}

// BenchmarkTolerance reports how many times sooner a tolerance of 0.001 is met than by plain
// Euler with 252 steps. That is timed on 2^22 paths, and scaled to the paths that it would need.
func BenchmarkTolerance(b *testing.B) {
	for name, product := range map[string]Product{"call": standardCall, "asian": Asian{Strike: 100, Maturity: 1, Fixings: 12}, "daily-asian": Asian{Strike: 100, Maturity: 1, Fixings: 252}} {
		b.Run(name, func(b *testing.B) {
			const tolerance = 0.001
			plain, tuned, runs := math.Inf(1), 0.0, 0.0
			for b.Loop() {
				r, err := MonteCarlo{Scheme: sim.Euler, Steps: 252, Paths: 1 << 22}.Price(b.Context(), standardMarket, standardModel, product)
				if err != nil {
					b.Fatal(err)
				}
				plain = min(plain, r.Elapsed.Seconds()*r.StdErr*r.StdErr/(tolerance*tolerance))
				if r, err = (MonteCarlo{Tolerance: tolerance, Seed: uint64(runs)}).Price(b.Context(), standardMarket, standardModel, product); err != nil {
					b.Fatal(err)
				}
				tuned, runs = tuned+r.Elapsed.Seconds(), runs+1
			}
			b.ReportMetric(tuned/runs, "s")
			b.ReportMetric(plain*runs/tuned, "times-sooner")
		})
	}
}
