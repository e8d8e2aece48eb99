package adjoint

import (
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

// A path whose tape would be too long is cut into segments. The forward run saves a checkpoint ahead of each, and
// tapes nothing. Then each segment, from the last to the first, is restored, replayed onto the tape and reversed.

// LongestTape is the most elements of a tape without checkpoints. Tests lower it.
var LongestTape = 1 << 15

// changingArrays returns the arrays that a checkpoint must hold.
func (b *builder) changingArrays() (arrays []int) {
	for _, id := range loops {
		for _, s := range b.program.Phases[id].Stores {
			arrays = append(arrays, s.Array)
		}
	}
	slices.Sort(arrays)
	return slices.Compact(arrays)
}

// sizeTape decides on checkpoints. They follow a segment's records on the tape, and take about as much room as those.
func (b *builder) sizeTape() error {
	l, whole, widest := b.layout, 0, slices.Max(b.layout.records[:])
	for id, runs := range b.request.Runs {
		whole += runs * l.records[id]
	}
	length := whole
	if l.segment = whole; whole > b.request.LongestTape {
		l.checkpoint = len(b.program.States)
		for _, array := range b.changingArrays() {
			l.checkpoint += b.program.Arrays[array]
		}
		l.checkpoint = max(l.checkpoint, 1)
		filled := int(math.Sqrt(float64(whole) * float64(l.checkpoint))) // at least, by all segments but the last
		l.segment = filled + widest
		length = l.segment + (whole/filled+1)*l.checkpoint
	}
	b.made.Arrays[b.tape] = length
	elements := 0
	for _, length := range b.made.Arrays {
		elements += length
	}
	if elements > lower.MaxElements {
		return fmt.Errorf("the path is too long: even with checkpoints a lane needs %d array elements, the limit is %d", elements, lower.MaxElements)
	}
	return nil
}

// addCheckpoints makes the phases Save and Restore. Their one column says where the checkpoint is.
func (b *builder) addCheckpoints() {
	save, restore := b.newView(ir.Finish, ir.Save), b.newView(ir.Finish, ir.Restore)
	to, from, place := save.newColumn(), restore.newColumn(), 0
	for state, t := range b.program.States {
		save.storeTape(to, place, b.Leaf(ir.State, t, uint64(state)))
		restore.phase.Sets = append(restore.phase.Sets, ir.Set{State: state, Value: restore.loadTape(from, place, t)})
		place++
	}
	for _, array := range b.changingArrays() {
		for i := range b.program.Arrays[array] {
			index := b.Float(float64(i))
			save.storeTape(to, place, save.load(array, index))
			restore.phase.Stores = append(restore.phase.Stores, ir.Store{Array: array, Index: index, Value: restore.loadTape(from, place, ir.F64)})
			place++
		}
	}
}
