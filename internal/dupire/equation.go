package dupire

import "math"

// Grid is the nodes on which u_t = σ² K² u_KK / 2 is solved, for K = e^x. Its ends are held.
// Three-point differences in K, and not in x, keep the forward exact.
type Grid struct {
	X        []float64
	Centre   int       // the node at zero
	down, up []float64 // the weights of an inner node's neighbours in K² u_KK / 2
}

// NewGrid returns the nodes scale·sinh(spacing·i) that reach from lo, which is negative, to hi, which is positive.
func NewGrid(scale, spacing, lo, hi float64) *Grid {
	below, above := int(math.Ceil(math.Asinh(-lo/scale)/spacing)), int(math.Ceil(math.Asinh(hi/scale)/spacing))
	g := &Grid{Centre: below, X: make([]float64, below+1+above)}
	for i := range g.X {
		if mirror := 2*below - i; i > below && mirror >= 0 {
			g.X[i] = -g.X[mirror]
		} else {
			g.X[i] = scale * math.Sinh(spacing*float64(i-below))
		}
	}
	g.down, g.up = make([]float64, len(g.X)), make([]float64, len(g.X))
	right := math.Expm1(g.X[1] - g.X[0])
	for i := 1; i < len(g.X)-1; i++ {
		left := 1 / (1 + 1/right) // both are over K
		right = math.Expm1(g.X[i+1] - g.X[i])
		g.down[i], g.up[i] = 1/(left*(left+right)), 1/(right*(left+right))
	}
	return g
}

// stageShare is the length of each of the two implicit stages of Lawson and Swayne's step, over that of the step.
const stageShare = 1 - math.Sqrt2/2

// stage is the factors of I - hA, for one implicit stage of the length h.
type stage struct{ lower, inverse, upper []float64 }

// factor prepares the stages of a step of the length dt, with a volatility at each node.
func (s *stage) factor(g *Grid, vols []float64, dt float64) {
	n := len(g.X)
	if len(s.lower) != n {
		*s = stage{make([]float64, n), make([]float64, n), make([]float64, n)}
	}
	before := 0.0 // the upper factor of the row above
	for i, vol := range vols {
		rate := stageShare * dt * vol * vol
		down, up := rate*g.down[i], rate*g.up[i]
		s.inverse[i] = 1 / (1 + down + up - down*before)
		before = up * s.inverse[i]
		s.lower[i], s.upper[i] = down*s.inverse[i], before
	}
}

// solve replaces u by (I - hA)⁻¹ u.
func (s *stage) solve(u []float64) {
	carried := 0.0
	for i := range u {
		carried = u[i]*s.inverse[i] + s.lower[i]*carried
		u[i] = carried
	}
	for i := len(u) - 2; i >= 0; i-- {
		carried = u[i] + s.upper[i]*carried
		u[i] = carried
	}
}

// step advances three functions by Lawson and Swayne's rule, which is of second order and damps kinks, and leaves
// the end of its first stage in first. Each function works while the others wait for their last node.
func (s *stage) step(u, first *[3][]float64) {
	s.solveThree(first, u)
	s.solveThree(u, first)
	for k, values := range u {
		for i, before := range first[k][:len(values)] {
			values[i] = (1+math.Sqrt2)*values[i] - math.Sqrt2*before
		}
	}
}

// solveThree sets each of to to (I - hA)⁻¹ times the same of from.
func (s *stage) solveThree(to, from *[3][]float64) {
	n := len(s.lower)
	u, v, w, inverse, upper := to[0][:n], to[1][:n], to[2][:n], s.inverse[:n], s.upper[:n]
	f, g, h := from[0][:n], from[1][:n], from[2][:n]
	var a, b, c float64
	for i, lower := range s.lower {
		a, b, c = f[i]*inverse[i]+lower*a, g[i]*inverse[i]+lower*b, h[i]*inverse[i]+lower*c
		u[i], v[i], w[i] = a, b, c
	}
	for i := n - 2; i >= 0; i-- {
		a, b, c = u[i]+upper[i]*a, v[i]+upper[i]*b, w[i]+upper[i]*c
		u[i], v[i], w[i] = a, b, c
	}
}
