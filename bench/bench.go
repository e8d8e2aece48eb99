// Package bench measures how fast a device simulates. It is the suite behind
// "mcbench bench".
//
// Throughput is counted in path-steps: one path advanced by one step with its
// own fresh random numbers. Every case uses Euler's scheme and no variance
// reduction, on a spot of 100 with a rate of 0.05 and no dividend.
package bench

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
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
	if m.Budget < 0 {
		return pricer.Result{}, fmt.Errorf("budget is %v, must not be negative", m.Budget)
	}
	mc := pricer.MonteCarlo{Paths: 2, Steps: cmp.Or(m.Steps, days), Scheme: sim.Euler, Seed: m.Seed, Precision: m.Precision, Device: m.Device}
	run := func() (pricer.Result, error) { return mc.Price(ctx, market.Flat(spot, rate, 0), c.Model, c.Product) }
	if _, err := run(); err != nil { // compiles the program, which with jumps depends on the steps
		return pricer.Result{}, err
	}

	budget, began := cmp.Or(m.Budget, time.Second), time.Now()
	mc.Paths, mc.Progress = cmp.Or(m.Paths, kernels.ChunkLanes), m.Progress
	best, err := run()
	for m.Paths == 0 && err == nil && best.Elapsed < budget/pilotShare {
		mc.Paths *= 2
		best, err = run()
	}
	for runs := 1; err == nil && runs < maxRuns && time.Since(began)+best.Elapsed < budget; runs++ {
		var next pricer.Result
		if next, err = run(); next.Elapsed < best.Elapsed {
			best = next
		}
	}
	return best, err
}

// Throughput returns the path-steps a second of a simulation, and 0 for a
// result that is none or that took less than a tick of the clock.
func Throughput(r pricer.Result) float64 {
	if r.Elapsed <= 0 {
		return 0
	}
	return float64(r.Paths) * float64(r.Steps) / r.Elapsed.Seconds()
}
