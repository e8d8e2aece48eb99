// Package evidence judges a calibration as the papers do: by its errors in
// buckets of moneyness and maturity, by the share of quotes that it prices inside
// the spread, on quotes that it has not seen, and by how far its parameters move
// from day to day. See docs/evidence.md.
package evidence

import (
	"cmp"
	"context"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// Score is how well a model prices some quotes.
type Score struct {
	Quotes int          `json:"quotes"`
	Errors calib.Errors `json:"errors"`
	// InsideSpread is the share of the two-sided quotes whose model price lies
	// from the bid to the ask. It is nil if there are none.
	InsideSpread *float64 `json:"inside_spread,omitempty"`
	// WeightedSum is the sum of the squares of the error in price over the spread,
	// for the quotes that have a spread: G of Pospisil and Sobotka, equation 40,
	// with weights of 1/spread^2. It is nil if there are none.
	WeightedSum *float64 `json:"weighted_sum,omitempty"`
}

// TwoSided reports whether a quote has both a bid and an ask.
func TwoSided(q market.Quote) bool { return q.Bid > 0 && q.Ask >= q.Bid }

// Measure scores a model's prices.
func Measure(points []calib.Point) Score {
	score := Score{Quotes: len(points), Errors: calib.Measure(points)}
	twoSided, inside := 0, 0
	for _, p := range points {
		if spread := p.Quote.Ask - p.Quote.Bid; TwoSided(p.Quote) && spread > 1e-9*p.Quote.Ask {
			score.WeightedSum = cmp.Or(score.WeightedSum, new(0.0))
			spreads := (p.ModelPrice - p.Price) / spread
			*score.WeightedSum += spreads * spreads
		}
		if TwoSided(p.Quote) {
			twoSided++
			if p.Quote.Bid <= p.ModelPrice && p.ModelPrice <= p.Quote.Ask {
				inside++
			}
		}
	}
	if twoSided > 0 {
		score.InsideSpread = new(float64(inside) / float64(twoSided))
	}
	return score
}

// Test scores a model, as it is, on a surface's own market and quotes. On the
// quotes that [Split] held out this is the hold-out error. With yesterday's model
// and today's surface it is the next-day error.
func Test(ctx context.Context, model sim.Model, surface market.Surface) (Score, error) {
	return TestFit(ctx, calib.Fit{Model: model}, nil, surface)
}

// TestFit is [Test] for a fit's model, which is simulated on the device if it was fitted so.
func TestFit(ctx context.Context, fit calib.Fit, d device.Device, surface market.Surface) (Score, error) {
	points, err := fit.Compare(ctx, d, surface)
	if err != nil {
		return Score{}, err
	}
	return Measure(points), nil
}
