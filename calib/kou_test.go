package calib

import (
	"testing"

	"github.com/pathwise/pathwise/sim"
)

func TestKouIsRecoveredFromItsOwnSurface(t *testing.T) {
	t.Parallel()
	for _, truth := range []sim.Kou{
		{Sigma: 0.16, Lambda: 1, P: 0.4, Eta1: 10, Eta2: 5},
		{Sigma: 0.1, Lambda: 8, P: 0.2, Eta1: 40, Eta2: 18},
		{Sigma: 0.4, Lambda: 0.5, P: 0.8, Eta1: 4, Eta2: 3},
	} {
		surface := synthetic(t, truth, usual, 9, 2.5)
		checkParameters(t, must(Genetic{}.Fit(t.Context(), sim.Kou{}, surface)).Model, truth, 1e-3)
		checkParameters(t, must(LeastSquares{}.Fit(t.Context(), sim.Kou{}, surface)).Model, truth, 1e-3)
	}
}
