//pathwise:script 1

package payoffs

import "github.com/pathwise/pathwise/pricer/payoff"

// Asian is a call on the arithmetic average of the spot.
type Asian struct {
	Strike  float64 `min:"0"`                   // the strike
	Fixings int     `role:"dates" default:"12"` // how many equally spaced dates, the last at maturity

	sum float64
}

// Observe adds a fixing.
func (a *Asian) Observe(p payoff.Point) { a.sum += p.Spot }

// Value pays the average less the strike, if that is positive.
func (a *Asian) Value(payoff.Point) float64 { return max(a.sum/float64(a.Fixings)-a.Strike, 0) }
