package pricer

import (
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/terms"
)

// European pays max(S - Strike, 0) for a call and max(Strike - S, 0) for a put, at maturity.
type European struct {
	Type     market.OptionType
	Strike   float64
	Maturity float64
}

func (e European) resolve(u contract.Underlying) (contract.Contract, error) {
	return contract.European(e.Type, e.Strike, e.Maturity), u.CheckOption(e.Type, e.Strike, e.Maturity)
}

var europeanEntry = entry{
	info: ProductInfo{
		Name: "european", Summary: "a call or put on the spot at maturity",
		Terms: []Term{typeTerm, strikeTerm}, Example: "type=call,strike=100",
	},
	build: func(maturity float64, t *terms.Reader) Product {
		return European{Type: t.OptionType(), Strike: t.Number("strike"), Maturity: maturity}
	},
}
