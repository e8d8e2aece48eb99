package lower

import (
	"math"
	"sync"
	"unsafe"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// Table is what gathers read. A batch has those of its program, and then one that holds its parameters.
type Table struct {
	Values []float64

	rounding sync.Once
	rounded  []float32
}

// Bytes returns the values as lanes of type float read them.
func (t *Table) Bytes(float ir.Type) []byte {
	if !float.IsNarrow() {
		return bytesOf(t.Values)
	}
	t.rounding.Do(func() {
		t.rounded = make([]float32, len(t.Values))
		for i, x := range t.Values {
			t.rounded[i] = float32(x)
		}
	})
	return bytesOf(t.rounded)
}

func bytesOf[F float32 | float64](values []F) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(F(0))))
}

// View is one of a batch's tables from some element on.
type View struct{ Table, First int }

func viewOf(fetch ir.Node) View { return View{int(fetch.Imm >> 32), int(uint32(fetch.Imm))} }

// gather translates a Gather or a GatherList. Its clamp is all that keeps a lane inside the table,
// whether the index is junk past the end of a block or comes from a program that a stranger sent.
func (l *lowering) gather(n ir.Node, made []ir.Ref) ir.Ref {
	var index ir.Ref
	var view uint64
	if n.Op == ir.Gather {
		var offset int
		index, offset = l.tableIndex(int(n.Imm), n.A, made)
		view = n.Imm<<32 | uint64(offset)
	} else {
		index, view = l.clamp(made[n.A], l.Float(float64(uint32(n.Imm))), 1), uint64(l.plan.Program.Tables)<<32|n.Imm>>32
	}
	return l.Intern(ir.Node{Op: ir.Fetch, Type: l.Type(index), A: index, Imm: view})
}

// tableIndex returns an index of the program as a clamped one and an offset. Neighbours differ in their offsets alone.
func (l *lowering) tableIndex(table int, index ir.Ref, made []ir.Ref) (clamped ir.Ref, offset int) {
	length, n := l.Leaf(ir.Length, ir.F64, uint64(table)), l.source.Nodes[index]
	if n.Op != ir.Neighbour {
		return l.clamp(made[index], length, 1), 0
	}
	clamped = l.clamp(made[n.A], length, ir.Neighbours)
	l.plan.readByFours[table] = true
	return clamped, int(n.Imm)
}

// neighbour translates a Neighbour.
func (l *lowering) neighbour(index, length ir.Ref, k uint64) ir.Ref {
	return l.Op(ir.Add, l.Op(ir.Floor, l.clamp(index, length, ir.Neighbours)), l.Float(float64(k)))
}

func (l *lowering) clamp(index, length ir.Ref, elements float64) ir.Ref {
	index = l.Op(ir.Max, index, l.Float(0)) // in this order a NaN becomes zero
	return l.Op(ir.Min, index, l.Op(ir.Sub, length, l.Float(elements)))
}

// fetch does a Fetch whose index is the same in all lanes.
func (h *host) fetch(n ir.Node) uint64 {
	view := viewOf(n)
	values := h.args.Tables[view.Table].Values[view.First:]
	if n.Type.IsNarrow() {
		return uint64(math.Float32bits(float32(values[int(ir.Float32(h.values[n.A]))])))
	}
	return math.Float64bits(values[int(ir.Float64(h.values[n.A]))])
}
