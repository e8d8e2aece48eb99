// Package lower turns a kernel program into a plan: short loops of exactly
// rounded operations in one precision. All that decides the bits of a result
// (what is fused, what the host computes, which random word goes where) is
// decided here, once for all back ends.
package lower

import (
	"sync"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// Plan is a program as the back ends see it.
//
// A lane's memory is its slots, then its elements: first the arrays, then the
// outputs. Before a lane starts, slot LaneSlot holds its index, the slots from
// InputSlot on its inputs, and the arrays zeros.
type Plan struct {
	Program  *ir.Program
	Float    ir.Type // of all floats that differ by lane
	Slots    []ir.Type
	Arrays   int // elements before the first output
	Zeroed   int // those of them that must start at zero: all but a tape
	Routines []Routine
	Pool     []ir.Ref // what the segments' Pool leaves stand for
	Views    []View   // what the segments' Fetch nodes read

	readByFours []bool // by table

	graph   *ir.Graph
	phases  [ir.NumPhases][][]int // by turn, the routines of one run of a phase
	perCall []ir.Ref              // the host's work for a batch
	reseed  seededWork            // of the Pool
	scratch *sync.Pool            // of *[]uint64, with room for the value of each node
}

// Cost returns the mean operations a lane of one run of a phase.
func (p *Plan) Cost(id ir.PhaseID) int64 {
	total := 0
	for _, run := range p.phases[id] {
		for _, i := range run {
			total += p.Routines[i].Cost
		}
	}
	return int64(1 + total/len(p.phases[id]))
}

// The slots that a back end's caller fills.
const (
	LaneSlot  = 0
	InputSlot = 1
)

// Routine is one run of a phase. A phase has up to four that take turns, because
// the words of one Philox call can serve that many runs. A long phase has one
// more for its formula, and those then only draw.
type Routine struct {
	Phase    ir.PhaseID
	Segments []Segment
	Scatters []Scatter
	Row      []ir.Ref // what the segments' Row leaves stand for, and then what only another seed needs
	Cost     int      // operations a lane

	perRow []ir.Ref   // the host's work for a run
	reseed seededWork // of the Row
}

// Segment is straight-line code whose values all have one width.
type Segment struct {
	Width  ir.Type // only its width matters
	Philox bool    // it is one call, of MulWide, Xor and Shr by 32 of a product; only the low halves of its results matter
	Nodes  []ir.Node
	Stores []Store // done in order, after all of Nodes
}

// Store writes a value to a Slot, an Element or an ElementAt. A 64-bit integer
// stored to a 32-bit slot leaves its low half.
type Store struct {
	To    ir.Node
	Value ir.Ref
}

// Vast reports whether a routine runs again and again, and has so many operations that its
// code, unrolled, would overflow the L2 cache. Its speed is then that at which the code arrives.
func (r Routine) Vast() bool { return r.Phase.Loops() && r.Cost > 20_000 }
