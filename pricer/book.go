package pricer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/pathwise/pathwise/internal/batches"
	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/internal/progress"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/pricer/internal/estimate"
	"github.com/pathwise/pathwise/sim"
)

const (
	// mostShared is how many trades ride on one kernel. More would gain little, and push its lanes out of the cache.
	mostShared = 32
	// sharedWork is the fewest path-steps of a trade that are worth compiling a kernel for its group.
	sharedWork = 1 << 18
)

// PriceAll prices many products. Each gets the very bits that Price gives it, but
// those with the same dates and steps share their paths, and so their Elapsed.
// With Greeks or a Tolerance nothing is shared. Progress counts products.
func (mc MonteCarlo) PriceAll(ctx context.Context, m market.Market, model sim.Model, products []Product) ([]Result, error) {
	return mc.priceAll(ctx, oneAsset(m, model), products)
}

func (mc MonteCarlo) priceAll(ctx context.Context, u underlying, products []Product) ([]Result, error) {
	if err := cmp.Or(guard.Context(ctx), mc.check(mc.fewestPaths())); err != nil {
		return nil, err
	}
	b := &book{underlying: u, results: make([]Result, len(products)), progress: mc.Progress, units: progress.Units(ctx), open: map[groupKey][]*group{}}
	for i, product := range products {
		s, err := mc.simulation(ctx, u, product)
		if errors.Is(err, errExpiresToday) {
			b.results[i], err = mc.priceExpiring(ctx, u, product)
			b.count(&group{}, b.units)
		} else if err == nil {
			b.add(i, s)
		}
		if err != nil {
			return nil, fmt.Errorf("product %d: %w", i, err)
		}
	}
	if err := b.priceGroups(ctx, mc); err != nil {
		return nil, err
	}
	return b.results, nil
}

// book is many products, in groups that share their paths.
type book struct {
	underlying underlying
	groups     []*group
	open       map[groupKey][]*group // those that can take another product
	results    []Result

	mu       sync.Mutex
	done     int64
	units    int64 // of progress, in one product
	progress func(done, total int64)
}

type group struct {
	indices     []int // among the book's products
	simulations []*engine.Simulation
	counted     int64 // the units of progress that it has reported
}

// groupKey is equal for simulations that may share their paths.
type groupKey struct {
	maturity, dates float64 // the second is a checksum
	steps           int
}

func (b *book) add(index int, s *engine.Simulation) {
	key := groupKey{maturity: s.Contract.Maturity, steps: s.Grid.Steps()}
	for _, date := range s.Contract.Dates {
		key.dates += date * date
	}
	gains := !s.Greeks && !s.Adapts() && s.Contract.Exercise == nil && s.Paths*int64(key.steps) >= sharedWork
	g := &group{}
	open := slices.DeleteFunc(b.open[key], func(g *group) bool { return len(g.indices) == mostShared })
	if i := slices.IndexFunc(open, func(g *group) bool { return gains && s.SharesPaths(g.simulations[0]) }); i >= 0 {
		g = open[i]
	} else if b.groups = append(b.groups, g); gains {
		open = append(open, g)
	}
	b.open[key] = open
	g.indices, g.simulations = append(g.indices, index), append(g.simulations, s)
	if b.progress != nil {
		// Products that share their paths count one by one as those run.
		s.Progress = func(paths, total int64) {
			size := int64(len(g.indices)) * b.units
			b.count(g, min(int64(float64(size)*float64(paths)/float64(total)), size-1))
		}
	}
}

// count reports that so many units of a group's work are done.
func (b *book) count(g *group, units int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if units > g.counted && b.progress != nil {
		b.done, g.counted = b.done+units-g.counted, units
		b.progress(b.done, int64(len(b.results))*b.units)
	}
}

// priceGroups prices the groups side by side, so that a device gets their small batches together. The first error stops them all.
func (b *book) priceGroups(ctx context.Context, mc MonteCarlo) error {
	running, stop := context.WithCancel(ctx)
	defer stop()
	d, groups := batches.Gather(running, mc.device(), len(b.groups), mc.Paths, max(mc.Tolerance, mc.RelativeTolerance)), make(chan *group, len(b.groups))
	for _, g := range b.groups {
		for _, s := range g.simulations {
			if !s.Pace.Native {
				s.Device = d
			}
		}
		groups <- g
	}
	close(groups)
	var failure error
	var once sync.Once
	batches.Work(d, groups, func(g *group) {
		err := running.Err()
		if err == nil {
			err = b.price(running, g)
		}
		if err != nil {
			once.Do(func() { failure = err })
			stop()
		}
	})
	return failure
}

func (b *book) price(ctx context.Context, g *group) error {
	if len(g.indices) == 1 || b.priceTogether(ctx, g.indices, g.simulations) != nil {
		// Alone, a trade is not too large for a kernel, or shows whose fault an error is.
		for i, index := range g.indices {
			if err := b.priceTogether(ctx, g.indices[i:i+1], g.simulations[i:i+1]); err != nil {
				return fmt.Errorf("product %d: %w", index, err)
			}
		}
	}
	b.count(g, int64(len(g.indices))*b.units)
	return nil
}

func (b *book) priceTogether(ctx context.Context, indices []int, simulations []*engine.Simulation) (err error) {
	began, estimators := time.Now(), make([]*estimate.Estimator, len(simulations))
	for i, s := range simulations {
		if estimators[i], err = estimate.New(ctx, s); err != nil {
			return err
		}
	}
	results, err := estimate.Run(ctx, estimators...)
	for i := 0; i < len(results) && err == nil; i++ {
		b.results[indices[i]] = b.underlying.result(results[i], began)
	}
	return err
}
