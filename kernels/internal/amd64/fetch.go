package amd64

import (
	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/vector"
)

// fetch loads a table's elements one by one, 128 bits at a time. On AMD's Zen 5 that is faster than the gather instructions.
func (g *generator) fetch(in *vector.Instruction) {
	width, size := in.Type&1, in.Type.Bytes()
	source := g.operand(in.Args[0])
	result := g.Alloc.Result(in)
	piece := g.Alloc.Scratch()
	indices := g.address(vector.Home{Node: ir.Node{Op: vector.Indices}})
	g.vector(vcvtt2dq[width], piece, 0, source)
	g.vector(vstore, piece, 0, indices)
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
