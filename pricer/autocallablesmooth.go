package pricer

import (
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// smooth returns the payoff of a note with its jumps smoothed, given its own dates, the contract's, and when its barrier is watched.
func (a Autocallable) smooth(n note, s contract.Smoothing, dates, all []float64, w watch) *smoothNote {
	// What a date pays depends on the levels of the date before, over about the distance that the spot moves between them.
	gap := dates[0]
	for i, date := range dates[1:] {
		gap = min(gap, date-dates[i])
	}
	smooth := &smoothNote{note: n, steepness: s.Sharpness(s.Deviation(gap))}
	if len(all) > 2*len(dates) && len(dates) <= mostPostponed {
		smooth.postpone(a, dates, all)
	}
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

	// If most dates are only the barrier's, the note's own are all paid at maturity, so that the others cost a sweep
	// little. Each date has a slot for its log return and its discount factor, and the barrier's share a spare one.
	slots              []float64 `kernel:"table"`
	returns, discounts []float64 `kernel:"array"`
}

// mostPostponed bounds the dates that a kernel unrolls.
const mostPostponed = 128

func (n *smoothNote) postpone(a Autocallable, own, all []float64) {
	n.rows, n.returns, n.discounts = nil, make([]float64, len(own)+1), make([]float64, len(own)+1)
	n.tabulate(a, own, own)
	for _, time := range all {
		slot, ok := slices.BinarySearch(own, time)
		if !ok {
			slot = len(own)
		}
		n.slots = append(n.slots, float64(slot))
	}
}

func (n *smoothNote) Start(today payoff.Point) {
	n.note.Start(today)
	n.owed *= n.held
}

func (n *smoothNote) Observe(p payoff.Point) float64 {
	if n.protection == OnDates || n.gated {
		n.observe(p)
	}
	if len(n.returns) == 0 {
		return n.payOn(p.Date, p.LogReturn)
	}
	slot := int(payoff.Gather(n.slots, float64(p.Date)))
	n.returns[slot], n.discounts[slot] = p.LogReturn, p.Discount
	return 0
}

// payOn returns what is due on a date.
func (n *smoothNote) payOn(date int, logReturn float64) float64 {
	couponBarrier, trigger, coupons := n.levelsOn(date)
	earned := n.steepness * contract.Above(logReturn, couponBarrier, n.today)
	n.called, n.before = n.steepness*contract.Above(logReturn, trigger, n.today), n.held
	due, repaid := n.owed+n.held*coupons, n.held*contract.SmoothStep(n.called)
	if n.held -= repaid; n.memory {
		n.owed = due * (1 - contract.SmoothStep(max(earned, n.called)))
	}
	return n.coupon*due*contract.SmoothStep(earned) + repaid
}

func (n *smoothNote) Value(end payoff.Point) float64 {
	paid := 0.0
	for date := 0; date < len(n.returns)-1; date++ {
		paid += n.discounts[date] * n.payOn(date, n.returns[date])
	}
	return paid/end.Discount + n.repayment(end)
}

// repayment returns what is due at maturity from a note that was never called.
func (n *smoothNote) repayment(end payoff.Point) float64 {
	if !n.smoothed {
		return n.note.Value(end)
	}
	if n.protection == AtMaturity {
		n.see(end)
	}
	exposed := n.before * (1 - contract.SmoothStep(max(n.called, n.clearance)))
	return n.held - exposed*n.loss(end)
}
