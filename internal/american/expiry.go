package american

import (
	"context"
	"math"

	"github.com/pathwise/pathwise/market"
)

// Expiry gives the premiums for early exercise of the listed options of one maturity. It is
// hundreds of times faster than [Option.Solve], and good to a small part of a quote's spread.
type Expiry struct {
	schedule *schedule
}

// NewExpiry prepares for the options of a maturity in a valid market.
func NewExpiry(m market.Market, maturity float64) Expiry {
	o := Option{Maturity: maturity}
	return Expiry{o.scheduleOn(m, o.breaks(m.Dividends), 0)}
}

// Premium returns the American price less the European one. Both come from one coarse grid, so that most of its error cancels.
func (e Expiry) Premium(typ market.OptionType, strike, sigma float64) float64 {
	const half = 32
	s := e.schedule
	if !s.early(typ, strike) {
		return 0
	}
	g := newGrid(s, max(sigma, 1e-4/math.Sqrt(e.schedule.maturity)), half)
	american, _ := g.solve(context.Background(), s, typ, strike, true)
	european, _ := g.solve(context.Background(), s, typ, strike, false)
	return max(american.Price-european.Price, 0)
}

// Vol returns the volatility of a European price, or 0 if it has none.
func (e Expiry) Vol(typ market.OptionType, strike, european float64) float64 {
	at := e.schedule.last()
	sigma, _ := market.ImpliedVol(typ, at.forward, strike-at.escrow, e.schedule.maturity, european/at.discount)
	return sigma
}

// AmericanVol returns the volatility of an American price, or 0 if it has no time value or is too high for any.
func (e Expiry) AmericanVol(typ market.OptionType, strike, price float64) float64 {
	at := e.schedule.last()
	s := search{target: price, start: e.Vol(typ, strike, price), most: mostDeviation / math.Sqrt(e.schedule.maturity)}
	for at := range e.schedule.instants {
		stock, cash := at.exercise(typ, strike)
		s.floor = max(s.floor, (stock-cash)*(1+1e-6))
	}
	if s.start == 0 || price <= s.floor {
		return 0
	}
	s.vega = at.discount * market.BlackVega(at.forward, strike-at.escrow, e.schedule.maturity, s.start)
	sigma, _ := s.run(func(sigma float64) float64 { return e.European(typ, strike, sigma) + e.Premium(typ, strike, sigma) })
	return sigma
}

// European returns the price without early exercise.
func (e Expiry) European(typ market.OptionType, strike, sigma float64) float64 {
	return e.schedule.last().european(typ, strike, sigma)
}
