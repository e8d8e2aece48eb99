package objective

import (
	"math"
	"slices"
)

// The rule of [Liquid] weights.
const (
	liquidReach    = 4          // in standard deviations from the forward; quotes beyond it have no weight
	liquidNearest  = 5          // quotes of an expiry that have a weight however far out they are
	liquidMaturity = 20.0 / 365 // from which an expiry has a full share
)

// ExpiryShare returns how much an expiry counts beside the others, at most 1. The
// volatility of the next few days reflects weekends and events, which no model here has.
func ExpiryShare(maturity float64) float64 {
	x := min(maturity/liquidMaturity, 1)
	return x * x * x
}

// liquidity returns exp(-z²/2) for a strike that is z standard deviations from
// the forward, or the value at the end of the liquid range for one beyond it.
func liquidity(z float64) float64 { return math.Exp(-min(z*z, liquidReach*liquidReach) / 2) }

// liquidWeights returns the weight of each quote. Weighing a quote by the strikes
// that it stands for keeps the fit from depending on where an exchange lists many.
// The weights add up to the expiry's share, or to less if no quote is near the money.
func (s Smile) liquidWeights() []float64 {
	deviation := s.CentralVol() * math.Sqrt(s.Maturity)
	z, distances := make([]float64, len(s.Quotes)), make([]float64, len(s.Quotes))
	for i, q := range s.Quotes {
		z[i] = math.Log(q.Strike) / deviation
		distances[i] = math.Abs(z[i])
	}
	slices.Sort(distances)
	reach := max(liquidReach, distances[min(liquidNearest, len(z))-1])
	weights, total := widths(z), 0.0
	for i := range weights {
		if math.Abs(z[i]) > reach {
			weights[i] = 0
		}
		weights[i] *= liquidity(z[i])
		total += weights[i]
	}
	for i := range weights {
		weights[i] *= ExpiryShare(s.Maturity) * liquidity(distances[0]) / total
	}
	return weights
}

// widths returns the length of the line that each of the sorted points stands for:
// the mean of the gaps to its neighbours, each taken as at most 1. Equal points share it.
func widths(points []float64) []float64 {
	places, widths := slices.Compact(slices.Clone(points)), make([]float64, 0, len(points))
	for i, x := range places {
		width, copies := 1.0, 1
		if last := len(places) - 1; last > 0 {
			gap := func(j int) float64 { return min(places[j+1]-places[j], 1) }
			width = (gap(max(i-1, 0)) + gap(min(i, last-1))) / 2
		}
		for len(widths)+copies < len(points) && points[len(widths)+copies] == x {
			copies++
		}
		for range copies {
			widths = append(widths, width/float64(copies))
		}
	}
	return widths
}
