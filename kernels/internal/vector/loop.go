// Package vector holds what the code generators for vector units share: the
// splitting and unrolling of segments into loops, the frame's header, and the register allocator.
package vector

import (
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

// Value names one vector of a loop. Zero is none.
type Value int32

// Home is where in memory a value can be read.
type Home struct {
	// Node is a Const, Pool or Row, which are the same in every iteration; a
	// Slot or an Element; a Spill; or empty.
	Node ir.Node
	Way  int // which vector of the iteration, for a Slot or an Element
}

// Operations that only loops have.
const (
	// Spill is the home of a value that lost its register; Imm numbers it.
	Spill ir.Op = 255 - iota
	// Store writes Args[0] to the instruction's Target.
	Store
	// Pack joins the low halves of the 64-bit lanes of Args[0] and Args[1].
	Pack
	// Evens is the home of a vector of 32-bit lanes that holds 0, 2, 4 and so on.
	Evens
	// Address is the home of the address of the plan's view Imm.
	Address

	// Indices converts the operand of a Fetch to 32-bit integers, and leaves them in memory for the general registers.
	Indices ir.Op = FirstOwn - 1
	// Fours loads four neighbours for each of a quarter of the lanes, given their Indices.
	Fours ir.Op = FirstOwn - 2

	// FirstOwn is where the operations of a Unit's Rewrite begin.
	FirstOwn ir.Op = 128
	// FirstOrdered is where those of them begin that must keep their order within a way.
	FirstOrdered ir.Op = 192
)

// IsUniform reports whether the home holds the same vector in every iteration.
func (h Home) IsUniform() bool {
	return h.Node.Op == ir.Const || h.Node.Op == ir.Pool || h.Node.Op == ir.Row
}

// Instruction is one vector operation.
type Instruction struct {
	Op     ir.Op
	Type   ir.Type
	Dst    Value
	Args   [3]Value
	Imm    uint64
	Target Home // of a Store, or the source of an ElementAt
}

// Loop is one iteration over Ways vectors of a segment.
type Loop struct {
	Ways  int
	Code  []Instruction
	Homes []Home // by value

	// Memory that serves one segment after another.
	before []Instruction
	values []Value
	counts []int32
	tasks  []task
}

// Packs reports whether a segment stores 64-bit lanes as 32-bit ones, which
// takes an even number of ways.
func Packs(s *lower.Segment) bool {
	return s.Stores[0].To.Type.IsNarrow() != s.Width.IsNarrow()
}

// cleared returns so many zeros, in the memory of old if that is large enough.
func cleared[T any](old []T, length int) []T {
	if cap(old) < length {
		return make([]T, length, 2*length)
	}
	clear(old[:length])
	return old[:length]
}

// unroll makes the loop interleave ways copies of a segment, operation by operation,
// so that each copy works while the others wait for a result.
func (l *Loop) unroll(s *lower.Segment, ways int) {
	most := (len(s.Nodes) + len(s.Stores)) * ways
	l.Ways, l.Code, l.Homes = ways, slices.Grow(l.Code[:0], most), append(slices.Grow(l.Homes[:0], 1+most), Home{})
	l.values = cleared(l.values, len(s.Nodes)*ways)
	values := l.values
	of := func(r ir.Ref, way int) Value { return values[int(r)*ways+way] }
	for i, n := range s.Nodes {
		for way := range ways {
			v := &values[i*ways+way]
			switch home := (Home{n, way}); {
			case n.Op == ir.None:
			case n.Op == ir.AsFloat || n.Op == ir.AsInt:
				*v = of(n.A, way)
			case home.IsUniform() && way > 0:
				*v = of(ir.Ref(i), 0)
			case home.IsUniform() || n.Op == ir.Slot || n.Op == ir.Element:
				*v = l.NewValue(home)
			default:
				*v = l.NewValue(Home{})
				args := [3]Value{of(n.A, way), of(n.B, way), of(n.C, way)}
				l.Code = append(l.Code, Instruction{n.Op, n.Type, *v, args, n.Imm, home})
			}
		}
	}
	for _, store := range s.Stores {
		if !Packs(s) {
			for way := range ways {
				l.store(store.To, way, of(store.Value, way))
			}
			continue
		}
		for way := range ways / 2 {
			pair := [3]Value{of(store.Value, 2*way), of(store.Value, 2*way+1)}
			packed := l.NewValue(Home{})
			l.Code = append(l.Code, Instruction{Op: Pack, Type: store.To.Type, Dst: packed, Args: pair})
			l.store(store.To, way, packed)
		}
	}
}

// TakeCode empties the loop, and returns the code that it had, which is good until the next call.
func (l *Loop) TakeCode() []Instruction {
	l.before, l.Code = l.Code, slices.Grow(l.before[:0], len(l.Code))
	return l.before
}

// uses returns how often each value is an operand. The result is good until the next call.
func (l *Loop) uses() []int32 {
	l.counts = cleared(l.counts, len(l.Homes))
	counts := l.counts
	for i := range l.Code {
		for _, v := range l.Code[i].Args {
			counts[v]++
		}
	}
	counts[0] = 0
	return counts
}

// NewValue adds a value.
func (l *Loop) NewValue(home Home) Value {
	l.Homes = append(l.Homes, home)
	return Value(len(l.Homes) - 1)
}

func (l *Loop) store(to ir.Node, way int, v Value) {
	l.Code = append(l.Code, Instruction{Op: Store, Type: to.Type, Args: [3]Value{v}, Target: Home{to, way}})
}
