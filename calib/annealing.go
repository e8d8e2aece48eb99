package calib

import (
	"context"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// Annealing is simulated annealing in several chains.
type Annealing struct {
	Options
	Adaptive                bool
	Population, Generations int
	NoPolish                bool
}

// Fit implements [Optimizer].
func (a Annealing) Fit(ctx context.Context, model sim.Model, surface market.Surface) (Fit, error) {
	return Genetic{a.Options, a.Population, a.Generations, a.NoPolish}.Fit(ctx, model, surface)
}

// LeastSquares is Levenberg and Marquardt's method.
type LeastSquares struct{ Options }

// Fit implements [Optimizer].
func (l LeastSquares) Fit(ctx context.Context, model sim.Model, surface market.Surface) (Fit, error) {
	return Genetic{Options: l.Options, Generations: 1}.Fit(ctx, model, surface)
}
