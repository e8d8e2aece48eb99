package dupire

import (
	"math"
	"runtime"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
)

// triangle is the lower half of a symmetric matrix, or a Cholesky factor, by rows.
type triangle [][]float64

func newTriangle(n int) triangle {
	t := make(triangle, n)
	for i := range t {
		t[i] = make([]float64, i+1)
	}
	return t
}

// normalMatrix writes J'WJ + R to m, for a weight at each quote and the penalty p'Rp.
func (d *jacobian) normalMatrix(m triangle, weights []float64) {
	inParallel(len(d.blocks), func(k int) {
		b := d.blocks[k]
		weighted := make([]quad, len(b.rows))
		for i, w := range weights[len(weights)-len(b.rows):] {
			weighted[i] = b.rows[i].times(w)
		}
		for _, earlier := range d.blocks[:k+1] {
			products := crossProducts(weighted, earlier.rows[len(earlier.rows)-len(b.rows):])
			for i := range b.size {
				row := products[i].array()
				copy(m[b.first+i][earlier.first:], row[:earlier.size])
			}
		}
	})
	for _, t := range d.penalty {
		for a, i := range t.unknowns {
			for b, k := range t.unknowns[:a+1] {
				m[i][k] += t.weights[a] * t.weights[b]
			}
		}
	}
}

// crossProducts returns x'y. It takes two passes, because sixteen sums do not fit the registers.
func crossProducts(x, y []quad) [4]quad {
	y = y[:len(x)]
	var a, b, c, d quad
	for i := range x {
		a, b = a.plus(x[i].a, y[i]), b.plus(x[i].b, y[i])
	}
	for i := range x {
		c, d = c.plus(x[i].c, y[i]), d.plus(x[i].d, y[i])
	}
	return [4]quad{a, b, c, d}
}

// gradient returns half that of the objective, given half the derivative of each quote's loss.
func (d *jacobian) gradient(unknowns, slopes []float64) []float64 {
	g := make([]float64, len(unknowns))
	for _, b := range d.blocks {
		var sum quad
		for i, slope := range slopes[len(slopes)-len(b.rows):] {
			sum = sum.plus(slope, b.rows[i])
		}
		all := sum.array()
		copy(g[b.first:], all[:b.size])
	}
	for _, t := range d.penalty {
		r := t.at(unknowns)
		for k, i := range t.unknowns {
			g[i] += r * t.weights[k]
		}
	}
	return g
}

// factor writes to t the Cholesky factor of m with more on its diagonal, and reports whether there is one.
func (t triangle) factor(m triangle, diagonal []float64) bool {
	for i, row := range t {
		for k, above := range t[:i] {
			row[k] = (m[i][k] - floats.Dot(row[:k], above[:k])) / above[k]
		}
		pivot := m[i][i] + diagonal[i] - floats.Dot(row[:i], row[:i])
		if !(pivot > 0) {
			return false
		}
		row[i] = math.Sqrt(pivot)
	}
	return true
}

// solve replaces x by (t t')⁻¹ x.
func (t triangle) solve(x []float64) {
	for i, row := range t {
		x[i] = (x[i] - floats.Dot(row[:i], x[:i])) / row[i]
	}
	for i := len(t) - 1; i >= 0; i-- {
		x[i] /= t[i][i]
		floats.AddScaled(x[:i], -x[i], t[i][:i])
	}
}

// inParallel runs n jobs. Each writes only its own results, so they do not depend on the number of threads.
func inParallel(n int, job func(i int)) {
	var next atomic.Int64
	var workers sync.WaitGroup
	for range min(n, runtime.GOMAXPROCS(0)) {
		workers.Go(func() {
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				job(i)
			}
		})
	}
	workers.Wait()
}
