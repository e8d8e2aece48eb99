package calib

import (
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/internal/facts"
)

// feller keeps 2 kappa theta >= xi^2. It narrows the range of kappa, theta and
// xi in turn to what leaves room for the next, so that the condition is a face
// of the cube and no optimiser needs to know of it.
type feller struct {
	axes       []axis
	conditions []condition
}

// condition holds the axes of one condition, on one piece.
type condition struct{ kappa, theta, xi int }

func newFeller(model string, conditions []facts.Feller, axes []axis) (*feller, error) {
	f := &feller{axes: axes}
	for _, c := range conditions {
		k := slices.IndexFunc(axes, func(a axis) bool { return a.name == c.Kappa && a.pieces == 1 })
		for i, theta := range axes {
			for j, xi := range axes {
				together := theta.piece == xi.piece || theta.pieces == 1 || xi.pieces == 1
				if theta.name != c.Theta || xi.name != c.Xi || !together || k < 0 || k > i || i > j {
					continue
				}
				if most := 2 * axes[k].hi * theta.hi; most < xi.lo*xi.lo {
					return nil, fmt.Errorf("%s: 2 kappa theta is at most %v and %s is at least %v, must allow the Feller condition, 2 kappa theta >= xi^2", model, most, xi, xi.lo)
				}
				f.conditions = append(f.conditions, condition{k, i, j})
			}
		}
	}
	if len(f.conditions) == 0 {
		return nil, fmt.Errorf("%s: has no Feller condition, which needs the parameters kappa, theta and xi", model)
	}
	return f, nil
}

// narrow returns axis i, given the values before it.
func (f *feller) narrow(i int, values []float64) axis {
	const margin = 1 + 1e-15 // for rounding
	a := f.axes[i]
	for _, c := range f.conditions {
		need := margin * f.axes[c.xi].lo * f.axes[c.xi].lo / 2
		switch {
		case i == c.kappa && need > 0:
			a.lo = min(max(a.lo, need/f.axes[c.theta].hi), a.hi)
		case i == c.theta && need > 0:
			a.lo = min(max(a.lo, need/values[c.kappa]), a.hi)
		case i == c.xi:
			a.hi = max(min(a.hi, math.Sqrt(2*values[c.kappa]*values[c.theta])/margin), a.lo)
		}
	}
	return a
}
