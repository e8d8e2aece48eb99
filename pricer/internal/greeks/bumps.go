// Package greeks finds the Greeks of a simulation by bumping its inputs, on the price's own
// random numbers. Unlike a pathwise derivative, such differences hold for any payoff and any model.
//
// A parameter needs a path of its own. Half of the lanes take its first offset and
// the rest its second, which gives a difference of second order for one more path a lane.
package greeks

import (
	"context"
	"math"

	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// Sides is how many plans share the lanes: one for each of a bump's offsets.
const Sides = 2

// Bumps are the changes of a simulation's inputs from which its Greeks come.
type Bumps struct {
	Warnings []string

	spot       spotBumps
	rate, age  offsets
	parameters []parameterBump
}

// offsets are the two changes of an input: as a rule, up and down alike.
type offsets [Sides]float64

func both(h float64) offsets { return offsets{h, -h} }

// The bumps' sizes at the default number of paths, as shares of the distance over
// which a price bends. Each leaves a bias well below the standard error. A payoff
// that jumps needs wide ones, or few paths would notice them.
const (
	spotShare   = 0.2
	smoothShare = 0.04
	roughShare  = 0.12
)

// Choose sizes the bumps from a pilot run. They shrink as the standard error does.
func Choose(ctx context.Context, s *engine.Simulation) (*Bumps, error) {
	c := &s.Contract
	first := c.Maturity
	if len(c.Dates) > 0 {
		first = c.Dates[0]
	}
	soon, late, err := s.PilotSpots(ctx, s.Model, first)
	if err != nil {
		return nil, err
	}
	shrink, reach := min(math.Sqrt(math.Sqrt(engine.DefaultPaths/effectivePaths(s))), 1.5), width(late, s.Precision)
	peak, crossing := jumpPeaks(s)
	reach = min(reach, peak)
	// The rate moves all paths alike, so a smaller bump of it adds no noise.
	share, age, rate := smoothShare, first, reach/c.Maturity/4
	if !c.Smooth {
		// A first date that is soon leaves little time to take from.
		share, age, rate = roughShare, first/max(math.Sqrt(math.Sqrt(first/c.Maturity)), 0.25), reach/c.Maturity
	}
	if c.Exercise != nil && c.Exercise.Anytime {
		age = c.OwnDates()[0] // the others stretch
	}
	if s.Pace.Native {
		share = roughShare // rejection sampling parts the paths at any bump
	}
	share, spot := share*shrink, spotShare*math.Sqrt(shrink)
	b := &Bumps{rate: both(share * rate), age: ageOffsets(s, share*min(age, crossing))}
	spot *= riskyShare(s, 0)
	b.spot, b.Warnings = newSpotBumps(s, spot*min(reach/riskyShare(s, c.Maturity), 1), spot*min(min(width(soon, s.Precision), peak)/riskyShare(s, first), 1))
	if s.Pace.JumpRate > 0 && math.IsInf(peak, 1) && hasSharpPeaks(late) {
		b.Warnings = append(b.Warnings, "the spot's distribution has sharp peaks, which the bumps smooth over: the Greeks may be far from the exact derivatives")
	}
	b.parameters, err = bumpParameters(ctx, s, share, late, reach)
	return b, err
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

// AddTo adds one side's outputs to a plan that holds the trade as the term base:
// those of the spot, and then the change that each other bump brings.
func (b *Bumps) AddTo(plan *engine.Plan, trade engine.Position, base engine.Term, side int) (err error) {
	s := plan.Simulation
	change := func(scenario int, bumped engine.Position) {
		plan.AddOutput(0, plan.Hold(scenario, bumped), base.Times(-1))
	}
	b.spot.addTo(plan, trade, base)

	shifted := trade
	shifted.RateShift = b.rate[side]
	change(engine.Base, shifted)

	older := trade
	if aged := s.Contract.Aged; aged != nil {
		older.NewPayoff = func() contract.Payoff { return aged(b.age[side]) }
	}
	change(plan.Aged(), older)

	for _, p := range b.parameters {
		change(plan.WithModel(0, p.models[side]), trade)
	}
	plan.AgedGrid, err = agedGrid(s, b.age[side])
	return err
}
