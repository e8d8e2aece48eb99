package calib

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/sim"
)

// The work of the polish.
const (
	semifinalists   = 8    // of the cheap descents' ends, those that are priced exactly
	finalists       = 3    // of those, the most that descend further
	finalistLag     = 1.25 // the most that a finalist costs, over the best
	rivalLag        = 4    // the same, over a simpler model or Start
	sampleLag       = 1.5  // the same, for a minimum on a sample that is tried on all the quotes
	mostBasins      = 4    // of such minima
	handOver        = 1e-3 // the gain, over the cost, below which a lone descent goes on in true volatilities
	escapeStarts    = 16   // from a simpler model in which a fit has ended
	cheapIterations = 150
	exactIterations = 50
	wholeIterations = 12
	polishRounds    = cheapIterations + exactIterations + wholeIterations
	roughRounds     = 12 // of a search in which every candidate needs a solver

	// The most evaluations of each descent, which bound the time on a surface
	// that the model does not resemble.
	cheapBudget = 16_000
	exactBudget = 900
	roughBudget = 500
	wholeBudget = 120

	mostOnDevice = 20_000 // quotes in the table of a kernel
)

// starts returns how many starts the search should give the polish. Local minima
// multiply with the parameters: Heston rarely has two, and Bates often has five.
// Fewer do where a simpler model has been fitted.
func (p *problem) starts() int {
	if len(p.inner) > 0 {
		return 8
	}
	n := len(p.space.free)
	if _, ok := p.unimodal(); ok && p.large() {
		return max(4, n*n/3) // the nested model adds more
	}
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

// contenders is best without some of the points that can be no finalists: those
// whose errors at the longest maturities alone cost too much beside the first point.
func (p *problem) contenders(ctx context.Context, f objective, smiles []smile, points, rivals []point) ([]candidate, error) {
	if !p.isTransform() || points[0].among(rivals) {
		return p.best(ctx, f, points)
	}
	scored, err := p.best(ctx, f, points[:1])
	if err != nil {
		return p.best(ctx, f, points)
	}
	lost, rest := make([]bool, len(points)-1), points[1:]
	err = inParallel(ctx, len(rest), func(i int) error {
		lost[i] = p.costsOver(ctx, rest[i], smiles, finalistLag*scored[0].cost)
		return nil
	})
	if err != nil {
		return nil, err
	}
	var left []point
	for i, at := range rest {
		if !lost[i] {
			left = append(left, at)
		}
	}
	more, err := f.score(ctx, left)
	scored = slices.DeleteFunc(append(scored, more...), func(c candidate) bool { return math.IsInf(c.cost, 1) })
	rank(scored)
	return scored, err
}

// costsOver says whether the longer half of the smiles shows that a point costs more than the limit.
func (p *problem) costsOver(ctx context.Context, at point, smiles []smile, limit float64) bool {
	model, err := p.space.model(at)
	for i := len(smiles) - 1; i >= len(smiles)/2 && limit >= 0 && err == nil; i-- {
		thinned := smiles[i].thinned()
		var misses [][]miss
		if misses, err = p.misses(ctx, model, []smile{thinned}); err == nil {
			limit -= cost(residualsOf(smiles[i:i+1], [][]miss{smiles[i].interpolate(thinned, misses[0])}))
		}
	}
	return limit < 0
}

func (p point) among(points []point) bool {
	return slices.ContainsFunc(points, func(q point) bool { return slices.Equal(p, q) })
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

// guided is descent under a guide.
func (p *problem) guided(g *guide) leastSquares {
	l := p.descent(g.objective)
	l.jacobians = g.jacobians
	return l
}

// reporting returns a progress function for a descent that follows so many rounds.
func (p *problem) reporting(before int) func(int, float64) {
	return func(iteration int, cost float64) { p.step(p.searchRounds()+before+iteration, cost) }
}

// polish descends from every start under the cheap objective, from the best ends
// under the exact one on a sample, and from the best of those on all the quotes.
func (p *problem) polish(ctx context.Context, cheap *guide, starts, rivals []point) (*descent, error) {
	l := p.guided(cheap)
	l.progress = p.reporting(0)
	if p.roughOnly() {
		l.budget, l.horizon = roughBudget, 20
	}
	rough, err := p.approach(ctx, l, cheap, slices.Concat(starts, rivals))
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
	if p.large() && !p.solved && p.isTransform() && p.quotes <= mostOnDevice {
		if d, err := p.shortcut(ctx, cheap, l.objective, rough[0], basins(rough)); d != nil || err != nil {
			return d, err
		}
	}
	if cheap.table != nil {
		l.jacobians, l.doubtful = p.borrowed(cheap), true
	}
	scored, err := p.contenders(ctx, l.objective, part, slices.Concat(pointsOf(distinct(ends, semifinalists, sameBasin)), rivals), rivals)
	if err != nil {
		return nil, err
	}
	// A rival has often been polished already, and would win before the others had moved.
	isRival := func(c candidate) bool { return c.at.among(rivals) }
	first := scored[0]
	if others := slices.DeleteFunc(slices.Clone(scored), isRival); len(others) > 0 && others[0].cost < rivalLag*first.cost {
		scored = others
	}
	n, perfect := 1, scored[0].cost < p.negligible(1e-5)
	for !perfect && !p.roughOnly() && n < min(finalists, len(scored)) && scored[n].cost < finalistLag*scored[0].cost {
		n++
	}
	l.iterations, l.budget, l.damping, l.horizon = exactIterations, exactBudget, 1e-6, 4
	if l.progress = p.reporting(cheapIterations); p.solved {
		l.budget = roughBudget / 2
	}
	l.budget = p.afford(l.budget, scored[0].at)
	fine, err := l.minimize(ctx, pointsOf(scored[:n]))
	if err == nil && first.cost < fine[0].cost {
		fine, err = l.minimize(ctx, []point{first.at})
	}
	if err != nil {
		return nil, err
	}
	if !p.large() {
		return fine[0], nil
	}
	from := fine[0].at
	if others := basins(rough); len(others) > 1 && countQuotes(part) < p.quotes {
		if scored, err = p.best(ctx, p.fine(p.smiles, true), slices.Concat(placesOf(fine), others[1:])); err != nil {
			return nil, err
		}
		from = scored[0].at
	}
	return p.finish(ctx, from, nil)
}

// basins returns the few different minima that descents on a sample have found, the best
// first, if they are near enough in cost for the other quotes to change their order.
// Minima are told apart by their residuals, since one may stretch along a long valley.
func basins(ranked []*descent) []point {
	const apart = 0.2 // of the residuals' length
	kept := ranked[:1:1]
	for _, d := range ranked[1:] {
		same := func(k *descent) bool { return floats.Distance(k.residuals, d.residuals, 2) < apart*math.Sqrt(k.cost) }
		if len(kept) < mostBasins && d.cost < sampleLag*kept[0].cost && !slices.ContainsFunc(kept, same) {
			kept = append(kept, d)
		}
	}
	return placesOf(kept)
}

// approach is l.minimize for a descent under a guide. A lone start would leave most
// of the time to the exact pricer's steps, so where it can it ends in true errors.
func (p *problem) approach(ctx context.Context, l leastSquares, cheap *guide, starts []point) ([]*descent, error) {
	if len(starts) > 1 || cheap.jacobians == nil || !cheap.table.resolves() {
		return l.minimize(ctx, starts)
	}
	l.tolerance = handOver
	ends, err := l.minimize(ctx, starts)
	if err != nil || len(cheap.table.rows) < p.quotes { // a sample's minimum is not worth more
		return ends, err
	}
	l = p.descent(cheap.sharpened)
	l.jacobians, l.doubtful, l.damping = p.borrowed(cheap), true, 1e-6
	return l.minimize(ctx, placesOf(ends))
}

// finish descends on all the quotes of a large surface, from near the minimum.
// The guide, if there is one, has them all too.
func (p *problem) finish(ctx context.Context, from point, whole *guide) (*descent, error) {
	l := p.descent(p.fine(p.smiles, false))
	if whole != nil {
		l.jacobians, l.doubtful = p.borrowed(whole), true
	}
	if slices.ContainsFunc(p.smiles, smile.full) {
		l.slopes = p.fine(p.smiles, true)
	}
	l.iterations, l.budget, l.damping, l.tolerance = wholeIterations, p.afford(wholeBudget, from), 1e-6, 1e-5
	if l.progress = p.reporting(cheapIterations + exactIterations); p.solved {
		l.budget, l.tolerance = wholeBudget/3, 1e-4
	}
	ends, err := l.minimize(ctx, []point{from})
	if err != nil {
		return nil, err
	}
	return ends[0], nil
}

// large says that the finalists see less than the whole surface.
func (p *problem) large() bool {
	return slices.ContainsFunc(p.smiles, smile.full) || countQuotes(p.sample()) < p.quotes
}

func (p *problem) isTransform() bool {
	return p.method.Kind == vanilla.Transform
}

// shortcut ends the polish of a large surface with the cheap rule's Jacobian, if
// that rule agrees with the exact pricer on the sample. Otherwise it returns nil.
// The minima on the sample, of which best is the first, are ranked again on all the quotes.
func (p *problem) shortcut(ctx context.Context, cheap *guide, onSample objective, best *descent, minima []point) (*descent, error) {
	const agreement = 0.1 // of the residuals' length
	exact, err := onSample(ctx, []point{best.at})
	if err != nil || !(floats.Distance(exact[0], best.residuals, 2) < agreement*math.Sqrt(best.cost)) {
		return nil, err
	}
	if len(cheap.table.rows) < p.quotes {
		cheap = p.cheap(p.smiles)
	} else {
		minima = minima[:1]
	}
	l := p.guided(cheap)
	l.iterations, l.damping, l.tolerance, l.progress = exactIterations, 1e-6, 1e-5, p.reporting(cheapIterations)
	if len(minima) > 1 {
		race := l
		race.tolerance, race.horizon = handOver, 4
		ends, err := race.minimize(ctx, minima)
		if err != nil {
			return nil, err
		}
		minima = placesOf(ends)
	}
	ends, err := p.approach(ctx, l, cheap, minima[:1])
	if err != nil {
		return nil, err
	}
	l.objective, l.slopes, l.tolerance = p.fine(p.smiles, false), cheap.objective, 1e-4
	if cheap.jacobians != nil && cheap.table.resolves() {
		l.jacobians = p.borrowed(cheap)
	}
	l.iterations, l.progress = p.afford(wholeIterations, ends[0].at), p.reporting(cheapIterations+exactIterations)
	if ends, err = l.minimize(ctx, []point{ends[0].at}); err != nil || math.IsInf(ends[0].cost, 1) {
		return nil, err
	}
	if p.afford(wholeBudget, ends[0].at) < wholeBudget/3 {
		return ends[0], nil
	}
	return p.finish(ctx, ends[0].at, cheap)
}

// afford cuts a budget of work, to no less than 1, by how much slower than usual
// the exact pricer is at a point. Its work grows with how far out the transform
// dies away. A clock would tell better, but the fit would not repeat.
func (p *problem) afford(budget int, at point) int {
	const usualReach, mostReach = 128, 1 << 14 // in units of 1/deviation
	model, err := p.space.model(at)
	if err != nil || !p.isTransform() {
		return budget
	}
	smiles, slowness := p.sample(), 0.0
	for _, s := range smiles {
		reach, deviation := float64(usualReach), s.centralVol()*math.Sqrt(s.maturity)
		for reach < mostReach && model.(sim.Transform).Envelope(complex(0.5, reach/deviation), s.maturity) > -25 {
			reach *= 2
		}
		slowness += reach / usualReach / float64(len(smiles))
	}
	return int(math.Ceil(float64(budget) / slowness))
}
