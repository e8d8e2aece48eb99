package pricer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

const (
	defaultPaths = 1 << 18
	maxPaths     = limit.Paths
)

// MonteCarlo prices by simulation. The zero value works. The same settings give
// the same bits on every device and with any number of threads.
type MonteCarlo struct {
	// Paths is at least 2 and at most 10^12. Zero takes 262,144. With a Tolerance it is the most to take.
	Paths int64

	// Steps over the whole life. Zero takes what keeps the model's bias well
	// below the standard error of the default number of paths. There are more
	// if the product's dates or the model's jumps need them; the result says.
	Steps int

	// Tolerance, if not zero, is the standard error wanted, in price units. Paths
	// are added until it is reached. Steps, if zero, keeps the bias below it too;
	// Sampler, if empty, is Sobol; and there are controls unless NoControl is set.
	Tolerance float64

	Scheme     sim.Scheme // empty takes the model's best
	Sampler    Sampler    // empty takes Philox
	Antithetic bool       // each path has a mirror image, which counts among Paths
	Control    bool       // take from the price's error what products of known price explain
	NoControl  bool

	// Greeks fills in the result's, from bumped copies of each path on the same random numbers.
	Greeks bool

	Seed      uint64 // zero is a seed like any other
	Precision kernels.Precision
	Device    device.Device // nil takes the fastest here

	// Progress, if not nil, is called often, one call at a time, with the paths
	// done so far. With a Tolerance the total is a guess, and both may begin anew.
	Progress func(done, total int64)
}

// Price returns the product's value today, with its standard error.
func (mc MonteCarlo) Price(ctx context.Context, m market.Market, model sim.Model, product Product) (Result, error) {
	if ctx == nil {
		return Result{}, guard.ErrNilContext
	}
	began := time.Now()
	mc, err := mc.checked(mc.fewestPaths())
	if err != nil {
		return Result{}, err
	}
	s, err := mc.newSimulation(m, model, product)
	if err != nil {
		return Result{}, err
	}
	return mc.price(ctx, s, began)
}

func (mc MonteCarlo) price(ctx context.Context, s *simulation, began time.Time) (Result, error) {
	mc = mc.settled(s)
	t, err := s.prepare(ctx, mc)
	if err != nil {
		return Result{}, err
	}
	var drawn *tally
	if mc.Tolerance > 0 {
		drawn, err = t.toTolerance(ctx, mc)
	} else {
		drawn, err = runPaths(ctx, mc, t)
	}
	if err != nil {
		return Result{}, err
	}
	return t.result(ctx, drawn, 0, began)
}

// fewestPaths is what gives every estimate a standard error.
func (mc MonteCarlo) fewestPaths() int64 {
	fewest := int64(2)
	if mc.Greeks {
		fewest *= 2
	}
	return fewest * mc.pathsPerLane()
}

// typicalPaths returns the paths, or a guess at them if a tolerance decides.
func (mc MonteCarlo) typicalPaths() float64 {
	if mc.Tolerance > 0 {
		return float64(min(mc.Paths, defaultPaths))
	}
	return float64(mc.Paths)
}

func (mc MonteCarlo) pathsPerLane() int64 {
	if mc.Antithetic {
		return 2
	}
	return 1
}

func (mc MonteCarlo) lanes(paths int64) int64 {
	return (paths + mc.pathsPerLane() - 1) / mc.pathsPerLane()
}

// checked validates the settings, and fills in the paths and the device.
func (mc MonteCarlo) checked(fewestPaths int64) (MonteCarlo, error) {
	if mc.Paths == 0 {
		if mc.Paths = defaultPaths; mc.Tolerance > 0 {
			mc.Paths = maxPaths
		}
	}
	if mc.Device == nil {
		mc.Device = device.Default()
	}
	switch {
	case mc.Paths >= 2 && mc.Paths < fewestPaths:
		return mc, fmt.Errorf("paths is %d, must be at least %d for a standard error with Greeks or antithetic paths", mc.Paths, fewestPaths)
	case mc.Paths < fewestPaths || mc.Paths > maxPaths:
		return mc, fmt.Errorf("paths is %d, must be in [%d, %d]", mc.Paths, fewestPaths, int64(maxPaths))
	case mc.Steps < 0 || mc.Steps > sim.MaxSteps:
		return mc, fmt.Errorf("steps is %d, must be in [1, %d]", mc.Steps, sim.MaxSteps)
	case !(mc.Tolerance >= 0) || math.IsInf(mc.Tolerance, 0):
		return mc, fmt.Errorf("tolerance is %v, must be positive and finite", mc.Tolerance)
	case mc.Sampler != "" && mc.Sampler != Philox && mc.Sampler != Sobol:
		return mc, fmt.Errorf("sampler is %q, must be %s or %s", mc.Sampler, Philox, Sobol)
	case mc.Control && mc.NoControl:
		return mc, errors.New("both Control and NoControl are set, must be at most one")
	}
	return mc, nil
}

// settled makes the choices that depend on the simulation.
func (mc MonteCarlo) settled(s *simulation) MonteCarlo {
	if mc.Tolerance > 0 && !s.pace.Native {
		mc.Sampler = cmp.Or(mc.Sampler, Sobol)
	}
	mc.Sampler, mc.Control = cmp.Or(mc.Sampler, Philox), mc.Control || mc.Tolerance > 0 && !mc.NoControl
	if s.pace.Native {
		// The moves are made here, and are more work to send than to use.
		mc.Precision = kernels.Double
		mc.Device, _ = device.Open("cpu", device.Options{})
	}
	return mc
}

// result says how a simulation ran.
func (s *simulation) result(mc MonteCarlo, paths int64, report kernels.Report, began time.Time) Result {
	return Result{
		Method: Simulation, Device: report.Device, Scheme: s.scheme, Sampler: mc.Sampler, Antithetic: mc.Antithetic,
		Precision: mc.Precision, Paths: paths, Steps: s.grid.Steps(), Seed: mc.Seed,
		Elapsed: time.Since(began), Warnings: withWarnings(s.warnings, report.Warnings...),
	}
}

func (s *simulation) overflow(mc MonteCarlo) error {
	if _, ok := s.contract.formula.(*scripted); ok {
		return fmt.Errorf("%s: the payoff is NaN or infinite on some paths of %s; look for a division by zero, or a root or logarithm of a negative number",
			s.contract.name, s.model.Info().Name)
	}
	if s.contract.unboundedAtZero {
		return fmt.Errorf("%s: under these parameters of %s the spot can reach zero, which makes the price infinite", s.contract.name, s.model.Info().Name)
	}
	return fmt.Errorf("%s: paths overflowed in %v precision; the parameters or the spot are too extreme", s.model.Info().Name, mc.Precision)
}
