package dupire

import (
	"math"
	"sort"
)

// Moments are the variance and the skewness of a step's change in x.
type Moments struct{ Variance, Skewness float64 }

// StepMoments returns the moments of the step between two times, from each of some increasing xs.
// They come from the backward equation for the payoffs x, x² and x³.
func (s Surface) StepMoments(from, to float64, xs []float64, shift float64) []Moments {
	const spacing = 0.025
	lo, hi, highest := s.extent(from, to, shift)
	// Beyond the surface's nodes the moments no longer change, and the held ends must be further out than a step reaches.
	reach := min(6*highest*math.Sqrt(to-from), 50)
	width := s.Width(to)
	g := NewGrid(width, spacing, min(lo, -width)-2*reach-width, max(hi, width)+2*reach+width)
	var powers [3][]float64
	for _, x := range g.X {
		powers[0], powers[1], powers[2] = append(powers[0], x), append(powers[1], x*x), append(powers[2], x*x*x)
	}
	var factors stage
	vols, scratch, times := make([]float64, len(g.X)), make([]float64, len(g.X)), s.substeps(from, to)
	for k := len(times) - 1; k > 0; k-- {
		s.Vols(vols, (times[k-1]+times[k])/2, g.X, shift)
		factors.factor(g, vols, times[k]-times[k-1])
		for _, u := range powers {
			factors.step(u, scratch)
		}
	}
	moments := make([]Moments, len(xs))
	for i, x := range xs {
		x = min(max(x, lo-reach), hi+reach)
		right := min(max(sort.SearchFloat64s(g.X, x), 2), len(g.X)-2)
		share := min(max((x-g.X[right-1])/(g.X[right]-g.X[right-1]), 0), 1)
		a, b := g.central(&powers, right-1), g.central(&powers, right)
		// It is the volatility's logarithm that is linear between a surface's nodes.
		moments[i] = Moments{math.Pow(a.Variance, 1-share) * math.Pow(b.Variance, share), a.Skewness + share*(b.Skewness-a.Skewness)}
	}
	return moments
}

// central turns the expected powers of x at an inner node into moments.
func (g *Grid) central(powers *[3][]float64, i int) Moments {
	mean, square, cube := powers[0][i], powers[1][i], powers[2][i]
	variance := square - mean*mean
	if !(variance > 1e-10*square) { // what is left is rounding
		return Moments{Variance: max(variance, 0)}
	}
	// The grid's own moves are lopsided, which a diffusion's are not, and have the right variance in K but not quite in x.
	down, up := g.X[i-1]-g.X[i], g.X[i+1]-g.X[i]
	size := g.down[i]*down*down + g.up[i]*up*up
	lopsided := (g.down[i]*down*down*down + g.up[i]*up*up*up) / size
	third := cube - mean*(3*variance+mean*mean) - lopsided*variance
	return Moments{variance / size, third / (variance * math.Sqrt(variance))}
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
