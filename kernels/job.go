package kernels

import (
	"context"
	"fmt"
	"sync/atomic"

	"golang.org/x/exp/constraints"

	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/internal/sums"
	"github.com/pathwise/pathwise/kernels/internal/block"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

// Job is a batch made ready for one CPU back end. It is what a CPU device
// shards: any number of goroutines may run ranges of its lanes at once.
//
// The parts of a joined batch are prepared as their lanes run, so an error in one
// shows only then. To run an empty range prepares them all.
type Job struct {
	batch    Batch
	plan     *lower.Plan
	outputs  int
	schedule *lower.Schedule // nil if the batch is joined
	code     *cpuCode
	number   uint64 // tells it from all other jobs
}

var jobs atomic.Uint64

// Job prepares the batch for one of [Backends].
func (b *Batch) Job(backend string) (*Job, error) {
	found, err := findBackend(backend)
	if err != nil {
		return nil, err
	}
	return b.job(found)
}

func (b *Batch) job(backend *backend) (*Job, error) {
	if err := b.validate(); err != nil {
		return nil, err
	}
	return b.uncheckedJob(backend.in(b.Precision))
}

func (b *Batch) uncheckedJob(backend *backend) (*Job, error) {
	code, err := b.program.code(backend, b.Precision)
	if err != nil {
		return nil, err
	}
	j := &Job{batch: *b, plan: b.program.plans[b.Precision](), outputs: b.Outputs(), code: code, number: jobs.Add(1)}
	if b.join == nil {
		j.schedule, err = b.scheduleIn(b.Precision)
	}
	if err != nil {
		return nil, err
	}
	return j, nil
}

// section returns the part of one of the batch's lanes, or nil if the batch is not joined, and the lanes from there on that share it.
func (j *Job) section(lane int64) (*part, laneRange) {
	if j.schedule != nil {
		return nil, laneRange{j.batch.First + uint64(lane), j.batch.Lanes - lane}
	}
	return j.batch.sectionAt(lane)
}

// prepare makes a workspace ready for a section, and returns its schedule.
func (j *Job) prepare(w *workspace, p *part) (schedule *lower.Schedule, err error) {
	schedule, tables := j.schedule, j.batch.tables
	if p != nil {
		if schedule, err = w.scheduleOf(p, j.batch.Precision); err != nil {
			return nil, err
		}
		tables = p.tables
	}
	w.Views = views(w.Views[:0], j.plan, tables)
	j.code.Prepare(&w.Frame, schedule.Pool)
	clear(w.Words[w.Element(j.plan.Arrays+schedule.Outputs):])
	w.sums.cut(j.plan, tables)
	return schedule, nil
}

// Run writes the outputs of the batch's lanes from to to-1 to dst, lane after lane.
func (j *Job) Run(ctx context.Context, from, to int64, dst []float64) error {
	outputs := j.outputs
	if int64(len(dst)) != (to-from)*int64(outputs) {
		return fmt.Errorf("room for %d outputs, must be %d for each of %d lanes", len(dst), outputs, to-from)
	}
	return j.blocks(ctx, from, to, false, func(w *workspace, done int64, lanes int) {
		for k := range outputs {
			if j.batch.Precision == Single {
				sums.Scatter(dst[int(done)*outputs+k:], outputs, output[float32](j, w, k, lanes))
			} else {
				sums.Scatter(dst[int(done)*outputs+k:], outputs, output[float64](j, w, k, lanes))
			}
		}
	})
}

// Reduce passes the moments of the batch's lanes from to to-1 to each, chunk by
// chunk. Their slices are reused after the call.
func (j *Job) Reduce(ctx context.Context, from, to int64, each func(chunk Moments)) error {
	outputs := j.outputs
	if err := sums.Check(outputs); err != nil {
		return err
	}
	return j.blocks(ctx, from, to, true, func(w *workspace, done int64, lanes int) {
		if len(w.trees) != outputs {
			w.trees, w.chunk = make([]sums.Tree, outputs), Moments{Mean: make([]float64, outputs), Squares: make([]float64, outputs)}
		}
		first := int(done % ChunkLanes)
		for k := range w.trees {
			if j.batch.Precision == Single {
				sums.Add(&w.trees[k], first, output[float32](j, w, k, lanes))
			} else {
				sums.Add(&w.trees[k], first, output[float64](j, w, k, lanes))
			}
		}
		if count := first + lanes; count == ChunkLanes || from+done+int64(lanes) == to {
			for k := range w.trees {
				w.chunk.Mean[k], w.chunk.Squares[k] = w.trees[k].Moments(count)
			}
			w.chunk.Count = int64(count)
			if w.chunk.Sums = nil; w.sums.due {
				w.chunk.Sums = w.sums.all
			}
			each(w.chunk)
			w.sums.delivered()
		}
	})
}

// workspace is the memory with which one goroutine runs a job.
type workspace struct {
	block.Frame
	trees []sums.Tree
	chunk Moments
	sums  tableSums
	job   uint64 // the number of the last

	reseeded lower.Schedule
	original *lower.Schedule // of which that is a copy
}

// scheduleOf returns a part's schedule. Parts that differ in their seeds alone, as Sobol scrambles do, take turns in one copy.
func (w *workspace) scheduleOf(p *part, precision Precision) (*lower.Schedule, error) {
	like, err := p.like[precision].get(p.anySchedule, precision)
	if err != nil || like.Seed == p.Seed {
		return like, err
	}
	if w.original != like {
		w.reseeded.Set(like)
	}
	if w.reseeded.Seed != p.Seed {
		w.original = nil
		if err := p.program.plans[precision]().Reseed(&w.reseeded, p.arguments()); err != nil {
			return nil, err
		}
	}
	w.original = like
	return &w.reseeded, nil
}

func output[F constraints.Float](j *Job, w *workspace, k, lanes int) []F {
	return block.View[F](&w.Frame, w.Element(j.plan.Arrays+k), lanes)
}

// blocks runs a range of lanes block by block, and calls collect after each.
// A block ends with its section. If reduced, the next one makes up for it, as the sums of a chunk need.
func (j *Job) blocks(ctx context.Context, from, to int64, reduced bool, collect func(w *workspace, done int64, lanes int)) error {
	if ctx == nil {
		return guard.ErrNilContext
	}
	if from < 0 || from > to || to > j.batch.Lanes {
		return fmt.Errorf("lanes %d to %d are not within the batch's %d", from, to, j.batch.Lanes)
	}
	if from == to {
		_, err := j.batch.work()
		return err
	}
	w, _ := j.code.idle.Get().(*workspace)
	if w == nil {
		w = &workspace{Frame: block.Frame{Layout: j.code.Layout()}}
	}
	defer func() {
		clear(w.Views) // an idle workspace must not keep large tables alive
		w.sums.byTable = nil
		j.code.idle.Put(w)
	}()
	w.Resize(j.plan.Arrays + j.outputs)
	if w.job != j.number {
		clear(w.Words[w.Element(j.plan.Zeroed):w.Element(j.plan.Arrays)]) // no batch may see another's tape
		w.job = j.number
	}
	if reduced {
		w.sums.reset(j.batch.sumCount())
	} else {
		w.sums.reset(0)
	}
	var prepared *part
	var schedule *lower.Schedule
	for at := from; at < to; {
		p, section := j.section(at)
		if schedule == nil || p != prepared {
			var err error
			if schedule, err = j.prepare(w, p); err != nil {
				return err
			}
			prepared = p
		}
		room := int64(w.Lanes)
		if reduced {
			room -= (at - from) % room
		}
		lanes := int(min(room, section.count, to-at))
		j.begin(&w.Frame, at, section.first, lanes)
		if err := j.runBlock(ctx, w, schedule, lanes); err != nil {
			return err
		}
		w.sums.due = w.sums.due || int64(lanes) == min(section.count, to-at)
		collect(w, at-from, lanes)
		at += int64(lanes)
	}
	return nil
}

func (j *Job) runBlock(ctx context.Context, w *workspace, schedule *lower.Schedule, lanes int) error {
	resume, cancelled := 0, ctx.Done()
	for _, pause := range schedule.Pauses {
		select {
		case <-cancelled:
			return ctx.Err()
		default:
		}
		if words := schedule.Words[resume:pause]; len(w.sums.all) > 0 {
			j.runScattering(w, words, lanes)
		} else {
			j.code.Run(&w.Frame, words, lanes)
		}
		resume = pause
	}
	return nil
}

// begin gives a block what a plan expects before its start.
func (j *Job) begin(f *block.Frame, at int64, first uint64, lanes int) {
	indices := block.View[uint64](f, f.Slot(lower.LaneSlot), lanes)
	for i := range indices {
		indices[i] = first + uint64(i)
	}
	inputs := j.plan.Program.Inputs
	for k := range inputs {
		src, slot := j.batch.Inputs[int(at)*inputs+k:], f.Slot(lower.InputSlot+k)
		if j.batch.Precision == Single {
			sums.Gather(block.View[float32](f, slot, lanes), src, inputs)
		} else {
			sums.Gather(block.View[float64](f, slot, lanes), src, inputs)
		}
	}
	words := (lanes*j.plan.Float.Bytes() + 7) / 8
	for k := range j.plan.Zeroed {
		clear(f.Words[f.Element(k):][:words])
	}
}
