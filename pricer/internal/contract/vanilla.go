package contract

import (
	"math"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// European returns the contract of a European option with valid terms. Estimators use it for their controls too.
func European(typ market.OptionType, strike, maturity float64) Contract {
	return Contract{
		Name: "european", Maturity: maturity, NewPayoff: Copies(NewVanilla(typ, strike)),
		ClosedForm: &ClosedForm{Type: typ, Strike: strike}, Unbounded: typ == market.Call, Smooth: true, IsVanilla: true, OptionStrike: strike,
	}
}

// Vanilla is the [Payoff] of a European option. Other payoffs embed it, and replace the methods that they need.
type Vanilla struct{ Sign, Strike float64 }

// NewVanilla returns the payoff of a call or a put.
func NewVanilla(typ market.OptionType, strike float64) Vanilla { return Vanilla{typ.Sign(), strike} }

// Start does nothing.
func (*Vanilla) Start(payoff.Point) {}

// Observe pays nothing.
func (*Vanilla) Observe(payoff.Point) float64 { return 0 }

// Cross pays nothing.
func (*Vanilla) Cross(payoff.Leg) float64 { return 0 }

// Value is the intrinsic value at maturity.
func (v *Vanilla) Value(end payoff.Point) float64 { return v.Intrinsic(end.Spot, v.Strike) }

// Intrinsic returns what a call or put on the price pays.
func (v *Vanilla) Intrinsic(price, strike float64) float64 { return max(v.Sign*(price-strike), 0) }

// SmoothStep rises from 0 at -1 to 1 at 1. Its slope 3(3 - 5u²)/8 has no second moment, so a
// payoff that takes it for a jump has a bias of only fourth order in the width of the step.
func SmoothStep(u float64) float64 {
	u = min(max(u, -1), 1)
	return 0.5 + u*(1.125-0.625*(u*u))
}

// Above returns how far a log return is above a level, given today's spot. Every spot is above the level 0.
func Above(logReturn, level, today float64) float64 {
	return logReturn - (math.Log(max(level, 1e-30)) - math.Log(today))
}
