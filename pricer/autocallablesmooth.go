package pricer

import (
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// smooth returns the payoff of a note with its jumps smoothed, given its own dates and when its barrier is watched.
func (a Autocallable) smooth(n note, s contract.Smoothing, dates []float64, w watch) *smoothNote {
	// What a date pays depends on the levels of the date before, over about the distance that the spot moves between them.
	gap := dates[0]
	for i, date := range dates[1:] {
		gap = min(gap, date-dates[i])
	}
	smooth := &smoothNote{note: n, steepness: s.Sharpness(s.Deviation(gap))}
	if smooth.smoothed = n.down && !w.continuous; !smooth.smoothed {
		return smooth
	}
	first := a.Maturity
	if len(w.dates) > 0 {
		first = w.dates[0]
	}
	smooth.sharpness = s.Sharpness(n.bend(s, first, max(first, w.last)))
	if a.Barrier >= 0.99*a.Trigger[len(a.Trigger)-1] {
		// Two steps at one level must have one width.
		smooth.steepness = max(smooth.steepness, smooth.sharpness)
		smooth.sharpness = smooth.steepness
	}
	return smooth
}

// smoothNote is a note whose levels shift at random: those of one date together, and the barrier with those of the last.
// It pays the mean over the shifts. So held is the notional times the chance that it is not called, and owed is times that too.
type smoothNote struct {
	note
	steepness float64 // the sharpness of a date's steps

	// On the latest date: how far the spot was above the trigger, in half-widths of its step, and what was held before.
	called, before float64
}

func (n *smoothNote) Start(today payoff.Point) {
	n.note.Start(today)
	n.owed *= n.held
}

func (n *smoothNote) Observe(p payoff.Point) float64 {
	if n.protection == OnDates || n.gated {
		n.observe(p)
	}
	couponBarrier, trigger, coupons := n.levelsOn(p.Date)
	earned := n.steepness * contract.Above(p.LogReturn, couponBarrier, n.today)
	n.called, n.before = n.steepness*contract.Above(p.LogReturn, trigger, n.today), n.held
	due, repaid := n.owed+n.held*coupons, n.held*contract.SmoothStep(n.called)
	if n.held -= repaid; n.memory {
		n.owed = due * (1 - contract.SmoothStep(max(earned, n.called)))
	}
	return n.coupon*due*contract.SmoothStep(earned) + repaid
}

func (n *smoothNote) Value(end payoff.Point) float64 {
	if !n.smoothed {
		return n.note.Value(end)
	}
	if n.protection == AtMaturity {
		n.see(end)
	}
	exposed := n.before * (1 - contract.SmoothStep(max(n.called, n.clearance)))
	return n.held - exposed*n.loss(end)
}
