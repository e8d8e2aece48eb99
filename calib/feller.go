package calib

import (
	"fmt"
	"math"
	"slices"
)

// feller keeps 2 kappa theta >= xi^2. It narrows the range of kappa, theta and
// xi in turn to what leaves room for the next, so that the condition is a face
// of the cube and no optimiser needs to know of it.
type feller struct {
	axes  []axis
	kappa int
	pairs []struct{ theta, xi int }
}

func newFeller(model string, axes []axis) (*feller, error) {
	f := &feller{axes: axes, kappa: slices.IndexFunc(axes, func(a axis) bool { return a.name == "kappa" && a.pieces == 1 })}
	for i, theta := range axes {
		for j, xi := range axes {
			together := theta.piece == xi.piece || theta.pieces == 1 || xi.pieces == 1
			if theta.name != "theta" || !slices.Contains([]string{"xi", "xi1", "xi2"}, xi.name) || !together || f.kappa < 0 || f.kappa > i || i > j {
				continue
			}
			if most := 2 * axes[f.kappa].hi * theta.hi; most < xi.lo*xi.lo {
				return nil, fmt.Errorf("%s: 2 kappa theta is at most %v and %s is at least %v, must allow the Feller condition, 2 kappa theta >= xi^2", model, most, xi, xi.lo)
			}
			f.pairs = append(f.pairs, struct{ theta, xi int }{i, j})
		}
	}
	if len(f.pairs) == 0 {
		return nil, fmt.Errorf("%s: has no Feller condition, which needs the parameters kappa, theta and xi", model)
	}
	return f, nil
}

// narrow returns axis i, given the values before it.
func (f *feller) narrow(i int, values []float64) axis {
	const margin = 1 + 1e-15 // for rounding
	a := f.axes[i]
	for _, pair := range f.pairs {
		need := margin * f.axes[pair.xi].lo * f.axes[pair.xi].lo / 2
		switch {
		case i == f.kappa && need > 0:
			a.lo = min(max(a.lo, need/f.axes[pair.theta].hi), a.hi)
		case i == pair.theta && need > 0:
			a.lo = min(max(a.lo, need/values[f.kappa]), a.hi)
		case i == pair.xi:
			a.hi = max(min(a.hi, math.Sqrt(2*values[f.kappa]*values[pair.theta])/margin), a.lo)
		}
	}
	return a
}
