//go:build cuda && linux

package cuda

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/device/internal/share"
	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/internal/launch"
	"github.com/pathwise/pathwise/kernels"
	program "github.com/pathwise/pathwise/kernels/cuda"
)

// Built reports whether this program has CUDA support.
const Built = true

// Device is one or more cards. It is safe for concurrent use.
type Device struct {
	name     string
	warnings []string // about cards that were left out

	mu    sync.RWMutex // batches read, Close writes
	cards []*card
}

// Cards lists the GPUs by index.
func Cards() ([]Card, error) {
	driver, count, err := openDriver()
	var cards []Card
	for i := range count {
		c, err := probe(i, driver)
		cards = append(cards, Card{c.description, err})
	}
	return cards, err
}

// Open returns the card with the given index, or [AllCards].
func Open(index int) (*Device, error) {
	driver, count, err := openDriver()
	if err != nil {
		return nil, err
	}
	d, first, last := &Device{name: "cuda"}, 0, count-1
	if index != AllCards {
		if index < 0 || index >= count {
			return nil, absentError{fmt.Sprintf("there is no card %d; the last is %d", index, count-1)}
		}
		d.name, first, last = fmt.Sprintf("cuda:%d", index), index, index
	}
	for i := first; i <= last; i++ {
		c, cardErr := probe(i, driver)
		if cardErr == nil {
			cardErr = c.open()
		}
		if cardErr != nil {
			d.warnings, err = append(d.warnings, fmt.Sprintf("card %d is not used: %v", i, cardErr)), cmp.Or(err, cardErr)
			continue
		}
		d.cards = append(d.cards, c)
	}
	if len(d.cards) == 0 {
		return nil, err
	}
	return d, nil
}

// Name returns "cuda", or with one card asked for, "cuda:" and its index.
func (d *Device) Name() string { return d.name }

// Close frees all that the device holds on its cards, once running batches have ended.
func (d *Device) Close() (err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, c := range d.cards {
		err = cmp.Or(err, c.close())
	}
	d.cards = nil
	return err
}

func (d *Device) report() kernels.Report {
	return kernels.Report{Device: d.name, Warnings: append([]string(nil), d.warnings...)}
}

// Run returns the outputs of all lanes, lane after lane.
func (d *Device) Run(ctx context.Context, batch *kernels.Batch) ([]float64, kernels.Report, error) {
	job, err := program.NewJob(batch)
	if err != nil {
		return nil, d.report(), err
	}
	outputs, err := share.Outputs(batch.Lanes, job.Outputs)
	if err != nil {
		return nil, d.report(), err
	}
	err = d.spread(ctx, &task{batch: batch, job: job, collect: func(from, _ int64, piece *launch.Piece, results []uint64) {
		piece.ReadOutputs(results, outputs[from*int64(job.Outputs):])
	}})
	if err != nil {
		return nil, d.report(), err
	}
	return outputs, d.report(), nil
}

// Reduce passes the moments of each chunk to each: in order, and one call at a time.
func (d *Device) Reduce(ctx context.Context, batch *kernels.Batch, each func(kernels.Moments)) (kernels.Report, error) {
	job, err := program.NewJob(batch)
	if err != nil {
		return d.report(), err
	}
	queue := share.NewQueue(job.Outputs, each)
	return d.report(), d.spread(ctx, &task{batch: batch, job: job, reduced: true, collect: func(from, to int64, piece *launch.Piece, results []uint64) {
		r := queue.Begin(from, to)
		piece.ReadMoments(results, r.Add)
		queue.Deliver(r)
	}})
}

// spread lets streams of every card take pieces of a task; the first error stops them all.
func (d *Device) spread(ctx context.Context, t *task) error {
	if ctx == nil {
		return guard.ErrNilContext
	}
	d.mu.RLock()
	defer d.mu.RUnlock()
	if len(d.cards) == 0 {
		return errors.New("the device is closed")
	}
	if t.batch.Lanes == 0 {
		return nil
	}
	t.schedule, t.counter.Lanes, t.cards = t.job.Schedule(), t.batch.Lanes, int64(len(d.cards))
	group, ctx := errgroup.WithContext(ctx)
	// Once all lanes are taken, a worker that still waits for a stream or a compiler is not needed.
	wanted, allTaken := context.WithCancel(ctx)
	defer allTaken()
	t.allTaken = allTaken
	for _, c := range d.cards {
		for range streamsPerBatch {
			group.Go(func() error {
				err := within(c.context, func() error { return t.work(ctx, wanted, c) })
				if err != nil && !errors.Is(err, ctx.Err()) {
					return fmt.Errorf("cuda:%d: %w", c.index, err)
				}
				return err
			})
		}
	}
	return group.Wait()
}
