package calib

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

func warns(fit Fit, text string) bool {
	return slices.ContainsFunc(fit.Warnings, func(w string) bool { return strings.Contains(w, text) })
}

func TestEveryOptimizerFitsDAX(t *testing.T) {
	t.Parallel()
	for stop, optimizer := range map[string]Optimizer{
		"the annealing cooled at step 100; least squares converged": Annealing{},
		"the annealing cooled at step 50; least squares converged":  Annealing{Adaptive: true, Generations: 50},
		"least squares converged":                                   LeastSquares{},
	} {
		fit := must(optimizer.Fit(t.Context(), sim.Heston{}, dax()))
		checkParameters(t, fit.Model, daxHeston, 2e-3)
		if last := fit.History[len(fit.History)-1]; fit.Stop != stop || math.Abs(last/fit.Errors.RMSEVol-1) > 1e-12 || !(fit.History[0] > last) {
			t.Errorf("%+v gives %+v", optimizer, fit)
		}
	}
	truth := sim.Merton{Sigma: 0.15, Lambda: 0.4, MuJ: -0.2, SigmaJ: 0.1}
	for _, adaptive := range []bool{false, true} {
		fit := must(Annealing{Adaptive: adaptive, NoPolish: true}.Fit(t.Context(), truth, synthetic(t, truth, usual, 7, 2)))
		if !(fit.Errors.RMSEVol < 1e-3) {
			t.Errorf("annealing alone (adaptive: %v) gives %+v", adaptive, fit.Errors)
		}
	}
}

// For a flat volatility, each objective can be written out.
func TestObjectivesAndWeights(t *testing.T) {
	t.Parallel()
	s := market.Surface{Market: market.Flat(100, 0.05, 0), Quotes: []market.Quote{
		{Maturity: 0.5, Strike: 90, Vol: 0.3, Bid: 10, Ask: 10.5},
		{Maturity: 0.5, Strike: 115, Vol: 0.2, Bid: 2, Ask: 2},
		{Maturity: 3, Strike: 100, Vol: 0.24, Type: market.Put, Bid: 5, Ask: 5.8},
	}}
	for _, objective := range []Objective{Vol, Price, Relative} {
		for weights, power := range map[Weights]float64{Equal: 0, Vega: 0, SpreadSqrt: 0.5, Spread: 1, Spread2: 2, Spread4: 4} {
			cost := func(sigma float64) (sum float64) {
				spreads := make([]float64, len(s.Quotes))
				for i, q := range s.Quotes {
					forward, discount := 100*math.Exp(0.05*q.Maturity), math.Exp(-0.05*q.Maturity)
					spreads[i] = (q.Ask - q.Bid) / map[Objective]float64{
						Vol:      discount * market.BlackVega(forward, q.Strike, q.Maturity, q.Vol),
						Price:    1,
						Relative: discount * market.Black(q.Type, forward, q.Strike, q.Maturity, q.Vol),
					}[objective]
				}
				spreads[1] = min(spreads[0], spreads[2]) // the locked quote
				for i, q := range s.Quotes {
					forward, discount := 100*math.Exp(0.05*q.Maturity), math.Exp(-0.05*q.Maturity)
					model, quoted := market.Black(q.Type, forward, q.Strike, q.Maturity, sigma), market.Black(q.Type, forward, q.Strike, q.Maturity, q.Vol)
					e := map[Objective]float64{Vol: sigma - q.Vol, Price: discount * (model - quoted), Relative: model/quoted - 1}[objective]
					w := math.Pow(spreads[i], -power)
					if weights == Vega {
						w = discount * market.BlackVega(forward, q.Strike, q.Maturity, q.Vol)
					}
					sum += w * e * e
				}
				return sum
			}
			fit := must(Genetic{Options: Options{Objective: objective, Weights: weights}}.Fit(t.Context(), sim.BlackScholes{}, s))
			if x := fit.Model.(sim.BlackScholes).Sigma; !(cost(x) < min(cost(x-1e-4), cost(x+1e-4))) {
				t.Errorf("%s, %s: %v is not the minimum", objective, weights, x)
			}
		}
	}
	if _, err := (Genetic{Options: Options{Weights: Spread}}).Fit(t.Context(), sim.Heston{}, dax()); err == nil || !strings.Contains(err.Error(), "no bid and ask") {
		t.Errorf("weights by spread without one give %v", err)
	}
}

