package calib

// The settings and the budget of one least-squares descent.

import (
	"math"

	"github.com/pathwise/pathwise/calib/internal/objective"
	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/sim"
)

// leastSquares returns the settings of a descent from afar.
func (p *problem) leastSquares(f optimize.Func) optimize.LeastSquares {
	l := optimize.LeastSquares{
		Residuals: f, Iterations: surrogateIterations, Budget: surrogateBudget, Step: 1e-6,
		Damping: 1e-2, Tolerance: 1e-7, Negligible: p.negligible(1e-8), Horizon: 200,
	}
	if p.solvesEquation() { // a rough solution is smooth to fewer digits
		l.Step, l.Tolerance, l.Negligible = 1e-4, 1e-5, p.negligible(1e-6)
	}
	if p.hasFlatValleys() {
		l.Crawl = 2e-4
	}
	return l
}

// hasFlatValleys says that a transform in pieces is fitted to a large chain with [Liquid]
// weights. The pieces of the first weeks then weigh little and are barely determined, and
// a descent would spend its dearest steps moving them for a few hundredths of a basis point.
func (p *problem) hasFlatValleys() bool {
	return p.options.Weights == Liquid && p.isTransform() && len(p.space.Times) > 0 && objective.Count(p.sample()) < p.quotes
}

// onSurrogate is leastSquares with a surrogate's residuals and Jacobians.
func (p *problem) onSurrogate(s *objective.Surrogate) optimize.LeastSquares {
	l := p.leastSquares(s.Residuals)
	l.Jacobians = s.Jacobians
	return l
}

// reporting returns a progress function for a descent that follows so many rounds.
func (p *problem) reporting(before int) func(int, float64) {
	return func(iteration int, cost float64) { p.step(p.searchRounds()+before+iteration, cost) }
}

// afford cuts a budget of work, to no less than 1, by how much slower than usual
// the exact pricer is at a point. Its work grows with how far out the transform
// dies away. A clock would tell better, but the fit would not repeat.
func (p *problem) afford(budget int, at optimize.Point) int {
	const usualReach, mostReach = 128, 1 << 14 // in units of 1/deviation
	model, err := p.space.Model(at)
	if err != nil || !p.isTransform() {
		return budget
	}
	smiles, slowness := p.sample(), 0.0
	for _, s := range smiles {
		reach, deviation := float64(usualReach), s.CentralVol()*math.Sqrt(s.Maturity)
		for reach < mostReach && model.(sim.Transform).Envelope(complex(0.5, reach/deviation), s.Maturity) > -25 {
			reach *= 2
		}
		slowness += reach / usualReach / float64(len(smiles))
	}
	return int(math.Ceil(float64(budget) / slowness))
}
