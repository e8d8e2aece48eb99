package estimate

import (
	"cmp"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/engine"
)

const (
	// tailPaths is how many of the pilot's highest paths show how a payoff grows with the spot.
	tailPaths = 16
	// exactMatch is the share of the variance on those paths that counts as none.
	exactMatch = 1e-8
)

// heavyTailed reports whether much of the forward's variance comes from paths that are too high to be drawn often.
func heavyTailed(s *engine.Simulation, forward column) bool {
	const mostKurtosis, mostVariance = 40, 2 // about those of a lognormal whose logarithm has the variance 1
	if secondMoment(s) > 1+mostVariance {
		return true
	}
	var squares, highFourths float64
	for _, d := range forward.centred() {
		if squares += float64(d * d); d > 0 {
			highFourths += float64(float64(d*d) * float64(d*d))
		}
	}
	return highFourths*float64(len(forward)) > mostKurtosis*squares*squares
}

// matchTail gives the forwards the weights with which the payoff grows on the highest paths, if
// they explain those. It returns the forwards that have a weight, and what they leave of the payoff.
func (e *Estimator) matchTail(forwards []control, paid column) (used []control, left column) {
	c := &e.simulation.Contract
	if !c.Unbounded && !c.Opaque {
		return nil, paid
	}
	height, paths := make(column, len(paid)), make([]int, len(paid))
	for i := range paths {
		for _, c := range forwards {
			paths[i], height[i] = i, height[i]+c.paid[i]
		}
	}
	slices.SortStableFunc(paths, func(a, b int) int { return cmp.Compare(height[b], height[a]) })
	onHighest := func(count int) (weights []float64, share float64) {
		var columns []column
		for _, c := range forwards {
			columns = append(columns, c.paid.at(paths[:count]))
		}
		return regressColumns(columns, paid.at(paths[:count])).Solve()
	}
	weights, share := onHighest(tailPaths)
	if pathless := len(c.Dates) == 0 && !c.Continuous; pathless && share >= exactMatch {
		// The payoff's last kink may lie among those paths. As it depends on the last spot alone, a few above the kink tell its slope.
		if above, left := onHighest(tailPaths / 4); left < exactMatch {
			weights, share = above, left
		}
	}
	if share > 0.1 {
		return nil, paid
	}
	for i, c := range forwards {
		if c.weight = weights[i]; c.weight != 0 {
			used, paid = append(used, c), paid.minus(c.weight, c.paid)
		}
	}
	// A payoff that falls with a forward on the paths at hand may stop falling on higher ones, as a put does.
	if e.tailMatched = len(used) > 0 && share < exactMatch && slices.Min(weights) > -1e-4; e.tailMatched {
		e.deviation, e.extent = paid.spread()
	}
	return used, paid
}
