//pathwise:script 2

package payoffs

import "github.com/pathwise/pathwise/pricer/payoff/v2"

// Callable is a barrier reverse convertible that its issuer may redeem at par.
type Callable struct {
	Coupons  []float64 `role:"dates"`                  // when the coupon is paid
	Watched  []float64 `role:"dates" default:"weekly"` // when the barrier is monitored
	Calls    []float64 `role:"issuer"`                 // when the issuer may redeem
	Coupon   float64   `min:"0"`                       // of one date, as a share of the notional
	Barrier  float64   `min:"0"`                       // at or below it, the notional loses its protection
	Strike   float64   `min:"0"`                       // from which the holder then takes the loss
	Notional float64   `default:"100"`

	hit bool
}

// Observe is called once for each schedule that has the date.
func (c *Callable) Observe(p payoff.Point) float64 {
	if p.Schedule == "watched" {
		c.hit = c.hit || p.Spot <= c.Barrier
		return 0
	}
	return c.Coupon * c.Notional
}

// Exercise is what a call pays, after that date's coupon.
func (c *Callable) Exercise(payoff.Point) (amount float64, allowed bool) { return c.Notional, true }

// Value is the repayment of a note that was never called.
func (c *Callable) Value(end payoff.Point) float64 {
	if c.hit {
		return c.Notional * min(end.Spot/c.Strike, 1)
	}
	return c.Notional
}
