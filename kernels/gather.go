package kernels

import (
	"fmt"
	"slices"
	"unsafe"

	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
	"github.com/pathwise/pathwise/kernels/internal/wire"
)

// Gather returns element floor(index) of a table, which must not be empty. An index below 0, or NaN,
// gives the first element, and one past the end gives the last. A formula may call it, with
// an index that differs from lane to lane, on a []float64 field that the kernel does not write.
//
// A field tagged kernel:"table" may hold up to 2^24 values. A batch keeps that slice
// and not a copy of it, so its values must not change after [NewBatch].
func Gather(table []float64, index float64) float64 {
	switch last := len(table) - 1; {
	case index >= float64(last):
		return table[last]
	case index > 0:
		return table[int(index)]
	}
	return table[0]
}

// GatherFour returns four elements in a row, from floor(index) on. It is much faster than four calls of [Gather].
// An index below 0, or NaN, gives the first four, and one that is too high the last four. The table must have so many.
func GatherFour(table []float64, index float64) (a, b, c, d float64) {
	first := 0
	if index > 0 {
		first = int(min(index, float64(len(table)-ir.Neighbours)))
	}
	return table[first], table[first+1], table[first+2], table[first+3]
}

// sliceKey is equal for tables that are the very same slice.
type sliceKey struct {
	data   *float64
	length int
}

func keyOf(values []float64) sliceKey { return sliceKey{unsafe.SliceData(values), len(values)} }

// tableSet holds one table for each slice, so that batches which were made apart round and send it once.
type tableSet map[sliceKey]*lower.Table

func (set tableSet) share(tables []*lower.Table) []*lower.Table {
	tables = slices.Clone(tables)
	for i, t := range tables {
		key := keyOf(t.Values)
		if set[key] == nil {
			set[key] = t
		}
		tables[i] = set[key]
	}
	return tables
}

// views appends to dst what each view of a plan shows of a batch's tables.
func views(dst [][]byte, plan *lower.Plan, tables []*lower.Table) [][]byte {
	for _, v := range plan.Views {
		dst = append(dst, tables[v.Table].Bytes(plan.Float)[v.First*plan.Float.Bytes():])
	}
	return dst
}

// sentTables numbers the tables of a marshalled batch. A table's values follow its number only the first time.
type sentTables map[*lower.Table]int

func (sent sentTables) write(w *wire.Writer, tables []*lower.Table) {
	for _, t := range tables {
		if number, ok := sent[t]; ok {
			w.Numbers(uint64(number))
			continue
		}
		number := len(sent)
		sent[t] = number
		w.Numbers(uint64(number))
		w.Floats(t.Values)
	}
}

// receivedTables are the tables of a marshalled batch so far, by their numbers.
type receivedTables []*lower.Table

func (received *receivedTables) read(r *wire.Reader, count int) (tables []*lower.Table, err error) {
	for range count {
		number := int(r.Number(uint64(len(*received))))
		if number == len(*received) {
			*received = append(*received, &lower.Table{Values: r.Floats()})
		}
		if err := r.Err(); err != nil {
			return nil, err
		}
		t := (*received)[number]
		if len(t.Values) == 0 || len(t.Values) > ir.MaxTable {
			return nil, fmt.Errorf("a table to gather from has %d values, must have between 1 and %d", len(t.Values), ir.MaxTable)
		}
		tables = append(tables, t)
	}
	return tables, nil
}
