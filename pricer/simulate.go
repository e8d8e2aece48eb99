package pricer

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/pricer/internal/estimate"
	"github.com/pathwise/pathwise/sim"
)

// maxRecordedDates is the most dates at which whole paths are kept.
const maxRecordedDates = limit.RecordedDates

// Path is one simulated path. Its slices have a value for each date.
type Path struct {
	Spot     []float64
	Variance []float64 // a year, of the spot's continuous part

	// Assets has the path of each asset of a basket. Spot is then its index, and Variance the mean of theirs.
	Assets []Path
}

// Simulate passes each path to each: in order, one call at a time, and in slices
// that are reused after the call. It stops at the first error that each returns.
//
// The dates are in years from today: positive, increasing, and at most 50,000.
// The paths are independent, and may be as few as one. The result has no price.
func (mc MonteCarlo) Simulate(ctx context.Context, m market.Market, model sim.Model, dates []float64, each func(Path) error) (Result, error) {
	return mc.simulate(ctx, oneAsset(m, model), dates, each)
}

func (mc MonteCarlo) simulate(ctx context.Context, u underlying, dates []float64, each func(Path) error) (Result, error) {
	began := time.Now()
	if each == nil {
		return Result{}, errors.New("each is nil, must be a function that takes the paths")
	}
	if err := guard.Context(ctx); err != nil {
		return Result{}, err
	}
	s, err := mc.resolvePaths(u, dates)
	if err != nil {
		return Result{}, err
	}
	done := int64(0)
	var assets []Path
	if u.byAsset {
		assets = make([]Path, len(u.assets))
	}
	report, err := s.EachPath(ctx, s.Contract.Dates, engine.Lanes{Seed: s.Seed, Count: s.Paths}, func(p engine.Path) error {
		done++
		if s.Progress != nil && (done%kernels.ChunkLanes == 0 || done == s.Paths) {
			s.Progress(done, s.Paths)
		}
		for i := range assets {
			if assets[i] = (Path{Spot: p.Spot, Variance: p.Variance}); p.Assets != nil {
				assets[i] = Path{Spot: p.Assets[i].Spot, Variance: p.Assets[i].Variance}
			}
		}
		return each(Path{Spot: p.Spot, Variance: p.Variance, Assets: assets})
	})
	if err != nil {
		return Result{}, err
	}
	warnings := engine.AddWarnings(s.Warnings, report.Warnings...)
	return u.result(estimate.Result{Simulation: s, Paths: s.Paths, Device: report.Device, Warnings: warnings}, began), nil
}

// resolvePaths validates a request for whole paths.
func (mc MonteCarlo) resolvePaths(u underlying, dates []float64) (*engine.Simulation, error) {
	switch {
	case len(dates) < 1 || len(dates) > maxRecordedDates:
		return nil, fmt.Errorf("there are %d dates, must be between 1 and %d", len(dates), maxRecordedDates)
	case mc.Sampler == Sobol || mc.Antithetic || mc.Control || mc.Greeks || mc.Tolerance != 0 || mc.RelativeTolerance != 0:
		return nil, errors.New("whole paths are plain ones: Sobol, Antithetic, Control, Greeks and Tolerance belong to a price")
	}
	if err := mc.check(1); err != nil {
		return nil, err
	}
	return mc.resolve(u, observer(dates))
}

// observer is a product that pays nothing and has these dates.
type observer []float64

func (dates observer) resolve(contract.Underlying) (c contract.Contract, err error) {
	c = contract.Contract{Name: "paths", Maturity: dates[len(dates)-1]}
	if c.Dates, err = contract.Schedule(c.Maturity, 0, dates); err != nil {
		return c, err
	}
	return c, contract.CheckOption(market.Call, 0, c.Maturity)
}
