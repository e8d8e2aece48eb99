package greeks

import (
	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// Under early exercise, delta is a narrow difference that holds each path's date of exercise. Gamma is the difference
// of that delta between two spots, at each of which the policy decides anew. A second difference
// of the price would be far noisier, since a payoff jumps where a bump changes its date.

const (
	// heldRungs is how many rungs below the one that suits the maturity gamma's bump is at least, for a difference of second order.
	heldRungs = 1
	// narrowRung is that of a delta's bump, if gamma's is the first.
	narrowRung = 4
)

// holdExercise keeps one rung of the ladder. The noise of a difference of deltas grows only as the root of its inverse.
func (b *spotBumps) holdExercise(s *engine.Simulation) {
	b.widest, b.rungs = b.rung(max(b.rungs-1, heldRungs)), 1+narrowRung
	if s.Precision == kernels.Single {
		b.fitSingle(s.Market.Spot)
	}
	b.rungs = 1
}

// addHeld adds the differences for delta and perhaps for gamma, given the trade and its follower.
func (b spotBumps) addHeld(plan *engine.Plan, trade, follower engine.Position, gamma bool) {
	if b.rungs == 0 {
		return
	}
	at := func(position engine.Position, offset float64) engine.Term {
		position.Shifted, position.SpotShift = b.asset, b.centre+offset
		return plan.Hold(engine.Base, position)
	}
	h, narrow := b.rung(0), b.rung(narrowRung)
	plan.AddOutput(0, at(follower, narrow), at(follower, -narrow).Times(-1))
	if gamma {
		up, down := at(trade.Unhedged(), h), at(trade.Unhedged(), -h)
		plan.AddOutput(0, at(trade.Following(up), h+narrow), up.Times(-1), at(trade.Following(down), narrow-h).Times(-1), down)
	}
}

// heldSpot reads the outputs of addHeld.
func (r *reader) heldSpot(b spotBumps, wantsGamma bool) (delta, gamma Greek) {
	h, narrow := b.rung(0), b.rung(narrowRung)
	first, batches := r.lanes.Summary(r.output, engine.AllPlans), r.lanes.BatchMeans(r.output, engine.AllPlans)
	// No path may have changed its slope within a bump. Each would add about what a path adds to delta.
	kink := max(first.Size(), first.Tail.Largest/2) / float64(first.Lanes)
	r.steepest = max(first.Size(), first.Tail.Largest) / (2 * narrow)
	floor := max(r.floors.Rounding, kink)
	floats.Scale(1/(2*narrow), batches)
	delta = Greek{r.take(first.AtLeast(floor).Over(2 * narrow)), Bump, batches}
	if wantsGamma {
		second := r.lanes.Summary(r.output, engine.AllPlans)
		gamma = Greek{Estimate: r.take(second.AtLeast(floor).Over(2 * h * narrow)), Method: Bump}
	}
	return delta, gamma
}
