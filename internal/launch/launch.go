// Package launch is the protocol between the CUDA source that kernels/cuda prints
// and device/cuda, which runs it: the kernels' names and parameters, and the layout
// of their memory. It needs neither cgo nor a GPU.
package launch

import (
	"slices"

	"github.com/pathwise/pathwise/kernels"
)

// The kernels of every source, and the threads of a block of LaneKernel.
const (
	LaneKernel   = "run_lanes"
	ReduceKernel = "reduce_chunks"
	BlockThreads = 256
)

// Cost is about the most operations that one thread does in one launch.
// A card with 1,536 resident threads a multiprocessor, and the lowest double
// rate on sale of two operations a cycle, needs about a tenth of a second for it.
const Cost = 1 << 18

// PoolParameters is how many pool values travel as kernel parameters, well
// within the 4 KB that every card allows. The rest follow the schedule.
const PoolParameters = 256

// Job is a batch made ready for a GPU.
type Job struct {
	Batch  kernels.Batch
	Source string

	// What one lane holds: floats of three sorts, and words that outlive a launch.
	Inputs, Arrays, Outputs int
	Carried                 int

	Words, Pool []uint64 // the schedule and the values that all lanes share
	Pauses      []int    // where in Words the launches of a piece end
	Finish      int      // where the last run begins
}

// Schedule returns what must be on the card for all of the job's launches.
func (j *Job) Schedule() []uint64 {
	return slices.Concat(j.Words, j.Pool[min(len(j.Pool), PoolParameters):])
}

func (j *Job) single() bool { return j.Batch.Precision == kernels.Single }

func (j *Job) floatBytes() int {
	if j.single() {
		return 4
	}
	return 8
}
