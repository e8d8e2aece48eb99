package kernels

import (
	"unsafe"

	"github.com/pathwise/pathwise/kernels/internal/block"
	"github.com/pathwise/pathwise/kernels/internal/lower"
	"github.com/pathwise/pathwise/kernels/internal/prefetch"
)

// tableSums are what the lanes of an adjoint add to, when it is reduced.
type tableSums struct {
	all     []int64
	byTable []summed
	dirty   bool // whether any of them, or of the room behind them, may not be zero
	due     bool // whether they go with the current chunk
}

// summed is one table's sums.
type summed struct {
	sums    []int64
	values  []byte // the table, as lanes read it
	fetched int    // the element from which on both have been prefetched
}

func (t *tableSums) reset(count int) {
	if t.dirty {
		clear(t.all)
	}
	if cap(t.all) < count {
		t.all = make([]int64, count)
	}
	t.all, t.dirty, t.due = t.all[:count], false, false
}

func (t *tableSums) delivered() {
	if t.due {
		t.reset(len(t.all))
	}
}

// cut shares the sums out among a section's tables.
func (t *tableSums) cut(plan *lower.Plan, tables []*lower.Table) {
	if t.byTable = t.byTable[:0]; len(t.all) == 0 {
		return
	}
	for i, sums := range lower.CutSums(t.all, plan.Program, tables) {
		t.byTable = append(t.byTable, summed{sums: sums, values: tables[plan.Program.Summed[i]].Bytes(plan.Float)})
	}
}

// prefetchBelow asks for the elements below one. A table is mostly laid out by time, so the reverse reads those next.
func (s *summed) prefetchBelow(element, size int) {
	const ahead = 640
	from := max(element-ahead, 0)
	if s.fetched > element || s.fetched < from-ahead {
		s.fetched = element
	}
	if from < s.fetched {
		prefetch.Slice(s.sums[from:s.fetched])
		prefetch.Slice(s.values[size*from : size*s.fetched])
		s.fetched = from
	}
}

// runScattering does the runs in words, and stops after each that has scatters to add them to the workspace's sums.
func (j *Job) runScattering(w *workspace, words []uint64, lanes int) {
	w.sums.dirty = true
	for end := 0; len(words) > 0; {
		routine := &j.plan.Routines[words[end]]
		if end += 1 + len(routine.Row); len(routine.Scatters) == 0 && end < len(words) {
			continue
		}
		j.code.Run(&w.Frame, words[:end], lanes)
		words, end = words[end:], 0
		if j.batch.Precision == Single {
			scatter[float32](w, routine.Scatters, lanes)
		} else {
			scatter[uint64](w, routine.Scatters, lanes)
		}
	}
}

func scatter[T float32 | uint64](w *workspace, scatters []lower.Scatter, lanes int) {
	column := func(slot int) []T { return block.View[T](&w.Frame, w.Slot(slot), lanes) }
	for len(scatters) > 0 {
		s := scatters[0]
		table, indices := &w.sums.byTable[s.Sum], column(s.Index)
		table.prefetchBelow(int(uint32(indices[0])), int(unsafe.Sizeof(T(0))))
		// The reverse comes to the last of some neighbours first.
		isNext := func(k int) bool {
			return k < len(scatters) && scatters[k] == lower.Scatter{Sum: s.Sum, Index: s.Index, Offset: s.Offset - k, Value: scatters[k].Value}
		}
		if isNext(1) && isNext(2) {
			addThreeAt(table.sums[s.Offset-2:], indices, column(scatters[2].Value), column(scatters[1].Value), column(s.Value))
			scatters = scatters[3:]
		} else {
			addAt(table.sums[s.Offset:], indices, column(s.Value))
			scatters = scatters[1:]
		}
	}
}

//go:noinline
func addThreeAt[T float32 | uint64](sums []int64, indices, first, second, third []T) {
	first, second, third = first[:len(indices)], second[:len(indices)], third[:len(indices)]
	for i, index := range indices {
		at := int(uint32(index))
		sums[at+2] += int64(third[i])
		sums[at+1] += int64(second[i])
		sums[at] += int64(first[i])
	}
}

//go:noinline
func addAt[T float32 | uint64](sums []int64, indices, values []T) {
	values = values[:len(indices)]
	for i, index := range indices {
		sums[uint32(index)] += int64(values[i])
	}
}
