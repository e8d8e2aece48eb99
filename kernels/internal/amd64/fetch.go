package amd64

import (
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
	"github.com/pathwise/pathwise/kernels/internal/vector"
)

// convertIndices makes the conversion of a Fetch's operand an operation of its own. Other work can then
// fill the wait for its result, and tables that are read at one index share it.
func convertIndices(s lower.Segment) lower.Segment {
	if !slices.ContainsFunc(s.Nodes, func(n ir.Node) bool { return n.Op == ir.Fetch }) {
		return s
	}
	made := lower.Segment{Width: s.Width, Philox: s.Philox}
	local, converted := make([]ir.Ref, len(s.Nodes)), map[ir.Ref]ir.Ref{}
	add := func(n ir.Node) ir.Ref {
		made.Nodes = append(made.Nodes, n)
		return ir.Ref(len(made.Nodes) - 1)
	}
	for i, n := range s.Nodes {
		n.A, n.B, n.C = local[n.A], local[n.B], local[n.C]
		if n.Op == ir.Fetch {
			if converted[n.A] == 0 {
				converted[n.A] = add(ir.Node{Op: vector.Indices, Type: n.Type, A: n.A})
			}
			n.A = converted[n.A]
		}
		local[i] = add(n)
	}
	for _, store := range s.Stores {
		made.Stores = append(made.Stores, lower.Store{To: store.To, Value: local[store.Value]})
	}
	return made
}

// fetch loads a table's elements one by one, 128 bits at a time. On AMD's Zen 5 that is as fast as
// the gather instructions in single precision, and faster in double.
func (g *generator) fetch(in *vector.Instruction) {
	width, size := in.Type&1, in.Type.Bytes()
	result := g.Alloc.Define(in.Dst)
	piece := g.Alloc.Scratch()
	indices := g.address(g.Alloc.Home(in.Args[0]))
	g.loadAddress(g.address(vector.Home{Node: ir.Node{Op: vector.Address, Imm: in.Imm}}))
	for i := range g.Header.Bytes / 16 {
		to := piece
		if i == 0 {
			to = result
		}
		for lane := range 16 / size {
			g.loadIndex(indices)
			g.loadLane(width, to, lane)
			indices.offset += 4
		}
		if i > 0 {
			g.vector(vinsertf128, result, result, held(piece), byte(i))
		}
	}
}

// loadLane loads element RAX of the table at R8 into one lane of a register's first 128 bits. Lane 0 clears the others.
func (a *assembler) loadLane(width ir.Type, register, lane int) {
	element := operand{memory: true, register: r8, index: rax, scale: width.Bytes()}
	switch {
	case lane == 0:
		a.vector(vmovs[width], register, 0, element)
	case width.IsNarrow():
		a.vector(vinsert[width], register, register, element, byte(lane<<4))
	default:
		a.vector(vinsert[width], register, register, element)
	}
}
