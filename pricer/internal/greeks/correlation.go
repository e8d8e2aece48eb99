package greeks

import (
	"fmt"

	"github.com/pathwise/pathwise/pricer/internal/correlation"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// leastEigenvalue leaves every correlation room for a bump. A matrix with a smaller one is first shrunk by as much.
const leastEigenvalue = 0.02

// mostSweptAssets keeps the adjoint of all correlations, whose program grows with the cube of the assets, within the compiler's limits.
const mostSweptAssets = 24

// addCorrelations adds each of a basket's in turn.
func (set *Set) addCorrelations(s *engine.Simulation, share float64) {
	if len(set.assets) == 1 {
		return
	}
	matrix := s.Basket.Correlation
	singular := matrix.Least() < leastEigenvalue/2
	if singular {
		matrix = matrix.Shrunk(leastEigenvalue)
		set.Warnings = append(set.Warnings, fmt.Sprintf(
			"the correlation matrix is singular, or nearly so, which leaves its entries no room to change one by one: the sensitivities to them are those with every correlation %v%% smaller",
			100*leastEigenvalue))
	}
	start := func(side *side) origin {
		if !singular {
			return origin{engine.Base, side.base}
		}
		if side.shrunk == nil {
			scenario := side.WithCorrelation(matrix)
			side.shrunk = &origin{scenario, side.Hold(scenario, side.trade)}
		}
		return *side.shrunk
	}
	bumper := correlation.NewBumper(matrix)
	for i := range matrix {
		for j := i + 1; j < len(matrix); j++ {
			// A price bends over about the distance at which the matrix is singular.
			in := &input{offsets: both(min(2*share, 0.3) * bumper.Room(i, j)), paths: 1, doubted: set.assets[j].doubted, bend: fineNudge}
			in.parts = in.doubted || s.Pace.Native
			in.store = func(g *Greeks, e Greek) { g.setCorrelation(i, j, e) }
			in.bump = func(side *side) []engine.Term {
				from := start(side)
				scenario := side.WithCorrelationBump(from.scenario, &bumper, i, j, in.offsets[side.index])
				return []engine.Term{side.Hold(scenario, side.trade), from.value.Times(-1)}
			}
			if !singular && len(matrix) <= mostSweptAssets && !set.assets[j].unsound { // only that asset's path changes
				in.nudge = engine.Nudge{Step: fineNudge * bumper.Room(i, j), Asset: j, Bumper: &bumper, Other: i}
			}
			set.inputs = append(set.inputs, in)
		}
	}
}

// setCorrelation fills in two entries of a symmetric matrix with zeros on its diagonal.
func (g *Greeks) setCorrelation(i, j int, e Greek) {
	for len(g.Correlation) < len(g.Assets) {
		g.Correlation = append(g.Correlation, make([]Greek, len(g.Assets)))
	}
	g.Correlation[i][j], g.Correlation[j][i] = e, e
}
