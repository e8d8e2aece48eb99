// Package amd64 generates code from a plan, for AVX2 with FMA or for AVX-512.
package amd64

import (
	"github.com/pathwise/pathwise/kernels/internal/block"
	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
	"github.com/pathwise/pathwise/kernels/internal/vector"
)

// generator is a vector.Target. Its function takes the frame in RDI, the schedule
// in RSI, its end in RBX and the number of lanes in RDX.
type generator struct {
	assembler
	taped bool // whether the plan has a tape
}

// AVX2 returns a function that works through a schedule, and the frame that it needs.
func AVX2(p *lower.Plan) ([]byte, block.Layout, *vector.Header) {
	rewrite := func(s lower.Segment) lower.Segment { return pairKeys(fetches{p}.rewrite(s)) }
	return generate(p, vector.Unit{Bytes: 32, Registers: 16, PhiloxWays: vector.MostWays, Rewrite: rewrite})
}

// AVX512 is like AVX2. It needs the subsets F and DQ.
func AVX512(p *lower.Plan) ([]byte, block.Layout, *vector.Header) {
	rewrite := func(s lower.Segment) lower.Segment { return combine(fetches{p}.rewrite(s)) }
	return generate(p, vector.Unit{Bytes: 64, Registers: 32, Broadcasts: true, Rewrite: rewrite, PhiloxWays: philoxWays, Refine: shareWords})
}

func generate(p *lower.Plan, unit vector.Unit) ([]byte, block.Layout, *vector.Header) {
	g := &generator{assembler{evex: unit.Bytes == 64}, p.Program.Taped}
	vector.Generate(p, unit, &g.Output, g)
	return g.Code, g.Layout, g.Header
}

func (g *generator) Dispatch(routines int) func(int) {
	g.compare(rsi, rbx)
	g.jumpIf(jumpBelow, 0)
	more := len(g.Code)
	g.leave()
	g.land(more)
	if g.evex {
		g.setMask(evenLanes, 0x5555)
		g.setMask(oddLanes, 0xaaaa)
	}
	branches := make([]int, routines)
	for i := 1; i < routines; i++ {
		g.compareConstant(memory(rsi, 0, 0), i)
		g.jumpIf(jumpEqual, 0)
		branches[i] = len(g.Code)
	}
	return func(routine int) { g.land(branches[routine]) }
}

func (g *generator) Next(words int) {
	g.addConstant(rsi, 8*words)
	g.jump(0)
}

func rowValue(n ir.Node) operand { return memory(rsi, 0, 8*(1+int(n.Imm))) }

func (g *generator) Spread(row ir.Node) {
	g.vector(vbroadcast[row.Type&1], 0, 0, rowValue(row))
	g.Save(0, vector.Home{Node: row})
}

func (g *generator) Rewind() { g.zero(rcx) }

func (g *generator) Repeat(lanes, top int) {
	g.addConstant(rcx, lanes)
	g.compare(rcx, rdx)
	g.jumpIf(jumpBelow, top)
}

// address returns the memory of a home. For an ElementAt it emits the code that finds it.
func (g *generator) address(h vector.Home) (at operand) {
	switch n := h.Node; {
	case n.Op == ir.Slot || n.Op == ir.Element:
		return memory(rdi, n.Type.Bytes(), 8*g.Layout.Column(n)+h.Way*g.Header.Bytes)
	case n.Op == ir.ElementAt:
		g.multiply(rax, rowValue(n), 8*g.Layout.Stride())
		g.add(rax, rdi)
		return memory(rax, n.Type.Bytes(), 8*g.Layout.Element(0)+h.Way*g.Header.Bytes)
	case n.Op == ir.Row && g.evex:
		at = rowValue(n)
	default:
		at = memory(rdi, 0, g.Header.Offset(n))
	}
	if g.evex && h.IsUniform() {
		at.broadcast = h.Node.Type.Bytes()
	}
	return at
}

// move copies any operand to a register.
func (g *generator) move(register int, from operand) {
	op := vload
	if from.broadcast != 0 {
		op, from.broadcast = vbroadcast[from.broadcast/4%2], 0
	}
	g.vector(op, register, 0, from)
}

func (g *generator) Load(register int, from vector.Home) { g.move(register, g.address(from)) }

func (g *generator) Save(register int, to vector.Home) { g.vector(vstore, register, 0, g.address(to)) }

// tapeAhead is how many elements ahead a tape is prefetched. It is written upwards and read downwards.
const tapeAhead = 16

// prefetchTape asks for the same lanes of the element that lies so many beyond a place. Beyond the frame that is harmless.
func (g *generator) prefetchTape(place vector.Home, at operand, elements int) {
	if g.taped && place.Node.Op == ir.ElementAt {
		at.offset += 8 * g.Layout.Stride() * elements
		g.prefetch(at)
	}
}
