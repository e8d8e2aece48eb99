package pricer

import (
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
)

// European pays max(S - Strike, 0) for a call and max(Strike - S, 0) for a put, at maturity.
type European struct {
	Type     market.OptionType
	Strike   float64
	Maturity float64
}

func (e European) contract() (contract, error) {
	c := contract{name: "european", maturity: e.Maturity, payoff: &vanilla{sign: e.Type.Sign(), strike: e.Strike}}
	c.unbounded = e.Type == market.Call
	return c, checkOption(e.Type, e.Strike, e.Maturity)
}

var europeanEntry = entry{
	ProductInfo{
		Name: "european", Summary: "a call or put on the spot at maturity",
		Terms: []Term{typeTerm, strikeTerm}, Example: "type=call,strike=100",
	},
	func(maturity float64, t *terms) Product {
		return European{Type: t.optionType(), Strike: t.number("strike"), Maturity: maturity}
	},
}

// vanilla is the payoff of a European option, on which the others build.
type vanilla struct{ sign, strike float64 }

func (*vanilla) Start(point) {}

func (*vanilla) Observe(point) {}

func (*vanilla) Cross(*kernels.Lane, leg) {}

func (v *vanilla) Value(end point) float64 { return v.exercise(end.spot, v.strike) }

func (v *vanilla) exercise(price, strike float64) float64 { return max(v.sign*(price-strike), 0) }
