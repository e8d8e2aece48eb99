package contract

import (
	"cmp"
	"fmt"

	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/market"
)

// Limits on a product's terms.
const (
	MaxMaturity = limit.ProductMaturity
	MaxDates    = 100_000 // fixings or monitoring dates
	MaxLevel    = 1e15    // a strike or a barrier
)

// CheckOption validates the terms that all options have.
func CheckOption(typ market.OptionType, strike, maturity float64) error {
	return cmp.Or(typ.Validate(), CheckLevel("strike", strike), CheckMaturity(maturity))
}

// CheckMaturity takes zero for a trade that expires today.
func CheckMaturity(maturity float64) error {
	if maturity != 0 && !(maturity >= Shortest && maturity <= MaxMaturity) {
		return fmt.Errorf("maturity is %v, must be in [1e-9, %d] years, or 0 for today", maturity, MaxMaturity)
	}
	return nil
}

// CheckLevel validates a level that may be zero.
func CheckLevel(name string, x float64) error {
	if !(x >= 0 && x <= MaxLevel) {
		return fmt.Errorf("%s is %v, must be in [0, %v]", name, x, MaxLevel)
	}
	return nil
}

// CheckPositive validates a level that may not.
func CheckPositive(name string, x float64) error {
	if !(x > 0 && x <= MaxLevel) {
		return fmt.Errorf("%s is %v, must be in (0, %v]", name, x, MaxLevel)
	}
	return nil
}

// CheckList validates a list's length, and each of its numbers.
func CheckList(name string, list []float64, longest int, check func(string, float64) error) error {
	if len(list) > longest {
		return fmt.Errorf("%s lists %d, must be at most %d", name, len(list), longest)
	}
	for i, x := range list {
		if check(name, x) != nil {
			return check(fmt.Sprintf("%s: number %d", name, i+1), x)
		}
	}
	return nil
}

// CheckCount validates a number of dates.
func CheckCount(name string, count, least int) error {
	if count < least || count > MaxDates {
		return fmt.Errorf("%s is %d, must be in [%d, %d]", name, count, least, MaxDates)
	}
	return nil
}

// CheckFloating refuses a strike beside a floating one.
func CheckFloating(floating bool, strike float64) error {
	if floating && strike != 0 {
		return fmt.Errorf("strike is %v, must be left out with a floating strike", strike)
	}
	return nil
}
