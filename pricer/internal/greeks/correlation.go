package greeks

import (
	"fmt"

	"github.com/pathwise/pathwise/pricer/internal/correlation"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// leastEigenvalue leaves every correlation room for a bump. A matrix with a smaller one is first shrunk by as much.
const leastEigenvalue = 0.02

// correlationBumps change each correlation of a basket in turn.
type correlationBumps struct {
	shrunk correlation.Matrix // from which they start, or nil for the basket's own
	bumper correlation.Bumper
	pairs  []pairBump
}

type pairBump struct {
	i, j int
	offsets
}

func newCorrelationBumps(matrix correlation.Matrix, share float64) (b *correlationBumps, warnings []string) {
	b = &correlationBumps{}
	if matrix.Least() < leastEigenvalue/2 {
		matrix = matrix.Shrunk(leastEigenvalue)
		b.shrunk, warnings = matrix, []string{fmt.Sprintf(
			"the correlation matrix is singular, or nearly so, which leaves its entries no room to change one by one: the sensitivities to them are those with every correlation %v%% smaller",
			100*leastEigenvalue)}
	}
	b.bumper = correlation.NewBumper(matrix)
	for i := range matrix {
		for j := i + 1; j < len(matrix); j++ {
			// A price bends over about the distance at which the matrix is singular.
			b.pairs = append(b.pairs, pairBump{i, j, both(min(2*share, 0.3) * b.bumper.Room(i, j))})
		}
	}
	return b, warnings
}

func (b *correlationBumps) addTo(plan *engine.Plan, trade engine.Position, base engine.Term, side int) {
	from := engine.Base
	if b.shrunk != nil {
		from = plan.WithCorrelation(b.shrunk)
		base = plan.Hold(from, trade)
	}
	for _, p := range b.pairs {
		plan.AddOutput(0, plan.Hold(plan.WithCorrelationBump(from, &b.bumper, p.i, p.j, p.offsets[side]), trade), base.Times(-1))
	}
}

// correlations returns a symmetric matrix of so many rows, with zeros on its diagonal.
func (r *reader) correlations(b *correlationBumps, assets int) [][]engine.Estimate {
	matrix := make([][]engine.Estimate, assets)
	for i := range matrix {
		matrix[i] = make([]engine.Estimate, assets)
	}
	for _, p := range b.pairs {
		matrix[p.i][p.j] = r.slope(p.offsets, false, 0)
		matrix[p.j][p.i] = matrix[p.i][p.j]
	}
	return matrix
}
