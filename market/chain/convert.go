package chain

// An American price is the European one plus a premium for early exercise. Black-Scholes at the
// strike's own volatility gives nearly the premium of any model that fits the smile, so it is taken off.

import (
	"slices"

	"github.com/pathwise/pathwise/internal/american"
	"github.com/pathwise/pathwise/market"
)

// converter turns the American prices of one expiry into European ones.
type converter struct {
	american.Expiry
	spot, forward float64
}

func newConverter(m market.Market, maturity float64, futures bool) converter {
	if futures { // each expiry has a future of its own
		m = market.Market{Spot: m.Forward(maturity), Rate: m.Rate, Dividend: m.Rate}
	}
	return converter{american.NewExpiry(m, maturity), m.Spot, m.Forward(maturity)}
}

// premium returns that of an option, and its volatility. The volatility is 0 if the price has none.
func (c converter) premium(typ market.OptionType, strike, price float64) (premium, vol float64) {
	const small, moderate = 0.01, 0.1 // shares of the price, by about which each round shrinks the error
	if vol = c.Vol(typ, strike, price); vol == 0 {
		return 0, 0
	}
	if premium = c.Premium(typ, strike, vol); premium > moderate*price || premium > 0 && typ != outOfTheMoney(c.spot, strike) {
		vol = c.AmericanVol(typ, strike, price)
		return price - c.European(typ, strike, vol), vol
	}
	if premium > small*price {
		premium = c.Premium(typ, strike, c.Vol(typ, strike, price-premium))
	}
	return premium, c.Vol(typ, strike, price-premium)
}

// parity returns some pairs with the differences of their European prices. The option that could be
// exercised today may have no vega, so both take the volatility of the other.
func (c converter) parity(p parity) parity {
	p.pairs = slices.Clone(p.pairs)
	for i, q := range p.pairs {
		typ, other, price := market.Call, market.Put, q.call
		if outOfTheMoney(c.spot, q.strike) == market.Put {
			typ, other, price = other, typ, q.call-q.difference
		}
		premium, vol := c.premium(typ, q.strike, price)
		p.pairs[i].difference -= typ.Sign() * (premium - c.Premium(other, q.strike, vol))
	}
	return p
}

// convert changes the prices of the expiry's records. Those in the money are converted only where they stand in for the others.
func (c converter) convert(records []record) {
	sound := map[market.OptionType]int{}
	for _, r := range records {
		if r.isPrice() && r.typ == outOfTheMoney(c.forward, r.strike) {
			sound[r.typ]++
		}
	}
	for _, same := range runs(records, func(r record) float64 { return r.strike }) {
		wanted, quoted := outOfTheMoney(c.forward, same[0].strike), slices.Clone(same)
		for i, r := range quoted {
			switch {
			case !r.isPrice():
			case r.typ != wanted && sound[wanted] >= few:
				same[i].unconverted = dropInTheMoney
			default:
				same[i] = c.european(r, quoted)
			}
		}
	}
}

// european returns a record with European prices. The others are those of its strike.
func (c converter) european(r record, others []record) record {
	price, _ := r.mid()
	premium, vol := 0.0, 0.0
	safe := outOfTheMoney(c.spot, r.strike)
	if twin := slices.IndexFunc(others, func(o record) bool { return o.typ == safe && o.isPrice() }); r.typ != safe && twin >= 0 {
		twinPrice, _ := others[twin].mid()
		_, vol = c.premium(safe, r.strike, twinPrice)
		premium = c.Premium(r.typ, r.strike, vol)
	} else if premium, vol = c.premium(r.typ, r.strike, price); vol == 0 && premium == 0 {
		return r // it is no European price either, and is dropped for that
	}
	switch share := 1 - premium/price; {
	case r.typ == safe && vol > 0: // the premium grows with the price
		r.price, r.bid, r.ask = r.price*share, r.bid*share, r.ask*share
	case vol == 0 || share <= 0 || r.bid <= premium:
		r.unconverted = dropNoTimeValue
	default:
		r.price, r.bid, r.ask = r.price-premium, r.bid-premium, r.ask-premium
	}
	return r
}

// isPrice reports whether the record is a sound price, and not a volatility.
func (r record) isPrice() bool {
	_, drop := r.mid()
	return drop == "" && !known(r.vol)
}