func TestConstraints(t *testing.T) {
	t.Parallel()
	fit := func(o Options) (Fit, sim.Heston) {
		f := must(LeastSquares{o}.Fit(t.Context(), sim.Heston{}, dax()))
		return f, f.Model.(sim.Heston)
	}
	f, m := fit(Options{Fix: sim.Params{"kappa": {150.1}}, Bounds: map[string][2]float64{"rho": {-0.3, 0}}})
	if m.Kappa != 150.1 || m.Rho != -0.3 || f.StdErrs["kappa"] != nil || f.StdErrs["xi"] == nil || !warns(f, "rho ended on its lower bound, -0.3") {
		t.Errorf("got %+v", f)
	}
	if f, m = fit(Options{Feller: true}); !warns(f, "Feller") || math.Abs(2*m.Kappa*m.Theta/(m.Xi*m.Xi)-1) > 1e-9 {
		t.Errorf("got %+v, want it on the Feller condition", f)
	}
	if f, m = fit(Options{Fix: sim.ParamsOf(daxHeston)}); m != daxHeston || f.Stop != "every parameter is fixed" {
		t.Errorf("got %+v", f)
	}
	start, before := sim.Heston{V0: 0.1, Kappa: 2, Theta: 0.1, Xi: 1, Rho: -0.5}, 0.0
	for _, penalty := range []float64{0, 1e-3, 1e3} {
		if f, m = fit(Options{Start: sim.ParamsOf(start), Penalty: penalty}); !(f.Errors.RMSEVol > before) {
			t.Errorf("a penalty of %v does not raise the error from %v", penalty, before)
		}
		before = f.Errors.RMSEVol
	}
	checkParameters(t, m, start, 1e-3)
}

func TestFellerHoldsInTheWholeCube(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	for _, fix := range []sim.Params{nil, {"xi": {0.7}}, {"kappa": {0.1}, "xi": {0.2, 0.8}}, {"theta": {0.01}}} {
		s := must(Options{Feller: true, Fix: fix}.space(sim.TDHeston{}, sim.Times{1}))
		for range 300 {
			p := make(optimize.Point, len(s.Free))
			for i := range p {
				p[i] = max(0, min(2*random.Float64()-0.5, 1))
			}
			m := must(s.Model(p)).(sim.TDHeston)
			for i := range 2 {
				if 2*m.Kappa*m.Theta.At(i) < m.Xi.At(i)*m.Xi.At(i) {
					t.Fatalf("%v gives %+v", p, m)
				}
			}
			checkParameters(t, must(s.Model(s.Locate(sim.ParamsOf(m)))), m, 1e-9)
		}
	}
}

