//pathwise:script 1

package payoffs

import (
	"math"

	"github.com/pathwise/pathwise/pricer/payoff"
)

// SharkFin is a capital-protected note that shares in the spot's rise, unless the
// spot ever touches a barrier. Levels are shares of today's spot.
type SharkFin struct {
	Notional      float64 `default:"100" min:"0"` // repaid at maturity whatever happens
	Participation float64 `default:"1"`           // the holder's share of the rise
	Barrier       float64 `default:"1.3" min:"1"` // the level that ends it, watched continuously
	Rebate        float64 `default:"0.03"`        // paid at maturity after a touch, as a share of the notional

	untouched float64 // the probability, given the path's steps
}

// Start begins below the barrier.
func (n *SharkFin) Start(payoff.Point) { n.untouched = 1 }

// Cross weighs the path by its chance of staying below the barrier between two steps.
func (n *SharkFin) Cross(l payoff.Leg) { n.untouched *= l.Clear(1, math.Log(n.Barrier)) }

// Value repays the notional, with the rise or the rebate.
func (n *SharkFin) Value(end payoff.Point) float64 {
	rise := n.Participation * max(math.Expm1(end.LogReturn), 0)
	return n.Notional * (1 + n.untouched*rise + (1-n.untouched)*n.Rebate)
}
