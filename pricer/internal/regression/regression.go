// Package regression fits the weights of control variates and of exercise policies.
package regression

import (
	"math"
	"slices"
)

// Fit is least squares by the normal equations. It is written out, where
// gonum would serve, because its result feeds a simulation: it must have the same
// bits on every processor, and gonum's assembly and Go's fused products do not.
type Fit struct {
	n    int       // regressors
	sums []float64 // of the products of each two, the observed value last; lower triangle
}

// New returns a fit on n regressors, without observations.
func New(n int) *Fit { return &Fit{n, make([]float64, (n+1)*(n+1))} }

// Add takes the regressors, and the observed value after them.
func (r *Fit) Add(row []float64) {
	for i, x := range row {
		sums := r.sums[i*len(row):][:i+1]
		for j, y := range row[:i+1] {
			sums[j] += float64(x * y)
		}
	}
}

// AddAll takes the rows that begin at every stride-th number. Four at a time share each load and store of a sum.
func (r *Fit) AddAll(rows []float64, stride int) {
	size := r.n + 1
	for ; len(rows) >= 4*stride; rows = rows[4*stride:] {
		a, b, c, d := rows[:size], rows[stride:][:size], rows[2*stride:][:size], rows[3*stride:][:size]
		for i := range a {
			sums, w, x, y, z := r.sums[i*size:][:i+1], a[i], b[i], c[i], d[i]
			for j := range sums {
				sums[j] += (float64(w*a[j]) + float64(x*b[j])) + (float64(y*c[j]) + float64(z*d[j]))
			}
		}
	}
	for ; len(rows) > 0; rows = rows[stride:] {
		r.Add(rows[:size])
	}
}

// Solve returns the weights, and the share of the observed values' squares that they leave.
// A regressor that those before it explain gets the weight zero.
func (r *Fit) Solve() (weights []float64, left float64) {
	const explained = 1e-10
	size := r.n + 1
	factor := make([]float64, len(r.sums)) // Cholesky's
	for i := range size {
		for j := range i + 1 {
			rest := r.sums[i*size+j]
			for k := range j {
				rest -= float64(factor[i*size+k] * factor[j*size+k])
			}
			switch pivot := factor[j*size+j]; {
			case j < i && pivot > 0:
				factor[i*size+j] = rest / pivot
			case j == i && rest > explained*r.sums[i*size+i]:
				factor[i*size+i], left = math.Sqrt(rest), rest/r.sums[i*size+i]
			case j == i:
				left = 0
			}
		}
	}
	weights = make([]float64, r.n)
	for i := r.n - 1; i >= 0; i-- {
		if pivot := factor[i*size+i]; pivot > 0 {
			rest := factor[r.n*size+i]
			for k := i + 1; k < r.n; k++ {
				rest -= float64(factor[k*size+i] * weights[k])
			}
			weights[i] = rest / pivot
		}
	}
	return weights, left
}

// On returns the regression on some of the regressors alone, which are listed in order.
func (r *Fit) On(regressors []int) *Fit { return r.Of(r.n, regressors) }

// Of is [Fit.On] with a later regressor in place of the observed value.
func (r *Fit) Of(observed int, regressors []int) *Fit {
	some, kept := New(len(regressors)), append(slices.Clip(regressors), observed)
	for i, row := range kept {
		for j, column := range kept[:i+1] {
			some.sums[i*len(kept)+j] = r.sums[row*(r.n+1)+column]
		}
	}
	return some
}

// Damp shrinks a regressor's weight, as noise in it would whose squares are a share of its own, and so much more.
func (r *Fit) Damp(regressor int, share, more float64) {
	squares := &r.sums[regressor*(r.n+2)]
	*squares += float64(share**squares) + more
}
