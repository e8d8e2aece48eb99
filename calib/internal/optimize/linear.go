package optimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
)

// linear is the model r + J (p - origin) of the residuals at a point p. Damping
// adds a multiple of |p - origin|^2 to its cost.
type linear struct {
	origin    Point
	columns   Jacobian      // J
	gradient  []float64     // J'r
	curvature *mat.SymDense // J'J
}

func newLinear(origin Point, residuals []float64, columns Jacobian) *linear {
	n := len(origin)
	m := &linear{origin, columns, make([]float64, n), mat.NewSymDense(n, nil)}
	for i, column := range columns {
		m.gradient[i] = floats.Dot(column, residuals)
		for j := range i + 1 {
			m.curvature.SetSym(i, j, floats.Dot(column, columns[j]))
		}
	}
	return m
}

// through returns the model with the same J that has the given residuals at p.
func (m linear) through(p Point, residuals []float64) linear {
	m.gradient = make([]float64, len(p))
	for i, column := range m.columns {
		m.gradient[i] = floats.Dot(column, residuals)
		for j := range p {
			m.gradient[i] -= m.curvature.At(i, j) * (p[j] - m.origin[j])
		}
	}
	return m
}

// gain returns the fall in cost at p that the linear model foresees.
func (m linear) gain(p Point) float64 {
	step := floats.SubTo(make([]float64, len(p)), p, m.origin)
	v := mat.NewVecDense(len(step), step)
	return -2*floats.Dot(m.gradient, step) - mat.Inner(v, m.curvature, v)
}

// step returns the point of the cube where the damped linear model is least, by
// an active-set method: it walks to the first bound in the way and holds that
// coordinate there, and lets go of one that pulls inwards.
func (m linear) step(damping float64) Point {
	n := len(m.origin)
	p, held := slices.Clone(m.origin), make([]bool, n)
	for range 4 * n {
		move, ok := m.newton(p, held, damping)
		if !ok {
			break
		}
		length, blocked := 1.0, -1
		for i, dx := range move {
			if room := max(-p[i]/dx, (1-p[i])/dx); dx != 0 && room < length {
				length, blocked = room, i
			}
		}
		for i, dx := range move {
			p[i] = max(0, min(p[i]+length*dx, 1))
		}
		if blocked >= 0 {
			p[blocked], held[blocked] = math.Round(p[blocked]), true
			continue
		}
		release := -1
		for i := range held {
			if held[i] && m.slope(p, i, damping)*(p[i]-0.5) > 0 {
				release = i
			}
		}
		if release < 0 {
			break
		}
		held[release] = false
	}
	return p
}

// slope returns half the derivative of the damped linear model at p, along axis i.
func (m linear) slope(p Point, i int, damping float64) float64 {
	slope := m.gradient[i] + damping*(p[i]-m.origin[i])
	for j := range p {
		slope += m.curvature.At(i, j) * (p[j] - m.origin[j])
	}
	return slope
}

// newton returns the move from p to the least of the damped linear model, along
// the axes that are not held.
func (m linear) newton(p Point, held []bool, damping float64) (move []float64, ok bool) {
	n := len(p)
	a, move := mat.NewSymDense(n, nil), make([]float64, n)
	for i := range n {
		a.SetSym(i, i, m.curvature.At(i, i)+damping)
		if held[i] {
			continue
		}
		move[i] = -m.slope(p, i, damping)
		for j := range i {
			if !held[j] {
				a.SetSym(i, j, m.curvature.At(i, j))
			}
		}
	}
	// mat.Cholesky would spend most of its time on the condition number, and every step is tested anyway.
	factor, ok := lapack64.Potrf(a.RawSymmetric())
	if !ok {
		return nil, false
	}
	lapack64.Potrs(factor, blas64.General{Rows: n, Cols: 1, Stride: 1, Data: move})
	return move, !math.IsInf(Cost(move), 1)
}
