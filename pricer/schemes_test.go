package pricer

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// livelyModels has every model: as in tunedModels, or else with its example values.
var livelyModels = func() []sim.Model {
	models := slices.Clone(tunedModels)
	for _, model := range sim.Models() {
		if !slices.ContainsFunc(tunedModels, func(m sim.Model) bool { return m.Info().Name == model.Info().Name }) {
			models = append(models, facts.Of(model).Example.(sim.Model))
		}
	}
	return models
}()

// tunedModels have parameters under which each of their features moves prices.
var tunedModels = []sim.Model{
	sim.BlackScholes{Sigma: 0.3},
	sim.Merton{Sigma: 0.2, Lambda: 2, MuJ: -0.1, SigmaJ: 0.15},
	sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.06, Xi: 0.7, Rho: -0.7},
	someJumps,
	sim.SVJJ{V0: 0.04, Kappa: 2, Theta: 0.04, Xi: 0.4, Rho: -0.7, Lambda: 1.5, MuJ: -0.05, SigmaJ: 0.1, MuV: 0.1, RhoJ: -0.8},
	sim.Fractional{V0: 0.04, Kappa: 2, Theta: 0.05, Xi: 1.5, Rho: -0.7, Lambda: 0.5, MuJ: -0.1, SigmaJ: 0.15, Hurst: 0.6, Epsilon: 1e-3},
	sim.TDHeston{V0: 0.04, Kappa: 2, Theta: sim.Piecewise{0.02, 0.1, 0.05}, Xi: sim.Piecewise{0.3, 0, 0.8}, Rho: sim.Piecewise{0.5, 0, -0.8}, Times: sim.Times{0.31, 0.5}},
	sim.RegimeHeston{V0: 0.04, Kappa: 1.5, Theta: 0.05, Xi1: 0.1, Xi2: 0.9, Rho: -0.7, Lambda12: 1, Lambda21: 3, Pi: 0.2},
	sim.MSV{Sigma0: 0.15, Sigma1: 0.2, Sigma2: 0.15, Lambda: 1.2, K: 0.6},
	sim.CEV{Nu: sim.Piecewise{0.3, 0.2}, Beta: sim.Piecewise{0.8, -0.5}, Times: sim.Times{0.4}},
	sim.CEVJump{Nu: sim.Piecewise{0.25}, Beta: sim.Piecewise{0.4}, Lambda: 0.5, MuJ: -0.1, SigmaJ: 0.2},
	sim.Kou{Sigma: 0.16, Lambda: 3, P: 0.3, Eta1: 10, Eta2: 5},
}

func exactPrice(t *testing.T, m market.Market, model sim.Model, option Product) float64 {
	if slv, ok := model.(sim.SLV); ok {
		model = sim.LocalVol{Shift: slv.Shift, Surface: slv.Surface} // which has the same vanilla prices
	}
	t.Helper()
	result, err := Analytic{}.Price(t.Context(), m, model, option)
	if err != nil {
		t.Fatal(err)
	}
	return result.Price
}

func TestEveryModelAgreesWithItsExactPrice(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	m := market.Flat(100, 0.05, 0.02)
	for i, model := range livelyModels {
		if _, ok := model.(sim.RoughBergomi); ok {
			continue // it has no exact price; see rough_test.go
		}
		for _, scheme := range model.Info().Schemes {
			if scheme != sim.QE && scheme != sim.Euler && scheme != sim.Exact && scheme != sim.Moments {
				continue
			}
			mc := MonteCarlo{Scheme: scheme, Seed: uint64(i), Paths: 150_000, Precision: kernels.Single}
			if pace := model.(sim.Dynamics).Pace(scheme, 1); pace.Native || pace.Steps > 200 {
				mc.Paths = 30_000
			}
			what := model.Info().Name + " by " + string(scheme)
			// A call struck at zero is the spot, which discounted must be a martingale.
			expectPrice(t, what, simulate(t, mc, m, model, European{Maturity: 1}), 100*math.Exp(-0.02), 0)
			for _, option := range []European{{market.Put, 70, 1}, {market.Put, 100, 1}, {market.Put, 120, 1}, {market.Call, 130, 1}} {
				expectPrice(t, what, simulate(t, mc, m, model, option), exactPrice(t, m, model, option), defaultBias)
			}
		}
	}
}

