package estimate

import (
	"context"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/analytic"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/pricer/internal/exercise"
	"github.com/pathwise/pathwise/pricer/internal/greeks"
	"github.com/pathwise/pathwise/sim"
)

const (
	// The dual bound has an outer path for so many of the price's, within bounds. A tolerance takes the fewest.
	pathsPerOuter = 1024
	fewestOuter   = 128
	mostOuter     = 4096

	// A policy that loses more than the first share of a tolerance is trained again, for the second.
	mostLoss, wantedLoss = 0.6, 0.4
	// unseenLoss is about the most that an option's policy loses by what it cannot see, as a share of the payoff's standard deviation.
	unseenLoss = 2e-3

	// heldSample is the first round of a tolerance for an option with Greeks. Its gamma is a difference of
	// deltas, which are bounded, and a policy of the fewest training paths has as much noise as so many lanes.
	heldSample = 1 << 13

	// rivals is how many other policies show the noise that the policy gives the Greeks of a script.
	// Each learns from a quarter of the paths, and runs on an eighth of the lanes.
	rivals = 3
)

// right is what an estimator knows of a right of early exercise.
type right struct {
	policy   *exercise.Policy // nil if there is no right, or it is idle
	unhedged float64          // the payoff's standard deviation without the policy's hedge
	loss     float64          // about what the policy loses
}

// policyError is the error that the policy and its dates leave in a price, however many its paths.
func (r *right) policyError() float64 {
	if r.policy == nil {
		return 0
	}
	return engine.Estimate{StdErr: r.loss}.Widened(r.policy.DateBias / 2).StdErr
}

// policyNoise is that of the Greeks of an option. Those of another contract have theirs from [Estimator.addPolicyNoise].
func (e *Estimator) policyNoise() float64 {
	if e.policy == nil || e.simulation.Contract.Exercise.Option == nil {
		return 0
	}
	return e.policy.Noise()
}

// policyMayFail reports whether the log spot has so large a variance that it passes the boundary within the first few dates.
func (e *Estimator) policyMayFail() bool {
	const mostVariance = 64
	if e.policy == nil {
		return false
	}
	variance := math.Log(secondMoment(e.simulation))
	return variance > mostVariance && !math.IsInf(variance, 1)
}

// train gives the trade its exercise policy, if it needs one.
func (e *Estimator) train(ctx context.Context) error {
	s := e.simulation
	if s.Contract.Exercise == nil || s.Contract.Exercise.Idle {
		return nil
	}
	if err := s.CheckBranching(); err != nil && s.UpperBound {
		return err
	}
	if err := e.learn(ctx, exercise.UsualPaths(s), 0); err != nil || s.Tolerance == 0 {
		return err
	}
	for e.loss > mostLoss*s.Tolerance {
		more := e.policy.PathsFor(wantedLoss * s.Tolerance)
		if more <= e.policy.Paths*5/4 {
			break
		}
		if err := e.learn(ctx, more, 0); err != nil {
			return err
		}
	}
	if s.Contract.Exercise.Option != nil && s.Tolerance > unseenLoss*e.unhedged {
		return nil
	}
	if s.Pace.Native {
		e.warn(fmt.Sprintf("the tolerance may not cover what the exercise policy loses, which the %s scheme cannot measure", s.Scheme))
		return nil
	}
	// The training knows only its own noise. The dual bound also shows what the policy cannot see, though it overstates that.
	gap, err := e.policy.Check(ctx, fewestOuter, s.Tolerance/4)
	if e.loss = max(e.loss, (gap.Value-gap.StdErr)/2); gap.Value-2*gap.StdErr > s.Tolerance {
		e.warn(fmt.Sprintf("the exercise policy may lose up to %.2g, which is above the tolerance", gap.Value))
	}
	return err
}

func (e *Estimator) learn(ctx context.Context, paths, index int) (err error) {
	if e.policy, err = exercise.Train(ctx, e.simulation, paths, index); err != nil {
		return err
	}
	e.trade, e.unhedged, e.loss = e.policy.Position(!e.simulation.NoControl), e.policy.Deviation, e.policy.Loss
	return nil
}

