package objective

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/internal/escrow"
	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/internal/quoteorder"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
)

// Limits on a surface.
const (
	MaxQuotes     = 200_000
	MaxMaturities = 5_000
	minMaturity   = 1e-8 // a third of a second
	minVol        = 1e-8
	maxVol        = 100
	maxMoneyness  = 1e9 // of strike over forward, and of its inverse
)

// Smile is the quotes of one maturity, by rising strike.
type Smile struct {
	Maturity float64
	interest float64 // the integral of the rate
	Unit     float64 // today's value of the forward's risky part, which turns a price over it into money
	Forward  escrow.Forward
	Quotes   []Quote
}

// Quote is a quote as an option on the model's e^X, whose forward is 1. Its strike and volatility are the pure ones.
type Quote struct {
	Index  int     // in the surface
	price  float64 // out of the money
	typ    market.OptionType
	Strike float64
	Vol    float64
	slope  float64 // of the spot's volatility by Vol
	share  float64 // its weight in the objective, where the mean is 1
	weight float64 // multiplies the residual
	kind   Kind
}

// outOfMoney returns the type of the option that has no intrinsic value.
func (q Quote) outOfMoney() market.OptionType {
	if q.Strike < 1 {
		return market.Put
	}
	return market.Call
}

// black returns the price of that option.
func (q Quote) black(maturity, vol float64) float64 {
	return market.Black(q.outOfMoney(), 1, q.Strike, maturity, vol)
}

func (q Quote) vega(maturity float64) float64 {
	return market.BlackVega(1, q.Strike, maturity, q.Vol)
}

// BlackDelta returns the derivative of Black's price by a forward of 1.
func BlackDelta(typ market.OptionType, strike, maturity, vol float64) float64 {
	deviation, sign := vol*math.Sqrt(maturity), typ.Sign()
	d1 := deviation/2 - math.Log(strike)/deviation
	return sign * math.Erfc(-sign*d1/math.Sqrt2) / 2
}

// Intrinsic returns the intrinsic value of the call or put that was quoted.
func (q Quote) Intrinsic() float64 { return max(q.typ.Sign()*(1-q.Strike), 0) }

// Quoted returns the price of the call or put that was quoted.
func (q Quote) Quoted() float64 { return q.price + q.Intrinsic() }

// Check reports a surface that is not valid, or beyond the limits.
func Check(surface market.Surface) error {
	if n := len(surface.Quotes); n > MaxQuotes {
		return fmt.Errorf("calib: the surface has %d quotes, the limit is %d", n, MaxQuotes)
	}
	if err := surface.Validate(); err != nil {
		return err
	}
	m := surface.Market
	for i, q := range surface.Quotes {
		err := cmp.Or(
			guard.Range("maturity", q.Maturity, minMaturity, limit.FormulaMaturity),
			guard.Range("vol", q.Vol, minVol, maxVol),
			guard.Range("strike over forward", q.Strike/m.Forward(q.Maturity), 1/maxMoneyness, maxMoneyness),
		)
		if err != nil {
			return fmt.Errorf("calib: quote %d: %w", i+1, err)
		}
	}
	return nil
}

// SmilesOf sorts a surface that has passed [Check] and [escrow.Attainable], so that the order of its quotes does
// not change the fit.
func SmilesOf(surface market.Surface) ([]Smile, error) {
	m := surface.Market
	var smiles []Smile
	for _, i := range quoteorder.Of(surface.Quotes) {
		q := surface.Quotes[i]
		if t := q.Maturity; len(smiles) == 0 || t != smiles[len(smiles)-1].Maturity {
			forward := escrow.At(m, t)
			smiles = append(smiles, Smile{Maturity: t, interest: m.Rate.Integral(t), Unit: forward.Risky() * m.Discount(t), Forward: forward})
		}
		s := &smiles[len(smiles)-1]
		vol, _ := s.Forward.PureVol(q.Strike, q.Vol)
		next := Quote{Index: i, typ: q.Type, Strike: s.Forward.Pure(q.Strike), Vol: vol, slope: s.Forward.Slope(q.Strike, q.Vol, vol), share: 1, weight: 1}
		next.price = next.black(s.Maturity, vol)
		s.Quotes = append(s.Quotes, next)
	}
	if len(smiles) > MaxMaturities {
		return nil, fmt.Errorf("calib: the surface has %d maturities, the limit is %d", len(smiles), MaxMaturities)
	}
	return smiles, nil
}

// Count returns the number of quotes.
func Count(smiles []Smile) (n int) {
	for _, s := range smiles {
		n += len(s.Quotes)
	}
	return n
}

// CentralVol returns the volatility of the quote that is nearest the money.
func (s Smile) CentralVol() float64 { return s.central().Vol }

func (s Smile) central() Quote {
	return slices.MinFunc(s.Quotes, func(a, b Quote) int {
		return cmp.Compare(max(a.Strike, 1/a.Strike), max(b.Strike, 1/b.Strike))
	})
}

func (s Smile) options() vanilla.Smile {
	strikes := make([]float64, len(s.Quotes))
	for i, q := range s.Quotes {
		strikes[i] = q.Strike
	}
	return vanilla.Smile{Maturity: s.Maturity, Interest: s.interest, Strikes: strikes}
}
