package pricer

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

const (
	defaultPaths = 1 << 18
	maxPaths     = 1_000_000_000_000
)

// MonteCarlo prices by simulation. The zero value works. The same settings give
// the same bits on every device and with any number of threads.
type MonteCarlo struct {
	// Paths is at least 2 and at most 10^12. Zero takes 262,144.
	Paths int64

	// Steps over the whole life. Zero takes what keeps the model's bias well
	// below the standard error of the default number of paths. There are more
	// if the product's dates or the model's jumps need them; the result says.
	Steps int

	Scheme    sim.Scheme // empty takes the model's best
	Seed      uint64     // zero is a seed like any other
	Precision kernels.Precision
	Device    device.Device // nil takes the fastest here

	// Progress, if not nil, is called often, one call at a time, with the paths done so far.
	Progress func(done, total int64)
}

// Price returns the product's value today, with its standard error.
func (mc MonteCarlo) Price(ctx context.Context, m market.Market, model sim.Model, product Product) (Result, error) {
	began := time.Now()
	paths := cmp.Or(mc.Paths, defaultPaths)
	if paths < 2 || paths > maxPaths {
		return Result{}, fmt.Errorf("paths is %d, must be in [2, %d]", paths, int64(maxPaths))
	}
	s, err := newSimulation(m, model, product, mc.Scheme, mc.Steps)
	if err != nil {
		return Result{}, err
	}
	if s.pace.Native && mc.Precision == kernels.Single {
		mc.Precision = kernels.Double
		s.warnings = append(s.warnings, fmt.Sprintf("the %s scheme has double precision only", s.scheme))
	}
	var total kernels.Moments
	report, err := mc.run(ctx, s, paths, func(chunk kernels.Moments) {
		if total.Merge(chunk); mc.Progress != nil {
			mc.Progress(total.Count, paths)
		}
	})
	if err != nil {
		return Result{}, err
	}
	price, stdErr := total.Mean[0], total.StdErr(0)
	if sum := price + stdErr; math.IsNaN(sum) || math.IsInf(sum, 0) {
		if s.contract.unboundedAtZero {
			return Result{}, fmt.Errorf("%s: under these parameters of %s the spot can reach zero, which makes the price infinite", s.contract.name, model.Info().Name)
		}
		return Result{}, fmt.Errorf("%s: paths overflowed in %v precision with %d steps; the parameters or the spot are too extreme",
			model.Info().Name, mc.Precision, s.grid.Steps())
	}
	return Result{
		// A mean of payoffs that are all zero or more can round to just below zero.
		Price: max(price, 0), StdErr: stdErr, Method: Simulation, Device: report.Device,
		Scheme: s.scheme, Precision: mc.Precision, Paths: paths, Steps: s.grid.Steps(), Seed: mc.Seed,
		Elapsed: time.Since(began), Warnings: append(s.warnings, report.Warnings...),
	}, nil
}

func (mc MonteCarlo) run(ctx context.Context, s *simulation, paths int64, each func(kernels.Moments)) (kernels.Report, error) {
	if s.pace.Native {
		return kernels.Report{Device: goroutines}, s.runNative(ctx, mc.Seed, paths, each)
	}
	batch, err := s.batch()
	if err != nil {
		return kernels.Report{}, err
	}
	batch.Lanes, batch.Seed, batch.Precision = paths, mc.Seed, mc.Precision
	if mc.Device == nil {
		mc.Device = device.Default()
	}
	return mc.Device.Reduce(ctx, batch, each)
}
