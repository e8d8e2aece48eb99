package pricer

import (
	"context"

	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/analytic"
	"github.com/pathwise/pathwise/pricer/internal/contract"
)

// ImpliedVol returns the volatility of Black-Scholes at which [Analytic] gives the option this price, to 2e-6 of the spot.
// Unlike that of [market.ImpliedVol], the price is discounted, as quoted.
//
// The price that the option has without any volatility gives 0. So does the intrinsic value of an option
// that is exercised today, which a whole range of volatilities gives. A lower price is
// [market.ErrBelowIntrinsic], and one that no volatility reaches is [market.ErrAboveBound].
func (a American) ImpliedVol(ctx context.Context, m market.Market, price float64) (float64, error) {
	if err := guard.Context(ctx); err != nil {
		return 0, err
	}
	c, err := underlying{Underlying: contract.Underlying{Market: m, Assets: 1}, err: m.Validate()}.contract(a)
	if err != nil {
		return 0, err
	}
	option, _ := analytic.American(c)
	return option.ImpliedVol(ctx, m, price)
}
