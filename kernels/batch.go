package kernels

import (
	"errors"
	"fmt"
	"sync/atomic"
	"unsafe"

	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

// Precision is the width of the floats that differ by lane. What all lanes
// share is computed in double precision, and so are sums over lanes.
type Precision int

// The two precisions give two different results, each of them reproducible.
const (
	Double Precision = iota
	Single
)

func (p Precision) String() string {
	switch p {
	case Double:
		return "double"
	case Single:
		return "single"
	}
	return fmt.Sprintf("Precision(%d)", int(p))
}

// MarshalText implements encoding.TextMarshaler.
func (p Precision) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (p *Precision) UnmarshalText(text []byte) error {
	for _, known := range []Precision{Double, Single} {
		if string(text) == known.String() {
			*p = known
			return nil
		}
	}
	return fmt.Errorf("precision is %q, must be double or single", text)
}

// MaxLanes is the most lanes of one batch.
const MaxLanes int64 = 1 << 48

// Batch is a kernel's program with all that it needs to run. Make one with
// [NewBatch]. Copies share the program and may differ in any field.
type Batch struct {
	Table     Table
	Precision Precision
	Seed      uint64

	// The batch has the lanes with the indices First to First+Lanes-1. A lane's
	// random numbers depend on its index and the seed alone.
	First uint64
	Lanes int64

	// Inputs holds, lane after lane, the floats of the fields tagged "lane".
	Inputs []float64

	program    *program
	parameters []float64
	tables     []*lower.Table             // what gathers read: those of the program, and then the parameters
	last       *atomic.Pointer[scheduled] // shared by copies, which often differ in their lanes alone
	join       *join                      // nil unless it comes from Join
}

// scheduled is a schedule, and what it was made from. A table only grows, so where it lies and its length tell it from others.
type scheduled struct {
	scheduleKey
	schedule *lower.Schedule
}

type scheduleKey struct {
	precision Precision
	calls     *ir.PhaseID
	columns   *float64
	rows      int
}

func (b *Batch) key(precision Precision) scheduleKey {
	return scheduleKey{precision, unsafe.SliceData(b.Table.calls), unsafe.SliceData(b.Table.columns), len(b.Table.calls)}
}

// NewBatch compiles a kernel, or finds its program in the cache, and notes the
// values of its fields. The batch has no lanes yet. It keeps the slices
// of fields tagged "table" and not copies, so their values must not change afterwards.
func NewBatch(kernel any) (*Batch, error) {
	p, shape, err := compile(kernel)
	if err != nil {
		return nil, err
	}
	var tables []*lower.Table
	for _, values := range shape.Tables {
		tables = append(tables, &lower.Table{Values: values})
	}
	return batchOf(p, shape.Parameters, tables), nil
}

func batchOf(p *program, parameters []float64, tables []*lower.Table) *Batch {
	tables = append(tables, &lower.Table{Values: parameters})
	return &Batch{program: p, parameters: parameters, tables: tables, last: new(atomic.Pointer[scheduled])}
}

func (b *Batch) validate() error {
	switch {
	case b == nil || b.program == nil:
		return errors.New("batch has no program, must come from NewBatch")
	case b.Precision != Double && b.Precision != Single:
		return fmt.Errorf("precision is %d, must be Double or Single", b.Precision)
	case b.Lanes < 0 || b.Lanes > MaxLanes:
		return fmt.Errorf("batch has %d lanes, must have between 0 and %d", b.Lanes, MaxLanes)
	case b.program.Inputs > 0 && int64(len(b.Inputs)/b.program.Inputs) != b.Lanes,
		int64(len(b.Inputs)) != b.Lanes*int64(b.program.Inputs):
		return fmt.Errorf("batch has %d inputs, must have %d for each of its %d lanes", len(b.Inputs), b.program.Inputs, b.Lanes)
	case b.sumCount() > lower.MaxSums:
		return fmt.Errorf("batch has %d sums for the elements of tables, the limit is %d", b.sumCount(), lower.MaxSums)
	}
	if b.join != nil {
		return b.join.validate(b)
	}
	for id, w := range b.Table.widths {
		if want := b.program.Phases[id].Columns; w.rows > 0 && (w.least != want || w.most != want) {
			return fmt.Errorf("the table's rows for %v have %d to %d values, must have %d", ir.PhaseID(id), w.least, w.most, want)
		}
	}
	return nil
}

// anySchedule does the host's share of a valid batch that is not joined, unless a copy has done so, perhaps under another seed.
func (b *Batch) anySchedule(precision Precision) (*lower.Schedule, error) {
	key := b.key(precision)
	if last := b.last.Load(); last != nil && last.scheduleKey == key {
		return last.schedule, nil
	}
	schedule, err := b.program.plans[precision]().Schedule(b.arguments())
	if err == nil {
		b.last.Store(&scheduled{key, schedule})
	}
	return schedule, err
}

// scheduleIn returns the schedule under the batch's own seed.
func (b *Batch) scheduleIn(precision Precision) (*lower.Schedule, error) {
	like, err := b.anySchedule(precision)
	if err != nil || like.Seed == b.Seed {
		return like, err
	}
	schedule := new(lower.Schedule)
	schedule.Set(like)
	if err := b.program.plans[precision]().Reseed(schedule, b.arguments()); err != nil {
		return nil, err
	}
	b.last.Store(&scheduled{b.key(precision), schedule})
	return schedule, nil
}

func (b *Batch) arguments() *lower.Arguments {
	return &lower.Arguments{Seed: b.Seed, Parameters: b.parameters, Tables: b.tables, Calls: b.Table.calls, Columns: b.Table.columns}
}

func init() {
	lower.FromBatch = func(batch any) (*lower.Work, error) { return batch.(*Batch).work() }
}

func (b *Batch) work() (*lower.Work, error) {
	if err := b.validate(); err != nil {
		return nil, err
	}
	w := &lower.Work{Plan: b.program.plans[b.Precision](), Outputs: b.Outputs(), Joined: b.join != nil}
	for p, lanes := range b.sections() {
		schedule, err := p.own[b.Precision].get(p.scheduleIn, b.Precision)
		if err != nil {
			return nil, err
		}
		w.Sections = append(w.Sections, lower.Section{Schedule: schedule, Tables: p.tables, First: lanes.first, Lanes: lanes.count, Cost: p.costIn(b.Precision)})
	}
	return w, nil
}

// Cost returns about how many operations one lane takes, or 0 if the batch is not valid.
func (b *Batch) Cost() int64 {
	switch {
	case b.validate() != nil:
		return 0
	case b.join != nil:
		return b.join.costs[b.Precision]()
	}
	return b.costIn(b.Precision)
}

func (b *Batch) costIn(precision Precision) int64 {
	plan := b.program.plans[precision]()
	cost := plan.Cost(ir.Start) + plan.Cost(ir.Finish)
	for id, w := range b.Table.widths {
		cost += int64(w.rows) * plan.Cost(ir.PhaseID(id))
	}
	return cost
}

// Outputs returns the number of outputs of one lane, or 0 if the batch is not valid.
func (b *Batch) Outputs() int {
	switch {
	case b.validate() != nil:
		return 0
	case b.join != nil:
		return b.join.outputs
	}
	return b.ownOutputs()
}

func (b *Batch) ownOutputs() int {
	phases := &b.program.Phases
	outputs := len(phases[ir.Start].Outputs) + len(phases[ir.Finish].Outputs)
	for id, w := range b.Table.widths {
		outputs += w.rows * len(phases[id].Outputs)
	}
	return outputs
}

// Slice returns the batch with only those of its lanes that are from the from-th to the one before the to-th.
func (b *Batch) Slice(from, to int64) *Batch {
	to = max(min(to, b.Lanes), 0)
	from = min(max(from, 0), to)
	part, each := *b, int64(len(b.Inputs))/max(b.Lanes, 1)
	part.First, part.Lanes, part.Inputs = b.First+uint64(from), to-from, b.Inputs[from*each:to*each]
	return &part
}

// Report says how a device ran a batch.
type Report struct {
	Device   string   // the name of what did the work, such as "cpu:avx2"
	Warnings []string // what went wrong without changing the result
}
