package pricer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/gradient"
	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/pricer/internal/estimate"
	"github.com/pathwise/pathwise/pricer/internal/exercise"
	"github.com/pathwise/pathwise/pricer/internal/greeks"
	"github.com/pathwise/pathwise/sim"
)

// Sampler names a source of random numbers.
type Sampler string

// The samplers.
const (
	Philox Sampler = "philox" // independent paths
	Sobol  Sampler = "sobol"  // scrambled quasi-random paths, built by a Brownian bridge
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

	// Tolerance, if not zero, is the standard error wanted, in price units. Paths are added until
	// it is reached. Steps, if zero, are chosen too, and the error then includes their bias;
	// Sampler, if empty, is Sobol; and there are controls unless NoControl is set.
	Tolerance float64
	// RelativeTolerance is a Tolerance as a share of the price's size: 0.001 is 0.1%. If both are set, the looser decides.
	RelativeTolerance float64

	Scheme     sim.Scheme // empty takes the model's best
	Sampler    Sampler    // empty takes Philox
	Antithetic bool       // each path has a mirror image, which counts among Paths
	Control    bool       // take from the price's error what products of known price explain
	NoControl  bool

	// Greeks fills in the result's, by the adjoint where that is sound, and otherwise by bumps on the same random numbers.
	Greeks bool
	// UpperBound fills in the result's Upper, for a product with early exercise.
	UpperBound bool
	// Totals makes a result remember how its errors vary with the paths, which a [Portfolio] needs. It changes no number.
	Totals bool

	Seed      uint64 // zero is a seed like any other
	Precision kernels.Precision
	Device    device.Device // nil takes the fastest here

	// Progress, if not nil, is called often, one call at a time, with the paths
	// done so far. With a Tolerance the total is a guess, and both may begin anew.
	Progress func(done, total int64)

	wants []gradient.Want // nil unless a gradient is asked for
}

// Price returns the product's value today, with its standard error.
func (mc MonteCarlo) Price(ctx context.Context, m market.Market, model sim.Model, product Product) (Result, error) {
	return mc.price(ctx, oneAsset(m, model), product)
}

func (mc MonteCarlo) price(ctx context.Context, u underlying, product Product) (Result, error) {
	began := time.Now()
	if err := cmp.Or(guard.Context(ctx), mc.check(mc.fewestPaths())); err != nil {
		return Result{}, err
	}
	simulation, err := mc.simulation(ctx, u, product) // the contract and the model, on one time grid
	if errors.Is(err, errExpiresToday) {
		return mc.priceExpiring(ctx, u, product)
	}
	if err != nil {
		return Result{}, err
	}
	estimator, err := estimate.New(ctx, simulation) // plan: exercise policy, controls and bumps
	if err != nil {
		return Result{}, err
	}
	results, err := estimate.Run(ctx, estimator) // run the paths
	if err != nil {
		return Result{}, err
	}
	return u.result(results[0], began), nil
}

// fewestPaths is what gives every estimate a standard error.
func (mc MonteCarlo) fewestPaths() int64 {
	fewest := int64(2)
	if mc.differentiates() {
		fewest *= greeks.Sides
	}
	if mc.Antithetic {
		fewest *= 2
	}
	return fewest
}

func (mc MonteCarlo) check(fewestPaths int64) error {
	switch {
	case mc.Paths >= 2 && mc.Paths < fewestPaths:
		return fmt.Errorf("paths is %d, must be at least %d for a standard error with Greeks or antithetic paths", mc.Paths, fewestPaths)
	case mc.Paths != 0 && mc.Paths < fewestPaths || mc.Paths > limit.Paths:
		return fmt.Errorf("paths is %d, must be in [%d, %d]", mc.Paths, fewestPaths, int64(limit.Paths))
	case mc.Steps < 0 || mc.Steps > sim.MaxSteps:
		return fmt.Errorf("steps is %d, must be in [1, %d]", mc.Steps, sim.MaxSteps)
	case !(mc.Tolerance >= 0) || math.IsInf(mc.Tolerance, 0):
		return fmt.Errorf("tolerance is %v, must be positive and finite", mc.Tolerance)
	case !(mc.RelativeTolerance >= 0 && mc.RelativeTolerance < 1):
		return fmt.Errorf("relative tolerance is %v, must be a positive share of the price, below 1", mc.RelativeTolerance)
	case mc.Sampler != "" && mc.Sampler != Philox && mc.Sampler != Sobol:
		return fmt.Errorf("sampler is %q, must be %s or %s", mc.Sampler, Philox, Sobol)
	case mc.Control && mc.NoControl:
		return errors.New("both Control and NoControl are set, must be at most one")
	}
	return nil
}

// resolve validates a trade, and chooses all that the caller left open.
func (mc MonteCarlo) resolve(u underlying, product Product) (*engine.Simulation, error) {
	c, err := u.contract(product)
	if err != nil {
		return nil, err
	}
	assets, scheme, pace, err := u.simulated(mc, c.Maturity)
	if err != nil {
		return nil, err
	}
	settings := mc.settings(scheme, pace)
	for i := 0; mc.wants != nil && i < len(u.assets); i++ {
		settings.Wants = append(settings.Wants, mc.want(i))
	}
	return engine.NewSimulation(settings, assets, exercise.Schedule(settings, assets, c), pace)
}

// settings fills in the defaults. A tolerance brings every measure that lowers the variance.
func (mc MonteCarlo) settings(scheme sim.Scheme, pace sim.Pace) engine.Settings {
	s := engine.Settings{
		Paths: cmp.Or(mc.Paths, engine.DefaultPaths), Steps: mc.Steps, Tolerance: mc.Tolerance, Relative: mc.RelativeTolerance, Scheme: scheme,
		Sobol: mc.Sampler == Sobol, Antithetic: mc.Antithetic, Control: mc.Control, NoControl: mc.NoControl,
		Greeks: mc.differentiates(), Brief: !mc.Greeks, UpperBound: mc.UpperBound, Totals: mc.Totals,
		Seed: mc.Seed, Precision: mc.Precision, Device: mc.device(), Progress: mc.Progress,
	}
	if s.Adapts() {
		s.Paths, s.Control = cmp.Or(mc.Paths, limit.Paths), !mc.NoControl
		s.Sobol = s.Sobol || mc.Sampler == "" && !pace.Native
	}
	return s
}

func (mc MonteCarlo) device() device.Device {
	if mc.Device == nil {
		return device.Default()
	}
	return mc.Device
}

// result gives an estimator's result its public form.
func (u underlying) result(r estimate.Result, began time.Time) Result {
	s := r.Simulation
	result := Result{
		Price: r.Price.Value, StdErr: r.Price.StdErr, Method: Simulation, Device: r.Device,
		Scheme: s.Scheme, Sampler: Philox, Precision: s.Precision, Paths: r.Paths, Steps: s.Grid.Steps(), Seed: s.Seed,
		Antithetic: s.Antithetic, Controls: r.Controls, Techniques: r.Techniques, Bias: r.Bias, Elapsed: time.Since(began), Warnings: slices.Concat(u.warnings, r.Warnings),
		Greeks: u.publish(r.Greeks), gradient: r.Gradient, noise: noiseOf(r),
	}
	if r.Upper != nil {
		result.Upper = &Estimate{Value: r.Upper.Value, StdErr: r.Upper.StdErr}
	}
	if s.Sobol {
		result.Sampler = Sobol
	}
	return result
}
