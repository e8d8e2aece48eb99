package greeks

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// Floors are the least errors of a difference of two prices. A bump may have moved no path across a
// discontinuity of the payoff, and given none a jump of the spot, so each is what one such path would add.
type Floors struct {
	Rounding      float64
	Discontinuity float64
	Jump          float64
	Table         float64 // what a bump of a parameter may change of the error that a model's table leaves
	Share         float64 // of the root mean square of a pathwise derivative, that such a table and rounding may add to it
	Policy        float64 // the share of a derivative's scatter over the paths, that the noise of an exercise policy adds to it
}

// reader reads the outputs that AddTo made, in their order.
type reader struct {
	lanes  *engine.Accumulator
	output int
	floors Floors

	steepest float64 // the payoff's largest slope in the spot, on any path
	finite   bool
}

// Read returns the Greeks from the outputs that begin at the given one, and whether all are finite.
func (set *Set) Read(lanes *engine.Accumulator, output int, floors Floors) (g *Greeks, finite bool) {
	if set.holdsExercise {
		floors.Discontinuity = 0
	}
	r := &reader{lanes: lanes, output: output, floors: floors, finite: true}
	g = &Greeks{}
	for _, a := range set.assets {
		own := Asset{Parameters: map[string]Greek{}}
		switch {
		case a.spot.rungs == 0:
		case set.holdsExercise:
			own.Delta, own.Gamma = r.heldSpot(a.spot, !set.brief)
		default:
			own.Delta, own.Gamma = r.spot(a.spot)
		}
		if set.brief {
			own.Gamma = Greek{}
		}
		g.Assets = append(g.Assets, own)
	}
	values := make([]Greek, len(set.inputs))
	for i, in := range set.inputs {
		if values[i].Method = Bump; in.bumped() {
			values[i] = r.slope(in)
		}
	}
	if set.sweep != nil && set.sweep.apart {
		r.lanes, r.output = set.sweep.lanes, 0
	}
	r.output++ // the value that is differentiated
	for i, in := range set.inputs {
		if in.swept {
			values[i] = r.pathwise(in, set.sweep)
		}
		in.store(g, values[i])
	}
	return g, r.finite
}

func (r *reader) take(e engine.Estimate) engine.Estimate {
	r.output, r.finite = r.output+1, r.finite && e.Finite()
	return e
}

func (r *reader) spot(b spotBumps) (delta, gamma Greek) {
	firstOutput := r.output
	floor := 16 * max(r.floors.Rounding, r.floors.Discontinuity)
	var deltas, gammas ladder
	for i := range b.rungs {
		h, first, second := b.rung(i), r.lanes.Summary(r.output, engine.AllPlans), r.lanes.Summary(r.output+1, engine.AllPlans)
		if i == 0 {
			r.steepest = max(first.Size(), first.Tail.Largest) / (12 * h)
		}
		// Gamma comes from the paths near a kink, and there may be none. Each would add about what a path adds to delta.
		kink := 2 * max(first.Size(), first.Tail.Largest/2) / float64(first.Lanes)
		deltas = append(deltas, r.take(first.AtLeast(max(floor, first.Size()/float64(first.Lanes))).Over(12*h)))
		gammas = append(gammas, r.take(second.AtLeast(max(floor, kink)).Over(12*h*h)))
	}
	// A rung that is too wide for one is too wide for the other, though its noise may hide that.
	from := max(deltas.widest(), gammas.widest())
	best, rung := deltas.best(from)
	delta = Greek{best, Bump, r.lanes.BatchMeans(firstOutput+2*rung, engine.AllPlans)}
	floats.Scale(1/(12*b.rung(rung)), delta.Batches)
	best, _ = gammas.best(from)
	return delta, Greek{Estimate: best, Method: Bump}
}

// slope reads the derivative by an input that is bumped.
func (r *reader) slope(in *input) Greek {
	o := in.offsets
	// The paths on which the payoff is steep may not be those that the bump moves.
	least := max(r.floors.Rounding, r.floors.Table, 3*r.floors.Discontinuity, 3*in.spotMove*r.steepest/float64(r.lanes.Lanes/Sides))
	if in.movesJumps {
		least = max(least, 3*r.floors.Jump)
	}
	var slopes [Sides]engine.Estimate
	var batches []float64
	scatter := 0.0
	for side := range slopes {
		// A path on the other side of a kink may differ by all that a path changes.
		change := r.lanes.Summary(r.output, side)
		slopes[side] = change.AtLeast(max(least, 2*change.OnePath(6))).Over(o[side])
		scatter = max(scatter, change.Deviation/math.Abs(o[side]))
		for b, mean := range r.lanes.BatchMeans(r.output, side) {
			if side == 0 {
				batches = append(batches, 0)
			}
			batches[b] += float64(o.weight(side) * (mean / o[side]))
		}
	}
	e := o.atZero(slopes)
	if in.nudge.Step == 0 {
		// Most of the scatter may come from a few paths that part, which say nothing of the policy.
		scatter = min(scatter, smoothScatter*e.Widened(math.Abs(e.Value)).StdErr)
	}
	return Greek{r.take(e.Widened(r.policyNoise(in) * scatter)), Bump, batches}
}

// weight is that of one side's slope in the slope at zero.
func (o offsets) weight(side int) float64 { return o[1-side] / (o[1-side] - o[side]) }

// atZero extrapolates the slopes over the two offsets. Where they differ much, the
// price bends within them; the error grows by what a price that bent exponentially would leave.
func (o offsets) atZero(slopes [Sides]engine.Estimate) (e engine.Estimate) {
	for side, slope := range slopes {
		weight := o.weight(side)
		e.Value += float64(weight * slope.Value)
		e = e.Widened(math.Abs(weight * slope.StdErr))
		e.Noise = e.Noise.Plus(slope.Noise.Times(weight))
	}
	noise := slopes[0].Widened(slopes[1].StdErr).StdErr
	if gap := math.Abs(slopes[0].Value-slopes[1].Value) - 2*noise; gap > 0 {
		e = e.Widened(gap / 6 * min(gap/math.Abs(e.Value), 1))
	}
	return e
}