// completeExercise adds to a result all that comes from a right of early exercise.
func (e *Estimator) completeExercise(ctx context.Context, r *Result, lanes *engine.Accumulator) error {
	s := e.simulation
	if s.Contract.Exercise == nil {
		if s.UpperBound {
			r.Warnings = engine.AddWarnings(r.Warnings, "only a product with early exercise has an upper bound")
		}
		return nil
	}
	var gap engine.Estimate
	var err error
	if e.policy != nil {
		if r.Price = r.Price.Widened(e.policyError()); !s.NoControl {
			r.Controls = append([]string{"hedge"}, r.Controls...)
		}
		if s.UpperBound {
			gap, err = e.policy.Gap(ctx, int(min(max(r.Paths/pathsPerOuter, fewestOuter), mostOuter)), 0)
		}
		if r.Greeks != nil && err == nil && s.Contract.Exercise.Option == nil {
			err = e.addPolicyNoise(ctx, r.Greeks, lanes.Lanes)
		}
	}
	if s.Contract.Exercise.Issuer {
		gap.Value = -gap.Value
	}
	upper := engine.Estimate{Value: r.Price.Value + gap.Value, StdErr: r.Price.StdErr}.Widened(gap.StdErr)
	if s.Contract.Exercise.Option != nil {
		e.keepAboveFloors(ctx, r)
		upper.Value = max(upper.Value, r.Price.Value)
	}
	if s.UpperBound {
		r.Upper = &upper
	}
	return err
}

// keepAboveFloors lets the holder of an option do what needs no policy, if that is worth more: exercise today, or not before maturity.
func (e *Estimator) keepAboveFloors(ctx context.Context, r *Result) {
	s := e.simulation
	c, option := &s.Contract, s.Contract.Exercise.Option
	if intrinsic := option.Intrinsic(s.Market.Spot, option.Strike); c.Exercise.Anytime && intrinsic > 0 {
		lag := c.PaidAt(0)
		discount := contract.Portable(s.Market.Discount(lag))
		value := float64(discount * intrinsic)
		// Where exercise is due today, the extrapolation gives that value but for noise.
		taken := r.Price.Value < value+e.policyError()/8
		if r.Greeks != nil && s.Basket == nil && !c.Exercise.Idle {
			exerciseToday(r.Greeks, float64(option.Sign*discount), 0-float64(lag*value), taken, math.Abs(r.Price.Value-value) < r.Price.StdErr)
		}
		if taken {
			r.Price.Value = value
		}
	}
	// The deterministic methods price the fractional model's formula, which is not what its memory scheme simulates.
	if s.Basket != nil || s.Scheme == sim.Memory {
		return
	}
	typ := market.Put
	if option.Sign > 0 {
		typ = market.Call
	}
	european := contract.European(typ, option.Strike, c.Maturity)
	european.Payment, european.Unpaid = c.Payment, c.Unpaid
	if exact, err := (analytic.Pricer{Method: vanilla.Exact}).Price(ctx, s.Market, s.Model, european); err == nil && len(exact.Warnings) == 0 {
		if floor := contract.Portable(exact.Price); r.Price.Value < floor*(1-0x1p-31) { // its rounding must not raise the price
			r.Price.Value = floor
		}
	}
}

// exerciseToday gives the Greeks those of the intrinsic value, if the holder takes it. If that is a close decision, their errors reach to the other choice.
func exerciseToday(g *greeks.Greeks, delta, rate float64, taken, doubtful bool) {
	g.Each(func(name string, held engine.Estimate) engine.Estimate {
		now := engine.Estimate{Value: map[string]float64{greeks.Delta: delta, greeks.Rate: rate}[name]}
		chosen := held
		if taken {
			chosen = now
		}
		if doubtful {
			chosen = chosen.AtLeast(held.Widened(math.Abs(held.Value-now.Value) / 2).StdErr)
		}
		return chosen
	})
}

// addPolicyNoise widens the errors of the Greeks by their scatter under other policies.
// A policy's error is of second order in the price, but of first in a Greek.
func (e *Estimator) addPolicyNoise(ctx context.Context, g *greeks.Greeks, lanes int64) error {
	rival, values := *e, map[string]column{}
	rival.controls, lanes = nil, max(lanes/8, min(lanes, engine.PilotPaths))
	for i := range rivals {
		if err := rival.learn(ctx, e.policy.Paths/4, 1+i); err != nil {
			return err
		}
		if err := rival.appendGreeks(ctx, lanes, values); err != nil {
			return err
		}
	}
	g.Each(func(name string, x engine.Estimate) engine.Estimate {
		deviation, _ := values[name].spread()
		return x.Widened(deviation / 2)
	})
	return nil
}

// appendGreeks adds those of so many lanes to the values, by their names.
func (e *Estimator) appendGreeks(ctx context.Context, lanes int64, values map[string]column) error {
	some, err := newAccumulator(ctx, e)
	if err != nil {
		return err
	}
	if err := some.Extend(ctx, lanes); err != nil {
		return err
	}
	g, finite := e.bumps.Read(some, e.priceOutputs(), greeks.Floors{})
	if !finite {
		return e.simulation.Overflow()
	}
	g.Each(func(name string, x engine.Estimate) engine.Estimate {
		values[name] = append(values[name], x.Value)
		return x
	})
	return nil
}
