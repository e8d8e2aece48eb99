package calib

import (
	"cmp"
	"context"

	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// The sizes of a search.
const (
	defaultPopulation   = 64
	defaultGenerations  = 200
	defaultChains       = 32
	defaultSteps        = 100
	defaultStepsUnaided = 1000 // without the polish
)

// strategy is what tells one optimiser from another.
type strategy struct {
	searcher optimize.Searcher // least squares alone has none
	rounds   int               // the most that the search takes; zero means usual
	usual    int
	noPolish bool
	tuned    bool // the caller has set the size of the search, or left out the polish
}

// Genetic is a genetic algorithm whose best few candidates are polished by least
// squares. The zero value is a good choice.
type Genetic struct {
	Options
	// Population is the number of candidates in a generation, from 4 to 100,000.
	// Zero means 64.
	Population int
	// Generations is the most generations, up to 100,000; zero means 200. The
	// search ends sooner when it stalls.
	Generations int
	// NoPolish leaves out the least squares, and with it the last digits of the fit.
	NoPolish bool
}

// Fit implements [Optimizer].
func (g Genetic) Fit(ctx context.Context, model sim.Model, surface market.Surface) (Fit, error) {
	genetic := optimize.Genetic{Seed: g.Seed, Population: cmp.Or(g.Population, defaultPopulation)}
	if err := checkSizes(genetic.Population, limit.MinPopulation, g.Generations); err != nil {
		return Fit{}, err
	}
	s := strategy{searcher: genetic, rounds: g.Generations, usual: defaultGenerations, noPolish: g.NoPolish}
	s.tuned = g.Population != 0 || g.Generations != 0 || g.NoPolish
	return s.fit(ctx, g.Options, model, surface)
}

// Annealing is simulated annealing in several chains, which are priced
// together and whose best points are polished by least squares. The zero value
// is a good choice.
//
// A chain takes a worse point with the probability (cost before/cost after)^(1/T),
// which does not depend on the objective's unit. T falls geometrically from 1 to 0.001.
type Annealing struct {
	Options
	// Adaptive draws the steps as Ingber (1989) does, with a temperature for each
	// parameter, and reanneals those that matter little. Otherwise they are
	// normal, of a size that keeps about a quarter of them taken.
	Adaptive bool
	// Population is the number of chains, up to 100,000. Zero means 32.
	Population int
	// Generations is the number of steps of a chain, up to 100,000. Zero means
	// 100, or 1,000 without the polish.
	Generations int
	// NoPolish leaves out the least squares, and with it the last digits of the fit.
	NoPolish bool
}

// Fit implements [Optimizer].
func (a Annealing) Fit(ctx context.Context, model sim.Model, surface market.Surface) (Fit, error) {
	annealing := optimize.Annealing{Seed: a.Seed, Chains: cmp.Or(a.Population, defaultChains), Adaptive: a.Adaptive}
	if err := checkSizes(annealing.Chains, 1, a.Generations); err != nil {
		return Fit{}, err
	}
	s := strategy{searcher: annealing, rounds: a.Generations, usual: defaultSteps, noPolish: a.NoPolish}
	if a.NoPolish {
		s.usual = defaultStepsUnaided
	}
	s.tuned = a.Population != 0 || a.Generations != 0 || a.NoPolish
	return s.fit(ctx, a.Options, model, surface)
}

// LeastSquares is Levenberg and Marquardt's method with no search before it. It
// descends from Start, and takes what that lacks from the level and skew of the
// surface. It is the fastest optimiser, and the one for a warm start, but it may
// end in a local minimum.
type LeastSquares struct{ Options }

// Fit implements [Optimizer].
func (l LeastSquares) Fit(ctx context.Context, model sim.Model, surface market.Surface) (Fit, error) {
	return strategy{}.fit(ctx, l.Options, model, surface)
}

func checkSizes(population, least, generations int) error {
	return cmp.Or(
		guard.Range("calib: population", population, least, limit.Population),
		guard.Range("calib: generations", cmp.Or(generations, 1), 1, limit.Generations),
	)
}
