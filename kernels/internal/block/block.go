// Package block lays out the memory in which a CPU back end runs a block of
// lanes, and says what such a back end is.
package block

import (
	"slices"
	"unsafe"

	"golang.org/x/exp/constraints"

	"github.com/klauspost/cpuid/v2"

	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

// A block has a power of two of lanes between these. MinLanes holds the widest
// unrolled loop of any back end, so a loop may run past the lanes that matter.
const (
	MinLanes = 64
	MaxLanes = 256
)

const (
	lineWords     = 8       // a cache line
	mostWords     = 1 << 15 // of all slots, to stay in the L2 cache
	vastWords     = 1 << 20 // the same for vast code, which more lanes fetch less often
	mostTapeWords = 1 << 22 // to bound a thread's memory

	// A step with so many normals has so many short loops that entering them costs more than the misses of a larger block.
	manyNormals = 3
)

// hotBytes is what a block may take of the L1 cache, which a core's other thread may share.
var hotBytes = max(cpuid.CPU.Cache.L1D/2, 24<<10)

// warmBytes is what it may take of the L2 cache.
var warmBytes = max(cpuid.CPU.Cache.L2*3/4, 192<<10)

// Code is a plan made ready for a CPU.
type Code interface {
	// Layout returns the shape of the frames that it runs in.
	Layout() Layout
	// Prepare fills a frame's header from a schedule's pool and the frame's Views.
	Prepare(f *Frame, pool []uint64)
	// Run does the runs in words for at least the first lanes of the frame.
	Run(f *Frame, words []uint64, lanes int)
}

// Layout is the shape of a frame: a header that belongs to the back end, then
// a column for each slot, then one for each element. A column of 32-bit values
// fills the first half of its space.
type Layout struct {
	Lanes  int
	Header int // in words
	Slots  int
}

// NewLayout returns the largest block whose slots fit the L1 cache, or the L2 cache if a step draws many numbers. Its header is empty.
func NewLayout(p *lower.Plan) Layout {
	bytes, arrays := 0, p.Zeroed*p.Float.Bytes() // a run touches few of the arrays' elements
	for i, hot := range loopSlots(p) {
		if hot {
			bytes += p.Slots[i].Bytes()
		}
	}
	phases := &p.Program.Phases
	emits := len(phases[ir.Prepare].Outputs)+len(phases[ir.Step].Outputs)+len(phases[ir.Observe].Outputs) > 0
	fits := func(lanes int) bool {
		switch {
		case slices.ContainsFunc(p.Routines, lower.Routine.Vast):
			return lanes*len(p.Slots) <= vastWords
		case phases[ir.Step].Normals >= manyNormals || len(p.Program.Summed) > 0:
			// Every block of an adjoint goes through all of its sums, so there too fewer blocks gain more.
			return lanes*(bytes+arrays) <= warmBytes
		}
		return lanes*bytes <= hotBytes && lanes*(bytes+arrays) <= warmBytes && lanes*len(p.Slots) <= mostWords
	}
	lanes := MaxLanes
	for lanes > MinLanes && (emits || !fits(lanes) || lanes*p.Arrays > mostTapeWords) {
		lanes /= 2
	}
	return Layout{Lanes: lanes, Slots: len(p.Slots)}
}

// loopSlots marks the slots that the table's phases read. The others are touched once a lane, or ahead of the steps.
func loopSlots(p *lower.Plan) []bool {
	read := make([]bool, len(p.Slots))
	for _, routine := range p.Routines {
		for _, s := range routine.Segments {
			for _, n := range s.Nodes {
				if n.Op == ir.Slot && routine.Phase.Loops() && routine.Phase != ir.Prepare {
					read[n.Imm] = true
				}
			}
		}
	}
	return read
}

// Stride returns the words from one column to the next. The extra cache line
// keeps the columns out of each other's cache sets.
func (l Layout) Stride() int { return l.Lanes + lineWords }

// Slot returns the word at which a slot's column begins.
func (l Layout) Slot(i int) int { return (l.Header+lineWords-1)/lineWords*lineWords + i*l.Stride() }

// Element returns the word at which an element's column begins.
func (l Layout) Element(i int) int { return l.Slot(l.Slots + i) }

// Column returns the word at which the column of a Slot or Element node begins.
func (l Layout) Column(n ir.Node) int {
	if n.Op == ir.Slot {
		return l.Slot(int(n.Imm))
	}
	return l.Element(int(n.Imm))
}

// Frame is the memory of one block.
type Frame struct {
	Layout
	Words []uint64 // aligned to a cache line
	Views [][]byte // the values in each of the plan's views of a table
}

// Resize makes room for so many elements. The contents become undefined.
func (f *Frame) Resize(elements int) {
	size := f.Element(elements)
	if cap(f.Words) < size {
		words := make([]uint64, size+lineWords)
		skip := -int(uintptr(unsafe.Pointer(&words[0]))/8) & (lineWords - 1)
		f.Words = words[skip:]
	}
	f.Words = f.Words[:size]
}

// Value is what a column can hold.
type Value interface {
	constraints.Float | uint32 | uint64
}

// View returns the first lanes of the column that begins at word.
func View[T Value](f *Frame, word, lanes int) []T {
	words := f.Words[word : word+lanes]
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(words))), lanes)
}

// Fill sets words to copies of a value of type t.
func Fill(words []uint64, t ir.Type, bits uint64) {
	if t.IsNarrow() {
		bits = uint64(uint32(bits)) * (1<<32 + 1)
	}
	for i := range words {
		words[i] = bits
	}
}
