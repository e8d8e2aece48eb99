package arm64

import (
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/vector"
)

// The operations that only NEON has.
const (
	// packHigh is like vector.Pack, for the high halves.
	packHigh = vector.FirstOwn + iota
	// mulFirst and mulSecond multiply the first and the second two 32-bit lanes into 64-bit ones.
	mulFirst
	mulSecond
)

// combine puts a loop into NEON's terms.
func combine(l *vector.Loop) {
	packWords(l)
	dropUnused(l)
	loadAddends(l) // last, so that the addends keep the homes by which the header finds them
}

// packer computes the low halves of two vectors of 64-bit lanes in one vector of 32-bit lanes.
type packer struct {
	*vector.Loop
	// Instruction i has place i+1. What is added to a place follows its
	// instruction, so that a value's halves free its register at once.
	places  []int // by value; 0 for one that is in memory
	added   [][]vector.Instruction
	packed  map[[2]vector.Value]vector.Value
	renamed map[vector.Value]vector.Value
}

// packWords replaces MulWide, since NEON multiplies packed words only. Two ways
// share each packed vector, and words stay packed from one product to the next:
// a round of Philox takes 12 instructions for four lanes, where it would take 20.
// The loop must be in the order of vector.Unroll, with the ways of a product side by side.
func packWords(l *vector.Loop) {
	p := packer{
		Loop: l, places: make([]int, len(l.Homes)), added: make([][]vector.Instruction, len(l.Code)+1),
		packed: map[[2]vector.Value]vector.Value{}, renamed: map[vector.Value]vector.Value{},
	}
	for i, in := range l.Code {
		if in.Dst != 0 {
			p.places[in.Dst] = i + 1
		}
	}
	for i := range l.Code {
		switch in := &l.Code[i]; in.Op {
		case ir.MulWide:
			twin := in
			if l.Ways > 1 {
				twin = &l.Code[i+1]
			}
			args := [3]vector.Value{p.low(in.Args[0], twin.Args[0]), p.low(in.Args[1], twin.Args[1])}
			twin.Op, twin.Args = mulSecond, args
			in.Op, in.Args = mulFirst, args
		case vector.Pack:
			p.renamed[in.Dst] = p.low(in.Args[0], in.Args[1])
		case vector.Store:
			if v, ok := p.renamed[in.Args[0]]; ok {
				in.Args[0] = v
			}
		}
	}
	code := p.added[0]
	for i, in := range l.Code {
		code = append(append(code, in), p.added[i+1]...)
	}
	l.Code = code
}

// low returns the low halves of a and b, which are one value in two ways.
func (p *packer) low(a, b vector.Value) vector.Value {
	v, ok := p.packed[[2]vector.Value{a, b}]
	if ok {
		return v
	}
	switch x, y, home := p.source(a), p.source(b), p.Homes[a]; {
	case home.Node.Op == ir.Const || home.Node.Op == ir.Pool:
		home.Node.Type = ir.I32
		v = p.newValue(home, 0)
	case x.Op == ir.Xor:
		v = p.add(ir.Xor, p.low(x.Args[0], y.Args[0]), p.low(x.Args[1], y.Args[1]))
	case x.Op == ir.Shr && x.Imm == 32:
		v = p.add(packHigh, x.Args[0], y.Args[0])
	default:
		v = p.add(vector.Pack, a, b)
	}
	p.packed[[2]vector.Value{a, b}] = v
	return v
}

// source returns the instruction that computes v, if there is one.
func (p *packer) source(v vector.Value) vector.Instruction {
	if p.places[v] == 0 {
		return vector.Instruction{}
	}
	return p.Code[p.places[v]-1]
}

func (p *packer) newValue(home vector.Home, place int) vector.Value {
	p.Homes, p.places = append(p.Homes, home), append(p.places, place)
	return vector.Value(len(p.Homes) - 1)
}

func (p *packer) add(op ir.Op, a, b vector.Value) vector.Value {
	place := max(p.places[a], p.places[b])
	v := p.newValue(vector.Home{}, place)
	p.added[place] = append(p.added[place], vector.Instruction{Op: op, Type: ir.I32, Dst: v, Args: [3]vector.Value{a, b}})
	return v
}

// loadAddends moves the shared addend of a multiply-add, such as a polynomial's
// coefficient, from Args to Target. The instruction overwrites it, so it is best
// loaded afresh: that takes neither a register of its own nor a vector pipeline.
func loadAddends(l *vector.Loop) {
	for i := range l.Code {
		if in := &l.Code[i]; (in.Op == ir.FMA || in.Op == ir.FNMA) && l.Homes[in.Args[2]].IsUniform() {
			in.Target, in.Args[2] = l.Homes[in.Args[2]], 0
		}
	}
}

// dropUnused removes the instructions whose results are not read, and the homes
// of values that are not, which must not be pinned.
func dropUnused(l *vector.Loop) {
	used := make([]bool, len(l.Homes))
	unused := func(in vector.Instruction) bool { return in.Op != vector.Store && !used[in.Dst] }
	for _, in := range slices.Backward(l.Code) {
		if !unused(in) {
			used[in.Args[0]], used[in.Args[1]], used[in.Args[2]] = true, true, true
		}
	}
	l.Code = slices.DeleteFunc(l.Code, unused)
	for v := range l.Homes {
		if !used[v] {
			l.Homes[v] = vector.Home{}
		}
	}
}
