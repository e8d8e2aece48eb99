package american

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/integrate/quad"
)

// rule integrates over the time s from 0 to t. With s = t cos²a it is Gauss's in a, which removes the roots at both ends.
type rule struct {
	cos, sin []float64 // √(s/t) and √(1 - s/t)
	weight   []float64 // for t = 1
}

func newRule(points int) rule {
	r := rule{make([]float64, points), make([]float64, points), make([]float64, points)}
	quad.Legendre{}.FixedLocations(r.cos, r.weight, 0, math.Pi/2)
	for k, a := range r.cos {
		r.sin[k], r.cos[k] = math.Sincos(a)
		r.weight[k] *= 2 * r.sin[k] * r.cos[k]
	}
	return r
}

// fineRule resolves the price and its Greeks also for a spot next to the boundary.
var fineRule = sync.OnceValue(func() rule { return newRule(400) })

// collocation is the times at which a boundary is solved for. It suits every option.
type collocation struct {
	nodes []float64 // √(t/T) at Chebyshev's extrema, without 0, where the boundary is known
	rule  rule
	basis []float64 // for each node and each point of its integral, the weights of the nodes there
}

func newCollocation(nodes, points int) func() *collocation {
	return sync.OnceValue(func() *collocation {
		c := &collocation{rule: newRule(points)}
		for i := range nodes {
			c.nodes = append(c.nodes, (1-math.Cos(math.Pi*float64(i+1)/float64(nodes)))/2)
		}
		for _, node := range c.nodes {
			c.basis = append(c.basis, c.basisOf(node, c.rule)...)
		}
		return c
	})
}

// collocations are the levels of refinement.
var collocations = []func() *collocation{newCollocation(8, 10), newCollocation(12, 20), newCollocation(20, 48), newCollocation(36, 128)}

// basisOf returns, for each point of an integral that ends at a node, Lagrange's polynomials by the barycentric formula.
func (c *collocation) basisOf(end float64, r rule) []float64 {
	n := len(c.nodes)
	basis := make([]float64, n*len(r.sin))
	for k, sin := range r.sin {
		row, z, sign := basis[k*n:][:n], end*sin, -1.0
		sum := 0.5 / z
		for j, node := range c.nodes {
			if j == n-1 {
				sign /= 2
			}
			row[j], sign = sign/nonzero(z-node), -sign
			sum += row[j]
		}
		for j := range row {
			row[j] /= sum
		}
	}
	return basis
}

func nonzero(x float64) float64 {
	if x == 0 {
		return 1e-100
	}
	return x
}

// solveLinear overwrites the right side b with the solution of a x = b, by Gauss's elimination, and spoils a.
// The matrices here are small and near the identity, and gonum's LU would take longer than all the rest.
func solveLinear(a, b []float64) {
	n := len(b)
	for i := range n {
		pivot := a[i*n:][:n]
		inverse := 1 / pivot[i]
		pivot[i] = inverse
		for k := i + 1; k < n; k++ {
			row := a[k*n:][:n]
			factor := row[i] * inverse
			for j := i + 1; j < n; j++ {
				row[j] -= factor * pivot[j]
			}
			b[k] -= factor * b[i]
		}
	}
	for i := n - 1; i >= 0; i-- {
		row := a[i*n:][:n]
		for j := i + 1; j < n; j++ {
			b[i] -= row[j] * b[j]
		}
		b[i] *= row[i]
	}
}

// carve returns a function that hands out the parts of one allocation.
func carve(size int) func(n int) []float64 {
	memory := make([]float64, size)
	return func(n int) (part []float64) {
		part, memory = memory[:n:n], memory[n:]
		return part
	}
}
