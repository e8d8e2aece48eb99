package arm64

import (
	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/vector"
)

var unaries = map[ir.Op]family{ir.Sqrt: fsqrt, ir.Floor: frintm, ir.Convert: scvtf, ir.Not: either(not)}

var binaries = map[ir.Op]family{
	ir.Add: fadd, ir.Sub: fsub, ir.Mul: fmul, ir.Div: fdiv, ir.Equal: fcmeq,
	ir.And: either(and), ir.Both: either(and), ir.Or: either(orr), ir.Either: either(orr), ir.Xor: either(eor),
	ir.IAdd: iadd, ir.ISub: isub,
	vector.Pack: either(uzp1), packHigh: either(uzp2), mulFirst: either(umull), mulSecond: either(umull2),
}

func (g *generator) Instruction(in *vector.Instruction) {
	width, bits := in.Type&1, 8*in.Type.Bytes()
	a, b := in.Args[0], in.Args[1]
	switch in.Op {
	case ir.FMA, ir.FMS, ir.FNMA:
		g.fused(in)
	case ir.Select:
		g.choose(in)
	case ir.Min:
		g.extreme(in, b, a)
	case ir.Max:
		g.extreme(in, a, b)
	case ir.Less:
		g.binary(in, fcmgt[width], b, a)
	case ir.LessEq:
		g.binary(in, fcmge[width], b, a)
	case ir.Shl, ir.Shr:
		source := g.Alloc.Use(a)
		// USHR cannot shift by zero.
		if result := g.Alloc.Result(in); in.Op == ir.Shl || in.Imm == 0 {
			g.shiftLeft(bits, result, source, int(in.Imm))
		} else {
			g.shiftRight(bits, result, source, int(in.Imm))
		}
	case ir.Sqrt, ir.Floor, ir.Convert, ir.Not:
		source := g.Alloc.Use(a)
		g.emit(unaries[in.Op][width], g.Alloc.Result(in), source, 0)
	case ir.Fetch:
		g.fetch(in)
	case ir.Copy:
		g.overwrite(in, a)
	case ir.ElementAt:
		g.Load(g.Alloc.Define(in.Dst), in.Target)
	case vector.Store:
		g.Save(g.Alloc.Use(a), in.Target)
	default:
		g.binary(in, binaries[in.Op][width], a, b)
	}
}

func (g *generator) binary(in *vector.Instruction, op opcode, a, b vector.Value) {
	first, second := g.Alloc.Use(a), g.Alloc.Use(b)
	g.emit(op, g.Alloc.Result(in), first, second)
}

// fetch loads a table's elements one by one, since NEON has no gather.
func (g *generator) fetch(in *vector.Instruction) {
	source := g.Alloc.Use(in.Args[0])
	result := g.Alloc.Result(in)
	indices := g.Alloc.Scratch()
	g.emit(fcvtzs[in.Type&1], indices, source, 0)
	g.transfer(loadWord, word, frame, g.Header.Offset(ir.Node{Op: vector.Address, Imm: in.Imm}))
	for lane := range g.Header.Bytes / in.Type.Bytes() {
		g.loadLane(in.Type&1, result, indices, lane)
	}
}

// overwrite gives the result a register that holds v, for an instruction that
// works in place. The other operands must be in their registers already.
func (g *generator) overwrite(in *vector.Instruction, v vector.Value) int {
	if !g.Alloc.InRegister(v) {
		result := g.Alloc.Define(in.Dst)
		g.Load(result, g.Alloc.Home(v))
		return result
	}
	if g.Alloc.Spent(v) {
		return g.Alloc.Replace(v, in.Dst)
	}
	result := g.Alloc.Define(in.Dst)
	g.moveVector(result, g.Alloc.Use(v))
	return result
}

// fused emits a*b + c, which accumulates in c.
func (g *generator) fused(in *vector.Instruction) {
	width, c := in.Type&1, in.Args[2]
	a, b := g.Alloc.Use(in.Args[0]), g.Alloc.Use(in.Args[1])
	var result int
	switch {
	case in.Op == ir.FMS:
		// Negating c - a*b instead would give an exact zero the wrong sign.
		source := g.Alloc.Use(c)
		if g.Alloc.Spent(c) && source != a && source != b {
			result = g.Alloc.Replace(c, in.Dst)
		} else {
			result = g.Alloc.Define(in.Dst)
		}
		g.emit(fneg[width], result, source, 0)
	case c == 0: // see loadAddends
		result = g.Alloc.Define(in.Dst)
		g.Load(result, in.Target)
	default:
		result = g.overwrite(in, c)
	}
	op := fmla
	if in.Op == ir.FNMA {
		op = fmls
	}
	g.emit(op[width], result, a, b)
}

// extreme emits x > y ? Args[0] : Args[1]. FMIN and FMAX differ from that for NaNs and zeros.
func (g *generator) extreme(in *vector.Instruction, x, y vector.Value) {
	yes, no := g.Alloc.Use(in.Args[0]), g.Alloc.Use(in.Args[1])
	result := g.Alloc.Define(in.Dst)
	g.emit(fcmgt[in.Type&1], result, g.Alloc.Use(x), g.Alloc.Use(y))
	g.emit(bsl, result, yes, no)
}

func (g *generator) isZero(v vector.Value) bool {
	n := g.Alloc.Home(v).Node
	return n.Op == ir.Const && n.Imm == 0
}

// choose emits a Select, in the form that overwrites an operand that is spent.
func (g *generator) choose(in *vector.Instruction) {
	mask, yes, no := in.Args[0], in.Args[1], in.Args[2]
	inPlace := func(op opcode, overwritten, a, b vector.Value) {
		first, second := g.Alloc.Use(a), g.Alloc.Use(b)
		g.emit(op, g.overwrite(in, overwritten), first, second)
	}
	free := func(v vector.Value) bool { return g.Alloc.Spent(v) || !g.Alloc.InRegister(v) }
	switch {
	case g.isZero(no):
		g.binary(in, and, yes, mask)
	case g.isZero(yes):
		g.binary(in, bic, no, mask)
	case free(no):
		inPlace(bit, no, yes, mask)
	case free(yes):
		inPlace(bif, yes, no, mask)
	default:
		inPlace(bsl, mask, yes, no)
	}
}
