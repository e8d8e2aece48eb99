// Package estimate turns a simulation into a price with an honest standard error.
//
// [New] does the pilot runs: it trains an exercise policy, chooses control variates or importance sampling, and sizes
// the bumps of the Greeks. [Run] then puts all of those into plans, and runs the paths that the
// settings or a tolerance ask for.
package estimate

import (
	"context"
	"errors"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/pricer/internal/greeks"
)

// Estimator is all that has to be known of a trade before the paths of its price run.
type Estimator struct {
	simulation *engine.Simulation
	trade      engine.Position
	right
	controls []control
	bumps    *greeks.Set // nil without Greeks
	opening  *pilotRun   // nil unless the pilot run is also the first of the price's paths

	correction correction // zero unless the simulation is the coarser of two levels

	// The standard deviation and the range, on a pilot run, of the payoff or of its mean over an antithetic pair.
	deviation, extent float64

	spotMoment  float64 // under Sobol sampling, the mean square of the spot over its forward
	heavyTailed bool    // whether the spot is, so that the controls are there for its tail
	tailMatched bool    // whether the controls grow with the spot exactly as the payoff does
	unexplained float64 // about what a path may pay that the controls explain less well than the pilot's

	bias     float64 // of the time step, if it has been estimated
	counted  float64 // the part of it that belongs in the error
	warnings []string
}

// New does the pilot runs that the simulation's contract and settings need.
func New(ctx context.Context, s *engine.Simulation) (e *Estimator, err error) {
	if s.Adapts() && !s.Greeks && s.CanCondition() {
		s = new(*s)
		s.Conditional = true
	}
	e = &Estimator{simulation: s, trade: s.Position(s.Contract)}
	if err = e.train(ctx); err != nil {
		return nil, err
	}
	if s.Sobol {
		e.spotMoment = secondMoment(s)
	}
	if e.spotMoment == 1 && s.Contract.Unbounded {
		if e.spotMoment, err = pilotSecondMoment(ctx, s); err != nil {
			return nil, err
		}
	}
	if s.Control || s.Adapts() {
		err = e.reduceVariance(ctx)
	}
	e.deviation = max(e.deviation, e.unhedged)
	if s.Greeks && err == nil {
		e.bumps, err = greeks.Choose(ctx, s)
	}
	return e, err
}

// reduceVariance chooses from a pilot run between control variates and importance sampling, as far as the settings allow them.
func (e *Estimator) reduceVariance(ctx context.Context) error {
	s := e.simulation
	var offered []control
	if s.Control && s.Tilt == nil {
		offered = candidates(s)
	}
	if e.correction.simulation != nil {
		// An option would take from the coarse level a part of its bias, which the correction also does.
		offered = slices.DeleteFunc(offered, func(c control) bool { return !c.linear })
	}
	pilot, err := e.pilot(ctx, offered)
	if err != nil {
		return err
	}
	left := e.chooseControls(ctx, offered, pilot.paid)
	if !e.mayTilt(pilot.paid) {
		return ctx.Err()
	}
	return e.tilt(ctx, pilot.paid, left)
}

// Run prices one trade, or several that share their paths and have neither Greeks nor a tolerance.
func Run(ctx context.Context, estimators ...*Estimator) ([]Result, error) {
	first, before := estimators[0], *estimators[0]
	results, err := run(ctx, estimators)
	for errors.Is(err, engine.ErrNoSweep) {
		*first = before
		first.bumps.FallBack(first.simulation, err)
		results, err = run(ctx, estimators)
	}
	return results, err
}

func run(ctx context.Context, estimators []*Estimator) ([]Result, error) {
	var lanes *engine.Accumulator
	var err error
	if first := estimators[0]; first.simulation.Adapts() {
		lanes, err = first.toTolerance(ctx)
	} else {
		lanes, err = runPaths(ctx, estimators)
	}
	results := make([]Result, len(estimators))
	for i, output := range firstOutputs(estimators) {
		if err == nil {
			results[i], err = estimators[i].result(ctx, lanes, output)
		}
	}
	return results, err
}

// runPaths runs the paths that the settings ask for.
func runPaths(ctx context.Context, estimators []*Estimator) (*engine.Accumulator, error) {
	s := estimators[0].simulation
	lanes, err := newAccumulator(ctx, estimators...)
	if err != nil {
		return nil, err
	}
	if err := lanes.Run(ctx, s.Lanes(), s.Lanes()); err != nil || s.Steps > 0 {
		return lanes, err
	}
	return lanes, measureBias(ctx, estimators, lanes)
}

// newAccumulator compiles the plans of estimators that have the same grid and dates. One with Greeks must be alone.
func newAccumulator(ctx context.Context, estimators ...*Estimator) (*engine.Accumulator, error) {
	plans := make([]*engine.Plan, 1)
	if estimators[0].bumps != nil {
		plans = make([]*engine.Plan, greeks.Sides)
	}
	for side := range plans {
		if side > 0 && !estimators[0].bumps.SidesDiffer() {
			plans[side] = plans[0]
			continue
		}
		plan := estimators[0].simulation.NewPlan()
		for _, e := range estimators {
			if err := e.addTo(plan, side); err != nil {
				return nil, err
			}
		}
		compile := plan.Compile
		if len(estimators) > 1 {
			compile = plan.CompileWhole // a split would round their outputs otherwise than each has them alone
		}
		if err := compile(ctx); err != nil {
			return nil, err
		}
		plans[side] = plan
	}
	return engine.NewAccumulator(plans...), nil
}

// addTo adds the estimator's outputs to a plan: the payoff; the controlled payoff, if there are controls; and those of the Greeks.
func (e *Estimator) addTo(plan *engine.Plan, side int) error {
	payoff := plan.Hold(engine.Base, e.trade)
	plan.AddOutput(0, payoff)
	if len(e.controls) > 0 {
		terms, offset := []engine.Term{payoff}, 0.0
		for _, c := range e.controls {
			terms = append(terms, plan.Hold(engine.Base, e.simulation.Position(c.contract)).Times(-c.weight))
			offset += float64(c.weight * c.mean)
		}
		plan.AddOutput(offset, terms...)
	}
	if e.bumps == nil {
		return nil
	}
	return e.bumps.AddTo(plan, e.trade, payoff, side)
}

// priceOutputs returns how many outputs come before those of the Greeks.
func (e *Estimator) priceOutputs() int { return 1 + min(len(e.controls), 1) }

// firstOutputs returns where each estimator's outputs begin, in a plan that they share.
func firstOutputs(estimators []*Estimator) []int {
	firsts := make([]int, len(estimators))
	for i, e := range estimators[:len(estimators)-1] {
		firsts[i+1] = firsts[i] + e.priceOutputs()
	}
	return firsts
}

func (e *Estimator) warn(warning string) { e.warnings = engine.AddWarnings(e.warnings, warning) }
