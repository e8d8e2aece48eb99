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
	reseeds  bool // whether the schedule is already that of another seed
	values   []uint64
	columns  []float64 // from the current row on
	word     int       // at which the next run begins
	runs     [ir.NumPhases]int
	outputs  int
	unpaused int
}

// Schedule does the host's share of a batch.
func (p *Plan) Schedule(args *Arguments) (*Schedule, error) {
	words, err := p.check(args)
	if err != nil {
		return nil, err
	}
	t := &Schedule{Pool: make([]uint64, len(p.Pool)), Words: make([]uint64, 0, words)}
	if err := (&host{plan: p, args: args, schedule: t}).fill(); err != nil {
		return nil, err
	}
	return t, nil
}

// Reseed changes a schedule to that of the arguments, which may differ from its own in the seed alone.
func (p *Plan) Reseed(t *Schedule, args *Arguments) error {
	return (&host{plan: p, args: args, schedule: t, reseeds: true}).fill()
}

// Set makes t a copy of another schedule, in the room that it has.
func (t *Schedule) Set(other *Schedule) {
	pool, words := append(t.Pool[:0], other.Pool...), append(t.Words[:0], other.Words...)
	*t = *other
	t.Pool, t.Words = pool, words
}

func (h *host) fill() error {
	p, t := h.plan, h.schedule
	values := p.scratch.Get().(*[]uint64)
	defer p.scratch.Put(values)
	h.values, h.columns = *values, h.args.Columns
	if err := h.write(t.Pool, p.Pool, p.perCall, p.reseed); err != nil {
		return err
	}
	if err := h.run(ir.Start); err != nil {
		return err
	}
	for row, id := range h.args.Calls {
		if err := h.run(id); err != nil {
			return fmt.Errorf("table row %d: %w", row, err)
		}
	}
	if err := h.run(ir.Finish); err != nil {
		return err
	}
	h.pause()
	t.Seed, t.Outputs = h.args.Seed, h.outputs
	return nil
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
		h.pause()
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
		if !h.reseeds {
			t.Words = append(append(t.Words, uint64(index)), make([]uint64, len(routine.Row))...)
		}
		if err := h.write(t.Words[h.word+1:], routine.Row, routine.perRow, routine.reseed); err != nil {
			return err
		}
		h.word += 1 + len(routine.Row)
		h.unpaused += routine.Cost + 1
	}
	h.columns = h.columns[phase.Columns:]
	h.runs[id]++
	h.outputs += len(phase.Outputs)
	return nil
}

func (h *host) pause() {
	if h.unpaused = 0; !h.reseeds {
		h.schedule.Pauses = append(h.schedule.Pauses, h.word)
	}
}

// write gives words the values in a list, or those of them that a seed changes.
func (h *host) write(words []uint64, list, work []ir.Ref, seeded seededWork) error {
	if h.reseeds {
		err := h.evaluate(seeded.work)
		for _, place := range seeded.places {
			words[place] = h.values[list[place]]
		}
		return err
	}
	err := h.evaluate(work)
	for place, r := range list {
		words[place] = h.values[r]
	}
	return err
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
			values[r] = uint64(h.outputs)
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
