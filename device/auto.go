package device

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/pathwise/pathwise/device/cuda"
	"github.com/pathwise/pathwise/kernels"
)

// When a batch pays for the trip to a GPU. These are estimates, not measurements of a card.
const (
	// threadSpeed is the operations a second of one thread of generated code.
	threadSpeed         = 3e10
	interpreterSlowdown = 25
	// A batch goes only if it would keep the CPU busy for longer than copies and
	// launches take, and has the lanes to fill part of a card.
	tripSeconds = 1e-3
	fewestLanes = 4096
	// startSeconds is the cost of a context and a compilation. The GPU is started
	// once the batches that could have gone to it add up to as much.
	startSeconds = 0.5
)

// auto sends large batches to a GPU and small ones to the CPU, which also
// finishes what a failing GPU leaves. The bits are the same whichever does the work.
type auto struct {
	cpu     Device
	speed   float64 // of the CPU, in operations a second
	openGPU func() (Device, error)

	mu      sync.Mutex
	spent   float64 // seconds
	started bool
	gpu     Device
	broken  bool
}

// pick returns the GPU if it should take the batch, and a warning if there is one that does not work.
func (a *auto) pick(batch *kernels.Batch) (gpu Device, warnings []string) {
	cost := batch.Cost()
	if cost == 0 || batch.Lanes < fewestLanes {
		return nil, nil
	}
	seconds := float64(cost) * float64(batch.Lanes) / a.speed
	if seconds < tripSeconds {
		return nil, nil
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.spent += seconds; !a.started && a.spent >= startSeconds {
		a.started = true
		if gpu, err := a.openGPU(); err == nil {
			a.gpu = gpu
		} else if !errors.Is(err, cuda.ErrAbsent) {
			warnings = []string{fmt.Sprintf("the GPU is not used: %v", err)}
		}
	}
	if a.broken {
		return nil, nil
	}
	return a.gpu, warnings
}

// run tries the GPU, and gives the CPU whatever is left.
func (a *auto) run(ctx context.Context, batch *kernels.Batch, on func(Device) (kernels.Report, error)) (kernels.Report, error) {
	gpu, warnings := a.pick(batch)
	if gpu == nil {
		report, err := on(a.cpu)
		report.Warnings = append(report.Warnings, warnings...)
		return report, err
	}
	first, fault := on(gpu)
	if fault == nil || ctx == nil || ctx.Err() != nil {
		return first, fault
	}
	report, err := on(a.cpu)
	if err != nil {
		return report, err // the batch was at fault, not the GPU
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.broken = true
	report.Device = first.Device + "+" + report.Device
	report.Warnings = slices.Concat(first.Warnings, []string{"the GPU failed, and the CPU does the rest of the work: " + fault.Error()})
	return report, nil
}

func (*auto) Name() string { return "auto" }

func (a *auto) Concurrency() int { return a.cpu.Concurrency() }

func (a *auto) Run(ctx context.Context, batch *kernels.Batch) (outputs []float64, report kernels.Report, err error) {
	report, err = a.run(ctx, batch, func(d Device) (report kernels.Report, err error) {
		outputs, report, err = d.Run(ctx, batch)
		return report, err
	})
	return outputs, report, err
}

func (a *auto) Reduce(ctx context.Context, batch *kernels.Batch, each func(kernels.Moments)) (kernels.Report, error) {
	var done int64
	return a.run(ctx, batch, func(d Device) (kernels.Report, error) {
		rest := batch
		if done > 0 {
			rest = batch.Slice(done, batch.Lanes)
		}
		return d.Reduce(ctx, rest, func(chunk kernels.Moments) {
			done += chunk.Count
			each(chunk)
		})
	})
}

func (a *auto) Close() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	gpu := a.gpu
	if a.gpu, a.started = nil, true; gpu == nil {
		return nil
	}
	if err := gpu.Close(); !a.broken {
		return err
	}
	return nil // its fault has been reported
}
