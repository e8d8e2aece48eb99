//pathwise:script 2

package payoffs

import (
	"math"

	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// Himalaya locks in the best performance among the assets that are left on each date, and drops that asset.
// At maturity it pays a call on the mean of those performances.
type Himalaya struct {
	Fixings  int     `role:"dates"` // those after the last asset has gone do not count
	Strike   float64 `default:"1"`
	Notional float64 `default:"100"`

	dropped [64]bool
	sum     float64
}

// Observe drops the asset that has done best since today.
func (h *Himalaya) Observe(p payoff.Point) {
	best := math.Inf(-1)
	for i, asset := range p.Assets {
		if !h.dropped[i] {
			best = max(best, asset.LogReturn)
		}
	}
	found := false
	for i, asset := range p.Assets {
		if !found && !h.dropped[i] && asset.LogReturn == best {
			found, h.dropped[i] = true, true
		}
	}
	h.sum += math.Exp(best)
}

// Value is the call.
func (h *Himalaya) Value(end payoff.Point) float64 {
	return h.Notional * max(h.sum/float64(min(h.Fixings, len(end.Assets)))-h.Strike, 0)
}
