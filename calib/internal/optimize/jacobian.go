package optimize

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Jacobian holds the derivatives of the residuals, in a column for each coordinate.
type Jacobian [][]float64

// Jacobians returns the Jacobian at each point, whose residuals are known, or nil where it cannot.
type Jacobians func(ctx context.Context, points []Point, residuals [][]float64) ([]Jacobian, error)

// Linearize is a [Jacobians] that takes them as a descent would, and so always has one.
func (l LeastSquares) Linearize(ctx context.Context, points []Point, residuals [][]float64) ([]Jacobian, error) {
	descents := make([]*Descent, len(points))
	for i, p := range points {
		descents[i] = &Descent{Candidate: Candidate{At: p}, Residuals: residuals[i]}
	}
	err := l.linearize(ctx, descents)
	all := make([]Jacobian, len(points))
	for i, d := range descents {
		all[i] = d.Jacobian()
	}
	return all, err
}

// linearize takes the Jacobian of each descent that has moved.
func (l LeastSquares) linearize(ctx context.Context, active []*Descent) error {
	pending := func(d *Descent) bool { return d.model == nil }
	if asking := keep(active, func(d *Descent) bool { return pending(d) && !d.misled }); l.Jacobians != nil && len(asking) > 0 {
		residuals := make([][]float64, len(asking))
		for i, d := range asking {
			residuals[i] = d.Residuals
		}
		all, err := l.Jacobians(ctx, PlacesOf(asking), residuals)
		if err != nil {
			return err
		}
		for i, d := range asking {
			if all[i] != nil && !slices.ContainsFunc(all[i], overflows) {
				l.adopt(d, all[i])
			}
		}
	}
	return l.differences(ctx, keep(active, pending))
}

// differences takes Jacobians by one-sided differences.
func (l LeastSquares) differences(ctx context.Context, descents []*Descent) error {
	f := l.Residuals
	var points []Point
	for _, d := range descents {
		if l.Slopes != nil {
			f, points = l.Slopes, append(points, d.At)
		}
		points = append(points, Probes(d.At, l.Step)...)
	}
	if len(points) == 0 {
		return nil
	}
	columns, err := f(ctx, points)
	if err != nil {
		return err
	}
	for _, d := range descents {
		n, base := len(d.At), d.Residuals
		if l.Slopes != nil {
			base, columns, points = columns[0], columns[1:], points[1:]
		}
		for i, column := range columns[:n] {
			floats.Sub(column, base)
			floats.Scale(1/(points[i][i]-d.At[i]), column)
			if overflows(column) {
				clear(column) // holds the coordinate where it is
			}
		}
		l.adopt(d, columns[:n])
		d.misled = l.Doubtful
		columns, points = columns[n:], points[n:]
	}
	return nil
}

func (l LeastSquares) adopt(d *Descent, columns [][]float64) {
	d.model = newLinear(d.At, d.Residuals, columns)
	trace := mat.Trace(d.model.curvature)
	if d.damping == 0 {
		d.damping = l.Damping * trace
	}
	d.damping = max(d.damping, 1e-15*trace)
}

func overflows(column []float64) bool { return math.IsInf(Cost(column), 1) }

func keep(descents []*Descent, test func(*Descent) bool) []*Descent {
	return slices.DeleteFunc(slices.Clone(descents), func(d *Descent) bool { return !test(d) })
}

// PlacesOf returns where the descents are.
func PlacesOf(descents []*Descent) []Point {
	points := make([]Point, len(descents))
	for i, d := range descents {
		points[i] = d.At
	}
	return points
}
