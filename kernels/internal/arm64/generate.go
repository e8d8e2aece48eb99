// Package arm64 generates NEON code from a plan.
package arm64

import (
	"github.com/pathwise/pathwise/kernels/internal/block"
	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
	"github.com/pathwise/pathwise/kernels/internal/vector"
)

var neon = vector.Unit{Bytes: 16, Registers: 32, Refine: combine}

// generator is a vector.Target. Its function takes the frame in X0, the schedule
// in X1, its end in X2 and the number of lanes in X3.
type generator struct{ assembler }

// NEON returns a function that works through a schedule, and the frame that it needs.
func NEON(p *lower.Plan) ([]byte, block.Layout, *vector.Header) {
	g := &generator{}
	vector.Generate(p, neon, &g.Output, g)
	return g.Code, g.Layout, g.Header
}

func (g *generator) Dispatch(routines int) func(int) {
	g.here(origin)
	g.emit(subsRegister, zeroRegister, schedule, scheduleEnd)
	g.jumpIf(below, len(g.Code)+8)
	g.leave()
	g.transfer(loadWord, word, schedule, 0)
	branches := make([]int, routines)
	for i := 1; i < routines; i++ {
		g.immediate(subsNumber, zeroRegister, word, i)
		g.farJumpIf(equal, 0)
		branches[i] = len(g.Code)
	}
	return func(routine int) { g.land(branches[routine]) }
}

func (g *generator) Next(words int) {
	g.add(schedule, schedule, 8*words)
	g.jump(0)
}

func rowOffset(n ir.Node) int { return 8 * (1 + int(n.Imm)) }

func (g *generator) Spread(row ir.Node) {
	g.add(word, schedule, rowOffset(row))
	g.emit(ld1r[row.Type&1], 0, word, 0)
	g.Save(0, vector.Home{Node: row})
}

func (g *generator) Rewind() {
	g.move(remaining, lanes)
	g.move(wide, frame)
	g.move(narrow, frame)
}

func (g *generator) Repeat(done, top int) {
	g.add(wide, wide, 8*done)
	g.add(narrow, narrow, 4*done)
	g.immediate(subsNumber, remaining, remaining, done)
	g.jumpIf(greater, top)
}

// address returns the memory of a home. For an ElementAt it emits the code that finds it.
func (g *generator) address(h vector.Home) (base, offset int) {
	n := h.Node
	base, offset = wide+int(n.Type&1), h.Way*g.Header.Bytes
	switch n.Op {
	case ir.Slot, ir.Element:
		return base, offset + 8*g.Layout.Column(n)
	case ir.ElementAt:
		g.transfer(loadWord, word, schedule, rowOffset(n))
		g.set(scratch, 8*g.Layout.Stride())
		g.multiplyAdd(word, word, scratch, base)
		return word, offset + 8*g.Layout.Element(0)
	}
	return frame, g.Header.Offset(n)
}

func (g *generator) Load(register int, from vector.Home) {
	base, offset := g.address(from)
	g.transfer(loadVector, register, base, offset)
}

func (g *generator) Save(register int, to vector.Home) {
	base, offset := g.address(to)
	g.transfer(storeVector, register, base, offset)
}
