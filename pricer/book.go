package pricer

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/market"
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
	if ctx == nil {
		return nil, guard.ErrNilContext
	}
	settings, err := mc.checked(mc.fewestPaths())
	if err != nil {
		return nil, err
	}
	var groups [][]member
	open := map[groupKey]int{}
	for i, product := range products {
		s, err := settings.newSimulation(m, model, product)
		if err != nil {
			return nil, fmt.Errorf("product %d: %w", i, err)
		}
		key := groupKey{s.contract.maturity, 0, s.grid.Steps(), s.watch()}
		for _, date := range s.contract.dates {
			key.dates += date * date
		}
		g, ok := open[key]
		if !ok || len(groups[g]) == mostShared || !settings.shares(s, groups[g][0].simulation) {
			g, groups = len(groups), append(groups, nil)
		}
		open[key], groups[g] = g, append(groups[g], member{i, s})
	}
	results := make([]Result, len(products))
	var mu sync.Mutex
	var done int64
	// A small trade cannot keep a device busy, so several are in flight.
	work, running := errgroup.WithContext(ctx)
	work.SetLimit(max(settings.Device.Concurrency(), 1))
	for _, group := range groups {
		work.Go(func() error {
			settings, counted := settings, int64(0)
			count := func(products int64) {
				mu.Lock()
				defer mu.Unlock()
				if products > counted && mc.Progress != nil {
					done, counted = done+products-counted, products
					mc.Progress(done, int64(len(results)))
				}
			}
			// Products that share their paths count one by one as those run.
			if size := int64(len(group)); mc.Progress != nil {
				settings.Progress = func(paths, total int64) { count(min(size*paths/total, size-1)) }
			}
			err := settings.priceGroup(running, group, results)
			if err == nil {
				count(int64(len(group)))
			}
			return err
		})
	}
	if err := work.Wait(); err != nil {
		return nil, err
	}
	return results, nil
}

// member is a product of a book.
type member struct {
	index int
	*simulation
}

// groupKey is equal for simulations that may share their paths.
type groupKey struct {
	maturity, dates float64 // the second is a checksum
	steps           int
	watch           watch
}

// shares reports whether two simulations with one key take the same steps and random numbers, and gain by doing so once.
func (mc MonteCarlo) shares(a, b *simulation) bool {
	if mc.Greeks || mc.Tolerance > 0 || a.contract.learn != nil || b.contract.learn != nil ||
		mc.Paths*int64(a.grid.Steps()) < sharedWork || !slices.Equal(a.contract.dates, b.contract.dates) {
		return false
	}
	for i := range a.grid.Steps() {
		if a.grid.Time(i) != b.grid.Time(i) {
			return false
		}
	}
	return true
}

func (mc MonteCarlo) priceGroup(ctx context.Context, group []member, results []Result) error {
	began := time.Now()
	if len(group) > 1 && mc.priceShared(ctx, group, results, began) == nil {
		return nil
	}
	// Alone, a trade is not too large for a kernel, or shows whose fault an error is.
	for _, each := range group {
		var err error
		if results[each.index], err = mc.price(ctx, each.simulation, time.Now()); err != nil {
			return fmt.Errorf("product %d: %w", each.index, err)
		}
	}
	return nil
}

func (mc MonteCarlo) priceShared(ctx context.Context, group []member, results []Result, began time.Time) (err error) {
	mc = mc.settled(group[0].simulation)
	trades := make([]*trade, len(group))
	for i, each := range group {
		if trades[i], err = each.prepare(ctx, mc); err != nil {
			return err
		}
	}
	shared, err := runPaths(ctx, mc, trades...)
	for i, output := range firstOutputs(trades) {
		if err == nil {
			results[group[i].index], err = trades[i].result(ctx, shared, output, began)
		}
	}
	return err
}
