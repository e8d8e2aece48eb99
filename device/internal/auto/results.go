package auto

import (
	"context"
	"slices"

	"github.com/pathwise/pathwise/kernels"
)

// task is what is done with a batch's lanes: they are run, or reduced. Either way each unit of lanes gives so many values.
type task struct {
	unit    int64
	width   int
	compute func(context.Context, Runner, *kernels.Batch) ([]float64, error)
	deliver func(from, to int64, values []float64)
	// finish does the rest of the batch, from a lane on, with one runner alone.
	finish func(ctx context.Context, r Runner, rest *kernels.Batch, from int64) error
}

// runUnit is the lanes that fill a CPU's vectors.
const runUnit = 64

func running(outputs []float64, width int) task {
	t := task{unit: runUnit, width: runUnit * width}
	t.compute = func(ctx context.Context, r Runner, batch *kernels.Batch) ([]float64, error) {
		values, _, err := r.Run(ctx, batch)
		return values, err
	}
	t.deliver = func(from, _ int64, values []float64) { copy(outputs[from*int64(width):], values) }
	t.finish = func(ctx context.Context, r Runner, rest *kernels.Batch, from int64) error {
		values, err := t.compute(ctx, r, rest)
		t.deliver(from, from+rest.Lanes, values)
		return err
	}
	return t
}

func reducing(outputs int, each func(kernels.Moments)) task {
	return task{
		unit: kernels.ChunkLanes, width: 2 * outputs,
		compute: func(ctx context.Context, r Runner, batch *kernels.Batch) (values []float64, err error) {
			_, err = r.Reduce(ctx, batch, func(chunk kernels.Moments) { values = append(append(values, chunk.Mean...), chunk.Squares...) })
			return values, err
		},
		deliver: func(from, to int64, values []float64) {
			for ; from < to; from, values = from+kernels.ChunkLanes, values[2*outputs:] {
				each(kernels.Moments{Count: min(to-from, kernels.ChunkLanes), Mean: values[:outputs], Squares: values[outputs : 2*outputs]})
			}
		},
		finish: func(ctx context.Context, r Runner, rest *kernels.Batch, _ int64) error {
			_, err := r.Reduce(ctx, rest, each)
			return err
		},
	}
}

// result is the values of some lanes.
type result struct {
	from, to int64
	values   []float64
	by       *member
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
			rs.deliver(rs.next, r.to, r.values[int((rs.next-r.from)/rs.unit)*rs.width:])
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
