package lower

import (
	"fmt"
	"math"

	"github.com/pathwise/pathwise/kernels/internal/elementary"
	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// Limits on a batch. They keep a schedule under 512 MB and a lane's elements under 1 MB.
const (
	MaxScheduleWords = 1 << 26
	MaxElements      = 1 << 17 // array elements and outputs together
)

// PauseCost is about how many operations a lane does between two pauses.
const PauseCost = 1 << 13

// Arguments are the inputs that all lanes of a batch share.
type Arguments struct {
	Seed       uint64
	Parameters []float64
	Tables     []*Table
	Calls      []ir.PhaseID // the phase of each table row
	Columns    []float64    // the rows' values, one after the other
}

// Schedule is what the host has worked out for a batch.
type Schedule struct {
	Seed uint64
	Pool []uint64 // the bits of Plan.Pool
	// Words holds, for each run from the start to the finish, the index of its
	// routine and then the bits of that routine's Row.
	Words []uint64
	// Pauses are positions in Words between two runs, the end included, where
	// a back end returns to its caller.
	Pauses  []int
	Outputs int // of one lane
}

// Work is a batch with the host's share done.
type Work struct {
	Plan     *Plan
	Sections []Section
	Outputs  int  // of one lane; those that its schedule does not give are zero
	Joined   bool // whether it, or another slice of the same batch, may have several sections
}

// Section is a run of lanes that have one schedule.
type Section struct {
	*Schedule
	Tables []*Table
	First  uint64 // the index of the first
	Lanes  int64
	Cost   int64 // operations a lane
}

// FromBatch validates a *kernels.Batch and returns its work. Package kernels
// sets it, so that the printer of GPU source can see what users cannot.
var FromBatch func(batch any) (*Work, error)

type host struct {
	plan     *Plan
	args     *Arguments
	schedule *Schedule
	values   []uint64
	columns  []float64 // from the current row on
	runs     [ir.NumPhases]int
	unpaused int
}

// Schedule does the host's share of a batch.
func (p *Plan) Schedule(args *Arguments) (*Schedule, error) {
	words, err := p.check(args)
	if err != nil {
		return nil, err
	}
	values := p.scratch.Get().(*[]uint64)
	defer p.scratch.Put(values)
	t := &Schedule{Seed: args.Seed, Pool: make([]uint64, len(p.Pool)), Words: make([]uint64, 0, words)}
	h := &host{plan: p, args: args, schedule: t, values: *values, columns: args.Columns}
	if err := h.evaluate(p.perCall); err != nil {
		return nil, err
	}
	for i, r := range p.Pool {
		t.Pool[i] = h.values[r]
	}
	if err := h.run(ir.Start); err != nil {
		return nil, err
	}
	for row, id := range args.Calls {
		if err := h.run(id); err != nil {
			return nil, fmt.Errorf("table row %d: %w", row, err)
		}
	}
	if err := h.run(ir.Finish); err != nil {
		return nil, err
	}
	t.Pauses = append(t.Pauses, len(t.Words))
	return t, nil
}

// Reseed changes a schedule to that of the arguments, which may differ from its own in the seed alone.
func (p *Plan) Reseed(t *Schedule, args *Arguments) error {
	values := p.scratch.Get().(*[]uint64)
	defer p.scratch.Put(values)
	h := &host{plan: p, args: args, schedule: t, values: *values}
	err := h.redo(&p.reseed, p.Pool, t.Pool)
	for words := t.Words; len(words) > 0 && err == nil; {
		routine := &p.Routines[words[0]]
		if routine.reseed.work != nil {
			err = h.redo(&routine.reseed, routine.Row, words[1:])
		}
		words = words[1+len(routine.Row):]
	}
	t.Seed = args.Seed
	return err
}

// redo changes those of the words of a list of values that depend on the seed.
func (h *host) redo(w *seededWork, list []ir.Ref, words []uint64) error {
	for _, place := range w.inputs {
		h.values[list[place]] = words[place]
	}
	err := h.evaluate(w.work)
	for _, place := range w.outputs {
		words[place] = h.values[list[place]]
	}
	return err
}

// Set makes t a copy of another schedule, in the room that it has.
func (t *Schedule) Set(other *Schedule) {
	t.Pool, t.Words = append(t.Pool[:0], other.Pool...), append(t.Words[:0], other.Words...)
	t.Seed, t.Pauses, t.Outputs = other.Seed, other.Pauses, other.Outputs
}

// check compares the arguments with the program and returns the schedule's length.
func (p *Plan) check(args *Arguments) (words int, err error) {
	if len(args.Parameters) != p.Program.Parameters {
		return 0, fmt.Errorf("the batch has %d parameters, its program takes %d", len(args.Parameters), p.Program.Parameters)
	}
	for table, byFours := range p.readByFours {
		if length := len(args.Tables[table].Values); byFours && length < ir.Neighbours {
			return 0, fmt.Errorf("GatherFour's table has %d values, must have at least four", length)
		}
	}
	runs := [ir.NumPhases]int{ir.Start: 1, ir.Finish: 1}
	for _, id := range args.Calls {
		runs[id]++
	}
	var columns, outputs int
	for id, count := range runs {
		phase := &p.Program.Phases[id]
		columns += count * phase.Columns
		outputs += count * len(phase.Outputs)
		for turn, run := range p.phases[id] {
			for _, i := range run {
				words += (count + len(p.phases[id]) - 1 - turn) / len(p.phases[id]) * (1 + len(p.Routines[i].Row))
			}
		}
		if uint64(count)*uint64(max(phase.Normals, phase.Units)) > wordsPerCall<<32 {
			return 0, fmt.Errorf("%v takes more random numbers than the 2^34 of a lane's stream", ir.PhaseID(id))
		}
	}
	switch {
	case columns != len(args.Columns):
		return 0, fmt.Errorf("the table has %d values, its rows take %d", len(args.Columns), columns)
	case p.Arrays+outputs > MaxElements:
		return 0, fmt.Errorf("a lane has %d outputs and array elements, the limit is %d", p.Arrays+outputs, MaxElements)
	case words > MaxScheduleWords:
		return 0, fmt.Errorf("the table's %d rows expand to %d values, the limit is %d", len(args.Calls), words, MaxScheduleWords)
	}
	return words, nil
}

func (h *host) run(id ir.PhaseID) error {
	turns, t := h.plan.phases[id], h.schedule
	if h.unpaused >= PauseCost {
		t.Pauses, h.unpaused = append(t.Pauses, len(t.Words)), 0
	}
	phase := &h.plan.Program.Phases[id]
	if id.IsReplay() && phase.Columns > 0 {
		run := h.columns[phase.Columns-1]
		if !inRange(run, math.MaxInt32) {
			return fmt.Errorf("there is no run %v to repeat", run)
		}
		h.runs[id] = int(run)
	}
	for _, index := range turns[h.runs[id]%len(turns)] {
		routine := &h.plan.Routines[index]
		if err := h.evaluate(routine.perRow); err != nil {
			return err
		}
		t.Words = append(t.Words, uint64(index))
		for _, r := range routine.Row {
			t.Words = append(t.Words, h.values[r])
		}
		h.unpaused += routine.Cost + 1
	}
	h.columns = h.columns[phase.Columns:]
	h.runs[id]++
	t.Outputs += len(phase.Outputs)
	return nil
}

func (h *host) evaluate(work []ir.Ref) error {
	values := h.values
	for _, r := range work {
		switch n := h.plan.graph.Nodes[r]; n.Op {
		case ir.Const:
			values[r] = n.Imm
		case ir.Parameter:
			values[r] = math.Float64bits(h.args.Parameters[n.Imm])
		case ir.Column:
			_, column := n.Place()
			values[r] = math.Float64bits(h.columns[column])
		case ir.Length:
			values[r] = math.Float64bits(float64(len(h.args.Tables[n.Imm].Values)))
		case ir.Fetch:
			values[r] = h.fetch(n)
		case ir.Direction:
			values[r] = elementary.Direction(values[n.A], n.Imm)
		case ir.Scramble:
			values[r] = elementary.Scramble(values[n.A], values[n.B])
		case ir.Seed:
			values[r] = h.args.Seed
		case ir.Run:
			values[r] = uint64(h.runs[n.Imm])
		case ir.Emitted:
			values[r] = uint64(h.schedule.Outputs)
		case ir.Index, ir.ParameterAt:
			index, length := ir.Float64(values[n.A]), int(uint32(n.Imm))
			if !inRange(index, length) {
				return fmt.Errorf("index %v is outside an array of length %d", index, length)
			}
			if values[r] = n.Imm>>32 + uint64(index); n.Op == ir.ParameterAt {
				values[r] = math.Float64bits(h.args.Parameters[values[r]])
			}
		default:
			values[r], _ = ir.Eval(n, values[n.A], values[n.B], values[n.C])
		}
	}
	return nil
}
