package vector

import (
	"encoding/binary"
	"slices"
	"strconv"
	"sync"

	"github.com/pathwise/pathwise/kernels/internal/block"
	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

// Unit describes a vector unit.
type Unit struct {
	Bytes     int // of a vector
	Registers int // that the allocator may use

	// Broadcasts says that an operand may be one value in memory, for all lanes.
	// The header then holds single values, and a row's are read from the schedule.
	Broadcasts bool

	// PhiloxWays, if not zero, is the ways of a call of Philox, whatever they spill. Refine may make room for them.
	PhiloxWays int

	// Rewrite, if not nil, returns a segment in the unit's own operations.
	Rewrite func(lower.Segment) lower.Segment
	// Refine, if not nil, changes an unrolled loop, where an operation may join two ways.
	Refine func(*Loop)
}

// Output is what Generate shares with a target.
type Output struct {
	Code   []byte
	Layout block.Layout
	Header *Header
	Alloc  Allocator // of the loop in progress
}

// Target appends one processor's instructions to an Output's code. The function
// that they make works through a schedule, run by run, for the lanes of a frame.
type Target interface {
	Mover

	// Dispatch begins the code. It returns at the schedule's end, goes on for routine 0,
	// and jumps for any other. It gives the function that makes such a jump arrive.
	Dispatch(routines int) (land func(routine int))
	// Next moves so many words along the schedule, and jumps to the code's beginning.
	Next(words int)

	// Spread copies a Row value from the schedule to its vector in the header. No register is in use.
	Spread(row ir.Node)
	// Rewind goes to the first lane.
	Rewind()
	// Instruction emits one operation.
	Instruction(*Instruction)
	// Repeat moves on by so many lanes, and jumps to top unless they are done.
	Repeat(lanes, top int)
}

const (
	// MostWays is the most vectors that a loop works on at once.
	MostWays = 4
	// shortLoop is the most operations that a processor overlaps by itself, from one
	// iteration to the next. A longer loop waits on its own results, and more ways are worth their spills.
	shortLoop = 48
	// spareRegisters are left by a schedule for operands that come from memory.
	spareRegisters = 4
)

// Generate fills out, to which target appends.
func Generate(p *lower.Plan, unit Unit, out *Output, target Target) {
	p = split(p)
	*out = Output{Layout: block.NewLayout(p), Header: &Header{Bytes: unit.Bytes, Broadcasts: unit.Broadcasts}}
	g := generator{out, unit, target, map[string]choice{}, idleLoops.Get().(*Loop)}
	defer idleLoops.Put(g.loop)
	if out.Header.Lanes = 1; len(p.Views) > 0 {
		out.Header.Lanes = MostWays * unit.Bytes / p.Float.Bytes()
	}
	for i := range p.Views {
		out.Header.Offset(ir.Node{Op: Address, Imm: uint64(i)})
	}
	// Trying the loops out also finds the size of the header, behind which the slots lie.
	loops := make([][]fitted, len(p.Routines))
	for i, routine := range p.Routines {
		for _, s := range routine.Segments {
			if unit.Rewrite != nil {
				s = unit.Rewrite(s)
			}
			loops[i] = append(loops[i], fitted{s, g.fit(&s, routine.Vast())})
		}
	}
	out.Layout.Header = out.Header.Words()

	land := target.Dispatch(len(p.Routines))
	for i, routine := range p.Routines {
		if i > 0 {
			land(i)
		}
		for _, l := range loops[i] {
			g.loop.unroll(&l.Segment, l.ways)
			g.arrange(l.order)
			g.emit(l.Width, l.spare)
		}
		target.Next(1 + len(routine.Row))
	}
	if out.Header.Words() != out.Layout.Header {
		panic("vector: the header grew into the slots") // whatever the plan, a target asks for the same homes in both passes
	}
}

// idleLoops keeps the memory of one kernel's loops for the next.
var idleLoops = sync.Pool{New: func() any { return new(Loop) }}

type generator struct {
	*Output
	unit    Unit
	target  Target
	choices map[string]choice
	loop    *Loop // in progress
}

// fitted is a segment, and how it becomes a loop.
type fitted struct {
	lower.Segment
	choice
}

// choice is how segments of one form become loops.
type choice struct {
	ways  int
	spare int // the registers that it leaves for shared values
	order []int
}

// formOf is equal for segments that differ only in where their operands lie, as those of a phase's turns do.
func formOf(s *lower.Segment) string {
	form := make([]byte, 0, 16*len(s.Nodes))
	if s.Philox {
		form = append(form, 0)
	}
	for _, n := range s.Nodes {
		form = append(form, byte(n.Op), byte(n.Type), byte(min(n.Imm, 1)))
		for _, r := range [...]ir.Ref{n.A, n.B, n.C} {
			form = binary.LittleEndian.AppendUint32(form, uint32(r))
		}
	}
	for _, store := range s.Stores {
		form = binary.LittleEndian.AppendUint32(append(form, byte(store.To.Op), byte(store.To.Type)), uint32(store.Value))
	}
	return string(form)
}

// fit finds the number of ways for a segment, and gives its values their places in the header.
// A compact loop has as few as it can.
func (g generator) fit(s *lower.Segment, compact bool) choice {
	form := strconv.FormatBool(compact) + formOf(s)
	if c, ok := g.choices[form]; ok {
		g.loop.unroll(s, c.ways)
		g.arrange(c.order)
		g.reserve()
		return c
	}
	fewest := 1
	if Packs(s) {
		fewest = 2
	}
	most := MostWays
	if compact {
		most = fewest
	}
	if s.Philox && g.unit.PhiloxWays > 0 {
		most, fewest = g.unit.PhiloxWays, g.unit.PhiloxWays
	}
	for c := (choice{ways: most}); ; c.ways /= 2 {
		l := g.loop
		l.unroll(s, c.ways)
		// A hash has no long waits to fill, and its ways stay side by side for Refine.
		if !slices.ContainsFunc(s.Nodes, func(n ir.Node) bool { return n.Op == ir.MulWide }) {
			c.order = l.schedule(g.unit.Registers - spareRegisters)
		}
		g.arrange(c.order)
		g.emit(s.Width, 0)
		g.Code = g.Code[:0]
		if g.Alloc.Spills == 0 || c.ways == fewest || !Packs(s) && len(l.Code) > c.ways*shortLoop {
			c.spare = g.unit.Registers - g.Alloc.Peak
			g.choices[form] = c
			g.reserve()
			return c
		}
	}
}

// reserve gives every shared value of the loop its place in the header. Even one
// that no instruction loads, such as the zero of a Select, may be pinned.
func (g generator) reserve() {
	for _, home := range g.loop.Homes {
		if home.IsUniform() && (home.Node.Op != ir.Row || !g.unit.Broadcasts) {
			g.Header.Offset(home.Node)
		}
	}
}

func (g generator) arrange(order []int) {
	if order != nil {
		g.loop.reorder(order)
	}
	if g.unit.Refine != nil {
		g.unit.Refine(g.loop)
	}
}

func (g generator) emit(width ir.Type, spare int) {
	l := g.loop
	for _, home := range l.Homes {
		if home.Node.Op == ir.Row && !g.unit.Broadcasts {
			g.target.Spread(home.Node)
		}
	}
	g.Alloc.start(l, g.unit.Registers, g.target)
	g.Alloc.Pin(spare)
	g.target.Rewind()
	top := len(g.Code)
	for i := range l.Code {
		in := &l.Code[i]
		g.Alloc.Begin(i, in)
		g.target.Instruction(in)
		g.Alloc.End(in)
	}
	g.target.Repeat(l.Ways*g.unit.Bytes/width.Bytes(), top)
}