// Lord, Koekkoek and van Dijk's case, whose call is worth 34.9998. The expected
// biases have a standard error of 0.015. Every scheme keeps the forward, so the
// put, which is less noisy, has the call's bias.
func TestBiasesOfTheSchemes(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	model := sim.Heston{V0: 0.09, Kappa: 2, Theta: 0.09, Xi: 1, Rho: -0.3}
	for scheme, want := range map[sim.Scheme]float64{
		sim.EulerAbsorb: 2.11, sim.EulerReflect: 4.36, sim.EulerHighamMao: 2.71, sim.EulerPartial: 0.42, sim.Euler: 0.06, sim.QE: 0.02,
	} {
		mc := MonteCarlo{Scheme: scheme, Steps: 100, Paths: 1 << 20, Precision: kernels.Single}
		got := simulate(t, mc, standardMarket, model, European{market.Put, 100, 5})
		if bias := got.Price - (34.9998 - 100 + 100*math.Exp(-0.25)); math.Abs(bias-want) > 4*math.Hypot(got.StdErr, 0.015) {
			t.Errorf("%s: bias is %v ± %v, want %v", scheme, bias, got.StdErr, want)
		}
	}
	caseOne := sim.Heston{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 1, Rho: -0.9}
	for steps, bias := range map[int]float64{10: 0.23, 40: 0.01} {
		got := simulate(t, MonteCarlo{Scheme: sim.QE, Steps: steps, Paths: 1 << 20}, market.Flat(100, 0, 0), caseOne, European{Strike: 100, Maturity: 10})
		expectPrice(t, "Andersen's first case", got, 13.08467+bias, 0)
	}
}

func TestBroadieAndKayasPrices(t *testing.T) {
	testtool.NeedLong(t)
	for want, model := range map[float64]sim.Model{
		6.8061:  sim.Heston{V0: 0.010201, Kappa: 6.21, Theta: 0.019, Xi: 0.61, Rho: -0.7},
		6.8619:  sim.SVJJ{V0: 0.007569, Kappa: 3.46, Theta: 0.008, Xi: 0.14, Rho: -0.82, Lambda: 0.47, MuJ: -0.0865387664172386, SigmaJ: 1e-4, MuV: 0.05, RhoJ: -0.38},
		20.1642: sim.Bates{V0: 0.008836, Kappa: 3.99, Theta: 0.014, Xi: 0.27, Rho: -0.79, Lambda: 0.11, MuJ: -0.139083371509885, SigmaJ: 0.15},
	} {
		call := standardCall
		if _, bates := model.(sim.Bates); bates {
			call.Maturity = 5
		}
		got := simulate(t, MonteCarlo{Scheme: sim.Exact, Paths: 200_000}, market.Flat(100, 0.0319, 0), model, call)
		if expectPrice(t, model, got, want, 0); got.Steps != 1 || got.Device != "cpu:goroutines" {
			t.Errorf("%d steps on %s", got.Steps, got.Device)
		}
	}
}

func TestExactSchemeInHardCorners(t *testing.T) {
	for _, model := range []sim.Heston{
		{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 1, Rho: -0.9},
		{V0: 0.04, Kappa: 0, Theta: 0.09, Xi: 0.4, Rho: -0.5},
		{V0: 0, Kappa: 50, Theta: 0.04, Xi: 2, Rho: -1},
		{V0: 0.09, Kappa: 2, Theta: 0.04, Xi: 1e-6, Rho: -0.5},
		{V0: 0.09, Kappa: 2, Theta: 0.04, Xi: 1e-12, Rho: -0.5},
	} {
		for _, put := range []European{{market.Put, 100, 0.01}, {market.Put, 90, 5}} {
			got := simulate(t, MonteCarlo{Scheme: sim.Exact, Paths: 30_000}, standardMarket, model, put)
			expectPrice(t, model, got, exactPrice(t, standardMarket, model, put), 0)
		}
	}
}

func TestExactSchemeDoesNotDependOnThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	mc, asian := MonteCarlo{Scheme: sim.Exact, Paths: 3001}, Asian{Strike: 100, Maturity: 1, Fixings: 3}
	one := simulate(t, mc, standardMarket, someJumps, asian)
	runtime.GOMAXPROCS(5)
	if five := simulate(t, mc, standardMarket, someJumps, asian); five.Price != one.Price || five.StdErr != one.StdErr {
		t.Errorf("one thread gives %+v, five give %+v", one, five)
	}
}

// The first figure of Pospisil and Sobotka, without jumps: their formula gives
// 0.20563, and their equation, by a full convolution, 0.2089 ± 0.0001.
func TestMemoryScheme(t *testing.T) {
	needVectors(t)
	model := sim.Fractional{V0: 0.15, Kappa: 2, Theta: 0.15, Xi: 0.5, Rho: -0.7, Hurst: 0.7, Epsilon: 1e-5}
	m, put := market.Flat(1, 0.009, 0), European{market.Put, 0.9, 1}
	mc := MonteCarlo{Scheme: sim.Memory, Paths: 1 << 20, Precision: kernels.Single}
	got := simulate(t, mc, m, model, put)
	if call := got.Price + 1 - 0.9*math.Exp(-0.009); math.Abs(call-0.2089) > 4*math.Hypot(got.StdErr, 1e-4) {
		t.Errorf("the call is %v ± %v", call, got.StdErr)
	}
	model.Hurst, mc.Paths = 0.5, 1<<18
	expectPrice(t, "without memory", simulate(t, mc, m, model, put), exactPrice(t, m, model, put), defaultBias)
}

func TestZeroVolOfVolIsBlackScholes(t *testing.T) {
	for _, xi := range []float64{0, 1e-9} {
		for _, scheme := range (sim.Heston{}).Info().Schemes {
			for _, precision := range []kernels.Precision{kernels.Double, kernels.Single} {
				model, mc := standardModel, MonteCarlo{Scheme: scheme, Steps: 12, Paths: 50_000, Precision: precision}
				model.Xi = xi
				expectPrice(t, mc, simulate(t, mc, standardMarket, model, standardCall), 10.4505835722, defaultBias)
			}
		}
	}
}

