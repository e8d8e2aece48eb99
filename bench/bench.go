// Package bench measures how fast a device simulates. It is the suite behind
// "mcbench bench".
//
// Throughput is counted in path-steps: one path advanced by one step with its
// own fresh random numbers. It is measured without variance reduction. Every
// case has a spot of 100, a rate of 0.05 and no dividend. A [Workload] is a
// whole job on several assets, and is judged by its time.
package bench

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

const (
	// maxRuns is enough for the fastest run to have met no interruption.
	maxRuns = 5
	// pilotShare sizes a run to between one and two such shares of the budget.
	pilotShare = 8
)

// Meter measures cases on one device. The zero value works.
type Meter struct {
	Device    device.Device // nil takes the fastest here
	Precision kernels.Precision
	Seed      uint64

	// Scheme, if empty, is Euler's for Measure and the model's best for ToTolerance.
	Scheme sim.Scheme

	Paths int64 // zero takes a power of two that lets a few runs fit in the Budget
	Steps int   // zero takes 252

	// Budget is about how long one measurement takes; zero is a second. A run
	// is never cut short, and is repeated only if that fits.
	Budget time.Duration

	// Progress, if not nil, is called with the paths done so far in each run.
	Progress func(done, total int64)
}

// Measure prices a case up to five times and returns the fastest run. Compiling
// the kernel is not part of its time.
func (m Meter) Measure(ctx context.Context, c Case) (pricer.Result, error) {
	mc := pricer.MonteCarlo{Paths: cmp.Or(m.Paths, kernels.ChunkLanes), Steps: cmp.Or(m.Steps, days), Scheme: cmp.Or(m.Scheme, sim.Euler)}
	return m.fastest(ctx, c.price, mc, m.Paths == 0)
}

// ToTolerance is Measure for a price to a [pricer.MonteCarlo.Tolerance]. The pricer
// chooses the paths, the sampler and the controls, and the steps if Steps is zero.
func (m Meter) ToTolerance(ctx context.Context, c Case, tolerance float64) (pricer.Result, error) {
	if !(tolerance > 0) {
		return pricer.Result{}, fmt.Errorf("tolerance is %v, must be positive", tolerance)
	}
	return m.fastest(ctx, c.price, pricer.MonteCarlo{Tolerance: tolerance, Steps: m.Steps, Scheme: m.Scheme}, false)
}

// ToRelativeTolerance is ToTolerance for a [pricer.MonteCarlo.RelativeTolerance].
func (m Meter) ToRelativeTolerance(ctx context.Context, c Case, share float64) (pricer.Result, error) {
	if !(share > 0) {
		return pricer.Result{}, fmt.Errorf("relative tolerance is %v, must be positive", share)
	}
	return m.fastest(ctx, c.price, pricer.MonteCarlo{RelativeTolerance: share, Steps: m.Steps, Scheme: m.Scheme}, false)
}

// Time is Measure for a workload. The meter's Paths, Steps and Scheme replace the workload's own, unless they are zero.
func (m Meter) Time(ctx context.Context, w Workload) (pricer.Result, error) {
	mc := w.Settings
	mc.Paths, mc.Steps, mc.Scheme = cmp.Or(m.Paths, mc.Paths), cmp.Or(m.Steps, mc.Steps), cmp.Or(m.Scheme, mc.Scheme)
	return m.fastest(ctx, w.price, mc, false)
}

// job prices a trade with some settings.
type job func(context.Context, pricer.MonteCarlo) (pricer.Result, error)

// fastest returns the best of some runs. If grow, it first doubles the paths until a run is long enough.
func (m Meter) fastest(ctx context.Context, price job, mc pricer.MonteCarlo, grow bool) (pricer.Result, error) {
	if m.Budget < 0 {
		return pricer.Result{}, fmt.Errorf("budget is %v, must not be negative", m.Budget)
	}
	mc.Seed, mc.Precision, mc.Device = m.Seed, m.Precision, m.Device
	small := mc // has the same program, which with jumps depends on the steps
	if small.Paths = 2; mc.Tolerance > 0 || mc.RelativeTolerance > 0 || mc.Greeks {
		small.Paths = kernels.ChunkLanes // enough for its controls to be used
	}
	warmUp, err := price(ctx, small)
	if err != nil {
		return pricer.Result{}, err
	}
	mc.Progress = m.Progress
	var best pricer.Result
	budget, began, compiled := cmp.Or(m.Budget, time.Second), time.Now(), map[string]bool{warmUp.Device: true}
	for runs := 0; runs == 0 || runs < maxRuns && time.Since(began)+best.Elapsed < budget; {
		if auto, ok := mc.Device.(interface{ OpenCards(context.Context) }); ok {
			auto.OpenCards(ctx) // it would otherwise not wait for a card's compiler
		}
		r, err := price(ctx, mc)
		switch {
		case err != nil:
			return pricer.Result{}, err
		case !compiled[r.Device]:
			// A GPU has joined "auto", so this run was that one's warm-up.
			compiled[r.Device], runs, began = true, 0, time.Now()
		case runs == 0 && grow && r.Elapsed < budget/pilotShare:
			mc.Paths *= 2
		default:
			if runs++; runs == 1 || r.Elapsed < best.Elapsed {
				best = r
			}
		}
	}
	return best, nil
}

// SecondsToError returns how long a simulation by independent paths would take to
// bring its standard error to the given one. The bias of its time step would remain.
func SecondsToError(r pricer.Result, stdErr float64) float64 {
	excess := r.StdErr / stdErr
	return r.Elapsed.Seconds() * excess * excess
}

// Throughput returns the path-steps a second of a simulation, and 0 for a
// result that is none or that took less than a tick of the clock.
func Throughput(r pricer.Result) float64 {
	if r.Elapsed <= 0 {
		return 0
	}
	return float64(r.Paths) * float64(r.Steps) / r.Elapsed.Seconds()
}
