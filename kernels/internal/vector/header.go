package vector

import (
	"github.com/pathwise/pathwise/kernels/internal/block"
	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// Header gives each constant, pool value, row value and spill a whole vector
// at the start of a frame, where an instruction can take it as an operand.
type Header struct {
	Bytes int // of a vector

	offsets map[ir.Node]int
	nodes   []ir.Node
}

// Offset returns the byte at which n's vector lies.
func (h *Header) Offset(n ir.Node) int {
	if _, ok := h.offsets[n]; !ok {
		if h.offsets == nil {
			h.offsets = map[ir.Node]int{}
		}
		h.offsets[n] = len(h.nodes) * h.Bytes
		h.nodes = append(h.nodes, n)
	}
	return h.offsets[n]
}

// Words returns the size of the header so far.
func (h *Header) Words() int { return len(h.nodes) * h.Bytes / 8 }

// Prepare writes the constants and the pool to a frame.
func (h *Header) Prepare(f *block.Frame, pool []uint64) {
	size := h.Bytes / 8
	for i, n := range h.nodes {
		switch words := f.Words[i*size : (i+1)*size]; n.Op {
		case ir.Const:
			block.Fill(words, n.Type, n.Imm)
		case ir.Pool:
			block.Fill(words, n.Type, pool[n.Imm])
		}
	}
}
