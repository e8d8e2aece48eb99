package estimate

import (
	"context"
	"math"

	"github.com/pathwise/pathwise/internal/gradient"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/pricer/internal/greeks"
)

// Result is a price, and how it was found.
type Result struct {
	Price      engine.Estimate
	Upper      *engine.Estimate // the dual bound of early exercise, if it was asked for
	Bias       float64
	Controls   []string
	Techniques []string
	Greeks     *greeks.Greeks
	Gradient   *gradient.Batches // if the settings want one

	Simulation *engine.Simulation // with the steps that were taken in the end
	Paths      int64
	Device     string
	Warnings   []string
}

// result reads the estimator's outputs, which begin at the given one.
func (e *Estimator) result(ctx context.Context, lanes *engine.Accumulator, output int) (Result, error) {
	s, p := e.simulation, e.price(lanes, output)
	if !p.Finite() {
		return Result{}, s.Overflow()
	}
	r := Result{Price: p.Estimate, Bias: e.bias, Simulation: s, Paths: lanes.Lanes * s.PathsPerLane(), Device: lanes.Report.Device, Warnings: s.Warnings}
	if !s.Contract.Signed && r.Price.Value > -10*r.Price.StdErr-singleRounding*s.Size() {
		// Rounding or a control can take the mean of payoffs that are never negative below zero.
		r.Price.Value = max(r.Price.Value, 0)
	}
	// Jumps that were too few to show may not matter to a tolerance, and still exceed the error.
	r.Price = r.Price.AtLeast(min(e.unseenJumps(p), s.Wanted(p.Value)))
	share, _ := tableError(s)
	fromTable := float64(share * p.plain.Deviation)
	r.Price = r.Price.Widened(fromTable).Widened(e.counted).Widened(e.correction.StdErr)
	if c := e.correction; c.simulation != nil {
		r.Simulation, r.Paths, r.Bias = c.simulation, c.lanes, c.bias
	}
	r.Techniques = e.techniques()
	if p.controlled {
		for _, c := range e.controls {
			r.Controls = append(r.Controls, c.name)
		}
	}
	if e.bumps != nil {
		var err error
		if r.Greeks, err = e.greeks(ctx, lanes, output, p.plain); err != nil {
			return Result{}, err
		}
		r.Warnings = engine.AddWarnings(r.Warnings, e.bumps.Warnings...)
	}
	if err := e.completeExercise(ctx, &r, lanes); err != nil {
		return Result{}, err
	}
	if s.Wants != nil {
		assets, err := e.bumps.Gradient(ctx, s, lanes, r.Greeks)
		if err != nil {
			return Result{}, err
		}
		r.Gradient = &gradient.Batches{Price: priceBatches(lanes, output, p, r.Price.Value), Assets: assets}
	}
	doubts, err := e.doubts(ctx, p)
	for _, more := range [][]string{e.warnings, lanes.Report.Warnings, doubts} {
		r.Warnings = engine.AddWarnings(r.Warnings, more...)
	}
	return r, err
}

// techniques names those that a tolerance chose, apart from the controls.
func (e *Estimator) techniques() (names []string) {
	if e.simulation.Conditional {
		names = append(names, "conditioning")
	}
	if e.simulation.Tilt != nil {
		names = append(names, "importance-sampling")
	}
	if e.correction.simulation != nil {
		names = append(names, "two-levels")
	}
	return names
}

// greeks reads them from the estimator's outputs, which begin at the given one.
func (e *Estimator) greeks(ctx context.Context, lanes *engine.Accumulator, output int, payoff engine.Summary) (*greeks.Greeks, error) {
	s, floors := e.simulation, e.floors(payoff)
	floors.Discontinuity = max(floors.Discontinuity, unseenHit(s, payoff))
	floors.Share, _ = tableError(s)
	floors.Policy = e.policyNoise()
	floors.Table = float64(floors.Share*payoff.Deviation) / 100 // a bump is about that share of its parameter
	if s.Precision == kernels.Single {
		floors.Share = max(floors.Share, 16*singleRounding)
	}
	if err := e.bumps.RunApart(ctx, s, e.trade, lanes.Lanes); err != nil {
		return nil, err
	}
	g, finite := e.bumps.Read(lanes, output+e.priceOutputs(), floors)
	if finite && s.Tilt != nil {
		// A slope jumps where the payoff begins, and the weights are highest there. Over seeds, the scrambles then show as little as half of the variance.
		g.Each(func(_ string, x engine.Estimate) engine.Estimate { return x.Widened(x.StdErr) })
	}
	switch {
	case finite:
		return g, nil
	case e.bumps.Sweeps():
		return nil, engine.ErrNoSweep
	}
	return nil, s.Overflow()
}

// priceBatches returns the price in each batch. Their mean is the result's value, which a floor may have raised.
func priceBatches(lanes *engine.Accumulator, output int, p price, value float64) []float64 {
	if p.controlled {
		output++
	}
	batches := lanes.BatchMeans(output, engine.AllPlans)
	for i := range batches {
		batches[i] += value - p.Value
	}
	return batches
}

