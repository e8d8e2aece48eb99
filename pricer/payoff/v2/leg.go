package payoff

import (
	"math"

	"github.com/pathwise/pathwise/pricer/internal/extreme"
	v1 "github.com/pathwise/pathwise/pricer/payoff"
)

// Leg is a piece of a path without a jump or a dividend. Between its ends the log return is a Brownian bridge.
type Leg struct {
	Start, End float64 // in years from today
	From, To   float64 // log returns
	Variance   float64 // of the move from one to the other
	Uniform    float64 // a random number in (0, 1) of the leg's own

	Assets  []AssetLeg      // one for a trade on one asset
	Extreme extreme.Bridges // lets the methods look at the assets, if the index is their lowest or their highest
}

// AssetLeg is one asset's part of a [Leg], in its own log returns.
type AssetLeg struct{ From, To, Variance, Uniform float64 }

// Clear is [Leg.Clear] for the asset.
func (l AssetLeg) Clear(side, level float64) float64 { return l.bridge().Clear(side, level) }

// Furthest is [Leg.Furthest] for the asset.
func (l AssetLeg) Furthest(side float64) float64 { return l.bridge().Furthest(side) }

func (l AssetLeg) bridge() v1.Leg {
	return v1.Leg{From: l.From, To: l.To, Variance: l.Variance, Uniform: l.Uniform}
}

func (l Leg) whole() AssetLeg { return AssetLeg{l.From, l.To, l.Variance, l.Uniform} }

// Clear returns the probability that the leg stays strictly on one side of a log
// return: below it if side is 1, and above it if side is -1.
func (l Leg) Clear(side, level float64) float64 {
	if l.Extreme.Side != 0 && side == float64(l.Extreme.Side) {
		return l.Extreme.Clear(level)
	}
	return l.whole().Clear(side, level)
}

// Furthest draws the leg's maximum of side times the log return, by inverting [Leg.Clear] at its Uniform.
func (l Leg) Furthest(side float64) float64 {
	if l.Extreme.Side != 0 && side == float64(l.Extreme.Side) {
		return l.Extreme.Furthest()
	}
	return l.whole().Furthest(side)
}

// Within returns the probability that the leg stays strictly between two log returns.
func (l Leg) Within(floor, ceiling float64) float64 {
	inside := l.whole().Within(floor, ceiling)
	if l.Extreme.Side == 0 {
		return inside
	}
	// On the extreme's side, the assets' own bridges take the place of the index's.
	side, level := float64(l.Extreme.Side), ceiling
	if side < 0 {
		level = floor
	}
	return min(inside/max(l.whole().Clear(side, level), 1e-9), 1) * l.Extreme.Clear(level)
}

// Within is [Leg.Within] for the asset. It is accurate to 1e-9.
//
// It is the density of a Brownian motion that is killed at both levels, over that
// of a free one. The first has two series: by images, which converges fast for a leg
// that is short beside the corridor's width, and by sines, which does for a long one.
func (l AssetLeg) Within(floor, ceiling float64) float64 {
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
