package gpu

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/device/internal/share"
	"github.com/pathwise/pathwise/internal/launch"
	"github.com/pathwise/pathwise/kernels"
)

// leastLaunchCost is the operations that any card does well within a watchdog's two seconds, whatever it says of its size.
const leastLaunchCost int64 = 1 << 32

// task is a batch on its way through the cards.
type task struct {
	job     *launch.Job
	reduced bool
	collect func(from, to int64, piece *launch.Piece, results []uint64)

	cards    int64
	counter  share.Counter
	allTaken func()
}

// spread lets streams of every card take pieces of the task; the first error stops them all.
func (t *task) spread(ctx context.Context, cards []*card, explain func(*card, error) error) error {
	t.counter.Lanes, t.cards = t.job.Batch.Lanes, int64(len(cards))
	group, ctx := errgroup.WithContext(ctx)
	// Once all lanes are taken, a worker that still waits for a stream or a compiler is not needed.
	wanted, allTaken := context.WithCancel(ctx)
	defer allTaken()
	t.allTaken = allTaken
	for _, c := range cards {
		for range streamsPerBatch {
			group.Go(func() error { return explain(c, t.work(ctx, wanted, c)) })
		}
	}
	return group.Wait()
}

// work runs pieces on one stream of a card. It gives up its preparations without an error if wanted ends before ctx.
func (t *task) work(ctx, wanted context.Context, c *card) error {
	m, err := c.modules.get(wanted, t.job)
	if err != nil {
		if wanted.Err() != nil {
			return ctx.Err()
		}
		return err
	}
	defer c.modules.release(m)
	size, err := t.pieceLanes(c, m.Module)
	if err != nil {
		return err
	}
	select {
	case <-wanted.Done():
		return ctx.Err()
	case s := <-c.streams:
		defer func() { c.streams <- s }()
		return c.driver.Within(func() error { return t.runPieces(ctx, s, m.Module, size) })
	}
}

func (t *task) runPieces(ctx context.Context, s *stream, m Module, size int64) error {
	for begun := false; ; begun = true {
		from, to, ok := t.counter.Take(size)
		if to == t.counter.Lanes {
			t.allTaken()
		}
		if !ok {
			return nil
		}
		if !begun {
			if err := s.begin(t.job.Schedule); err != nil {
				return err
			}
		}
		piece, err := t.job.Piece(from, to, t.reduced)
		if err != nil {
			return err
		}
		results, err := s.run(ctx, m, piece)
		if err != nil {
			return err
		}
		t.collect(from, to, piece, results)
	}
}

// pieceLanes sizes a launch from the card: as many times the lanes that it runs
// at once as keep the launch short, within the card's memory and its fair share.
func (t *task) pieceLanes(c *card, m Module) (int64, error) {
	unit, lanes := int64(launch.BlockThreads), t.counter.Lanes
	if t.reduced {
		unit = kernels.ChunkLanes
	}
	smallest, err := t.job.Piece(0, min(unit, lanes), t.reduced)
	if err != nil {
		return 0, err
	}
	cost := min(t.job.Cost, launch.Cost)
	short := max(launch.Cost/cost*m.Resident(), leastLaunchCost/cost)
	units := min(short/unit, c.memory/max(smallest.Words, unit), (lanes+t.cards*unit-1)/(t.cards*unit))
	return max(units, 1) * unit, nil
}
