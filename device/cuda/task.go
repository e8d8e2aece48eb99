//go:build cuda && linux

package cuda

import (
	"context"

	"github.com/pathwise/pathwise/device/internal/share"
	"github.com/pathwise/pathwise/internal/launch"
	"github.com/pathwise/pathwise/kernels"
)

// task is a batch on its way through the cards.
type task struct {
	batch   *kernels.Batch
	job     *launch.Job
	reduced bool
	collect func(from, to int64, piece *launch.Piece, results []uint64)

	schedule []uint64
	cards    int64
	counter  share.Counter
	allTaken func()
}

// work runs pieces on one stream of a card, whose context is current. It gives
// up its preparations without an error if wanted ends before ctx.
func (t *task) work(ctx, wanted context.Context, c *card) error {
	m, err := c.module(wanted, t.job.Source)
	if err != nil {
		if wanted.Err() != nil {
			return ctx.Err()
		}
		return err
	}
	defer c.release(m)
	size, err := t.pieceLanes(c, m)
	if err != nil {
		return err
	}
	var s *stream
	select {
	case <-wanted.Done():
		return ctx.Err()
	case s = <-c.streams:
		defer func() { c.streams <- s }()
	}
	for begun := false; ; begun = true {
		from, to, ok := t.counter.Take(size)
		if to == t.batch.Lanes {
			t.allTaken()
		}
		if !ok {
			return nil
		}
		if !begun {
			if err := s.begin(t.schedule); err != nil {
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
func (t *task) pieceLanes(c *card, m *module) (int64, error) {
	unit := int64(launch.BlockThreads)
	if t.reduced {
		unit = kernels.ChunkLanes
	}
	smallest, err := t.job.Piece(0, min(unit, t.batch.Lanes), t.reduced)
	if err != nil {
		return 0, err
	}
	waves := max(launch.Cost/t.batch.Cost(), 1)
	units := min(waves*m.resident/unit, c.memory/max(smallest.Words, unit), (t.batch.Lanes+t.cards*unit-1)/(t.cards*unit))
	return max(units, 1) * unit, nil
}
