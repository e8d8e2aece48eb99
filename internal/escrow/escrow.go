// Package escrow moves strikes and volatilities between the spot and its model.
//
// Under cash dividends the spot is S = G e^X + D, and a model describes X alone (Buehler 2010).
// An option on S is then G options on e^X, struck at (K - D)/G. Users see Black's volatility
// of S on the whole forward G + D; the model's own, that of X, is called pure.
package escrow

import (
	"math"

	"github.com/pathwise/pathwise/market"
)

// Forward is the forward of one maturity, and the part of it that is certain. Without
// cash dividends to come, its methods change no volatility by a bit.
type Forward struct {
	Maturity float64
	Whole    float64 // G + D
	Escrow   float64 // D
}

// At returns the forward of a market.
func At(m market.Market, maturity float64) Forward {
	return Forward{Maturity: maturity, Whole: m.Forward(maturity), Escrow: m.Escrow(maturity)}
}

// Risky returns G.
func (f Forward) Risky() float64 { return f.Whole - f.Escrow }

// Pure returns the value of e^X at which the spot has a level.
func (f Forward) Pure(level float64) float64 { return (level - f.Escrow) / f.Risky() }

// Level is the inverse of Pure.
func (f Forward) Level(pure float64) float64 { return f.Risky()*pure + f.Escrow }

// PureVol returns the volatility of X that gives an option the price that a volatility of the spot gives it.
// There is none if the strike is not above D, or if the put is worth the strike less D, or more.
func (f Forward) PureVol(strike, vol float64) (_ float64, ok bool) {
	if f.Escrow == 0 {
		return vol, true
	}
	if !(strike > f.Escrow) {
		return 0, false
	}
	return f.convert(vol, strike, 0, f.Escrow)
}

// SpotVol is the inverse of PureVol, for a strike above D.
func (f Forward) SpotVol(strike, pureVol float64) float64 {
	if f.Escrow == 0 {
		return pureVol
	}
	vol, _ := f.convert(pureVol, strike, f.Escrow, 0) // the spot's bound is the higher
	return vol
}

// Slope returns the derivative of SpotVol by the pure volatility, given both volatilities.
func (f Forward) Slope(strike, vol, pureVol float64) float64 {
	if f.Escrow == 0 {
		return 1
	}
	if _, _, readable := f.price(vol, strike, 0); !readable {
		return vol / pureVol
	}
	return market.BlackVega(f.Risky(), strike-f.Escrow, f.Maturity, pureVol) / market.BlackVega(f.Whole, strike, f.Maturity, vol)
}

// price returns the option that is out of the money, on the spot less an amount, and whether its price can give a volatility.
func (f Forward) price(vol, strike, less float64) (typ market.OptionType, price float64, readable bool) {
	const tiny = 1e-280 // of the forward
	if strike < f.Whole {
		typ = market.Put
	}
	price = market.Black(typ, f.Whole-less, strike-less, f.Maturity, vol)
	return typ, price, price >= tiny*f.Whole
}

// convert turns Black's volatility of the spot less one amount into that of the spot less another.
func (f Forward) convert(vol, strike, from, to float64) (_ float64, ok bool) {
	typ, price, readable := f.price(vol, strike, from)
	if !readable {
		if strike == f.Whole {
			return vol * (f.Whole - from) / (f.Whole - to), true
		}
		// So far out, prices agree where the strike lies equally many deviations from the forward.
		distance := func(less float64) float64 { return math.Log1p((strike - f.Whole) / (f.Whole - less)) }
		return vol * distance(to) / distance(from), true
	}
	converted, err := market.ImpliedVol(typ, f.Whole-to, strike-to, f.Maturity, price)
	return converted, err == nil
}

// Attainable returns a surface without the quotes that have no pure volatility, which no model can match.
// The surface must be valid.
func Attainable(surface market.Surface) market.Surface {
	if surface.Market.Escrow(0) == 0 {
		return surface
	}
	all := surface.Quotes
	surface.Quotes = make([]market.Quote, 0, len(all))
	for _, q := range all {
		if _, ok := At(surface.Market, q.Maturity).PureVol(q.Strike, q.Vol); ok {
			surface.Quotes = append(surface.Quotes, q)
		}
	}
	return surface
}