// price is the better of the plain and the controlled estimate.
type price struct {
	engine.Summary
	plain      engine.Summary
	controlled bool
	refuted    *engine.Estimate // the controlled estimate, if the plain one shows it to be wrong
}

// mostDisagreement is how many standard errors the controlled and the plain estimate may be apart.
const mostDisagreement = 5

func (e *Estimator) price(lanes *engine.Accumulator, output int) price {
	plain := e.estimate(lanes, output, false)
	if len(e.controls) == 0 {
		return price{Summary: plain, plain: plain}
	}
	controlled := e.estimate(lanes, output, true)
	// The controls' means have no time step, so they also take away some of its bias.
	gap := math.Abs(plain.Value-controlled.Value) - 4*promisedBias(e.simulation, plain.Deviation)
	switch {
	case e.tailMatched:
		// The plain estimate has the heavy tail, so neither its value nor its error is a witness.
	case gap > mostDisagreement*plain.Widened(controlled.StdErr).StdErr:
		return price{Summary: plain, plain: plain, refuted: &controlled.Estimate}
	case !(controlled.StdErr < plain.StdErr):
		return price{Summary: plain, plain: plain}
	}
	return price{Summary: controlled, plain: plain, controlled: true}
}

// singleRounding is the relative error that a payoff's terms and discount factor give all paths alike in single precision.
const singleRounding = 0x1p-23

// estimate returns the plain or the controlled price. Its error includes what no spread of the paths shows.
func (e *Estimator) estimate(lanes *engine.Accumulator, output int, controlled bool) engine.Summary {
	mean := lanes.Summary(output, engine.AllPlans)
	mean.Deviation = max(mean.Deviation, e.unhedged)
	onePath, beyond := e.oneRebate(mean), unseenOption(e.simulation, mean)
	least := 0.0
	if e.simulation.Sobol {
		// Its points can be so even that all scrambles put the same number of paths beyond a discontinuity, or give them a jump.
		floors := e.floors(mean)
		onePath = max(onePath, floors.Discontinuity, floors.Jump)
		least = 2 * onePath
	}
	if controlled {
		// Controls can explain all paths but a few, such as those that reach a far barrier, and a run may have none of them.
		mean = lanes.Summary(output+1, engine.AllPlans)
		onePath = max(onePath, e.unexplained/float64(mean.Lanes))
		if e.simulation.Sobol {
			onePath = max(onePath, e.floors(mean).Jump) // a jump may move the controls more than the trade
		}
		for _, c := range e.controls {
			mean.Estimate = mean.Widened(math.Abs(c.weight) * c.accuracy)
		}
	}
	if e.simulation.Sobol && (!controlled || !e.tailMatched) {
		tail := unseenTail(e.spotMoment, mean)
		onePath = max(onePath, tail)
		mean.Noise = mean.Noise.Scaled(engine.Estimate{StdErr: mean.Noise.Length()}.Widened(tail).StdErr) // all trades miss the same paths
	}
	mean.Value += e.correction.Value
	mean.Estimate = mean.Widened(onePath).Widened(beyond).AtLeast(least)
	if e.simulation.Precision == kernels.Single {
		mean.Estimate = mean.Widened(singleRounding * math.Abs(mean.Value))
	}
	return mean
}

// floors returns what rounding may add to a price, and what one path may that crosses a discontinuity or jumps once more.
func (e *Estimator) floors(payoff engine.Summary) (f greeks.Floors) {
	s, lanes := e.simulation, float64(payoff.Lanes)
	if f.Rounding = 0x1p-48 * math.Abs(payoff.Value); s.Precision == kernels.Single {
		f.Rounding = singleRounding * math.Abs(payoff.Value)
		if !s.Contract.IsVanilla {
			// The payoff may work out a level from today's spot, whose rounding all paths then share.
			f.Rounding = max(f.Rounding, singleRounding/4*min(s.Size(), 1e3*payoff.Size()))
		}
	}
	if !s.Contract.Smooth {
		f.Discontinuity = payoff.OnePath(30)
	}
	// Hits are rare, if any, unless the variance is at least that of some 50 rebates.
	if payoff.Deviation*math.Sqrt(lanes) < 7*s.Contract.Rebate {
		f.Discontinuity = max(f.Discontinuity, e.oneRebate(payoff))
	}
	if jumps := s.ExpectedJumps(); jumps > 0 {
		// Jumps of the size a, of which c are expected, add c a² to the variance.
		f.Jump = min(payoff.Deviation/math.Sqrt(min(jumps, 1)), max(payoff.Tail.Largest, 10*payoff.Deviation)) / lanes
	}
	return f
}

// oneRebate returns what one more hit of a barrier may add to the price. A rebate can dwarf all that the paths have seen.
func (e *Estimator) oneRebate(payoff engine.Summary) float64 {
	if payoff.Deviation == 0 {
		return 0 // the payoff is certain, or the result warns
	}
	return e.simulation.Contract.Rebate / float64(payoff.Lanes)
}
