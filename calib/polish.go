package calib

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/calib/internal/objective"
	"github.com/pathwise/pathwise/calib/internal/optimize"
)

// The work of the polish.
const (
	semifinalists = 8    // of the ends of the descents on the surrogate, those that are priced exactly
	finalists     = 3    // of those, the most that descend further
	finalistLag   = 1.25 // the most that a finalist costs, over the best
	rivalLag      = 4    // the same, over a nested model or Start
	sampleLag     = 1.5  // the same, for a minimum on a sample that is tried on all the quotes
	mostBasins    = 4    // of such minima
	handOver      = 1e-3 // the gain, over the cost, below which a lone descent goes on in true volatilities

	surrogateIterations = 150
	exactIterations     = 50
	wholeIterations     = 12
	polishRounds        = surrogateIterations + exactIterations + wholeIterations

	// The most evaluations of each descent, which bound the time on a surface
	// that the model does not resemble.
	surrogateBudget = 16_000
	exactBudget     = 900
	roughBudget     = 500
	wholeBudget     = 120

	mostOnDevice = 20_000 // quotes in the table of a kernel
)

// polish descends from every start on the surrogate, from the best ends on the exact
// objective for a sample of the quotes, and from the best of those for all the quotes.
func (p *problem) polish(ctx context.Context, starts, rivals []optimize.Point) (*optimize.Descent, error) {
	rough, err := p.descend(ctx, slices.Concat(starts, rivals))
	if err != nil {
		return nil, err
	}
	if p.large() && p.isTransform() && p.quotes <= mostOnDevice {
		if end, err := p.shortcut(ctx, rough); end != nil || err != nil {
			return end, err
		}
	}
	ends, err := p.refine(ctx, rough, rivals)
	if err != nil {
		return nil, err
	}
	if !p.large() {
		return ends[0], nil
	}
	from := ends[0].At
	if others := basins(rough)[1:]; len(others) > 0 && objective.Count(p.sample()) < p.quotes {
		ranked, err := p.rank(ctx, p.objective.Interpolated(p.smiles), slices.Concat(optimize.PlacesOf(ends), others))
		if err != nil {
			return nil, err
		}
		from = ranked[0].At
	}
	return p.finish(ctx, from, nil)
}

// descend takes the starts to their minima on the surrogate, the best first. The leaders of
// a search go most of the way on the coarse one, where many meet or fall behind.
func (p *problem) descend(ctx context.Context, starts []optimize.Point) ([]*optimize.Descent, error) {
	l := p.onSurrogate(p.surrogate())
	l.Progress = p.reporting(0)
	if !p.objective.HasFastSurrogate() {
		l.Budget, l.Horizon = roughBudget, 20
	}
	if p.scouts() {
		scout := p.onSurrogate(p.searched())
		scout.Progress, scout.Tolerance = l.Progress, 1e-5
		ends, err := scout.Minimize(ctx, starts)
		if err != nil {
			return nil, err
		}
		starts = distinct(ends)
		starts = append(starts, slices.DeleteFunc(basins(ends), func(at optimize.Point) bool { return at.Among(starts) })...)
		l.Damping, l.Horizon = 1e-5, 20
	}
	return p.approach(ctx, l, p.surrogate(), starts)
}

// approach is l.Minimize for a descent on a surrogate. A lone start would leave most
// of the time to the exact pricer's steps, so where it can it ends in true errors.
func (p *problem) approach(ctx context.Context, l optimize.LeastSquares, s *objective.Surrogate, starts []optimize.Point) ([]*optimize.Descent, error) {
	if len(starts) > 1 || !s.Sharp() {
		return l.Minimize(ctx, starts)
	}
	l.Tolerance = handOver
	ends, err := l.Minimize(ctx, starts)
	if err != nil || s.Quotes() < p.quotes { // a sample's minimum is not worth more
		return ends, err
	}
	l = p.leastSquares(s.Sharpened)
	l.Jacobians, l.Doubtful, l.Damping = s.ExactJacobians, true, 1e-6
	return l.Minimize(ctx, optimize.PlacesOf(ends))
}