// The log return's mean is that of the forward less half the mean integrated
// variance, so it shows a variance that sticks at zero.
func TestQEKeepsTheMeanVariance(t *testing.T) {
	testtool.NeedLong(t)
	model := sim.Heston{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 1.1, Rho: 0.1}
	grid, err := sim.NewGrid([]float64{10}, 1000)
	if err != nil {
		t.Fatal(err)
	}
	var late kernels.Moments
	for index := range uint64(3000) {
		process, lane, sum := model.Process(sim.QE, grid), kernels.NewLane(1, index), 0.0
		for i := range 1000 {
			if move := process.Step(lane, sim.Now{Time: grid.Time(i), Dt: 0.01}); i >= 500 {
				sum += move.Variance / 5
			}
		}
		late.Merge(kernels.Moments{Count: 1, Mean: []float64{sum}, Squares: []float64{0}})
	}
	if math.Abs(late.Mean[0]-0.04) > 4*late.StdErr(0) || late.StdErr(0) > 0.004 {
		t.Errorf("the mean variance of the last five years is %v ± %v", late.Mean[0], late.StdErr(0))
	}
}

// Anywhere in a model's box, the ends included, a put is within its bounds.
func TestSimulationOverTheWholeBox(t *testing.T) {
	testtool.NeedLong(t)
	random := rand.New(rand.NewPCG(8, 8))
	for _, template := range livelyModels {
		for draw := 0; draw < 12; {
			var values []float64
			for _, p := range sim.Parameters(template) {
				hi := p.Max
				if p.Name == "lambda" || p.Name == "xi" {
					hi /= 50 // only to save time
				}
				values = append(values, []float64{p.Min, hi, p.FitMin, p.FitMin + math.Pow(random.Float64(), 3)*(p.FitMax-p.FitMin)}[min(random.IntN(7), 3)])
			}
			model, _ := sim.WithValues(template, values)
			if sim.Validate(model) != nil {
				continue
			}
			draw++
			mc, put := MonteCarlo{Paths: 128, Steps: 20, Precision: kernels.Precision(draw % 2)}, European{market.Put, 100, math.Pow(10, 1-4*random.Float64())}
			if got, err := mc.Price(t.Context(), market.Flat(100, 0, 0), model, put); err != nil || !(got.Price >= 0 && got.Price <= 100) {
				t.Errorf("%+v at %v: the put is %v, with the error %v", model, put.Maturity, got.Price, err)
			}
		}
	}
}

func TestInfiniteVarianceIsPointedOut(t *testing.T) {
	explosive := sim.Heston{V0: 0.06, Kappa: 0.2, Theta: 0.06, Xi: 1.2, Rho: 0.8}
	switching := sim.RegimeHeston{V0: 0.06, Kappa: 0.2, Theta: 0.06, Xi1: 0.01, Xi2: 1.2, Rho: 0.8, Pi: 1}
	reachable := switching
	reachable.Lambda12 = 1
	call := European{Strike: 100, Maturity: 10}
	for i, c := range []struct {
		model   sim.Model
		product Product
		warns   bool
	}{
		{explosive, call, true},
		{explosive, European{Strike: 100, Maturity: 0.1}, false},
		{explosive, European{market.Put, 100, 10}, false},
		{explosive, Barrier{Strike: 100, Maturity: 10, Barrier: 200, Kind: UpOut}, false},
		{explosive, Barrier{Strike: 100, Maturity: 10, Barrier: 200, Kind: UpIn}, true},
		{standardModel, call, false},
		{switching, call, false},
		{reachable, call, true},
		{sim.MSV{Sigma2: 0.2, K: 0.25}, call, false},
		{sim.MSV{Sigma2: 0.2, K: 2}, call, true},
	} {
		got := simulate(t, MonteCarlo{Paths: 64, Steps: 50}, standardMarket, c.model, c.product)
		if slices.ContainsFunc(got.Warnings, func(w string) bool { return strings.Contains(w, "infinite") }) != c.warns {
			t.Errorf("case %d: the warnings are %q", i, got.Warnings)
		}
	}
}

// Without noise before the maturity the model is Black's, with the variance 0.02 + 0.28 (1 - e^-8)/8.
func TestNoiseAfterTheMaturityPlaysNoPart(t *testing.T) {
	model := sim.TDHeston{V0: 0.3, Kappa: 8, Theta: sim.Piecewise{0.02}, Xi: sim.Piecewise{0, 0.4}, Rho: sim.Piecewise{-0.5}, Times: sim.Times{2}}
	want := 100 * math.Erf(math.Sqrt((0.02-0.28*math.Expm1(-8)/8)/8))
	expectPrice(t, model, simulate(t, MonteCarlo{Paths: 1 << 14}, market.Flat(100, 0, 0), model, standardCall), want, 0)
}
