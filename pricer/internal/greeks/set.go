// Package greeks finds the Greeks of a simulation, on the price's own random numbers. Each input is either bumped,
// which holds for any payoff and any model, or taken by the adjoint, where that is sound and costs less.
//
// A bumped parameter needs a path of its own. Half of the lanes take its first offset and
// the rest its second, which gives a difference of second order for one more path a lane.
package greeks

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// Sides is how many plans share the lanes: one for each of a bump's offsets.
const Sides = 2

// Set is the derivatives that a simulation is asked for, and the way to each.
type Set struct {
	Warnings []string

	assets []assetSet
	inputs []*input
	sweep  *sweep  // nil if all are bumped
	share  float64 // of the distance over which a price bends, that a parameter is bumped by
	brief  bool    // whether gamma is left out

	// holdsExercise says that first derivatives keep each path's date of exercise. An option's payoff is then continuous in the path.
	holdsExercise bool
}

// The bumps' sizes at the default number of paths, as shares of the distance over
// which a price bends. Each leaves a bias well below the standard error. A payoff
// that jumps needs wide ones, or few paths would notice them.
const (
	spotShare   = 0.2
	smoothShare = 0.04
	roughShare  = 0.12
)

// Choose finds the method of each derivative, and sizes the bumps, from pilot runs. Those shrink as the standard error does.
func Choose(ctx context.Context, s *engine.Simulation) (*Set, error) {
	c := &s.Contract
	first := c.Maturity
	if len(c.Dates) > 0 {
		first = c.Dates[0]
	}
	anytime := c.Exercise != nil && c.Exercise.Anytime
	if anytime {
		// The price does not bend within the range of the first dates that stand for all times.
		soonest, _ := slices.BinarySearch(c.Dates, min(c.Maturity/100, c.OwnDates()[0]))
		first = c.Dates[soonest]
	}
	holds := c.Exercise != nil && c.Exercise.Option != nil && !c.Exercise.Idle
	smooth := c.Smooth || holds
	shrink := min(math.Sqrt(math.Sqrt(engine.DefaultPaths/effectivePaths(s))), 1.5)
	share := smoothShare
	if !smooth || s.Pace.Native { // rejection sampling parts the paths at any bump
		share = roughShare
	}
	share *= shrink
	p, err := runPilots(ctx, s, first)
	if err != nil {
		return nil, err
	}
	set, reach, crossing := &Set{share: share, brief: s.Brief, holdsExercise: holds}, math.Inf(1), math.Inf(1)
	for i := range s.Assets() {
		a, err := set.addAsset(ctx, s, i, p, spotShare*math.Sqrt(shrink))
		if err != nil {
			return nil, err
		}
		reach, crossing = min(reach, a.reach), min(crossing, a.crossing)
	}
	// The rate moves all paths alike, so a smaller bump of it adds no noise.
	age, move := first, reach/4
	if !smooth {
		// A first date that is soon leaves little time to take from.
		age, move = first/max(math.Sqrt(math.Sqrt(first/c.Maturity)), 0.25), reach
	}
	switch {
	case anytime:
		age = c.OwnDates()[0] // the others stretch
	case smooth && !c.Smooth && !s.Pace.Native:
		age *= min(c.Maturity/first, 8) // the first of many exercise dates is soon, and matters little
	}
	for i := range s.Assets() {
		set.addDividends(s, i, share*move)
	}
	if set.addRate(s, share*(move/c.Maturity)); !s.Brief {
		set.addTheta(s, share*min(age, crossing))
		set.addCorrelations(s, share)
	}
	return set, set.chooseMethods(ctx, s, first, shrink)
}

// effectivePaths returns about how many plain paths would be as accurate as the simulation's.
func effectivePaths(s *engine.Simulation) float64 {
	if !s.Sobol {
		return s.TypicalPaths()
	}
	// Sobol sampling gains the most on a smooth payoff, and where its points give all of a path's numbers.
	exact := s.Pace.Steps <= 1
	if s.Contract.Smooth && (exact || s.Pace.JumpRate == 0) || exact && s.Grid.Steps() == 1 {
		return 64 * s.TypicalPaths()
	}
	return 4 * s.TypicalPaths()
}

// AddTo adds one side's outputs to a plan that holds the trade as the term base: those
// of each asset's spot, the change that each other bump brings, and those of the adjoint.
func (set *Set) AddTo(plan *engine.Plan, trade engine.Position, base engine.Term, index int) error {
	own := &side{Plan: plan, index: index, trade: trade, base: base}
	held := own
	if set.holdsExercise {
		follower := trade.Following(base)
		held = &side{Plan: plan, index: index, trade: follower, base: plan.Hold(engine.Base, follower)}
	}
	for _, a := range set.assets {
		if set.holdsExercise {
			a.spot.addHeld(plan, trade, held.trade, !set.brief)
		} else {
			a.spot.addTo(plan, trade, base)
		}
	}
	for _, in := range set.inputs {
		switch {
		case !in.bumped():
		case in.parts:
			plan.AddOutput(0, in.bump(own)...)
		default:
			plan.AddOutput(0, in.bump(held)...)
		}
	}
	if set.sweep != nil && !set.sweep.apart {
		set.addSweep(plan, held.base)
	}
	return cmp.Or(own.err, held.err)
}

// SidesDiffer reports whether the plans of the two sides do.
func (set *Set) SidesDiffer() bool { return slices.ContainsFunc(set.inputs, (*input).bumped) }
