package calib

import (
	"testing"

	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/sim"
)

// With no jumps, or with jumps of no size, no descent can leave the simpler model.
func TestEscapeFromASimplerModel(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		truth   sim.Transform
		simpler sim.Model
		stuck   sim.Params
	}{
		{sim.Merton{Sigma: 0.15, Lambda: 0.4, MuJ: -0.2, SigmaJ: 0.1}, sim.BlackScholes{}, sim.Params{"lambda": {2}, "mu_j": {0}, "sigma_j": {0}}},
		{daxBates, sim.Heston{}, sim.Params{"lambda": {0}, "mu_j": {0.5}}},
		{
			sim.SVJJ{V0: 0.03, Kappa: 3, Theta: 0.02, Xi: 0.3, Rho: -0.7, Lambda: 0.5, MuJ: -0.05, SigmaJ: 0.05, MuV: 0.1, RhoJ: -0.5},
			sim.Bates{}, sim.Params{"mu_v": {0}, "rho_j": {2}},
		},
	} {
		surface := synthetic(t, c.truth, usual, 7, 2)
		simple := must(LeastSquares{}.Fit(t.Context(), c.simpler, surface))
		p := must(strategy{}.prepare(Options{}, c.truth, surface))
		at := p.space.Locate(c.stuck, sim.ParamsOf(simple.Model))
		stuck := &optimize.Descent{Candidate: must(p.objective.Exact(p.smiles).Score(t.Context(), []optimize.Point{at}))[0]}
		p.addRival(facts.Nested{Model: c.simpler}, at)
		end := must(p.escapeNestedModels(t.Context(), stuck))
		if before, after := p.rms(stuck.Cost), p.rms(end.Cost); before < 2e-4 || after > 1e-5 {
			t.Errorf("%s goes from an error of %v to %v", c.truth.Info().Name, before, after)
		}
	}
}
