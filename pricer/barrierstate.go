package pricer

import (
	"math"

	"github.com/pathwise/pathwise/pricer/payoff"
)

// barrierState follows whether a path stays strictly above a lower level, below an upper one, or both.
type barrierState struct {
	down, up     bool // which levels there are
	lower, upper float64

	floor, ceiling float64 // the levels as log returns
	survival       float64 // the probability, given the path's points, that it has hit neither
}

func (f *barrierState) start(today payoff.Point) {
	if f.down {
		f.floor = math.Log(f.lower / today.Spot)
	}
	if f.up {
		f.ceiling = math.Log(f.upper / today.Spot)
	}
	f.survival = 1
}

func (f *barrierState) see(p payoff.Point) {
	if f.down && p.LogReturn <= f.floor || f.up && p.LogReturn >= f.ceiling {
		f.survival = 0
	}
}

// cross weighs the path by the chance that a leg hits no level.
func (f *barrierState) cross(l payoff.Leg) {
	switch {
	case f.down && f.up:
		f.survival *= within(l, f.floor, f.ceiling)
	case f.up:
		f.survival *= l.Clear(1, f.ceiling)
	case f.down:
		f.survival *= l.Clear(-1, f.floor)
	}
}

// within returns the probability that a leg stays strictly between two log returns,
// to 1e-9. It is the density of a Brownian motion that is killed at both, over that
// of a free one. The first has two series: by images, which converges fast for a leg
// that is short beside the corridor's width, and by sines, which does for a long one.
func within(l payoff.Leg, floor, ceiling float64) float64 {
	const (
		short = 0.09 // variance over squared width; below it the next image is at most e^(-2/short)
		sines = 7    // above it the next sine weighs less than 1e-9
	)
	if !(min(l.From, l.To) > floor && max(l.From, l.To) < ceiling) {
		return 0
	}
	width, move, scale := ceiling-floor, l.To-l.From, -2/l.Variance
	u := l.Variance * (1 / (width * width))
	if u < short {
		return max(0, 1-decay(scale*(l.From-floor)*(l.To-floor))-decay(scale*(ceiling-l.From)*(ceiling-l.To))+
			decay(scale*width*(width+move))+decay(scale*width*(width-move)))
	}

	// The sum of q^(n²) 2 sin(nx) sin(ny), where 2 sin(nx) sin(ny) = cos n(y-x) - cos n(y+x), by Chebyshev's recurrence.
	near, far := math.Cos(math.Pi/width*move), math.Cos(math.Pi/width*(l.From+l.To-2*floor))
	q := decay(-math.Pi * math.Pi / 2 * u)
	a, aBefore, b, bBefore := near, 1.0, far, 1.0
	weight, ratio, sum := q, q, 0.0
	for range sines {
		sum += weight * (a - b)
		a, aBefore, b, bBefore = 2*near*a-aBefore, a, 2*far*b-bBefore, b
		ratio *= q * q
		weight *= ratio
	}
	return max(0, sum*math.Sqrt(2*math.Pi*u)*math.Exp(min(-scale/4*move*move, 1/(2*short))))
}

// decay is e^x with a floor that is lost in rounding, and that keeps subnormal numbers, which are slow, away.
func decay(x float64) float64 { return math.Exp(max(x, -40)) }
