package conformance

import (
	"context"
	"fmt"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
)

// crowdBatch returns a batch in which all that a part of a join may have of its own depends on the seed.
func crowdBatch(walkers int, seed uint64, lanes int64, steps int) (*kernels.Batch, error) {
	batch, err := kernels.NewBatch(newCrowd(walkers, 1+float64(seed)/8))
	if err != nil {
		return nil, err
	}
	batch.Seed, batch.First, batch.Lanes = seed, seed<<31, lanes
	for i := range steps {
		if batch.Table.Step(float64(i % 5)); i < int(seed%3) {
			batch.Table.Observe()
		}
	}
	for i := range lanes {
		batch.Inputs = append(batch.Inputs, float64(i+int64(seed)))
	}
	return batch, nil
}

// checkJoined joins batches that end anywhere in a block or a chunk, and of which one takes several launches.
func checkJoined(ctx context.Context, d device.Device) error {
	var parts []*kernels.Batch
	for seed, size := range []struct{ lanes, steps int }{{1, 2}, {700, 5}, {0, 3}, {3, 12_000}, {1400, 1}, {64, 4}} {
		part, err := crowdBatch(2, uint64(seed), int64(size.lanes), size.steps)
		if err != nil {
			return err
		}
		parts = append(parts, part)
	}
	joined, err := kernels.Join(parts...)
	if err != nil {
		return err
	}
	var want []float64
	for _, part := range parts {
		outputs, _, err := portable().Run(ctx, part)
		if err != nil {
			return err
		}
		for ; len(outputs) > 0; outputs = outputs[part.Outputs():] {
			want = append(append(want, outputs[:part.Outputs()]...), make([]float64, joined.Outputs()-part.Outputs())...)
		}
	}
	for _, cut := range [][2]int64{{0, joined.Lanes}, {650, 2110}} {
		slice, width := joined.Slice(cut[0], cut[1]), int64(joined.Outputs())
		got, _, err := d.Run(ctx, slice)
		if err != nil {
			return err
		}
		if err := sameBits(fmt.Sprintf("lanes %d to %d", cut[0], cut[1]), got, want[cut[0]*width:cut[1]*width]); err != nil {
			return err
		}
		if err := sameMoments(ctx, d, slice); err != nil {
			return err
		}
	}
	return nil
}

// checkManyStates runs a kernel that a GPU splits into passes, each of several launches.
func checkManyStates(ctx context.Context, d device.Device) error {
	batch, err := crowdBatch(100, 1, 5, 900)
	if err != nil {
		return err
	}
	return sameOutputs(ctx, d, "100 walkers", batch)
}
