package greeks

import (
	"math"

	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// Greeks are those of package pricer.
type Greeks struct {
	Theta, Rate engine.Estimate
	Assets      []Asset
	Correlation [][]engine.Estimate // nil for one asset
}

// Asset holds the derivatives by one asset's spot and parameters.
type Asset struct {
	Delta, Gamma engine.Estimate
	Parameters   map[string]engine.Estimate
}

// Floors are the least errors of a difference of two prices. A bump may have moved no path across a
// discontinuity of the payoff, and given none a jump of the spot, so each is what one such path would add.
type Floors struct {
	Rounding      float64
	Discontinuity float64
	Jump          float64
	Table         float64 // what a bump of a parameter may change of the error that a model's table leaves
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
func (b *Bumps) Read(lanes *engine.Accumulator, output int, floors Floors) (g *Greeks, finite bool) {
	r := &reader{lanes: lanes, output: output, floors: floors, finite: true}
	g = &Greeks{}
	for _, a := range b.assets {
		own := Asset{Parameters: map[string]engine.Estimate{}}
		own.Delta, own.Gamma = r.spot(a.spot)
		for _, p := range a.parameters {
			own.Parameters[p.name] = r.slope(p.offsets, p.movesJumps, p.spotMove)
		}
		g.Assets = append(g.Assets, own)
	}
	g.Rate = r.slope(b.rate, false, 0)
	g.Theta = r.slope(b.age, true, 0)
	if b.correlations != nil {
		g.Correlation = r.correlations(b.correlations, len(b.assets))
	}
	return g, r.finite
}

func (r *reader) take(e engine.Estimate) engine.Estimate {
	r.output, r.finite = r.output+1, r.finite && e.Finite()
	return e
}

func (r *reader) spot(b spotBumps) (delta, gamma engine.Estimate) {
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
	return deltas.best(from), gammas.best(from)
}

// slope reads the derivative by an input whose bump may change the number of jumps, and moves the spot at maturity by about so much.
func (r *reader) slope(o offsets, movesJumps bool, spotMove float64) engine.Estimate {
	// The paths on which the payoff is steep may not be those that the bump moves.
	least := max(r.floors.Rounding, r.floors.Table, 3*r.floors.Discontinuity, 3*spotMove*r.steepest/float64(r.lanes.Lanes/Sides))
	if movesJumps {
		least = max(least, 3*r.floors.Jump)
	}
	var slopes [Sides]engine.Estimate
	for side := range slopes {
		// A path on the other side of a kink may differ by all that a path changes.
		change := r.lanes.Summary(r.output, side)
		slopes[side] = change.AtLeast(max(least, 2*change.OnePath(6))).Over(o[side])
	}
	return r.take(o.atZero(slopes))
}

// atZero extrapolates the slopes over the two offsets. Where they differ much, the
// price bends within them; the error grows by what a price that bent exponentially would leave.
func (o offsets) atZero(slopes [Sides]engine.Estimate) (e engine.Estimate) {
	for side, slope := range slopes {
		weight := o[1-side] / (o[1-side] - o[side])
		e.Value += float64(weight * slope.Value)
		e = e.Widened(math.Abs(weight * slope.StdErr))
	}
	noise := slopes[0].Widened(slopes[1].StdErr).StdErr
	if gap := math.Abs(slopes[0].Value-slopes[1].Value) - 2*noise; gap > 0 {
		e = e.Widened(gap / 6 * min(gap/math.Abs(e.Value), 1))
	}
	return e
}
