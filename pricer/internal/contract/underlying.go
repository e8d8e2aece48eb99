package contract

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/market"
)

// Underlying is what a product may know of what it is written on.
type Underlying struct {
	// Of a basket, this has the index's level, the rate that discounts, and a dividend of nothing on every asset's ex-dates.
	market.Market
	Assets int  // 0 while terms are only validated
	Spread bool // whether the index may be negative
}

// CheckOption is [CheckOption] for a strike that may be negative on a spread.
func (u Underlying) CheckOption(typ market.OptionType, strike, maturity float64) error {
	if !u.Spread {
		return CheckOption(typ, strike, maturity)
	}
	return cmp.Or(CheckOption(typ, 0, maturity), u.CheckSpot("strike", strike))
}

// CheckSpot validates a level that the index can take.
func (u Underlying) CheckSpot(name string, x float64) error {
	if !u.Spread {
		return CheckPositive(name, x)
	}
	if !(math.Abs(x) <= MaxLevel) {
		return fmt.Errorf("%s is %v, must be in [%v, %v]", name, x, -MaxLevel, MaxLevel)
	}
	return nil
}

// NeedReturns refuses a spread, for a payoff that rests on ratios of spots.
func (u Underlying) NeedReturns() error {
	if u.Spread {
		return errors.New("weights has a negative one, so the index can pass zero and has no returns, on which this payoff rests")
	}
	return nil
}
