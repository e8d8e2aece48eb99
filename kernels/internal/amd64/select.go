package amd64

import (
	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/vector"
)

var binaries = [...]family{
	ir.Add: vadd, ir.Sub: vsub, ir.Mul: vmul, ir.Div: vdiv, ir.Min: vmin, ir.Max: vmax,
	ir.And: vpand, ir.Both: vpand, ir.Or: vpor, ir.Either: vpor, ir.Xor: vpxor,
	ir.IAdd: vpadd, ir.ISub: vpsub, ir.MulWide: vpmuludq,
}

// predicates holds each comparison, and the one that takes its operands swapped.
var predicates = [...][2]byte{
	ir.Less: {cmpLess, cmpGreater}, ir.LessEq: {cmpLessEq, cmpGreaterEq}, ir.Equal: {cmpEqual, cmpEqual},
}

var fusions = [...]byte{ir.FMA: fmadd, ir.FMS: fmsub, ir.FNMA: fnmadd}

func (g *generator) Instruction(in *vector.Instruction) {
	width := in.Type & 1
	a, b := in.Args[0], in.Args[1]
	switch in.Op {
	case ir.FMA, ir.FMS, ir.FNMA:
		g.fused(in)
	case ir.Select:
		g.choose(in)
	case ir.Less, ir.LessEq, ir.Equal, test:
		g.comparison(in)
	case blend:
		no, yes := g.Alloc.Use(in.Args[2]), g.operand(b)
		yes.mask = maskOf(in)
		g.vector(vblendm[width], g.Alloc.Result(in), no, yes)
	case lowHalves, highHalves:
		g.halves(in)
	case ternary:
		g.ternary(in)
	case ir.Not:
		ones := vector.Home{Node: ir.Node{Op: ir.Const, Type: ir.I64.Like(in.Type), Imm: 1<<64 - 1}}
		source := g.Alloc.Use(a)
		g.vector(vpxor[width], g.Alloc.Result(in), source, g.address(ones))
	case ir.Shl, ir.Shr:
		direction, source := shiftRight, g.Alloc.Use(a)
		if in.Op == ir.Shl {
			direction = shiftLeft
		}
		g.vector(vpshift[width], direction, g.Alloc.Result(in), held(source), byte(in.Imm))
	case ir.Sqrt:
		g.unary(in, vsqrt[width])
	case ir.Floor:
		g.unary(in, vround[width], roundDown)
	case ir.Convert:
		g.unary(in, vcvtdq2ps)
	case vector.Indices:
		g.unary(in, vcvtt2dq[width])
		g.Alloc.Park(in.Dst)
	case ir.Fetch:
		g.fetch(in)
	case vector.Fours:
		g.fours(in)
	case shuffle:
		g.shuffle(in)
	case ir.Copy:
		source := g.operand(a)
		g.move(g.Alloc.Result(in), source)
	case ir.ElementAt:
		result := g.Alloc.Define(in.Dst)
		at := g.address(in.Target)
		g.move(result, at)
		g.prefetchTape(in.Target, at, -tapeAhead)
	case vector.Store:
		source := g.Alloc.Use(a)
		at := g.address(in.Target)
		g.vector(vstore, source, 0, at)
		g.prefetchTape(in.Target, at, tapeAhead)
	case vector.Pack:
		g.pack(in)
	default:
		if in.Op.Commutes() && g.bestSwapped(a, b) {
			a, b = b, a
		}
		g.binary(in, binaries[in.Op][width], a, b)
	}
}

// staysInMemory reports whether v is better read from memory than given a register.
func (g *generator) staysInMemory(v vector.Value) bool {
	return !g.Alloc.InRegister(v) && (g.Alloc.Home(v).IsUniform() || !g.Alloc.Reused(v))
}

// bestSwapped reports whether a rather than b should be the operand that may be in memory.
func (g *generator) bestSwapped(a, b vector.Value) bool {
	return g.staysInMemory(a) && !g.staysInMemory(b)
}

func (g *generator) operand(v vector.Value) operand {
	if g.staysInMemory(v) {
		return g.address(g.Alloc.Home(v))
	}
	return held(g.Alloc.Use(v))
}

func (g *generator) unary(in *vector.Instruction, op opcode, immediate ...byte) {
	source := g.operand(in.Args[0])
	g.vector(op, g.Alloc.Result(in), 0, source, immediate...)
}

