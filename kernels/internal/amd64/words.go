package amd64

import (
	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/vector"
)

// philoxWays is twice as many as the registers hold in 64-bit lanes. Philox waits on
// its own products, and with AVX-512 it takes so many to keep the multipliers busy.
const philoxWays = 2 * vector.MostWays

// The mask registers that hold the even and the odd 32-bit lanes.
const evenLanes, oddLanes = 6, 7

// shareWords makes each two ways of Philox share their registers: between products
// their words alternate in 32-bit lanes. That takes as many instructions as before.
func shareWords(l *vector.Loop) {
	if l.Ways != philoxWays {
		return
	}
	old := l.TakeCode()
	s := sharer{Loop: l, old: old, values: make([]shared, len(l.Homes))}
	for i := range old {
		s.values[old[i].Dst].maker = int32(i + 1)
	}
	for i := 0; i < len(old); i++ {
		switch in := old[i]; in.Op {
		case ir.MulWide:
			// The ways of an operation stand side by side, and each stage is done for all before the next.
			for way := 0; way < l.Ways; way += 2 {
				for k := range 2 {
					if factor := s.operand(twoWays{old[i+way].Dst, old[i+way+1].Dst}, k); s.Homes[factor[0]].Node.Op == ir.None {
						s.word(factor)
					}
				}
			}
			for way := 0; way < l.Ways; way += 2 {
				s.wide(twoWays{old[i+way].Dst, old[i+way+1].Dst})
			}
			i += l.Ways - 1
		case vector.Pack:
			both := s.wide(twoWays{in.Args[0], in.Args[1]})
			in.Args[0], in.Args[1] = both[0], both[1]
			l.Code = append(l.Code, in)
		case vector.Store:
			if !in.Type.IsNarrow() {
				next := old[i+1]
				both := s.wide(twoWays{in.Args[0], next.Args[0]})
				in.Args[0], next.Args[0] = both[0], both[1]
				l.Code = append(l.Code, next)
				i++
			}
			l.Code = append(l.Code, in)
		}
	}
}

// twoWays is one value in two ways.
type twoWays [2]vector.Value

type sharer struct {
	*vector.Loop
	old    []vector.Instruction
	values []shared // by the first of a pair, which decides the second
}

// shared is what is known of a pair.
type shared struct {
	maker   int32 // of its first value, among the old instructions and counted from 1
	word    vector.Value
	product twoWays
}

// maker returns the instruction that made a value, or an empty one.
func (s *sharer) maker(v vector.Value) *vector.Instruction {
	if i := s.values[v].maker; i > 0 && v != 0 {
		return &s.old[i-1]
	}
	return &noInstruction
}

var noInstruction vector.Instruction

func (s *sharer) add(op ir.Op, t ir.Type, imm uint64, args [3]vector.Value) vector.Value {
	v := s.NewValue(vector.Home{})
	s.Code = append(s.Code, vector.Instruction{Op: op, Type: t, Dst: v, Args: args, Imm: imm})
	return v
}

// operand returns an operand of the instructions that made a pair.
func (s *sharer) operand(p twoWays, i int) twoWays {
	return twoWays{s.maker(p[0]).Args[i], s.maker(p[1]).Args[i]}
}

// wide returns two vectors that have the pair's words in the low halves of 64-bit lanes. A product has its high halves too.
func (s *sharer) wide(p twoWays) twoWays {
	switch maker, both := s.maker(p[0]), s.values[p[0]].product; {
	case maker.Op == ir.None:
		return p
	case both[0] != 0:
		return both
	case maker.Op == ir.MulWide:
		x, y := s.wide(s.operand(p, 0)), s.wide(s.operand(p, 1))
		for i := range both {
			both[i] = s.add(ir.MulWide, ir.I64, 0, [3]vector.Value{x[i], y[i]})
		}
		s.values[p[0]].product = both
		return both
	}
	word := s.word(p)
	return twoWays{word, s.add(ir.Shr, ir.I64, 32, [3]vector.Value{word})}
}

// word returns one vector in which the low halves of the pair alternate.
func (s *sharer) word(p twoWays) vector.Value {
	v := s.values[p[0]].word
	switch maker, home := s.maker(p[0]), s.Homes[p[0]]; {
	case v != 0 || p[0] == 0:
	case home.IsUniform():
		home.Node.Type = ir.I32
		v = s.NewValue(home)
	case maker.Op == ir.Shr:
		both := s.wide(s.operand(p, 0))
		v = s.add(highHalves, ir.I32, 0, [3]vector.Value{both[0], both[1]})
	case maker.Op == ir.Xor || maker.Op == ternary:
		v = s.add(maker.Op, ir.I32, maker.Imm, [3]vector.Value{s.word(s.operand(p, 0)), s.word(s.operand(p, 1)), s.word(s.operand(p, 2))})
	default:
		both := s.wide(p)
		v = s.add(lowHalves, ir.I32, 0, [3]vector.Value{both[0], both[1]})
	}
	s.values[p[0]].word = v
	return v
}

// halves emits a lowHalves or a highHalves: one operand keeps its words, and the other's move in beside them.
func (g *generator) halves(in *vector.Instruction) {
	kept, moved, mask, order := in.Args[0], in.Args[1], oddLanes, byte(0xa0)
	if in.Op == highHalves {
		kept, moved, mask, order = moved, kept, evenLanes, 0xf5
	}
	from := g.operand(moved)
	from.mask = mask
	g.vector(vpshufd, g.overwrite(kept, in.Dst), 0, from, order)
}
