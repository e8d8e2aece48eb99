//pathwise:script 1

package payoffs

import "github.com/pathwise/pathwise/pricer/payoff"

// Phoenix is an autocallable note whose coupons have a memory. Levels are shares of the initial spot.
type Phoenix struct {
	Notional   float64   `default:"100" min:"0"` // repaid at par unless the protection fails
	Dates      []float64 `role:"dates"`          // the observation dates, in years from today
	Calls      []float64 `min:"0"`               // for each date, the level at or above which the note is repaid
	Coupon     float64   `default:"0.02"`        // for each date, as a share of the notional
	Barrier    float64   `default:"0.7" min:"0"` // the level at or above which a coupon is paid
	Protection float64   `default:"0.6" min:"0"` // the final level below which the holder takes the spot's loss
	Memory     bool      `default:"true"`        // whether missed coupons are paid with the next one
	Initial    float64   `default:"0" min:"0"`   // the initial spot; 0 is today's

	missed float64 // coupons
	called bool
}

// Start fixes the initial spot of a new note.
func (n *Phoenix) Start(today payoff.Point) {
	if n.Initial == 0 {
		n.Initial = today.Spot
	}
}

// Observe pays the coupons that are due, and the notional if the note is called.
func (n *Phoenix) Observe(p payoff.Point) float64 {
	if n.called {
		return 0
	}
	level, paid := p.Spot/n.Initial, 0.0
	if level >= n.Barrier {
		paid, n.missed = (1+n.missed)*n.Coupon, 0
	} else if n.Memory {
		n.missed++
	}
	if level >= n.Calls[p.Date] {
		paid, n.called = paid+1, true
	}
	return n.Notional * paid
}

// Value redeems a note that was never called.
func (n *Phoenix) Value(end payoff.Point) float64 {
	switch level := end.Spot / n.Initial; {
	case n.called:
		return 0
	case level < n.Protection:
		return n.Notional * level
	}
	return n.Notional
}
