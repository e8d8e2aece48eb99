package contract

import (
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
