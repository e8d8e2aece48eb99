package kernels

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/internal/sums"

	"github.com/pathwise/pathwise/kernels/internal/adjoint"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

// Gradients returns, for each table that was given to [Batch.Adjoint], the mean over some lanes of the derivative by
// each element. The moments are those of all chunks of one or more runs of b, or of its copies and slices, merged.
//
// It is an error if a derivative is not finite, or if the device has dropped [Moments.Sums].
func (b *Batch) Gradients(m Moments) ([][]float64, error) {
	if err := b.validate(); err != nil {
		return nil, err
	}
	if b.join != nil || b.program.layout == nil {
		return nil, errors.New("the batch has no gradients, must come from Adjoint")
	}
	if len(m.Sums) != b.sumCount() {
		return nil, fmt.Errorf("the moments have %d sums, must have the batch's %d; a device must pass them on", len(m.Sums), b.sumCount())
	}
	var gradients [][]float64
	cut := b.cutSums(m.Sums)
	for i, scale := range b.program.layout.Scales(b.parameters) {
		gradient, err := adjoint.Means(cut[2*i], cut[2*i+1], scale, m.Count)
		if err != nil {
			return nil, fmt.Errorf("the gradient by table %d: %w", i, err)
		}
		gradients = append(gradients, gradient)
	}
	return gradients, nil
}

func init() {
	sums.Integers = func(batch any) (length int, chunks []int64) {
		b, end := batch.(*Batch), int64(0)
		if b.validate() != nil || b.sumCount() == 0 {
			return 0, nil
		}
		for _, lanes := range b.sections() {
			end += lanes.count
			chunks = append(chunks, (end-1)/ChunkLanes)
		}
		return b.sumCount(), slices.Compact(chunks)
	}
}

// sumCount returns the length of the Sums in the batch's moments.
func (b *Batch) sumCount() (count int) {
	if b.join != nil {
		return b.join.sums
	}
	for _, table := range b.program.Summed {
		count += len(b.tables[table].Values)
	}
	return count
}

func (b *Batch) cutSums(all []int64) [][]int64 {
	return lower.CutSums(all, b.program.Program, b.tables)
}

// findScales runs a few lanes of an adjoint on the CPU, to see how large the derivatives by each table are.
func (b *Batch) findScales() ([]float64, error) {
	const fewestLanes, mostLanes = 256, 4096
	if len(b.program.Summed) == 0 {
		return nil, nil
	}
	pilot, inputs := *b, b.program.Inputs
	pilot.Seed, pilot.First, pilot.Lanes, pilot.Inputs = 0, 0, mostLanes, make([]float64, mostLanes*inputs)
	for at := 0; len(b.Inputs) > 0 && at < len(pilot.Inputs); {
		at += copy(pilot.Inputs[at:], b.Inputs)
	}
	job, err := pilot.job(fastestBackend())
	if err != nil {
		return nil, err
	}
	var seen Moments
	for lanes := int64(fewestLanes); ; lanes *= 4 {
		if err := job.Reduce(context.Background(), seen.Count, lanes, seen.Merge); err != nil {
			return nil, err
		}
		var scales []float64
		settled, cut := true, b.cutSums(seen.Sums)
		for i := 1; i < len(cut); i += 2 {
			scale, sure := adjoint.Scale(cut[i])
			scales, settled = append(scales, scale), settled && sure
		}
		if settled || lanes == mostLanes {
			return scales, nil
		}
	}
}