// refine descends on the exact objective, for the sample, from the best of the rough
// ends. The surrogate is blunt in the wings, so the exact objective picks them.
func (p *problem) refine(ctx context.Context, rough []*optimize.Descent, rivals []optimize.Point) ([]*optimize.Descent, error) {
	l := p.leastSquares(p.objective.Interpolated(p.sample()))
	ranked, err := p.contenders(ctx, l.Residuals, rough, rivals)
	if err != nil {
		return nil, err
	}
	starts := p.finalists(ranked, rivals)

	l.Iterations, l.Damping, l.Horizon = exactIterations, 1e-6, 4
	l.Budget = p.afford(exactBudget, starts[0])
	l.Progress = p.reporting(surrogateIterations)
	switch {
	case p.isTransform():
		l.Jacobians, l.Doubtful = p.surrogate().ExactJacobians, true
	case p.solvesEquation():
		l.Budget = roughBudget / 2
	}
	ends, err := l.Minimize(ctx, starts)
	if err == nil && ranked[0].Cost < ends[0].Cost {
		return l.Minimize(ctx, []optimize.Point{ranked[0].At})
	}
	return ends, err
}

// contenders ranks the distinct rough ends and the rivals on the sample. Under a
// transform it first screens out those that are too far behind the first to be finalists.
func (p *problem) contenders(ctx context.Context, f optimize.Func, rough []*optimize.Descent, rivals []optimize.Point) ([]optimize.Candidate, error) {
	points := slices.Concat(distinct(rough), rivals)
	if !p.isTransform() || points[0].Among(rivals) {
		return p.rank(ctx, f, points)
	}
	first, err := p.rank(ctx, f, points[:1])
	if err != nil {
		return p.rank(ctx, f, points)
	}
	left, err := p.objective.Screen(ctx, points[1:], p.sample(), finalistLag*first[0].Cost)
	if err != nil {
		return nil, err
	}
	others, err := f.Score(ctx, left)
	return priceable(append(first, others...)), err
}

// finalists returns those of the ranked candidates that descend on the exact objective.
func (p *problem) finalists(ranked []optimize.Candidate, rivals []optimize.Point) []optimize.Point {
	// A rival has often been polished already, and would win before the others had moved.
	others := slices.DeleteFunc(slices.Clone(ranked), func(c optimize.Candidate) bool { return c.At.Among(rivals) })
	if len(others) > 0 && others[0].Cost < rivalLag*ranked[0].Cost {
		ranked = others
	}
	most := min(finalists, len(ranked))
	if perfect := ranked[0].Cost < p.negligible(1e-5); perfect || !p.objective.HasFastSurrogate() {
		most = 1
	}
	n := 1
	for n < most && ranked[n].Cost < finalistLag*ranked[0].Cost {
		n++
	}
	return optimize.PointsOf(ranked[:n])
}

// shortcut ends the polish of a large surface with the surrogate's Jacobian, if the
// surrogate agrees with the exact objective on the sample. Otherwise it returns nil.
// The minima on the sample are ranked again on all the quotes.
func (p *problem) shortcut(ctx context.Context, rough []*optimize.Descent) (*optimize.Descent, error) {
	const agreement = 0.1 // of the residuals' length
	best := rough[0]
	exact, err := p.objective.Interpolated(p.sample())(ctx, []optimize.Point{best.At})
	if err != nil || !(floats.Distance(exact[0], best.Residuals, 2) < agreement*math.Sqrt(best.Cost)) {
		return nil, err
	}
	whole, minima := p.surrogate(), []optimize.Point{best.At}
	if whole.Quotes() < p.quotes {
		whole, minima = p.objective.Surrogate(p.smiles), basins(rough)
	}
	l := p.onSurrogate(whole)
	l.Iterations, l.Damping, l.Tolerance = exactIterations, 1e-6, 1e-5
	l.Progress = p.reporting(surrogateIterations)
	if len(minima) > 1 {
		race := l
		race.Tolerance, race.Horizon = handOver, 4
		ends, err := race.Minimize(ctx, minima)
		if err != nil {
			return nil, err
		}
		minima = optimize.PlacesOf(ends)
	}
	ends, err := p.approach(ctx, l, whole, minima[:1])
	if err != nil {
		return nil, err
	}

	l.Residuals, l.Slopes = p.objective.Exact(p.smiles), whole.Residuals
	if whole.Sharp() {
		l.Jacobians = whole.ExactJacobians
	}
	l.Iterations, l.Tolerance = p.afford(wholeIterations, ends[0].At), 1e-4
	l.Progress = p.reporting(surrogateIterations + exactIterations)
	ends, err = l.Minimize(ctx, []optimize.Point{ends[0].At})
	switch {
	case err != nil || math.IsInf(ends[0].Cost, 1):
		return nil, err
	case p.hasFlatValleys() || p.afford(wholeBudget, ends[0].At) < wholeBudget/3:
		return ends[0], nil
	}
	return p.finish(ctx, ends[0].At, whole)
}

