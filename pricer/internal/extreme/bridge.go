// Package extreme follows the lowest or the highest point of a path between two of its steps, for one asset or for several.
package extreme

import (
	"embed"
	"math"

	"github.com/pathwise/pathwise/kernels"
)

//go:embed bridge.go basket.go
var source embed.FS

func init() { kernels.Register[Bridge](source) }

// Bridge is a Brownian bridge of a log return, whose variance may rise or fall with its level.
//
// The paths that reach a level spend their time nearer to it than the others do. To first order in the slope, they
// therefore cross as if the variance were that halfway between the bridge's middle and the level. That is what Lamperti's
// transform gives for a local volatility. It holds for a stochastic variance too, whose part that is not
// correlated with the spot averages out. It takes the bias of a barrier from the first order in the step to the second.
type Bridge struct {
	From, To, Variance float64
	Slope              float64 // of the variance in the log return
	Uniform            float64
}

// varianceTowards returns the variance with which the bridge crosses a level.
func (b Bridge) varianceTowards(level float64) float64 {
	if b.Slope == 0 {
		return b.Variance
	}
	return max(b.Variance+b.Slope/4*((level-b.From)+(level-b.To)), 0)
}

// Clear returns the probability that the bridge stays strictly below a level if side is 1, and above it if side is -1.
func (b Bridge) Clear(side, level float64) float64 {
	from, to := side*(level-b.From), side*(level-b.To)
	if from > 0 && to > 0 {
		return 1 - decay(-2*from*to/b.varianceTowards(level))
	}
	return 0
}

// Furthest draws the maximum of side times the log return, by inverting [Bridge.Clear] at the uniform.
func (b Bridge) Furthest(side float64) float64 {
	highest, log := max(side*b.From, side*b.To), math.Log(b.Uniform)
	gap, reach := math.Abs(b.To-b.From), -2*b.varianceTowards(side*highest)*log
	if b.Slope != 0 {
		gap += side * b.Slope / 4 * log
	}
	// The excess over the higher end is written so as not to cancel.
	sum := math.Sqrt(gap*gap+reach) + math.Abs(gap)
	switch {
	case b.Slope != 0 && gap < 0:
		return highest + sum/2
	case reach == 0:
		return highest
	}
	return highest + reach/(2*sum)
}

// Within returns the probability that the bridge stays strictly between two levels. The slope counts as it does for each alone.
func (b Bridge) Within(floor, ceiling float64) float64 {
	inside := b.withinAtOneVariance(floor, ceiling)
	if b.Slope == 0 {
		return inside
	}
	even := Bridge{From: b.From, To: b.To, Variance: b.Variance}
	return min(inside/max(even.Clear(-1, floor)*even.Clear(1, ceiling), 1e-30), 1) * (b.Clear(-1, floor) * b.Clear(1, ceiling))
}

// withinAtOneVariance leaves out the slope. It is accurate to 1e-9.
//
// It is the density of a Brownian motion that is killed at both levels, over that
// of a free one. The first has two series: by images, which converges fast for a leg
// that is short beside the corridor's width, and by sines, which does for a long one.
func (b Bridge) withinAtOneVariance(floor, ceiling float64) float64 {
	const (
		short = 0.09 // variance over squared width; below it the next image is at most e^(-2/short)
		sines = 7    // above it the next sine weighs less than 1e-9
	)
	if !(min(b.From, b.To) > floor && max(b.From, b.To) < ceiling) {
		return 0
	}
	width, move, scale := ceiling-floor, b.To-b.From, -2/b.Variance
	u := b.Variance * (1 / (width * width))
	if u < short {
		return max(0, 1-decay(scale*(b.From-floor)*(b.To-floor))-decay(scale*(ceiling-b.From)*(ceiling-b.To))+
			decay(scale*width*(width+move))+decay(scale*width*(width-move)))
	}

	// The sum of q^(n²) 2 sin(nx) sin(ny), where 2 sin(nx) sin(ny) = cos n(y-x) - cos n(y+x), by Chebyshev's recurrence.
	near, far := math.Cos(math.Pi/width*move), math.Cos(math.Pi/width*(b.From+b.To-2*floor))
	q := decay(-math.Pi * math.Pi / 2 * u)
	p, pBefore, r, rBefore := near, 1.0, far, 1.0
	weight, ratio, sum := q, q, 0.0
	for range sines {
		sum += weight * (p - r)
		p, pBefore, r, rBefore = 2*near*p-pBefore, p, 2*far*r-rBefore, r
		ratio *= q * q
		weight *= ratio
	}
	return max(0, sum*math.Sqrt(2*math.Pi*u)*math.Exp(min(-scale/4*move*move, 1/(2*short))))
}

// decay is e^x with a floor that is lost in rounding, and that keeps subnormal numbers, which are slow, away.
func decay(x float64) float64 { return math.Exp(max(x, -40)) }
