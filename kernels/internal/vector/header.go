package vector

import (
	"unsafe"

	"github.com/pathwise/pathwise/kernels/internal/block"
	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// Header gives each constant, pool value, row value and spill a whole vector
// at the start of a frame, where an instruction can take it as an operand.
type Header struct {
	Bytes      int  // of a vector
	Broadcasts bool // constants and pool values take one word each

	// Lanes is what the lanes of a run must be a multiple of. An index may be clamped in
	// one loop and used in the next, which must not run further past the lanes that matter.
	Lanes int

	offsets map[[2]uint64]int
	entries []entry
	size    int
}

type entry struct {
	ir.Node
	word, words int
}

// Offset returns the byte at which n lies.
func (h *Header) Offset(n ir.Node) int {
	key := [2]uint64{uint64(n.Op)<<8 | uint64(n.Type), n.Imm} // which hashes faster than a node with its padding
	offset, ok := h.offsets[key]
	if !ok {
		bytes := h.Bytes
		if h.Broadcasts && (Home{Node: n}).IsUniform() {
			bytes = 8
		}
		if h.offsets == nil {
			h.offsets = map[[2]uint64]int{}
		}
		offset = (h.size + bytes - 1) / bytes * bytes
		h.offsets[key], h.entries, h.size = offset, append(h.entries, entry{n, offset / 8, bytes / 8}), offset+bytes
	}
	return offset
}

// Words returns the size of the header so far.
func (h *Header) Words() int { return h.size / 8 }

// PoolPair returns a Pool node whose halves are the low halves of two others.
func PoolPair(low, high ir.Node) ir.Node {
	low.Imm |= (high.Imm + 1) << 32
	return low
}

// Prepare writes the constants, the pool and the addresses of the views to a frame.
func (h *Header) Prepare(f *block.Frame, pool []uint64) {
	for _, e := range h.entries {
		switch words := f.Words[e.word : e.word+e.words]; e.Op {
		case ir.Const:
			block.Fill(words, e.Type, e.Imm)
		case ir.Pool:
			bits := pool[uint32(e.Imm)]
			if high := e.Imm >> 32; high > 0 {
				bits = uint64(uint32(bits)) | pool[high-1]<<32
			}
			block.Fill(words, e.Type, bits)
		case Address:
			// Go's heap does not move, and the frame's Views keep the values alive.
			words[0] = uint64(uintptr(unsafe.Pointer(&f.Views[e.Imm][0])))
		case Evens:
			for i := range words {
				words[i] = uint64(4*i) | uint64(4*i+2)<<32
			}
		}
	}
}
