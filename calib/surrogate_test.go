package calib

import (
	"math"
	"testing"

	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// surrogateResiduals prices a surface for one model on the default device.
func surrogateResiduals(t *testing.T, model sim.Transform, surface market.Surface) []float64 {
	p := must(strategy{}.prepare(Options{Fix: sim.ParamsOf(model), Weights: Equal}, model, surface))
	return must(p.objective.Surrogate(p.smiles).Batched(t.Context(), []optimize.Point{{}}))[0]
}

func TestSurrogateAgreesWithExactPricer(t *testing.T) {
	for _, model := range []sim.Transform{
		daxHeston, daxBates,
		sim.BlackScholes{Sigma: 0.2},
		sim.Merton{Sigma: 0.3, Lambda: 3, MuJ: 0.1, SigmaJ: 0.05},
		sim.Heston{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 1, Rho: -0.9},
		sim.Heston{V0: 0.64, Kappa: 4, Theta: 0.8, Xi: 3, Rho: 0.2},
		sim.Bates{V0: 0.0016, Kappa: 2, Theta: 0.0025, Xi: 0.1, Rho: -0.2, Lambda: 1, MuJ: -0.02, SigmaJ: 0.03},
	} {
		// A tenth of a basis point near the money, and no noise from the far wings.
		for width, tolerance := range map[float64]float64{1: 1e-5, 7: 1e-3} {
			for i, r := range surrogateResiduals(t, model, synthetic(t, model, dayToDecade, 13, width)) {
				if !(math.Abs(r) < tolerance) {
					t.Errorf("%+v, width %v: quote %d is off by %v", model, width, i, r)
				}
			}
		}
	}
}

func TestSurrogateResidualIsVolError(t *testing.T) {
	surface := synthetic(t, sim.BlackScholes{Sigma: 0.2}, dayToDecade, 11, 2.5)
	for sigma, tolerance := range map[float64]float64{0.202: 0.003, 0.18: 0.02, 0.22: 0.02, 0.001: 0.7} {
		for i, r := range surrogateResiduals(t, sim.BlackScholes{Sigma: sigma}, surface) {
			// The rule is not made for the last, whose prices underflow: its residuals need only be sane.
			if want := sigma - 0.2; !(math.Abs(r/want-1) < tolerance) {
				t.Errorf("sigma %v: quote %d has the residual %v, want %v", sigma, i, r, want)
			}
		}
	}
}

// A search needs less: a basis point near the money, and little noise from the wings.
func TestCoarseSurrogateIsNearTheExactPricer(t *testing.T) {
	for _, model := range []sim.Transform{daxHeston, daxBates, sim.Merton{Sigma: 0.3, Lambda: 3, MuJ: 0.1, SigmaJ: 0.05}} {
		for width, tolerance := range map[float64]float64{1: 1e-4, 7: 1e-2} {
			p := must(strategy{}.prepare(Options{Fix: sim.ParamsOf(model), Weights: Equal}, model, synthetic(t, model, usual, 13, width)))
			for i, r := range must(p.objective.Coarse(p.smiles).Batched(t.Context(), []optimize.Point{{}}))[0] {
				if !(math.Abs(r) < tolerance) {
					t.Errorf("%+v, width %v: quote %d is off by %v", model, width, i, r)
				}
			}
		}
	}
}
