package conformance

import (
	"context"
	"fmt"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
)

// reader is a kernel that gathers at its lane's input, from tables of every sort.
type reader struct {
	index  float64   `kernel:"lane"`
	common []float64 `kernel:"table"`
	own    []float64 `kernel:"table"`
	list   []float64
}

// Observe gathers at an index that the host knows, and at one that changes by lane and by row.
func (r *reader) Observe(lane *kernels.Lane, shift float64) {
	lane.Output(kernels.Gather(r.own, shift))
	lane.Output(kernels.Gather(r.own, r.index+shift))
	lane.Output(kernels.Gather(r.common, r.index))
	a, b, c, d := kernels.GatherFour(r.common, r.index+shift)
	_, second, _, fourth := kernels.GatherFour(r.common, r.index)
	_, _, third, _ := kernels.GatherFour(r.common, shift)
	for _, x := range [...]float64{a, b, c, d, second, fourth, third} {
		lane.Output(x)
	}
}

// Finish gathers from the parameters, and from the table's end.
func (r *reader) Finish(lane *kernels.Lane) {
	lane.Output(kernels.Gather(r.list, r.index))
	lane.Output(kernels.Gather(r.common, float64(len(r.common))-r.index))
}

func ramp(length int, first float64) []float64 {
	values := make([]float64, length)
	for i := range values {
		values[i] = first + float64(i)/3
	}
	return values
}

// checkGathers joins batches that share one table and differ in the length of another. Go's own run says what they must give.
func checkGathers(ctx context.Context, d device.Device) error {
	// Single precision rounds none of these, nor their sums with the shifts, across a whole number.
	indices := append([]float64{1.5, 2, 2.75, 3, 6, 7, 299.5, 300, 301, 1 << 31, 1 << 32, -1 << 31, 1 << 63}, awkward...)
	common := ramp(301, 0.1)
	var parts []*kernels.Batch
	var want []float64
	for _, length := range []int{1, 7, 4} {
		kernel := reader{common: common, own: ramp(length, -float64(length)), list: ramp(3, 1000*float64(length))}
		part, err := kernels.NewBatch(&kernel)
		if err != nil {
			return err
		}
		for _, shift := range []float64{0, 2, -1, 50} {
			part.Table.Observe(shift)
		}
		part.Lanes, part.Inputs = int64(len(indices)), indices
		for _, kernel.index = range indices {
			outputs, err := part.Native(&kernel, 0)
			if err != nil {
				return err
			}
			want = append(want, outputs...)
		}
		parts = append(parts, part)
	}
	joined, err := kernels.Join(parts...)
	if err != nil {
		return err
	}
	for _, joined.Precision = range precisions {
		if joined.Precision == kernels.Single {
			for i, x := range want {
				want[i] = float64(float32(x))
			}
		}
		got, _, err := d.Run(ctx, joined)
		if err != nil {
			return err
		}
		if err := sameBits(fmt.Sprintf("gathers in %v precision", joined.Precision), got, want); err != nil {
			return err
		}
	}
	return nil
}
