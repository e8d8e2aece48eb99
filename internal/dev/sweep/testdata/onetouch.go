//pathwise:script 1

package payoffs

import (
	"math"

	"github.com/pathwise/pathwise/pricer/payoff"
)

// Touch pays Cash at the moment when the spot first reaches Level, from either side.
type Touch struct {
	Level, Cash float64

	distance, untouched float64
}

func (t *Touch) Start(today payoff.Point) {
	t.distance, t.untouched = math.Log(t.Level/today.Spot), 1
}

func (t *Touch) Cross(l payoff.Leg) float64 {
	touched := t.untouched * (1 - l.Clear(math.Copysign(1, t.distance), t.distance))
	t.untouched -= touched
	return t.Cash * touched
}

func (t *Touch) Value(payoff.Point) float64 { return 0 }