// finish descends on all the quotes of a large surface, from near the minimum.
// The surrogate, if there is one, has them all too.
func (p *problem) finish(ctx context.Context, from optimize.Point, whole *objective.Surrogate) (*optimize.Descent, error) {
	l := p.leastSquares(p.objective.Exact(p.smiles))
	if whole != nil {
		l.Jacobians, l.Doubtful = whole.ExactJacobians, true
	}
	if slices.ContainsFunc(p.smiles, objective.Smile.Full) {
		l.Slopes = p.objective.Interpolated(p.smiles)
	}
	l.Iterations, l.Damping = wholeIterations, 1e-6
	l.Budget, l.Tolerance = p.afford(wholeBudget, from), 1e-5
	if p.solvesEquation() {
		l.Budget, l.Tolerance = wholeBudget/3, 1e-4
	}
	l.Progress = p.reporting(surrogateIterations + exactIterations)
	ends, err := l.Minimize(ctx, []optimize.Point{from})
	if err != nil {
		return nil, err
	}
	return ends[0], nil
}

// distinct returns the best few ends that lie apart.
func distinct(descents []*optimize.Descent) []optimize.Point {
	ends := make([]optimize.Candidate, len(descents))
	for i, d := range descents {
		ends[i] = d.Candidate
	}
	return optimize.PointsOf(optimize.Distinct(ends, semifinalists, optimize.SameBasin))
}

// basins returns the few different minima that descents on a sample have found, the best
// first, if they are near enough in cost for the other quotes to change their order.
// Minima are told apart by their residuals, since one may stretch along a long valley.
func basins(ranked []*optimize.Descent) []optimize.Point {
	const apart = 0.2 // of the residuals' length
	kept := ranked[:1:1]
	for _, d := range ranked[1:] {
		same := func(k *optimize.Descent) bool {
			return floats.Distance(k.Residuals, d.Residuals, 2) < apart*math.Sqrt(k.Cost)
		}
		if len(kept) < mostBasins && d.Cost < sampleLag*kept[0].Cost && !slices.ContainsFunc(kept, same) {
			kept = append(kept, d)
		}
	}
	return optimize.PlacesOf(kept)
}

// rank returns the points that can be priced, the best first. There is at least one.
func (p *problem) rank(ctx context.Context, f optimize.Func, points []optimize.Point) ([]optimize.Candidate, error) {
	scored, err := f.Score(ctx, points)
	if err != nil {
		return nil, err
	}
	ranked := priceable(scored)
	if len(ranked) == 0 {
		return nil, fmt.Errorf("calib: no candidate can be priced: %w", cmp.Or(p.log.Failure, errors.New("the errors overflow")))
	}
	return ranked, nil
}

// priceable returns the candidates whose cost is finite, the best first.
func priceable(scored []optimize.Candidate) []optimize.Candidate {
	scored = slices.DeleteFunc(scored, func(c optimize.Candidate) bool { return math.IsInf(c.Cost, 1) })
	optimize.Rank(scored)
	return scored
}
