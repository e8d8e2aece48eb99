package optimize

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Minimum is half a sum of squares, to second order around a point where it is least.
type Minimum struct {
	Axes      []int // the coordinates that are not on a face of the cube; the rest is along these alone
	Residuals []float64
	Jacobian  Jacobian
	// Inverse is that of the Hessian, J'J + Σ r ∇²r. It is zero along a direction that changes no residual.
	Inverse *mat.Dense
	// Convex says that the Hessian has no negative curvature. Along a direction that has, or has none, J'J takes its place.
	Convex bool
	Gain   float64 // what Newton's step would take from the sum of squares
}

// Expand takes central differences of f, of a given step. The residuals may be more accurate than f's own.
func Expand(ctx context.Context, f Func, at Point, residuals []float64, step float64) (*Minimum, error) {
	const onFace = 1e-6
	m, centre := &Minimum{Residuals: residuals}, slices.Clone(at)
	for k, x := range at {
		if x > onFace && x < 1-onFace {
			m.Axes, centre[k] = append(m.Axes, k), min(max(x, step), 1-step)
		}
	}
	n := len(m.Axes)
	if n == 0 {
		return m, nil
	}
	base, err := f(ctx, []Point{centre})
	if err != nil {
		return nil, err
	}
	// bends holds the second differences of r'f along each axis, and along the diagonal of each pair.
	bends := mat.NewSymDense(n, nil)
	for i, axis := range m.Axes {
		var points []Point
		for _, other := range m.Axes[:i+1] {
			for _, by := range []float64{step, -step} {
				p := slices.Clone(centre)
				p[axis], p[other] = min(max(p[axis]+by, 0), 1), min(max(p[other]+by, 0), 1)
				points = append(points, p)
			}
		}
		all, err := f(ctx, points)
		if err != nil {
			return nil, err
		}
		if overflows(residuals) || overflows(base[0]) || slices.ContainsFunc(all, overflows) {
			return nil, errors.New("the model cannot be priced around the fit")
		}
		column := floats.SubTo(make([]float64, len(residuals)), all[2*i], all[2*i+1])
		floats.Scale(1/(2*step), column)
		m.Jacobian = append(m.Jacobian, column)
		for j := range i + 1 {
			floats.Add(all[2*j], all[2*j+1])
			floats.AddScaled(all[2*j], -2, base[0])
			bends.SetSym(i, j, floats.Dot(residuals, all[2*j])/(step*step))
		}
	}
	return m, m.invert(bends)
}

func (m *Minimum) invert(bends *mat.SymDense) error {
	n := len(m.Axes)
	normal, hessian, gradient := mat.NewSymDense(n, nil), mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	for i, column := range m.Jacobian {
		gradient.SetVec(i, floats.Dot(column, m.Residuals))
		for j, other := range m.Jacobian[:i+1] {
			bend := bends.At(i, j)
			if j < i {
				bend = (bend - bends.At(i, i) - bends.At(j, j)) / 2
			}
			normal.SetSym(i, j, floats.Dot(column, other))
			hessian.SetSym(i, j, normal.At(i, j)+bend)
		}
	}
	// Both are taken along the directions that change a residual, in units in which J'J is the identity.
	var directions, curvatures mat.EigenSym
	if !directions.Factorize(normal, true) {
		return errors.New("the curvature of the fit could not be computed")
	}
	const leastSeen = 1e-12 // of the largest eigenvalue
	units, values := &mat.Dense{}, directions.Values(nil)
	directions.VectorsTo(units)
	units.Apply(func(_, k int, x float64) float64 {
		if !(values[k] > leastSeen*values[n-1]) {
			return 0
		}
		return x / math.Sqrt(values[k])
	}, units)
	var scaled, turned mat.Dense
	scaled.Product(units.T(), hessian, units)
	if !curvatures.Factorize(mat.NewSymDense(n, scaled.RawMatrix().Data), true) {
		return errors.New("the curvature of the fit could not be computed")
	}
	curvatures.VectorsTo(&scaled)
	turned.Mul(units, &scaled)
	const leastCurvature = 1e-3
	inverses := curvatures.Values(nil)
	m.Convex = inverses[0] > -leastCurvature
	for k, curvature := range inverses {
		if inverses[k] = 1; curvature > leastCurvature {
			inverses[k] = 1 / curvature
		}
	}
	m.Inverse = &mat.Dense{}
	m.Inverse.Product(&turned, mat.NewDiagDense(n, inverses), turned.T())
	m.Gain = mat.Inner(gradient, m.Inverse, gradient)
	return nil
}
