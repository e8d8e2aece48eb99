// Package cuda prints a batch's program as CUDA C++, and says how to launch it.
// It needs neither cgo nor a GPU; package device/cuda does the launching.
//
// The files under generated/ show what it prints.
package cuda

import (
	"slices"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

// The kernels of every source, and the threads of a block of LaneKernel.
const (
	LaneKernel   = "run_lanes"
	ReduceKernel = "reduce_chunks"
	BlockThreads = 256
)

// LaunchCost is about the most operations that one thread does in one launch.
// A card with 1,536 resident threads a multiprocessor, and the lowest double
// rate on sale of two operations a cycle, needs about a tenth of a second for it.
const LaunchCost = 1 << 18

// Job is a batch made ready for a GPU.
type Job struct {
	batch  kernels.Batch
	plan   *lower.Plan
	tape   *lower.Tape
	source *source
}

// NewJob validates a batch and does the host's share of it.
func NewJob(batch *kernels.Batch) (*Job, error) {
	plan, tape, err := lower.FromBatch(batch)
	if err != nil {
		return nil, err
	}
	return &Job{*batch, plan, tape, sourceOf(plan)}, nil
}

// Source returns the complete source, which includes no header. Batches with
// the same program and precision have the same source.
func (j *Job) Source() string { return j.source.text }

// Outputs returns the number of outputs of one lane.
func (j *Job) Outputs() int { return j.tape.Outputs }

// Tape returns what must be on the card for all of the job's launches.
func (j *Job) Tape() []uint64 {
	return slices.Concat(j.tape.Words, j.tape.Pool[min(len(j.tape.Pool), poolParameters):])
}

// pauses returns where on the tape the launches of a piece end.
func (j *Job) pauses() []int {
	const every = LaunchCost / lower.PauseCost
	var pauses []int
	for i, pause := range j.tape.Pauses {
		if i%every == every-1 || i == len(j.tape.Pauses)-1 {
			pauses = append(pauses, pause)
		}
	}
	return pauses
}
