package auto

import (
	"context"
	"slices"

	"github.com/pathwise/pathwise/device/internal/share"

	"github.com/pathwise/pathwise/kernels"
)

// task is what is done with a batch's lanes: they are run, or reduced. Either way a slice is a multiple of unit.
type task struct {
	unit    int64
	compute func(context.Context, Runner, *kernels.Batch) (values, error)
	deliver func(r result, from int64) // its lanes from one on
	// finish does the rest of the batch, from a lane on, with one runner alone.
	finish func(ctx context.Context, r Runner, rest *kernels.Batch, from int64) error
}

// values are what a slice gives: outputs if it is run, and chunks if it is reduced.
type values struct {
	outputs []float64
	chunks  share.Chunks
}

// runUnit is the lanes that fill a CPU's vectors.
const runUnit = 64

func running(outputs []float64, width int) task {
	t := task{unit: runUnit}
	t.compute = func(ctx context.Context, r Runner, batch *kernels.Batch) (v values, err error) {
		v.outputs, _, err = r.Run(ctx, batch)
		return v, err
	}
	t.deliver = func(r result, from int64) { copy(outputs[from*int64(width):], r.outputs[(from-r.from)*int64(width):]) }
	t.finish = func(ctx context.Context, r Runner, rest *kernels.Batch, from int64) error {
		v, err := t.compute(ctx, r, rest)
		t.deliver(result{from: from, values: v}, from)
		return err
	}
	return t
}

func reducing(each func(kernels.Moments)) task {
	return task{
		unit: kernels.ChunkLanes,
		compute: func(ctx context.Context, r Runner, batch *kernels.Batch) (v values, err error) {
			_, err = r.Reduce(ctx, batch, v.chunks.Add)
			return v, err
		},
		deliver: func(r result, from int64) { r.chunks.Each(r.to-r.from, from-r.from, each) },
		finish: func(ctx context.Context, r Runner, rest *kernels.Batch, _ int64) error {
			_, err := r.Reduce(ctx, rest, each)
			return err
		},
	}
}

// result is the values of some lanes.
type result struct {
	from, to int64
	values
	by *member
}

// results delivers the lanes in order, and each once, although some may be done twice.
type results struct {
	task
	next    int64
	waiting []result
	by      []*member // whose values have been delivered
}

func (rs *results) add(r result) {
	rs.waiting = append(rs.waiting, r)
	for {
		i := slices.IndexFunc(rs.waiting, func(r result) bool { return r.from <= rs.next })
		if i < 0 {
			return
		}
		r = rs.waiting[i]
		rs.waiting = slices.Delete(rs.waiting, i, i+1)
		if r.to > rs.next {
			rs.deliver(r, rs.next)
			rs.next = r.to
			rs.credit(r.by)
		}
	}
}

func (rs *results) credit(m *member) {
	if !slices.Contains(rs.by, m) {
		rs.by = append(rs.by, m)
	}
}
