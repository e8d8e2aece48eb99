package calib

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/sim"
)

// checkColumns compares a Jacobian with central differences of an objective.
func checkColumns(t *testing.T, columns [][]float64, f optimize.Func, at optimize.Point, tolerance float64) {
	t.Helper()
	const step = 1e-5
	mirrored := optimize.Probes(at, step)
	for k, p := range mirrored {
		p[k] = 2*at[k] - p[k]
	}
	up, down := must(f(t.Context(), optimize.Probes(at, step))), must(f(t.Context(), mirrored))
	for k, column := range columns {
		want := floats.SubTo(make([]float64, len(column)), up[k], down[k])
		floats.Scale(math.Copysign(0.5/step, 0.5-at[k]), want)
		if off := floats.Distance(column, want, 2); !(off <= tolerance*floats.Norm(want, 2)+1e-6) {
			t.Errorf("at %v column %d is off by %v of %v", at, k, off, floats.Norm(want, 2))
		}
	}
}

func TestAnalyticJacobianAgreesWithTheDevice(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	start := sim.ParamsOf(daxHeston)
	for _, o := range []Options{{}, {Feller: true, Objective: Price}, {Start: start, Penalty: 0.1, Fix: sim.Params{"lambda": {0.5}}}} {
		p := must(strategy{}.prepare(o, sim.Bates{}, dax()))
		g := p.surrogate()
		for range 4 {
			at := p.space.Locate(sim.ParamsOf(daxBates))
			for k := range at {
				at[k] = max(0.01, min(at[k]+0.03*random.NormFloat64(), 0.99))
			}
			got, want := must(g.Residuals(t.Context(), []optimize.Point{at}))[0], must(g.Batched(t.Context(), []optimize.Point{at}))[0]
			if off := floats.Distance(got, want, 2); !(off < 1e-9*floats.Norm(want, 2)) {
				t.Errorf("%+v: at %v the residuals differ by %v", o, at, off)
			}
			checkColumns(t, must(g.Jacobians(t.Context(), []optimize.Point{at}, nil))[0], g.Batched, at, 1e-4)
		}
	}
}

func TestExactJacobianFromTheSurrogate(t *testing.T) {
	borrow := func(p *problem, model sim.Model) (optimize.Point, [][]float64) {
		at := p.space.Locate(sim.ParamsOf(model))
		residuals := must(p.objective.Exact(p.smiles)(t.Context(), []optimize.Point{at}))
		return at, must(p.surrogate().ExactJacobians(t.Context(), []optimize.Point{at}, residuals))[0]
	}
	for _, model := range []sim.Transform{daxHeston, sim.Merton{Sigma: 0.25, Lambda: 1, MuJ: -0.2, SigmaJ: 0.2}} {
		for _, objective := range []Objective{Vol, Price, Relative} {
			p := must(strategy{}.prepare(Options{Objective: objective, Weights: Vega}, model, dax()))
			at, columns := borrow(p, model)
			if columns == nil {
				t.Fatalf("%+v by %s: the rule was not trusted", model, objective)
			}
			checkColumns(t, columns, p.objective.Exact(p.smiles), at, 1e-3)
		}
	}
	// Far in the wings the rule knows nothing of a price.
	if _, columns := borrow(must(strategy{}.prepare(Options{}, daxHeston, synthetic(t, daxHeston, usual, 9, 20))), daxHeston); columns != nil {
		t.Error("the rule was trusted 20 deviations out")
	}
}

// noDevice panics if it is used.
type noDevice struct{ device.Device }

func TestOneDescentCompilesNothing(t *testing.T) {
	start := sim.ParamsOf(sim.Heston{V0: 0.1, Kappa: 1, Theta: 0.1, Xi: 0.5, Rho: -0.5})
	fit := must(LeastSquares{Options{Start: start, Device: noDevice{}}}.Fit(t.Context(), sim.Heston{}, dax()))
	if sse := 104e4 * fit.Errors.RMSEVol * fit.Errors.RMSEVol; !(math.Abs(sse-181.5148) < 1e-4) || fit.Evaluations > 20 {
		t.Errorf("%d evaluations give squared errors of %v, want at most 20 for QuantLib's 181.5148", fit.Evaluations, sse)
	}
	if want := Measure(must(Compare(t.Context(), fit.Model, dax()))); math.Abs(fit.Errors.RMSEPrice-want.RMSEPrice) > 1e-12 {
		t.Errorf("the fit's errors are %+v, but priced anew %+v", fit.Errors, want)
	}
}
