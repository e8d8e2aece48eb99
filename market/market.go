// Package market holds what is observed rather than modelled: the spot, rate
// and dividend curves, and option quotes, with the Black formula and its
// inverse to move between prices and volatilities.
//
// Times are years, rates are continuously compounded, and rates and
// volatilities are decimals (0.05, not 5).
package market

import (
	"fmt"
	"math"
)

// Market is the state of one underlying today.
type Market struct {
	Spot     float64 `json:"spot"`
	Rate     Curve   `json:"rate"`     // discounts payments
	Dividend Curve   `json:"dividend"` // dividend yield, repo or foreign rate
}

// Flat returns a market whose rate and dividend yield are the same at every maturity.
func Flat(spot, rate, dividend float64) Market {
	return Market{Spot: spot, Rate: FlatCurve(rate), Dividend: FlatCurve(dividend)}
}

// Forward returns the forward price S·exp((r(t) - q(t))·t).
func (m Market) Forward(t float64) float64 {
	return m.Spot * math.Exp(m.Rate.Integral(t)-m.Dividend.Integral(t))
}

// Discount returns today's value of 1 paid at time t.
func (m Market) Discount(t float64) float64 { return m.Rate.Discount(t) }

// Validate reports a spot that is not positive and finite, or a curve outside
// the limits given at [Curve].
func (m Market) Validate() error {
	if err := checkPositive("spot", m.Spot); err != nil {
		return fmt.Errorf("market: %w", err)
	}
	if err := m.Rate.check("rate"); err != nil {
		return fmt.Errorf("market: %w", err)
	}
	if err := m.Dividend.check("dividend"); err != nil {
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
