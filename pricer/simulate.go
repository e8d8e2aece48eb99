package pricer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// maxRecordedDates is the most dates at which whole paths are kept.
const maxRecordedDates = limit.RecordedDates

// Path is one simulated path. Its slices have a value for each date.
type Path struct {
	Spot     []float64
	Variance []float64 // a year, of the spot's continuous part
}

// Simulate passes each path to each: in order, one call at a time, and in slices
// that are reused after the call. It stops at the first error that each returns.
//
// The dates are in years from today: positive, increasing, and at most 50,000.
// The paths are independent, and may be as few as one. The result has no price.
func (mc MonteCarlo) Simulate(ctx context.Context, m market.Market, model sim.Model, dates []float64, each func(Path) error) (Result, error) {
	if ctx == nil {
		return Result{}, guard.ErrNilContext
	}
	began := time.Now()
	switch {
	case len(dates) < 1 || len(dates) > maxRecordedDates:
		return Result{}, fmt.Errorf("there are %d dates, must be between 1 and %d", len(dates), maxRecordedDates)
	case each == nil:
		return Result{}, errors.New("each is nil, must be a function that takes the paths")
	case mc.Sampler == Sobol || mc.Antithetic || mc.Control || mc.Greeks || mc.Tolerance != 0:
		return Result{}, errors.New("whole paths are plain ones: Sobol, Antithetic, Control, Greeks and Tolerance belong to a price")
	}
	mc, err := mc.checked(1)
	if err != nil {
		return Result{}, err
	}
	s, err := mc.newSimulation(m, model, watcher(dates))
	if err != nil {
		return Result{}, err
	}
	mc = mc.settled(s)
	done := int64(0)
	report, err := s.paths(ctx, mc, lanes{mc.Seed, 0, mc.Paths}, func(p Path) error {
		if done++; mc.Progress != nil && (done%kernels.ChunkLanes == 0 || done == mc.Paths) {
			mc.Progress(done, mc.Paths)
		}
		return each(p)
	})
	if err != nil {
		return Result{}, err
	}
	return s.result(mc, mc.Paths, report, began), nil
}

// watcher is a product that pays nothing and has these dates.
type watcher []float64

func (w watcher) contract() (c contract, err error) {
	c = contract{name: "paths", maturity: w[len(w)-1], formula: &vanilla{}}
	if c.dates, err = schedule(c.maturity, 0, w); err != nil {
		return c, err
	}
	return c, checkOption(market.Call, 0, c.maturity)
}

// paths passes the spot and the variance at the contract's dates to each, for plain paths.
func (s *simulation) paths(ctx context.Context, mc MonteCarlo, r lanes, each func(Path) error) (kernels.Report, error) {
	l := s.newLayout()
	l.records = true
	l.hold(0, holding{formula: func() formula { return &vanilla{} }, spot: s.market.Spot}, 1)
	if err := l.compile(MonteCarlo{Precision: mc.Precision}); err != nil {
		return kernels.Report{}, err
	}
	n := len(s.contract.dates)
	p := Path{make([]float64, n), make([]float64, n)}
	return l.scan(ctx, mc.Device, r, func(outputs []float64) error {
		for i := range n {
			p.Spot[i], p.Variance[i] = outputs[2*i], outputs[2*i+1]
			if sum := p.Spot[i] + p.Variance[i]; math.IsNaN(sum) || math.IsInf(sum, 0) {
				return s.overflow(mc)
			}
		}
		return each(p)
	})
}
