package space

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
	axes       []Axis
	conditions []condition
}

// condition holds the axes of one condition, on one piece.
type condition struct{ kappa, theta, xi int }

func newFeller(model string, conditions []facts.Feller, axes []Axis) (*feller, error) {
	f := &feller{axes: axes}
	for _, c := range conditions {
		k := slices.IndexFunc(axes, func(a Axis) bool { return a.Name == c.Kappa && a.Pieces == 1 })
		for i, theta := range axes {
			for j, xi := range axes {
				together := theta.Piece == xi.Piece || theta.Pieces == 1 || xi.Pieces == 1
				if theta.Name != c.Theta || xi.Name != c.Xi || !together || k < 0 || k > i || i > j {
					continue
				}
				if most := 2 * axes[k].Hi * theta.Hi; most < xi.Lo*xi.Lo {
					return nil, fmt.Errorf("%s: 2 kappa theta is at most %v and %s is at least %v, must allow the Feller condition, 2 kappa theta >= xi^2", model, most, xi, xi.Lo)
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
func (f *feller) narrow(i int, values []float64) Axis {
	const margin = 1 + 1e-15 // for rounding
	a := f.axes[i]
	for _, c := range f.conditions {
		need := margin * f.axes[c.xi].Lo * f.axes[c.xi].Lo / 2
		switch {
		case i == c.kappa && need > 0:
			a.Lo = min(max(a.Lo, need/f.axes[c.theta].Hi), a.Hi)
		case i == c.theta && need > 0:
			a.Lo = min(max(a.Lo, need/values[c.kappa]), a.Hi)
		case i == c.xi:
			a.Hi = max(min(a.Hi, math.Sqrt(2*values[c.kappa]*values[c.theta])/margin), a.Lo)
		}
	}
	return a
}
