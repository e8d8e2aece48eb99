package amd64

import (
	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/vector"
)

var binaries = map[ir.Op]family{
	ir.Add: vadd, ir.Sub: vsub, ir.Mul: vmul, ir.Div: vdiv, ir.Min: vmin, ir.Max: vmax,
	ir.And: vpand, ir.Both: vpand, ir.Or: vpor, ir.Either: vpor, ir.Xor: vpxor,
	ir.IAdd: vpadd, ir.ISub: vpsub, ir.MulWide: vpmuludq,
}

// predicates holds each comparison, and the one that takes its operands swapped.
var predicates = map[ir.Op][2]byte{
	ir.Less: {cmpLess, cmpGreater}, ir.LessEq: {cmpLessEq, cmpGreaterEq}, ir.Equal: {cmpEqual, cmpEqual},
}

var fusions = map[ir.Op]byte{ir.FMA: fmadd, ir.FMS: fmsub, ir.FNMA: fnmadd}

func (g *generator) instruction(in *vector.Instruction) {
	width := in.Type & 1
	a, b := in.Args[0], in.Args[1]
	switch in.Op {
	case ir.FMA, ir.FMS, ir.FNMA:
		g.fused(in)
	case ir.Select:
		g.choose(in)
	case ir.Less, ir.LessEq, ir.Equal:
		if g.bestSwapped(a, b) {
			g.binary(in, vcmp[width], b, a, predicates[in.Op][1])
		} else {
			g.binary(in, vcmp[width], a, b, predicates[in.Op][0])
		}
	case ir.Not:
		ones := vector.Home{Node: ir.Node{Op: ir.Const, Type: ir.I64, Imm: 1<<64 - 1}}
		source := g.alloc.Use(a)
		g.vex(vpxor[width], g.alloc.Result(in), source, g.address(ones))
	case ir.Shl, ir.Shr:
		direction, source := shiftRight, g.alloc.Use(a)
		if in.Op == ir.Shl {
			direction = shiftLeft
		}
		g.vex(vpshift[width], direction, g.alloc.Result(in), ymm(source), byte(in.Imm))
	case ir.Sqrt:
		g.unary(in, vsqrt[width])
	case ir.Floor:
		g.unary(in, vround[width], roundDown)
	case ir.Convert:
		g.unary(in, vcvtdq2ps)
	case ir.Copy:
		g.unary(in, vload)
	case ir.ElementAt:
		g.Load(g.alloc.Define(in.Dst), in.Target)
	case vector.Store:
		g.Save(g.alloc.Use(a), in.Target)
	case vector.Pack:
		// vshufps takes the even words within each half; vpermq puts the halves in order.
		result := g.binary(in, vshufps, a, b, 0x88)
		g.vex(vpermq, result, 0, ymm(result), 0xd8)
	default:
		if in.Op.Commutes() && g.bestSwapped(a, b) {
			a, b = b, a
		}
		g.binary(in, binaries[in.Op][width], a, b)
	}
}

// staysInMemory reports whether v is better read from memory than given a register.
func (g *generator) staysInMemory(v vector.Value) bool {
	return !g.alloc.InRegister(v) && (g.alloc.Home(v).IsUniform() || !g.alloc.Reused(v))
}

// bestSwapped reports whether a rather than b should be the operand that may be in memory.
func (g *generator) bestSwapped(a, b vector.Value) bool {
	return g.staysInMemory(a) && !g.staysInMemory(b)
}

func (g *generator) operand(v vector.Value) operand {
	if g.staysInMemory(v) {
		return g.address(g.alloc.Home(v))
	}
	return ymm(g.alloc.Use(v))
}

func (g *generator) unary(in *vector.Instruction, op opcode, immediate ...byte) {
	source := g.operand(in.Args[0])
	g.vex(op, g.alloc.Result(in), 0, source, immediate...)
}

func (g *generator) binary(in *vector.Instruction, op opcode, a, b vector.Value, immediate ...byte) int {
	first, second := g.alloc.Use(a), g.operand(b)
	result := g.alloc.Result(in)
	g.vex(op, result, first, second, immediate...)
	return result
}

func (g *generator) isZero(v vector.Value) bool {
	n := g.alloc.Home(v).Node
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
		g.binary(in, vblendv[width], no, yes, byte(g.alloc.Use(mask)<<4))
	}
}

// fused emits a*b + c. The instruction overwrites one operand, and its last
// operand may be in memory.
func (g *generator) fused(in *vector.Instruction) {
	args := in.Args
	overwritten := -1
	for i, v := range args {
		if !g.staysInMemory(v) {
			g.alloc.Use(v)
		}
		if g.alloc.Spent(v) {
			overwritten = i
		}
	}
	inPlace := overwritten >= 0
	for i, v := range args {
		if !inPlace && (overwritten < 0 || !g.alloc.InRegister(v)) {
			overwritten = i
		}
	}

	// 231 is result = second*last + result; 213 is second*result + last; 132 is result*last + second.
	order, second, last := byte(order231), args[0], args[1]
	if overwritten < 2 {
		order, second, last = order213, args[1-overwritten], args[2]
	}
	if g.bestSwapped(second, last) {
		second, last = last, second
		if order == order213 {
			order = order132
		}
	}
	secondRegister, lastOperand := g.alloc.Use(second), g.operand(last)
	var result int
	if inPlace {
		result = g.alloc.Replace(args[overwritten], in.Dst)
	} else {
		source := g.operand(args[overwritten])
		result = g.alloc.Define(in.Dst)
		g.vex(vload, result, 0, source)
	}
	g.vex(fmas(order + fusions[in.Op])[in.Type&1], result, secondRegister, lastOperand)
}
