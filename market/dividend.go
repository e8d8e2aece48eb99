package market

import (
	"cmp"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/internal/limit"
)

// Dividend is a discrete dividend. On its ex-date the spot S becomes S (1 - Share) - Cash.
//
// The spot is then G e^X + D, where X is any model, D is [Market.Escrow], and G is the rest
// of the forward (Buehler 2010). D holds every listed dividend, also those after a trade's maturity.
type Dividend struct {
	Time  float64 `json:"time"` // of the ex-date; a dividend of today or before is past, and counts for nothing
	Cash  float64 `json:"cash,omitempty"`
	Share float64 `json:"share,omitempty"` // of the spot: 0.02 is 2%
	Lag   float64 `json:"lag,omitempty"`   // years from the ex-date to the payment, over which Cash is discounted
}

// goneBy reports whether the spot has dropped by the time t.
func (d Dividend) goneBy(t float64) bool { return d.Time <= t+limit.SameTime }

// Growth returns the logarithm of the factor by which the interest, the yield and the proportional dividends change the forward up to t.
func (m Market) Growth(t float64) float64 {
	growth := m.carry(t)
	for _, d := range m.Dividends {
		if d.Share != 0 && d.goneBy(t) && !d.goneBy(0) {
			growth += math.Log1p(-d.Share)
		}
	}
	return growth
}

func (m Market) carry(t float64) float64 { return m.Rate.Integral(t) - m.Dividend.Integral(t) }

// Escrow returns the value at t of the cash dividends that are still to come. The spot never falls below it.
func (m Market) Escrow(t float64) float64 {
	escrow, kept := 0.0, 1.0
	for _, d := range m.Dividends {
		if d.goneBy(t) {
			continue
		}
		if kept *= 1 - d.Share; d.Cash != 0 {
			lag := m.Rate.Integral(d.Time+d.Lag) - m.Rate.Integral(d.Time)
			escrow += d.Cash / kept * math.Exp(m.carry(t)-m.carry(d.Time)-lag)
		}
	}
	return escrow
}

func (m Market) checkDividends() error {
	if len(m.Dividends) > limit.Dividends {
		return fmt.Errorf("dividends lists %d, must be at most %d", len(m.Dividends), limit.Dividends)
	}
	for i, d := range m.Dividends {
		err := cmp.Or(checkNonNegative("cash", d.Cash), checkNonNegative("lag", d.Lag))
		switch {
		case !(math.Abs(d.Time)+d.Lag <= 2*limit.ProductMaturity):
			err = cmp.Or(err, fmt.Errorf("time is %v, must be within %d years of today, and so must the payment", d.Time, 2*limit.ProductMaturity))
		case i > 0 && d.Time < m.Dividends[i-1].Time:
			err = fmt.Errorf("time is %v, must not be before the %v of the one before", d.Time, m.Dividends[i-1].Time)
		case !(d.Share >= 0 && d.Share < 1):
			err = fmt.Errorf("share is %v, must be at least 0 and below 1", d.Share)
		}
		if err != nil {
			return fmt.Errorf("dividends: number %d: %w", i+1, err)
		}
	}
	if escrow := m.Escrow(0); !(escrow < m.Spot) {
		return fmt.Errorf("dividends are worth %.6g today, must be worth less than the spot, %v; give distant ones as proportional", escrow, m.Spot)
	}
	return nil
}
