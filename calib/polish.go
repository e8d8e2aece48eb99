package calib

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

// The work of the polish.
const (
	semifinalists   = 8    // of the cheap descents' ends, those that are priced exactly
	finalists       = 3    // of those, the most that descend further
	finalistLag     = 1.25 // the most that a finalist costs, over the best
	cheapIterations = 150
	exactIterations = 50
	wholeIterations = 12
	polishRounds    = cheapIterations + exactIterations + wholeIterations
	roughRounds     = 12 // of a search in which every candidate needs a solver

	// The most evaluations of each descent, which bound the time on a surface
	// that the model does not resemble.
	cheapBudget = 12_000
	exactBudget = 900
	roughBudget = 600
	wholeBudget = 120
)

// starts returns how many starts the search should give the polish. Local minima
// multiply with the parameters: Heston rarely has two, and Bates often has five.
// Fewer do where a simpler model has been fitted.
func (p *problem) starts() int {
	if len(p.inner) > 0 {
		return 8
	}
	n := len(p.space.free)
	return max(4, min(n*n/2, 64))
}

// best returns the points that can be priced, the best first.
func (p *problem) best(ctx context.Context, f objective, points []point) ([]candidate, error) {
	scored, err := f.score(ctx, points)
	if err != nil {
		return nil, err
	}
	scored = slices.DeleteFunc(scored, func(c candidate) bool { return math.IsInf(c.cost, 1) })
	if len(scored) == 0 {
		return nil, fmt.Errorf("calib: no candidate can be priced: %w", cmp.Or(p.failure, errors.New("the errors overflow")))
	}
	rank(scored)
	return scored, nil
}

// descent returns the settings of least squares from afar.
func (p *problem) descent(f objective) leastSquares {
	l := leastSquares{
		objective: f, iterations: cheapIterations, budget: cheapBudget, step: 1e-6,
		damping: 1e-2, tolerance: 1e-7, negligible: p.negligible(1e-8), horizon: 200,
	}
	if p.solved { // a rough solution is smooth to fewer digits
		l.step, l.tolerance, l.negligible = 1e-4, 1e-5, p.negligible(1e-6)
	}
	return l
}

// reporting returns a progress function for a descent that follows so many rounds.
func (p *problem) reporting(before int) func(int, float64) {
	return func(iteration int, cost float64) { p.step(p.searchRounds()+before+iteration, cost) }
}

// polish descends from every start under the cheap objective, from the best ends
// under the exact one on a sample, and from the best of those on all the quotes.
func (p *problem) polish(ctx context.Context, cheap objective, starts, rivals []point) (*descent, error) {
	l := p.descent(cheap)
	l.progress = p.reporting(0)
	if p.roughOnly() {
		l.budget, l.horizon = roughBudget, 20
	}
	rough, err := l.minimize(ctx, slices.Concat(starts, rivals))
	if err != nil {
		return nil, err
	}
	ends := make([]candidate, len(rough))
	for i, d := range rough {
		ends[i] = d.candidate
	}

	// The cheap objective is blunt in the wings, so the exact one picks the finalists.
	part := p.sample()
	l = p.descent(p.fine(part, true))
	scored, err := p.best(ctx, l.objective, slices.Concat(pointsOf(distinct(ends, semifinalists, sameBasin)), rivals))
	if err != nil {
		return nil, err
	}
	n, perfect := 1, scored[0].cost < p.negligible(1e-5)
	for !perfect && !p.roughOnly() && n < min(finalists, len(scored)) && scored[n].cost < finalistLag*scored[0].cost {
		n++
	}
	l.iterations, l.budget, l.damping, l.horizon = exactIterations, exactBudget, 1e-6, 4
	if l.progress = p.reporting(cheapIterations); p.solved {
		l.budget = roughBudget / 2
	}
	fine, err := l.minimize(ctx, pointsOf(scored[:n]))
	if err != nil {
		return nil, err
	}
	thinned := slices.ContainsFunc(p.smiles, smile.full)
	if !thinned && countQuotes(part) == len(p.surface.Quotes) {
		return fine[0], nil
	}

	if l.objective = p.fine(p.smiles, false); thinned {
		l.slopes = p.fine(p.smiles, true)
	}
	l.iterations, l.budget, l.tolerance = wholeIterations, wholeBudget, 1e-5
	if l.progress = p.reporting(cheapIterations + exactIterations); p.solved {
		l.budget, l.tolerance = wholeBudget/2, 1e-4
	}
	whole, err := l.minimize(ctx, []point{fine[0].at})
	if err != nil {
		return nil, err
	}
	return whole[0], nil
}
