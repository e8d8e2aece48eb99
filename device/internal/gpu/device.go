package gpu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/pathwise/pathwise/device/internal/share"
	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/internal/launch"
	"github.com/pathwise/pathwise/kernels"
)

// AllCards makes [Kind.Open] share batches among all cards that work.
const AllCards = -1

// Device is one or more cards of a kind. It is safe for concurrent use.
type Device struct {
	kind     Kind
	name     string
	count    int
	warnings []string // about cards that were left out

	mu    sync.RWMutex // batches read, Close writes
	cards []*card
}

// Open returns the card with the given index, or [AllCards]. Those are the real GPUs, unless none of them works.
func (k Kind) Open(index int) (*Device, error) {
	found, err := k.Find()
	switch {
	case err != nil:
		return nil, err
	case index == AllCards:
		return k.openAll(found)
	case index < 0 || index >= len(found):
		return nil, Absent(fmt.Sprintf("there is no card %d; the last is %d", index, len(found)-1))
	}
	return k.OpenFound(index, found[index])
}

// OpenFound returns one of the cards that Find gave.
func (k Kind) OpenFound(index int, found Found) (*Device, error) {
	c, err := openCard(k, index, found)
	if err != nil {
		return nil, err
	}
	return &Device{kind: k, name: c.name, count: 1, cards: []*card{c}}, nil
}

func (k Kind) openAll(found []Found) (_ *Device, first error) {
	d := &Device{kind: k, name: k.Name}
	for _, emulated := range []bool{false, true} {
		for i, f := range found {
			if f.Emulated != emulated {
				continue
			}
			if c, err := openCard(k, i, f); err == nil {
				d.cards = append(d.cards, c)
			} else {
				d.warnings, first = append(d.warnings, fmt.Sprintf("card %d is not used: %v", i, err)), cmp.Or(first, err)
			}
		}
		if d.count = len(d.cards); d.count > 0 {
			return d, nil
		}
	}
	return nil, first
}

// Name returns the kind's name, and with one card asked for, a colon and its index.
func (d *Device) Name() string { return d.name }

// Concurrency returns enough batches to prepare some while others run.
func (d *Device) Concurrency() int { return 2 * streamsPerCard * d.count }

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
	return kernels.Report{Device: d.name, Warnings: slices.Clone(d.warnings)}
}

// Run returns the outputs of all lanes, lane after lane.
func (d *Device) Run(ctx context.Context, batch *kernels.Batch) ([]float64, kernels.Report, error) {
	t, outputs, err := d.kind.runTask(batch)
	if err == nil {
		err = d.do(ctx, t)
	}
	if err != nil {
		return nil, d.report(), err
	}
	return outputs, d.report(), nil
}

// runTask returns a task, and the outputs that it will fill in.
func (k Kind) runTask(batch *kernels.Batch) (*task, []float64, error) {
	job, err := k.NewJob(batch)
	if err != nil {
		return nil, nil, err
	}
	outputs, err := share.Outputs(batch.Lanes, job.Outputs)
	return &task{job: job, collect: func(from, _ int64, piece *launch.Piece, results []uint64) {
		piece.ReadOutputs(results, outputs[from*int64(job.Outputs):])
	}}, outputs, err
}

// Reduce passes the moments of each chunk to each: in order, and one call at a time.
func (d *Device) Reduce(ctx context.Context, batch *kernels.Batch, each func(kernels.Moments)) (kernels.Report, error) {
	t, err := d.kind.reduceTask(batch, each)
	if err == nil {
		err = d.do(ctx, t)
	}
	return d.report(), err
}

func (k Kind) reduceTask(batch *kernels.Batch, each func(kernels.Moments)) (*task, error) {
	job, err := k.NewJob(batch)
	if err != nil {
		return nil, err
	}
	queue := share.NewQueue(each)
	return &task{job: job, reduced: true, collect: func(from, to int64, piece *launch.Piece, results []uint64) {
		r := queue.Begin(from, to)
		piece.ReadMoments(results, r.Add)
		queue.Deliver(r)
	}}, nil
}

func (d *Device) do(ctx context.Context, t *task) error {
	if ctx == nil {
		return guard.ErrNilContext
	}
	d.mu.RLock()
	defer d.mu.RUnlock()
	if len(d.cards) == 0 {
		return errors.New("the device is closed")
	}
	if t.job.Batch.Lanes == 0 {
		return nil
	}
	for _, c := range d.cards {
		if err := c.verify(ctx, t.job.Batch.Precision); err != nil {
			return c.blame(err)
		}
	}
	return t.spread(ctx, d.cards, (*card).blame)
}
