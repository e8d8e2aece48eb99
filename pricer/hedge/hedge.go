// Package hedge simulates the hedging of a European option that has been sold.
//
// One model, the world, moves the spot and sets the prices at which options
// trade. The same or another, the hedger's, gives the ratios. The strategies are
// those of Poklewski-Koziell's thesis (2012); docs/hedging.md defines them.
package hedge

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// Strategy names what a hedge is neutral to.
type Strategy string

// The strategies.
const (
	Delta           Strategy = "delta"             // the spot, by trading it
	DeltaSigma      Strategy = "delta-sigma"       // and the variance, with one option
	DeltaSigmaGamma Strategy = "delta-sigma-gamma" // and changes of the delta, with two
)

// Strategies returns all strategies, the simplest first.
func Strategies() []Strategy { return []Strategy{Delta, DeltaSigma, DeltaSigmaGamma} }

// options returns how many hedge options the strategy trades, or -1 if it is unknown.
func (s Strategy) options() int { return slices.Index(Strategies(), s) }

// Option is a European option to hedge with: a call if the trade is one, and else a put.
type Option struct {
	Strike   float64 // zero takes the trade's
	Maturity float64 // at least the trade's; zero takes 1.25 times that for the first option and twice for the second
}

// Experiment says how to hedge. The zero value works: it tries every strategy
// that the world allows, daily and without costs.
type Experiment struct {
	// MonteCarlo simulates the world. Its Paths are at most 10^7, and zero takes 4,096.
	MonteCarlo pricer.MonteCarlo
	// Drift is what the spot earns a year above the rate, dividends included. It moves no option's price.
	// The part of the spot that is owed as cash dividends has no risk, and earns the rate alone.
	Drift float64

	// Hedger gives the ratios. Nil takes the world's model or, if that has no
	// prices along a path, Black-Scholes at the trade's implied volatility.
	// A model with a random variance starts from its own and then takes the
	// world's, which the spot's path shows. The others keep their parameters.
	Hedger     sim.Model
	Strategies []Strategy
	Options    []Option // at most two; DeltaSigma trades the first

	// Rebalances lists schedules, each as the number of equally spaced dates,
	// today among them, on which the hedge is set. A number is at most 20,000.
	Rebalances []int

	// SpotCost and OptionCost are shares of the value traded. They are also paid
	// to open the hedge and to close it at the trade's maturity.
	SpotCost, OptionCost float64

	Confidence float64 // of value at risk and shortfall; zero takes 0.95
}

// Result is what an experiment found, and what it chose where that was left open.
type Result struct {
	// Outcomes has all strategies for the first schedule, then for the next. Those of one schedule share their paths.
	Outcomes []Outcome

	Premium    float64 // the trade's price in the world, at which it is sold
	Hedger     sim.Model
	Options    []Option // those that are traded
	Confidence float64
	Scheme     sim.Scheme
	Device     string

	// TableError is the largest error, as a share of the strike, in a sample of
	// the interpolated prices along the paths.
	TableError float64

	Elapsed  time.Duration
	Warnings []string
}

const (
	chunkPaths   = 32 // that a goroutine takes at a time
	checkedPaths = 8  // on which the tables are compared with exact prices
	// toleratedError is the TableError above which a result has a warning.
	toleratedError = 1e-4
)

var errOverflow = errors.New("paths overflowed; the parameters or the spot are too extreme")

// Run sells one trade at its price in the world, and hedges it until maturity.
// The hedge receives the dividends of the shares that it holds, and pays those of the shares that it is short.
// It checks its inputs before it looks at the context. An outcome depends neither
// on the number of threads nor on the other strategies and schedules.
func (e Experiment) Run(ctx context.Context, m market.Market, world sim.Model, trade pricer.European) (Result, error) {
	if ctx == nil {
		return Result{}, guard.ErrNilContext
	}
	began := time.Now()
	s, err := newSetup(e, m, world, trade)
	if err != nil {
		return Result{}, err
	}
	if err := ctx.Err(); err != nil {
		return Result{}, err
	}
	if err := s.open(ctx); err != nil {
		return Result{}, err
	}
	r := Result{Premium: s.premium, Hedger: s.Hedger, Options: s.Options, Confidence: s.Confidence, Warnings: s.warnings}
	var done, total int64
	for _, n := range s.Rebalances {
		total += int64(n) * s.MonteCarlo.Paths
	}
	for _, n := range s.Rebalances {
		err := s.desk(n).simulate(ctx, &r, func(paths int) {
			if done += int64(n * paths); e.MonteCarlo.Progress != nil {
				e.MonteCarlo.Progress(done, total)
			}
		})
		if err != nil {
			return Result{}, err
		}
	}
	if r.TableError > toleratedError {
		r.Warnings = append(r.Warnings, fmt.Sprintf("under these parameters, prices along the paths are off by up to %.1e of the strike", r.TableError))
	}
	r.Elapsed = time.Since(began)
	return r, nil
}

// simulate adds the desk's outcomes to r.
func (d *desk) simulate(ctx context.Context, r *Result, advance func(paths int)) error {
	mc := d.MonteCarlo
	mc.Progress = nil
	paths := int(mc.Paths)
	var dates []float64
	for _, day := range d.days[1:] {
		dates = append(dates, day.time)
	}
	outcomes, costs := make([]Outcome, len(d.Strategies)), make([][]float64, len(d.Strategies))
	for s, strategy := range d.Strategies {
		outcomes[s] = Outcome{Strategy: strategy, Rebalances: len(dates), Profits: make([]float64, paths)}
		costs[s] = make([]float64, (paths+chunkPaths-1)/chunkPaths)
	}
	var misses [checkedPaths]float64

	group, working := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	work := func(first int, chunk []pricer.Path) (err error) {
		accounts := make([]account, len(outcomes))
		for i, path := range chunk {
			if err := working.Err(); err != nil {
				return err
			}
			if err := d.run(working, path, accounts); err != nil {
				return err
			}
			for s, a := range accounts {
				outcomes[s].Profits[first+i] = a.gains - a.costs
				costs[s][first/chunkPaths] += a.costs
			}
			if first+i < checkedPaths {
				if misses[first+i], err = d.miss(working, path); err != nil {
					return err
				}
			}
		}
		return nil
	}
	var chunk []pricer.Path
	seen := 0
	simulated, err := mc.Simulate(working, d.market, d.model, dates, func(p pricer.Path) error {
		chunk = append(chunk, pricer.Path{Spot: slices.Clone(p.Spot), Variance: slices.Clone(p.Variance)})
		if seen++; len(chunk) == chunkPaths || seen == paths {
			first, full := seen-len(chunk), chunk
			group.Go(func() error { return work(first, full) })
			advance(len(full))
			chunk = nil
		}
		return working.Err()
	})
	if failed := group.Wait(); failed != nil {
		return failed
	} else if err != nil {
		return err
	}

	for s := range outcomes {
		o := &outcomes[s]
		for _, sum := range costs[s] {
			o.Costs += sum / float64(paths)
		}
		o.Steps = simulated.Steps
		if o.summarise(d.Confidence); !(math.Abs(o.Mean)+o.StdDev <= math.MaxFloat64) {
			return errOverflow
		}
	}
	r.Outcomes, r.Scheme, r.Device = append(r.Outcomes, outcomes...), simulated.Scheme, simulated.Device
	r.TableError = max(r.TableError, slices.Max(misses[:]))
	for _, warning := range simulated.Warnings {
		if !slices.Contains(r.Warnings, warning) {
			r.Warnings = append(r.Warnings, warning)
		}
	}
	return nil
}
