package dupire

import (
	"math"
	"sort"
)

// Moments are the variance and the skewness of a step's change in x.
type Moments struct{ Variance, Skewness float64 }

// Step is the backward equation for the payoffs x, x² and x³, solved over one time step.
type Step struct {
	surface Surface
	shift   float64
	grid    *Grid
	lo, hi  float64 // beyond which the moments no longer change
	reach   float64 // how far x can move
	powers  [3][]float64
	tape    []substep // the latest in time first; nil unless the step is recorded
	seeds   [][]seed  // by four batches, then by node
}

// StepMoments returns the moments of the step between two times, from each of some increasing xs.
func (s Surface) StepMoments(from, to float64, xs []float64, shift float64) []Moments {
	return s.solveStep(from, to, shift, false).moments(xs)
}

func (s Surface) solveStep(from, to, shift float64, record bool) *Step {
	const spacing = 0.025
	lo, hi, highest := s.extent(from, to, shift)
	// Beyond the surface's nodes the moments no longer change, and the held ends must be further out than a step reaches.
	reach := min(6*highest*math.Sqrt(to-from), 50)
	width := s.Width(to)
	g := NewGrid(width, spacing, min(lo, -width)-2*reach-width, max(hi, width)+2*reach+width)
	step := &Step{surface: s, shift: shift, grid: g, lo: lo - reach, hi: hi + reach, reach: reach}
	var first [3][]float64
	for k := range step.powers {
		step.powers[k], first[k] = make([]float64, len(g.X)), make([]float64, len(g.X))
	}
	for i, x := range g.X {
		step.powers[0][i], step.powers[1][i], step.powers[2][i] = x, x*x, x*x*x
	}
	var factors stage
	vols, times := make([]float64, len(g.X)), s.substeps(from, to)
	for k := len(times) - 1; k > 0; k-- {
		middle := (times[k-1] + times[k]) / 2
		s.Vols(vols, middle, g.X, shift)
		factors.factor(g, vols, times[k]-times[k-1])
		if record {
			step.record(&factors, middle, vols, &first)
		} else {
			factors.step(&step.powers, &first)
		}
	}
	return step
}

// locate returns the first of the two inner nodes that give the moments at x, and the second's share.
func (s *Step) locate(x float64) (node int, share float64) {
	nodes := s.grid.X
	x = min(max(x, s.lo), s.hi)
	right := min(max(sort.SearchFloat64s(nodes, x), 2), len(nodes)-2)
	return right - 1, min(max((x-nodes[right-1])/(nodes[right]-nodes[right-1]), 0), 1)
}

func (s *Step) moments(xs []float64) []Moments {
	moments := make([]Moments, len(xs))
	for i, x := range xs {
		node, share := s.locate(x)
		a, b := s.grid.central(&s.powers, node), s.grid.central(&s.powers, node+1)
		// It is the volatility's logarithm that is linear between a surface's nodes.
		moments[i] = Moments{geometricMean(a.Variance, b.Variance, share), a.Skewness + share*(b.Skewness-a.Skewness)}
	}
	return moments
}

// geometricMean returns a^(1 - share) b^share.
func geometricMean(a, b, share float64) float64 {
	if a == 0 || b == 0 {
		return math.Pow(a, 1-share) * math.Pow(b, share)
	}
	return a * math.Exp(share*math.Log(b/a))
}

// leastVariance is the share of the mean square below which a variance is all rounding.
const leastVariance = 1e-10

// central turns the expected powers of x at an inner node into moments.
func (g *Grid) central(powers *[3][]float64, i int) Moments {
	mean, square, cube := powers[0][i], powers[1][i], powers[2][i]
	variance := square - mean*mean
	if !(variance > leastVariance*square) {
		return Moments{Variance: max(variance, 0)}
	}
	size, lopsided := g.ownMoves(i)
	third := cube - mean*(3*variance+mean*mean) - lopsided*variance
	return Moments{variance / size, third / (variance * math.Sqrt(variance))}
}

// ownMoves returns the variance of the grid's own moves from an inner node, and their third moment over it.
// They are lopsided, which a diffusion's are not, and have the right variance in K but not quite in x.
func (g *Grid) ownMoves(i int) (size, lopsided float64) {
	down, up := g.X[i-1]-g.X[i], g.X[i+1]-g.X[i]
	size = g.down[i]*down*down + g.up[i]*up*up
	return size, (g.down[i]*down*down*down + g.up[i]*up*up*up) / size
}

// extent returns the outermost nodes of the smiles that hold between two times, and their highest volatility.
func (s Surface) extent(from, to, shift float64) (lo, hi, highest float64) {
	first, _ := s.At(from)
	last, _ := s.At(to)
	highest = math.Inf(-1)
	for _, smile := range s[first : last+1] {
		lo, hi = min(lo, smile.X[0]), max(hi, smile.X[len(smile.X)-1])
		for _, logVol := range smile.LogVol {
			highest = max(highest, logVol)
		}
	}
	return lo, hi, max(math.Exp(highest)+shift, MinVol)
}

// substeps cuts a step into four parts or more, none of which has a maturity inside it.
func (s Surface) substeps(from, to float64) []float64 {
	const parts = 4
	times := []float64{from}
	cutTo := func(end float64) {
		begin := times[len(times)-1]
		n := max(math.Ceil(parts*(end-begin)/(to-from)-1e-9), 1)
		for k := 1.0; k < n; k++ {
			times = append(times, begin+(end-begin)*k/n)
		}
		times = append(times, end)
	}
	for _, smile := range s {
		if smile.Maturity > from && smile.Maturity < to {
			cutTo(smile.Maturity)
		}
	}
	cutTo(to)
	return times
}

// MeanSquares returns the mean of the squared local volatility between two times, at each of some increasing xs.
func (s Surface) MeanSquares(from, to float64, xs []float64, shift float64) []float64 {
	means, vols, times := make([]float64, len(xs)), make([]float64, len(xs)), s.substeps(from, to)
	for k := 1; k < len(times); k++ {
		s.Vols(vols, (times[k-1]+times[k])/2, xs, shift)
		for i, vol := range vols {
			means[i] += vol * vol * (times[k] - times[k-1]) / (to - from)
		}
	}
	return means
}