func TestValidateRefuses(t *testing.T) {
	for _, c := range []struct {
		o     Options
		model sim.Model
		want  string
	}{
		{Options{Objective: "iv"}, sim.Heston{}, `objective is "iv"`},
		{Options{Penalty: math.NaN()}, sim.Heston{}, "penalty is NaN"},
		{Options{Method: pricer.Expansion}, sim.Heston{}, `is "expansion", must be one of exact`},
		{Options{Pieces: 2}, sim.Heston{}, "pieces is 2"},
		{Options{Feller: true}, sim.Merton{}, "has no Feller condition"},
		{Options{Feller: true, Fix: sim.Params{"kappa": {0.1}, "xi": {1}}}, sim.Heston{}, "must allow the Feller condition"},
		{Options{Fix: sim.Params{"rho": {-1.4}}}, sim.Heston{}, "rho is -1.4, must be in [-1, 1]"},
		{Options{Start: sim.Params{"times": {1}}}, sim.Heston{}, `unknown starting parameter "times"`},
		{Options{Bounds: map[string][2]float64{"xi": {2, 1}}}, sim.Heston{}, "bounds of xi are [2, 1]"},
		{Options{Start: sim.Params{"nu": {0.1, 0.2}}}, sim.CEV{}, "has 2 values"},
		{Options{Fix: sim.Params{"times": {2, 1}}}, sim.CEV{}, "must be increasing"},
	} {
		if err := c.o.Validate(c.model); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestNilContextIsAnError(t *testing.T) {
	var none context.Context
	_, err := Compare(none, daxHeston, dax())
	errs := []error{err}
	for _, optimizer := range []Optimizer{Genetic{}, Annealing{}, LeastSquares{}} {
		_, err := optimizer.Fit(none, sim.Heston{}, dax())
		errs = append(errs, err)
	}
	for _, err := range errs {
		if err == nil || !strings.Contains(err.Error(), "the context is nil") {
			t.Errorf("got %v", err)
		}
	}
}

// A flat volatility is a mean, whose standard error is the deviation over root n.
func TestStdErrs(t *testing.T) {
	t.Parallel()
	s := market.Surface{Market: market.Flat(100, 0, 0)}
	for i, vol := range []float64{0.18, 0.2, 0.21, 0.25} {
		s.Quotes = append(s.Quotes, market.Quote{Maturity: 1, Strike: 90 + 5*float64(i), Vol: vol})
	}
	fit := must(Genetic{}.Fit(t.Context(), sim.BlackScholes{}, s))
	if got, want := fit.StdErrs["sigma"].At(0), math.Sqrt(26e-4/3/4); !(math.Abs(got/want-1) < 1e-4) {
		t.Errorf("the standard error is %v, want %v", got, want)
	}
	fit = must(LeastSquares{}.Fit(t.Context(), sim.Fractional{}, dax()))
	if !warns(fit, "do not determine xi, hurst, epsilon") || fit.StdErrs["xi"] != nil || fit.StdErrs["rho"] == nil {
		t.Errorf("%+v has the standard errors %v and the warnings %q", fit.Model, fit.StdErrs, fit.Warnings)
	}
}

func TestEveryModelFitsAndBeatsWhatItContains(t *testing.T) {
	testtool.NeedLong(t)
	t.Parallel()
	surface, rmse := synthetic(t, daxBates, []float64{0.25, 1}, 7, 1.5), map[string]float64{}
	for _, model := range slices.DeleteFunc(sim.Models(), vanilla.IsSLV) { // which simulates, and has tests of its own
		for _, method := range methodsOf(model) {
			fit := must(LeastSquares{Options{Method: method}}.Fit(t.Context(), model, surface))
			exact := Measure(must(Compare(t.Context(), fit.Model, surface)))
			if fit.Errors != exact || fit.Method != method || (fit.Approximate == nil) != (method == pricer.Exact) {
				t.Errorf("%s: got %+v, want the errors %+v", method, fit, exact)
			}
			if back := must(decode(must(fit.encode()))); !reflect.DeepEqual(back.StdErrs, fit.StdErrs) ||
				!reflect.DeepEqual(back.Approximate, fit.Approximate) || !slices.Equal(back.History, fit.History) || back.Method != method {
				t.Errorf("%+v is saved as %+v", fit, back)
			}
			if method == pricer.Exact {
				rmse[model.Info().Name] = fit.Errors.RMSEVol
			}
		}
	}
	for outer, inner := range map[string]string{
		"merton": "black-scholes", "kou": "black-scholes", "bates": "heston", "svjj": "bates", "fractional": "bates",
		"td-heston": "heston", "regime-heston": "heston", "cev-jump": "merton",
	} {
		if !(rmse[outer] <= rmse[inner]+1e-7) {
			t.Errorf("%s is off by %v, but %s by %v", outer, rmse[outer], inner, rmse[inner])
		}
	}
}

func TestRecoversPieces(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	truth := sim.TDHeston{V0: 0.04, Kappa: 2, Theta: sim.Piecewise{0.05, 0.08}, Xi: sim.Piecewise{0.5, 0.9}, Rho: sim.Piecewise{-0.7, -0.4}, Times: sim.Times{0.5}}
	surface := synthetic(t, truth, []float64{0.2, 0.5, 1, 2}, 7, 2)
	fit := must(Genetic{Options: Options{Pieces: 2}}.Fit(t.Context(), sim.TDHeston{}, surface))
	checkParameters(t, fit.Model, truth, 1e-3)

	var models []sim.Model
	for _, threads := range []int{1, 3} {
		runtime.GOMAXPROCS(threads)
		models = append(models, must(Annealing{Adaptive: true}.Fit(t.Context(), sim.CEV{}, surface)).Model)
	}
	if !reflect.DeepEqual(models[0], models[1]) || !slices.Equal(models[0].(sim.CEV).Times, sim.Times{0.2, 0.5, 1}) {
		t.Errorf("one thread and three give %+v", models)
	}
}

// The experiment of Poklewski-Koziell (2012), chapter 4.
func TestThesis(t *testing.T) {
	testtool.NeedLong(t)
	t.Parallel()
	var quarters []float64
	for i := range 16 {
		quarters = append(quarters, float64(i+1)/4)
	}
	for _, truth := range []sim.Transform{
		sim.Heston{V0: 0.04, Kappa: 1, Theta: 0.04, Xi: 0.2, Rho: -0.3},
		sim.Bates{V0: 0.04, Kappa: 1, Theta: 0.04, Xi: 0.2, Rho: -0.3, Lambda: 0.11, MuJ: -0.139083371509885, SigmaJ: 0.15},
		sim.SVJJ{V0: 0.008, Kappa: 3.5, Theta: 0.008, Xi: 0.2, Rho: -0.8, Lambda: 0.5, MuJ: -0.09, SigmaJ: 0.01, MuV: 0.05, RhoJ: -0.4},
	} {
		fit := must(Genetic{}.Fit(t.Context(), truth, synthetic(t, truth, quarters, 25, 2)))
		checkParameters(t, fit.Model, truth, 0.01)
		if !(fit.Errors.RMSEVol < 1e-5) {
			t.Errorf("%+v is off by %v", fit.Model, fit.Errors.RMSEVol)
		}
	}
}

// On full smiles the polish interpolates, and must still end at the exact minimum.
func TestLargeSurfaceEndsAtAMinimum(t *testing.T) {
	t.Parallel()
	for _, width := range []float64{2, 8} { // the cheap rule agrees with the first only
		surface := synthetic(t, daxBates, usual, 120, width)
		fit := must(Genetic{}.Fit(t.Context(), sim.Heston{}, surface))
		for i := range 2 * 5 {
			values := sim.Values(fit.Model)
			values[i/2] *= 0.995 + 0.01*float64(i%2)
			near := Measure(must(Compare(t.Context(), must(sim.WithValues(fit.Model, values)), surface)))
			if near.RMSEVol < (1-1e-4)*fit.Errors.RMSEVol {
				t.Errorf("width %v: %v is off by %v, the fit by %v", width, values, near.RMSEVol, fit.Errors.RMSEVol)
			}
		}
	}
}
