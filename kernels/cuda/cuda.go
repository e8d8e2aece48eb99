// Package cuda prints a batch's program as CUDA C++. It needs neither cgo nor a
// GPU; package device/cuda does the launching.
//
// The files under generated/ show what it prints.
package cuda

import (
	"github.com/pathwise/pathwise/internal/launch"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

// Source returns a batch's complete source, which includes no header. Batches with
// the same program and precision have the same source. It is for reading: its
// kernels and their parameters may differ between releases.
func Source(batch *kernels.Batch) (string, error) {
	job, err := NewJob(batch)
	if err != nil {
		return "", err
	}
	return job.Source, nil
}

// NewJob validates a batch and does the host's share of it, for package device/cuda.
// The result's type is internal, so other modules must not rely on its fields or methods.
func NewJob(batch *kernels.Batch) (*launch.Job, error) {
	plan, schedule, err := lower.FromBatch(batch)
	if err != nil {
		return nil, err
	}
	source := sourceOf(plan)
	job := &launch.Job{
		Batch: *batch, Source: source.text,
		Inputs: plan.Program.Inputs, Arrays: plan.Arrays, Outputs: schedule.Outputs, Carried: source.carried,
		Words: schedule.Words, Pool: schedule.Pool, Finish: len(schedule.Words) - 1 - len(plan.Routines[len(plan.Routines)-1].Row),
	}
	const every = launch.Cost / lower.PauseCost
	for i, pause := range schedule.Pauses {
		if i%every == every-1 || i == len(schedule.Pauses)-1 {
			job.Pauses = append(job.Pauses, pause)
		}
	}
	return job, nil
}
