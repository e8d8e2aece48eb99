// Package csource prints a batch's program in C, for a GPU's compiler. CUDA and OpenCL are thin dialects of it.
package csource

import (
	"fmt"
	"math"

	"github.com/pathwise/pathwise/internal/launch"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

// Dialect is what differs between the GPUs' languages.
type Dialect struct {
	// Prelude defines the types u32 and u64, the operations, and the macros in capitals that the skeletons use.
	Prelude string
	// LaneKernel and ReduceKernel begin those kernels' declarations. Their one verb is the threads of a block.
	LaneKernel, ReduceKernel string
	// PoolParameters is how many pool values travel as kernel parameters, in a batch that is not joined.
	PoolParameters int
}

// NewJob validates a batch and does the host's share of it.
func (d *Dialect) NewJob(batch *kernels.Batch) (*launch.Job, error) {
	work, err := lower.FromBatch(batch)
	if err != nil {
		return nil, err
	}
	plan, parameters := work.Plan, 0
	if !work.Joined {
		parameters = min(len(plan.Pool), d.PoolParameters)
	}
	source := sourceOf(plan, form{d, parameters})
	job := &launch.Job{
		Batch: *batch, Source: source.text, Kernels: source.kernels, Parameters: parameters,
		Inputs: plan.Program.Inputs, Arrays: plan.Arrays, Outputs: work.Outputs, Carried: source.carried,
	}
	finishWords := 1 + len(plan.Routines[len(plan.Routines)-1].Row)
	for _, s := range work.Sections {
		var views []launch.View
		for _, v := range plan.Views {
			views = append(views, launch.View{Table: s.Tables[v.Table].Bytes(plan.Float), First: v.First})
		}
		var bounds []int
		for i, table := range plan.Program.Summed {
			if i == 0 {
				bounds = []int{0}
			}
			bounds = append(bounds, bounds[i]+len(s.Tables[table].Values))
		}
		job.Add(launch.Section{
			First: s.First, Lanes: s.Lanes, Cost: s.Cost, Outputs: s.Outputs, Views: views, SumBounds: bounds,
			Words: s.Words, Pool: s.Pool, Stages: stages(s.Pauses, len(s.Words)-finishWords), Finish: len(s.Words) - finishWords,
		})
	}
	if words := int64(len(job.Schedule)); words > math.MaxUint32 {
		return nil, fmt.Errorf("the batch's schedule and tables take %d words, the limit on a GPU is 2^32", words)
	}
	return job, nil
}

// stages returns the pauses at which one launch hands over to the next.
func stages(pauses []int, finish int) (begins []int) {
	const every = launch.Cost / lower.PauseCost
	begins = []int{0}
	for i := every - 1; i < len(pauses) && pauses[i] < finish; i += every {
		begins = append(begins, pauses[i])
	}
	return begins
}

// Source returns a batch's complete source.
func (d *Dialect) Source(batch *kernels.Batch) (string, error) {
	job, err := d.NewJob(batch)
	if err != nil {
		return "", err
	}
	return job.Source, nil
}
