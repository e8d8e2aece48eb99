// Package cpu runs batches on the processor's cores and vector units.
package cpu

import (
	"context"
	"fmt"
	"runtime"

	"github.com/pathwise/pathwise/internal/sums"

	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/device/internal/share"
	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/kernels"
)

const (
	// smallestShare is the fewest lanes worth a goroutine when outputs are not reduced.
	smallestShare = 16
	// shareCost is the operations that a share should hold, about 50 microseconds'
	// worth: enough to hide the taking of it, too little to leave a core idle at the end.
	shareCost = 1 << 20
)

// Device is a CPU back end and a number of threads. It is safe for concurrent use.
type Device struct {
	backend string
	threads int
	running chan struct{} // holds a token for each thread at work, whatever the batch
}

// Open returns the device for one of [kernels.Backends], or for "" the fastest
// that works here. With zero threads it takes as many as Go does.
func Open(backend string, threads int) (*Device, error) {
	if threads < 0 || threads > limit.Threads {
		return nil, fmt.Errorf("threads is %d, must be in [0, %d]", threads, limit.Threads)
	}
	if threads == 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	if backend == "" {
		for _, backend = range kernels.Backends() {
			if kernels.CheckBackend(backend) == nil {
				break
			}
		}
	}
	if err := kernels.CheckBackend(backend); err != nil {
		return nil, err
	}
	return &Device{backend, threads, make(chan struct{}, threads)}, nil
}

// Name returns "cpu:" and the back end.
func (d *Device) Name() string { return "cpu:" + d.backend }

// Concurrency returns the threads.
func (d *Device) Concurrency() int { return d.threads }

// Close does nothing: the device holds no resources.
func (d *Device) Close() error { return nil }

// Run returns the outputs of all lanes, lane after lane.
func (d *Device) Run(ctx context.Context, batch *kernels.Batch) ([]float64, kernels.Report, error) {
	report := kernels.Report{Device: d.Name()}
	job, err := batch.Job(d.backend)
	if err != nil {
		return nil, report, err
	}
	outputs, err := share.Outputs(batch.Lanes, batch.Outputs())
	if err != nil {
		return nil, report, err
	}
	width := int64(batch.Outputs())
	size, workers := d.shares(batch, smallestShare)
	err = spread(ctx, batch.Lanes, size, workers, func(ctx context.Context, from, to int64) error {
		return d.onThread(ctx, func() error { return job.Run(ctx, from, to, outputs[from*width:to*width]) })
	})
	if err != nil {
		return nil, report, err
	}
	return outputs, report, nil
}

// Reduce passes the moments of each chunk to each: in order, and one call at a time.
func (d *Device) Reduce(ctx context.Context, batch *kernels.Batch, each func(kernels.Moments)) (kernels.Report, error) {
	report := kernels.Report{Device: d.Name()}
	job, err := batch.Job(d.backend)
	if err != nil {
		return report, err
	}
	size, workers := d.shares(batch, d.reducedUnit(batch))
	queue := share.NewQueue(each)
	return report, spread(ctx, batch.Lanes, size, workers, func(ctx context.Context, from, to int64) error {
		r := queue.Begin(from, to)
		if err := d.onThread(ctx, func() error { return job.Reduce(ctx, from, to, r.Add) }); err != nil {
			return err
		}
		queue.Deliver(r)
		return nil
	})
}

// reducedUnit returns the lanes of which a share of a reduction is a multiple. Each share clears, copies
// and merges all of an adjoint's sums, so it is then larger, as long as every thread gets several.
func (d *Device) reducedUnit(batch *kernels.Batch) int64 {
	const sumCost, sharesPerThread = 1 << 14, 4
	length, _ := sums.Integers(batch)
	lanes := min(int64(length)*sumCost/max(batch.Cost(), 1), batch.Lanes/int64(sharesPerThread*d.threads))
	return max(lanes/kernels.ChunkLanes, 1) * kernels.ChunkLanes
}

// onThread waits until fewer than the device's threads are at work.
func (d *Device) onThread(ctx context.Context, work func() error) error {
	select {
	case d.running <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	defer func() { <-d.running }()
	return work()
}

// shares returns how many lanes a worker takes at a time, a multiple of unit, and how many workers that keeps busy.
func (d *Device) shares(batch *kernels.Batch, unit int64) (size int64, workers int) {
	threads := int64(d.threads)
	size = max(shareCost/batch.Cost(), min(kernels.ChunkLanes, batch.Lanes/threads), 1)
	size = (size + unit - 1) / unit * unit
	return size, int(max(min(threads, (batch.Lanes+size-1)/size), 1))
}

// spread lets workers take ranges of lanes from a shared counter; the first error stops them all.
func spread(ctx context.Context, lanes, size int64, workers int, work func(ctx context.Context, from, to int64) error) error {
	if ctx == nil {
		return guard.ErrNilContext
	}
	counter := share.Counter{Lanes: lanes}
	worker := func(ctx context.Context) error {
		for from, to, ok := counter.Take(size); ok; from, to, ok = counter.Take(size) {
			if err := work(ctx, from, to); err != nil {
				return err
			}
			if to < lanes {
				runtime.Gosched() // or a goroutine that feeds a GPU would wait 10 ms for a thread
			}
		}
		return nil
	}
	if workers == 1 {
		return worker(ctx)
	}
	group, ctx := errgroup.WithContext(ctx)
	for range workers {
		group.Go(func() error { return worker(ctx) })
	}
	return group.Wait()
}
