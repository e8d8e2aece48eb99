package dupire

import (
	"math"
	"sort"
)

// tinyPrice stands for a price that has underflowed, so that it has a logarithm.
const tinyPrice = 1e-300

// forward solves Dupire's equation u_t = σ² K² (u_KK + δ(K-1)) / 2 for the time value u, which starts at zero.
type forward struct {
	grid       *Grid
	refinement int // divides the grid's spacing and the time steps
	surface    Surface
	shift      float64
}

// newForward takes the least standard deviation of x that the grid must resolve, and the grid's reach.
func newForward(width, lo, hi float64, refinement int) forward {
	const scale, spacing = 0.7, 0.025
	return forward{grid: NewGrid(scale*width, spacing/float64(refinement), lo, hi), refinement: refinement}
}

// stepsBetween returns the number of time steps from one maturity to the next, before refinement.
func stepsBetween(from, to float64) int {
	if from == 0 {
		return 24
	}
	return max(4, int(math.Ceil(8*math.Log(to/from))))
}

// timeStep is what the derivatives need to know of one step.
type timeStep struct {
	stage
	middle float64      // the time at which the volatility is read
	gains  [2][]float64 // what each of the two stages added to u
}

// advance takes u from one time to another, in steps that are even in the root of the time.
// It records them on the tape, which has room for all of them or else is nil.
func (f forward) advance(u []float64, from, to float64, steps int, tape []timeStep) {
	g, n := f.grid, len(u)
	vols, first, second := make([]float64, n), make([]float64, n), make([]float64, n)
	kink := 1 / (math.Expm1(g.X[g.Centre+1]) - math.Expm1(g.X[g.Centre-1])) // δ(K-1)/2 on the grid
	steps *= f.refinement
	root := math.Sqrt(from)
	stride := (math.Sqrt(to) - root) / float64(steps)
	s := new(timeStep)
	for k := range steps {
		if tape != nil {
			s = &tape[k]
		}
		begin, end := root+float64(k)*stride, root+float64(k+1)*stride
		dt := stride * (begin + end)
		s.middle = (begin*begin + end*end) / 2
		f.surface.Vols(vols, s.middle, g.X, f.shift)
		s.factor(g, vols, dt)
		source := stageShare * dt * vols[g.Centre] * vols[g.Centre] * kink
		copy(first, u)
		first[g.Centre] += source
		s.solve(first)
		copy(second, first)
		second[g.Centre] += source
		s.solve(second)
		if tape != nil {
			s.gains[0], s.gains[1] = difference(s.gains[0], first, u), difference(s.gains[1], second, first)
		}
		for i := range u {
			u[i] = second[i] + math.Sqrt2*(second[i]-first[i])
		}
	}
}

// difference returns a - b, in dst if that is not nil.
func difference(dst, a, b []float64) []float64 {
	if dst == nil {
		dst = make([]float64, len(a))
	}
	for i := range dst {
		dst[i] = a[i] - b[i]
	}
	return dst
}

// stencil reads the option that is out of the money at one strike, by the cubic through four nodes' log prices.
type stencil struct {
	first     int
	weights   [4]float64
	intrinsic [4]float64 // of that same option, at the nodes that lie across the forward
}

// stencilAt reports false for an x beyond the grid's inner nodes.
func (g *Grid) stencilAt(x float64) (s stencil, ok bool) {
	above := sort.SearchFloat64s(g.X, x)
	if above < 3 || above > len(g.X)-3 {
		return s, false
	}
	s.first = above - 2
	nodes := g.X[s.first : s.first+4]
	for i, node := range nodes {
		s.weights[i] = 1
		for k, other := range nodes {
			if k != i {
				s.weights[i] *= (x - other) / (node - other)
			}
		}
		if (x < 0) != (node < 0) {
			s.intrinsic[i] = math.Abs(math.Expm1(node))
		}
	}
	return s, true
}

func (s *stencil) nodePrice(u []float64, i int) float64 {
	return max(u[s.first+i]+s.intrinsic[i], tinyPrice)
}

func (s *stencil) logPrice(u []float64) (sum float64) {
	var logs [4]float64
	for i, weight := range s.weights {
		logs[i] = math.Log(s.nodePrice(u, i))
		sum += weight * logs[i]
	}
	// Prices are monotonic in the strike, but the cubic overshoots where they underflow.
	return min(max(sum, min(logs[1], logs[2])), max(logs[1], logs[2]))
}

// extrapolate returns the price at x by Richardson's rule, from its logarithms on two grids of which one is twice as fine.
func extrapolate(x, coarse, fine float64) float64 {
	correction := min(max((fine-coarse)/3, -1), 1) // a larger one is not of second order
	return math.Exp(min(fine+correction, x, 0))
}
