// Package cpu runs batches on the processor's cores and vector units.
package cpu

import (
	"context"
	"fmt"
	"runtime"

	"github.com/pathwise/pathwise/kernels"
)

// Limits on what a caller may ask for.
const (
	maxThreads = 4096
	maxOutputs = 1 << 30 // of a whole batch: 8 GB
)

// Device is a CPU back end and a number of threads. It is safe for concurrent use.
type Device struct {
	backend string
	threads int
}

// Open returns the device for one of [kernels.Backends], or for "" the fastest
// that works here. With zero threads it takes as many as Go does.
func Open(backend string, threads int) (*Device, error) {
	if threads < 0 || threads > maxThreads {
		return nil, fmt.Errorf("threads is %d, must be in [0, %d]", threads, maxThreads)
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
	return &Device{backend, threads}, nil
}

// Name returns "cpu:" and the back end.
func (d *Device) Name() string { return "cpu:" + d.backend }

// Close does nothing: the device holds no resources.
func (d *Device) Close() error { return nil }

// Run returns the outputs of all lanes, lane after lane.
func (d *Device) Run(ctx context.Context, batch *kernels.Batch) ([]float64, kernels.Report, error) {
	report := kernels.Report{Device: d.Name()}
	job, err := batch.Job(d.backend)
	if err != nil {
		return nil, report, err
	}
	width := int64(job.Outputs())
	if width > 0 && batch.Lanes > maxOutputs/width {
		return nil, report, fmt.Errorf("%d lanes have %d outputs each, the limit is %d in all", batch.Lanes, width, maxOutputs)
	}
	outputs := make([]float64, batch.Lanes*width)
	s := newSharing(batch.Lanes, job.Cost(), smallestShare, d.threads)
	err = s.run(ctx, func(ctx context.Context) error {
		for from, to, ok := s.take(); ok; from, to, ok = s.take() {
			if err := job.Run(ctx, from, to, outputs[from*width:to*width]); err != nil {
				return err
			}
		}
		return nil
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
	s := newSharing(batch.Lanes, job.Cost(), kernels.ChunkLanes, d.threads)
	if s.workers == 1 {
		return report, job.Reduce(ctx, 0, batch.Lanes, each)
	}
	queue := newQueue(job.Outputs(), each)
	return report, s.run(ctx, func(ctx context.Context) error {
		var current *share
		collect := func(chunk kernels.Moments) { current.add(chunk) }
		for from, to, ok := s.take(); ok; from, to, ok = s.take() {
			current = queue.newShare(from, to)
			if err := job.Reduce(ctx, from, to, collect); err != nil {
				return err
			}
			queue.deliver(current)
		}
		return nil
	})
}
