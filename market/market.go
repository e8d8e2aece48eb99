// Package market holds what is observed rather than modelled: the spot, rate
// and dividend curves, and option quotes, with the Black formula and its
// inverse to move between prices and volatilities.
//
// Times are years, rates are continuously compounded, and rates and
// volatilities are decimals (0.05, not 5).
package market

import (
	"cmp"
	"fmt"
	"math"
)

// Market is the state of one underlying today.
type Market struct {
	Spot     float64 `json:"spot"`
	Rate     Curve   `json:"rate"`     // discounts payments
	Dividend Curve   `json:"dividend"` // dividend yield, repo or foreign rate

	// Dividends are paid beside that yield. They are in the order of their times.
	Dividends []Dividend `json:"dividends,omitempty"`
}

// Flat returns a market whose rate and dividend yield are the same at every maturity.
func Flat(spot, rate, dividend float64) Market {
	return Market{Spot: spot, Rate: FlatCurve(rate), Dividend: FlatCurve(dividend)}
}

// Forward returns the forward price. Without discrete dividends it is S·exp((r(t) - q(t))·t).
// On an ex-date it is the price after the drop.
func (m Market) Forward(t float64) float64 {
	return (m.Spot-m.Escrow(0))*math.Exp(m.Growth(t)) + m.Escrow(t)
}

// Discount returns today's value of 1 paid at time t.
func (m Market) Discount(t float64) float64 { return m.Rate.Discount(t) }

// Validate reports a spot that is not positive and finite, a curve outside the limits
// given at [Curve], and dividends that are out of order or worth as much as the spot.
func (m Market) Validate() error {
	if err := cmp.Or(checkPositive("spot", m.Spot), m.Rate.check("rate"), m.Dividend.check("dividend"), m.checkDividends()); err != nil {
		return fmt.Errorf("market: %w", err)
	}
	return nil
}

func checkPositive(name string, x float64) error {
	if x > 0 && x <= math.MaxFloat64 {
		return nil
	}
	return fmt.Errorf("%s is %v, must be positive and finite", name, x)
}

func checkNonNegative(name string, x float64) error {
	if x >= 0 && x <= math.MaxFloat64 {
		return nil
	}
	return fmt.Errorf("%s is %v, must be finite and not negative", name, x)
}
