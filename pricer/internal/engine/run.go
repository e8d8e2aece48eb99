package engine

import (
	"context"

	"github.com/pathwise/pathwise/internal/batches"
	"github.com/pathwise/pathwise/internal/sums"
	"github.com/pathwise/pathwise/kernels"
)

// heldOutputs bounds the outputs that a plan holds at a time.
const heldOutputs = 1 << 21

// Scan passes the outputs of each lane to each, in order.
func (p *Plan) Scan(ctx context.Context, r Lanes, each func(outputs []float64) error) (kernels.Report, error) {
	if p.parts != nil {
		return p.scanParts(ctx, r, each)
	}
	return p.inBatches(ctx, r, int64(max(heldOutputs/max(p.batch.Outputs(), 1), 64)), func(batch *kernels.Batch) (kernels.Report, error) {
		outputs, report, err := p.Simulation.Device.Run(ctx, batch)
		for width := batch.Outputs(); len(outputs) > 0 && err == nil; outputs = outputs[width:] {
			if err = ctx.Err(); err == nil {
				err = each(outputs[:width])
			}
		}
		return report, err
	})
}

// Columns returns for each output its value in every lane.
func (p *Plan) Columns(ctx context.Context, r Lanes) ([][]float64, error) {
	columns := make([][]float64, len(p.outputs))
	for i := range columns {
		columns[i] = make([]float64, 0, r.Count)
	}
	_, err := p.Scan(ctx, r, func(outputs []float64) error {
		for i := range columns {
			columns[i] = append(columns[i], outputs[i])
		}
		return nil
	})
	return columns, err
}

// RunAsGo returns the outputs of one lane of a plan that is not split, from Go's own compilation of the kernel. It checks the compiler.
func (p *Plan) RunAsGo(seed, lane uint64) ([]float64, error) {
	batch := *p.batch
	batch.Seed, batch.Lanes = seed, int64(lane)+1
	kernel, _ := p.kernel()
	return batch.Native(kernel, lane)
}

// reduce passes the moments of the lanes to each, chunk by chunk.
func (p *Plan) reduce(ctx context.Context, r Lanes, each func(kernels.Moments)) (kernels.Report, error) {
	if p.parts != nil {
		return p.reduceOnHost(ctx, r, summer{size: kernels.ChunkLanes, each: each})
	}
	return p.inBatches(ctx, r, kernels.MaxLanes, func(batch *kernels.Batch) (kernels.Report, error) {
		return p.Simulation.Device.Reduce(ctx, batch, each)
	})
}

// summer sums lanes on the host, in groups of a size up to a chunk's. A chunk gets the bits that a device gives it.
type summer struct {
	size    int
	each    func(kernels.Moments)
	columns [][]float64
}

func (s *summer) add(outputs []float64) {
	if s.columns == nil {
		s.columns = make([][]float64, len(outputs))
		for i := range s.columns {
			s.columns[i] = make([]float64, 0, s.size)
		}
	}
	for i, x := range outputs {
		s.columns[i] = append(s.columns[i], x)
	}
	if len(s.columns[0]) == s.size {
		s.flush()
	}
}

func (s *summer) flush() {
	if len(s.columns) == 0 || len(s.columns[0]) == 0 {
		return
	}
	m := kernels.Moments{Count: int64(len(s.columns[0])), Mean: make([]float64, len(s.columns)), Squares: make([]float64, len(s.columns))}
	for i, values := range s.columns {
		m.Mean[i], m.Squares[i] = sums.Chunk(values)
		s.columns[i] = values[:0]
	}
	s.each(m)
}

func (p *Plan) reduceOnHost(ctx context.Context, r Lanes, summers ...summer) (kernels.Report, error) {
	report, err := p.Scan(ctx, r, func(outputs []float64) error {
		for i := range summers {
			summers[i].add(outputs)
		}
		return nil
	})
	for i := 0; i < len(summers) && err == nil; i++ {
		summers[i].flush()
	}
	return report, err
}

// inBatches cuts lanes into batches of at most so many, and passes each to run.
func (p *Plan) inBatches(ctx context.Context, r Lanes, most int64, run func(*kernels.Batch) (kernels.Report, error)) (all kernels.Report, err error) {
	native := p.Simulation.Pace.Native
	if native {
		most = min(most, p.mostRecordedLanes())
	}
	for done := int64(0); done < r.Count && err == nil; done += most {
		batch := p.batchOf(Lanes{r.Seed, r.First + done, min(most, r.Count-done)})
		if native {
			if err := p.record(ctx, batch); err != nil {
				return all, err
			}
		}
		var report kernels.Report
		report, err = run(batch)
		all = batches.Merge(all, report)
	}
	if native {
		all.Device = nativeDevice
	}
	return all, err
}

// batchOf returns some lanes of a plan that is not split.
func (p *Plan) batchOf(r Lanes) *kernels.Batch {
	batch := *p.batch
	batch.Seed, batch.First, batch.Lanes = r.Seed, uint64(r.First), r.Count
	return &batch
}