func (g *generator) binary(in *vector.Instruction, op opcode, a, b vector.Value, immediate ...byte) int {
	first, second := g.Alloc.Use(a), g.operand(b)
	result := g.Alloc.Result(in)
	g.vector(op, result, first, second, immediate...)
	return result
}

// maskOf returns an instruction's mask register. Each way has one that holds a test
// until its blend; any other comparison may come between, and passes through the last.
func maskOf(in *vector.Instruction) int {
	if in.Op == test || in.Op == blend {
		return 1 + in.Target.Way
	}
	return 1 + vector.MostWays
}

func (g *generator) comparison(in *vector.Instruction) {
	op, a, b := in.Op, in.Args[0], in.Args[1]
	if op == test {
		op = ir.Op(in.Imm)
	}
	predicate := predicates[op][0]
	if g.bestSwapped(a, b) {
		a, b, predicate = b, a, predicates[op][1]
	}
	if !g.evex {
		g.binary(in, vcmp[in.Type&1], a, b, predicate)
		return
	}
	first := g.Alloc.Use(a)
	g.vector(vcmp[in.Type&1], maskOf(in), first, g.operand(b), predicate)
	if in.Op != test {
		g.vector(vpmovm2[in.Type&1], g.Alloc.Result(in), 0, held(maskOf(in)))
	}
}

func (g *generator) pack(in *vector.Instruction) {
	if !g.evex {
		// vshufps takes the even words within each half; vpermq puts the halves in order.
		result := g.binary(in, vshufps, in.Args[0], in.Args[1], 0x88)
		g.vector(vpermq, result, 0, held(result), 0xd8)
		return
	}
	low, high, result := g.Alloc.Use(in.Args[0]), g.Alloc.Use(in.Args[1]), g.Alloc.Define(in.Dst)
	g.Load(result, vector.Home{Node: ir.Node{Op: vector.Evens}})
	g.vector(vpermi2d, result, low, held(high))
}

func (g *generator) isZero(v vector.Value) bool {
	n := g.Alloc.Home(v).Node
	return n.Op == ir.Const && n.Imm == 0
}

func (g *generator) choose(in *vector.Instruction) {
	width, mask, yes, no := in.Type&1, in.Args[0], in.Args[1], in.Args[2]
	switch {
	case g.isZero(no):
		g.binary(in, vpand[width], mask, yes)
	case g.isZero(yes):
		g.binary(in, vpandn[width], mask, no)
	default:
		g.binary(in, vblendv[width], no, yes, byte(g.Alloc.Use(mask)<<4))
	}
}

// fused emits a*b + c.
func (g *generator) fused(in *vector.Instruction) {
	result, second, last, place := g.overwriting(in)
	// The digits name the places of the two factors and of the addend.
	order := [3]byte{order231, order132, order213}[place[2]]
	g.vector(fmas(order + fusions[in.Op])[in.Type&1], result, second, last)
}

func (g *generator) ternary(in *vector.Instruction) {
	result, second, last, place := g.overwriting(in)
	g.vector(vpternlog[in.Type&1], result, second, last, reorder(in.Imm, place))
}

// overwriting returns the operands for an instruction of three, whose result replaces
// the first and whose last may be in memory, and the place that each of in's takes.
func (g *generator) overwriting(in *vector.Instruction) (result, secondRegister int, lastOperand operand, place [3]int) {
	args := in.Args
	first := -1
	for i, v := range args {
		if !g.staysInMemory(v) {
			g.Alloc.Use(v)
		}
		if g.Alloc.Spent(v) {
			first = i
		}
	}
	inPlace := first >= 0
	for i, v := range args {
		if !inPlace && (first < 0 || !g.Alloc.InRegister(v)) {
			first = i
		}
	}
	second, last := (first+1)%3, (first+2)%3
	if g.bestSwapped(args[second], args[last]) {
		second, last = last, second
	}
	secondRegister, lastOperand = g.Alloc.Use(args[second]), g.operand(args[last])
	place[second], place[last] = 1, 2
	return g.overwrite(args[first], in.Dst), secondRegister, lastOperand, place
}

// overwrite returns a register for dst that holds v: its own if v is spent, and else a copy.
func (g *generator) overwrite(v, dst vector.Value) int {
	if g.Alloc.Spent(v) {
		return g.Alloc.Replace(v, dst)
	}
	source := g.operand(v)
	register := g.Alloc.Define(dst)
	g.move(register, source)
	return register
}
