package greeks

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// Under early exercise, delta is a narrow difference that holds each path's date of exercise. Gamma is the difference
// of that delta between two spots, at each of which the policy decides anew. A second difference
// of the price would be far noisier, since a payoff jumps where a bump changes its date.

const (
	// widestHeld is the widest rung that suits a difference of second order.
	widestHeld = 1
	// narrowRungs is how many rungs below gamma's narrowest bump that of a delta is.
	narrowRungs = 4
	// carryNoise is how many times more a policy's noise moves the derivative by a rate or a dividend, which is what makes exercise pay, than others.
	carryNoise = 2.5
	// smoothScatter is about the most that a pathwise derivative scatters over the paths, over its mean.
	smoothScatter = 4
)

// holdExercise keeps the ladder's narrowest rung, and a wide one if that is far enough from it:
// the noise of a difference of deltas falls only as the root of its width.
func (b *spotBumps) holdExercise(s *engine.Simulation) {
	last := max(b.rungs-1, widestHeld)
	if last < widestHeld+2 {
		b.widest, last = b.rung(last), 0
	} else {
		b.widest, last = b.rung(widestHeld), last-widestHeld
	}
	if b.rungs = last + 1 + narrowRungs; s.Precision == kernels.Single {
		b.fitSingle(s.Market.Spot)
	}
	b.rungs = last + 1
}

// held returns gamma's bumps, and that of a delta.
func (b spotBumps) held() (wide []float64, narrow float64) {
	return slices.Compact([]float64{b.rung(0), b.rung(b.rungs - 1)}), b.rung(b.rungs - 1 + narrowRungs)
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
	wide, narrow := b.held()
	plan.AddOutput(0, at(follower, narrow), at(follower, -narrow).Times(-1))
	for i := 0; gamma && i < len(wide); i++ {
		h := wide[i]
		up, down := at(trade.Unhedged(), h), at(trade.Unhedged(), -h)
		plan.AddOutput(0, at(trade.Following(up), h+narrow), up.Times(-1), at(trade.Following(down), narrow-h).Times(-1), down)
	}
}

// heldSpot reads the outputs of addHeld.
func (r *reader) heldSpot(b spotBumps, wantsGamma bool) (delta, gamma Greek) {
	wide, narrow := b.held()
	first, batches := r.lanes.Summary(r.output, engine.AllPlans), r.lanes.BatchMeans(r.output, engine.AllPlans)
	r.steepest = max(first.Size(), first.Tail.Largest) / (2 * narrow)
	// No path may have changed its slope within a bump. Each would add about what a path adds to delta.
	floor := max(r.floors.Rounding, max(first.Size(), first.Tail.Largest/2)/float64(first.Lanes))
	read := func(over float64) engine.Estimate {
		change := r.lanes.Summary(r.output, engine.AllPlans)
		return r.take(change.AtLeast(floor).Widened(r.floors.Policy * change.Deviation).Over(over))
	}
	floats.Scale(1/(2*narrow), batches)
	if delta = (Greek{read(2 * narrow), Bump, batches}); !wantsGamma {
		return delta, gamma
	}
	var gammas ladder
	for _, h := range wide {
		gammas = append(gammas, read(2*h*narrow))
	}
	best, _ := gammas.best(gammas.widest())
	return delta, Greek{Estimate: best, Method: Bump}
}

// policyNoise is Floors.Policy for an input.
func (r *reader) policyNoise(in *input) float64 {
	if in.carry {
		return carryNoise * r.floors.Policy
	}
	return r.floors.Policy
}
