// Package batches runs many small batches as few large ones, which is what fills a GPU. The bits are those of each batch alone.
package batches

import (
	"context"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/sums"
	"github.com/pathwise/pathwise/kernels"
)

// heldOutputs is about how many outputs are summed on the host at a time.
const heldOutputs = 1 << 22

// item is a batch with its place among the caller's.
type item struct {
	*kernels.Batch
	index int
}

// Run passes the outputs of each batch's lanes to each. Those of a lane begin stride values after those of the lane before.
func Run(ctx context.Context, d device.Device, batches []*kernels.Batch, each func(batch int, outputs []float64, stride int)) (kernels.Report, error) {
	var items []item
	for i, b := range batches {
		items = append(items, item{b, i})
	}
	return run(ctx, d, items, func(*kernels.Batch) bool { return true }, each)
}

func run(ctx context.Context, d device.Device, items []item, fits func(*kernels.Batch) bool, each func(int, []float64, int)) (kernels.Report, error) {
	return inJoins(items, fits, func(joined *kernels.Batch, items []item) (kernels.Report, error) {
		outputs, report, err := d.Run(ctx, joined)
		for i, stride := 0, joined.Outputs(); i < len(items) && err == nil; i++ {
			size := int(items[i].Lanes) * stride
			each(items[i].index, outputs[:size], stride)
			outputs = outputs[size:]
		}
		return report, err
	})
}

// Reduce passes the moments of each batch's chunks to each, in that batch's order and one call at a time.
//
// A device's chunks run across the batches that are joined. So it sums only the whole chunks of each, and the host sums what is left.
func Reduce(ctx context.Context, d device.Device, batches []*kernels.Batch, each func(batch int, chunk kernels.Moments)) (kernels.Report, error) {
	var whole, left, summed []item
	for i, b := range batches {
		cut := b.Lanes - b.Lanes%kernels.ChunkLanes
		if cut > 0 {
			whole = append(whole, item{b.Slice(0, cut), i})
		}
		if length, _ := sums.Integers(b); cut < b.Lanes && length > 0 {
			summed = append(summed, item{b.Slice(cut, b.Lanes), i})
		} else if cut < b.Lanes {
			left = append(left, item{b.Slice(cut, b.Lanes), i})
		}
		if err := sums.Check(b.Outputs()); err != nil {
			return kernels.Report{}, err
		}
	}
	report, err := inJoins(whole, func(*kernels.Batch) bool { return true }, func(joined *kernels.Batch, items []item) (kernels.Report, error) {
		done, width := int64(0), items[0].Outputs()
		return d.Reduce(ctx, joined, func(chunk kernels.Moments) {
			if done == items[0].Lanes {
				items, done, width = items[1:], 0, items[1].Outputs()
			}
			done += chunk.Count
			each(items[0].index, kernels.Moments{Count: chunk.Count, Mean: chunk.Mean[:width], Squares: chunk.Squares[:width], Sums: chunk.Sums})
		})
	})
	if err != nil {
		return report, err
	}
	fits := func(joined *kernels.Batch) bool { return joined.Lanes*int64(joined.Outputs()) <= heldOutputs }
	more, err := run(ctx, d, left, fits, func(i int, outputs []float64, stride int) {
		each(i, moments(outputs, stride, batches[i].Outputs(), int(batches[i].Lanes%kernels.ChunkLanes)))
	})
	if report = Merge(report, more); err != nil {
		return report, err
	}
	more, err = reduceApart(ctx, d, summed, each)
	return Merge(report, more), err
}

// reduceApart reduces items side by side. The host cannot find an adjoint's sums from its outputs.
func reduceApart(ctx context.Context, d device.Device, items []item, each func(int, kernels.Moments)) (all kernels.Report, err error) {
	var group errgroup.Group
	var mu sync.Mutex
	group.SetLimit(max(d.Concurrency(), 1))
	reports := make([]kernels.Report, len(items))
	for i, it := range items {
		group.Go(func() (err error) {
			reports[i], err = d.Reduce(ctx, it.Batch, func(chunk kernels.Moments) {
				mu.Lock()
				defer mu.Unlock()
				each(it.index, chunk)
			})
			return err
		})
	}
	err = group.Wait()
	for _, report := range reports {
		all = Merge(all, report)
	}
	return all, err
}

func moments(outputs []float64, stride, width, lanes int) kernels.Moments {
	m, column := kernels.Moments{Count: int64(lanes), Mean: make([]float64, width), Squares: make([]float64, width)}, make([]float64, lanes)
	for k := range width {
		sums.Gather(column, outputs[k:], stride)
		m.Mean[k], m.Squares[k] = sums.Chunk(column)
	}
	return m
}

// inJoins joins the items that run the same code, and passes each join to do.
func inJoins(items []item, fits func(*kernels.Batch) bool, do func(*kernels.Batch, []item) (kernels.Report, error)) (all kernels.Report, err error) {
	var sets [][]item
	places := map[any]int{}
	for _, it := range items {
		if _, ok := places[it.Key()]; !ok {
			places[it.Key()], sets = len(sets), append(sets, nil)
		}
		sets[places[it.Key()]] = append(sets[places[it.Key()]], it)
	}
	for len(sets) > 0 {
		set, batches := sets[0], []*kernels.Batch(nil)
		for _, it := range set {
			batches = append(batches, it.Batch)
		}
		joined, err := kernels.Join(batches...)
		if half := len(set) / 2; half > 0 && (err != nil || !fits(joined)) {
			sets = append([][]item{set[:half], set[half:]}, sets[1:]...)
			continue
		}
		if err != nil {
			return all, err
		}
		report, err := do(joined, set)
		if all, sets = Merge(all, report), sets[1:]; err != nil {
			return all, err
		}
	}
	return all, nil
}
