package amd64

import (
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
	"github.com/pathwise/pathwise/kernels/internal/vector"
)

// The operations that only AVX-512 has.
const (
	// ternary is any bitwise function of three operands; Imm is its table.
	ternary = vector.FirstOwn
	// lowHalves and highHalves give those of two vectors' 64-bit lanes, in turn.
	lowHalves, highHalves = ternary + 1, ternary + 2
	// test is the comparison in Imm, whose result goes to the mask register of its way.
	test = vector.FirstOrdered
	// blend is a Select by the test just before it.
	blend = test + 1
)

// Each way needs a mask register, and maskOf one more, below those of shareWords.
const _ = uint(evenLanes - 2 - vector.MostWays)

// columns are the truth tables of a ternary's three operands.
var columns = [3]uint64{0xf0, 0xcc, 0xaa}

func isBitwise(op ir.Op) bool {
	return op == ir.And || op == ir.Or || op == ir.Xor || op == ir.Both || op == ir.Either || op == ir.Not || op == ir.Select
}

func isComparison(op ir.Op) bool { return op == ir.Less || op == ir.LessEq || op == ir.Equal }

// combine merges a comparison into the one Select that uses it, and a bitwise
// operation into the one bitwise operation that does. Any other mask is a vector.
func combine(s lower.Segment) lower.Segment {
	nodes, uses := slices.Clone(s.Nodes), make([]int, len(s.Nodes))
	for i := range nodes {
		n := &nodes[i]
		n.A, n.B, n.C = vector.Origin(nodes, n.A), vector.Origin(nodes, n.B), vector.Origin(nodes, n.C)
		if n.Op != ir.AsFloat && n.Op != ir.AsInt {
			uses[n.A]++
			uses[n.B]++
			uses[n.C]++
		}
	}
	for _, store := range s.Stores {
		uses[vector.Origin(nodes, store.Value)]++
	}
	merged := make([]bool, len(nodes))
	for i, n := range nodes {
		switch {
		case n.Op == ir.Select && isComparison(nodes[n.A].Op) && uses[n.A] == 1:
			nodes[i].Op, merged[n.A] = blend, true
		case isBitwise(n.Op):
			var inner ir.Ref
			nodes[i], inner = mergeBitwise(nodes, n, uses)
			merged[inner] = inner != 0
		}
	}
	made := lower.Segment{Width: s.Width, Philox: s.Philox, Nodes: make([]ir.Node, 0, len(nodes))}
	local := make([]ir.Ref, len(nodes))
	add := func(r ir.Ref, n ir.Node) {
		n.A, n.B, n.C = local[n.A], local[n.B], local[n.C]
		local[r], made.Nodes = ir.Ref(len(made.Nodes)), append(made.Nodes, n)
	}
	for i, n := range nodes {
		if comparison := nodes[n.A]; n.Op == blend {
			comparison.Op, comparison.Imm = test, uint64(comparison.Op)
			add(n.A, comparison)
		}
		if !merged[i] {
			add(ir.Ref(i), n)
		}
	}
	for _, store := range s.Stores {
		made.Stores = append(made.Stores, lower.Store{To: store.To, Value: local[store.Value]})
	}
	return made
}

// mergeBitwise returns n with an operand merged into it, if one can be, and that operand.
func mergeBitwise(nodes []ir.Node, n ir.Node, uses []int) (ir.Node, ir.Ref) {
	for _, inner := range n.Args() {
		if isBitwise(nodes[inner].Op) && uses[inner] == 1 {
			if t, ok := asTernary(nodes, n, inner); ok {
				return t, inner
			}
		}
	}
	if n.Op == ir.Select {
		n, _ = asTernary(nodes, n, 0)
	}
	return n, 0
}

func asTernary(nodes []ir.Node, n ir.Node, inner ir.Ref) (_ ir.Node, fits bool) {
	var operands []ir.Ref
	var table func(n ir.Node) uint64
	table = func(n ir.Node) uint64 {
		var bits [3]uint64
		for i, r := range n.Args() {
			if r == inner {
				bits[i] = table(nodes[r])
				continue
			}
			if !slices.Contains(operands, r) {
				operands = append(operands, r)
			}
			bits[i] = columns[slices.Index(operands, r)%len(columns)]
		}
		result, _ := ir.Eval(n, bits[0], bits[1], bits[2])
		return result & 0xff
	}
	imm := table(n)
	last := len(operands) - 1
	return ir.Node{Op: ternary, Type: n.Type, A: operands[0], B: operands[min(1, last)], C: operands[min(2, last)], Imm: imm}, last < 3
}

// reorder returns the table of a ternary whose operand i goes to place[i].
func reorder(table uint64, place [3]int) (moved byte) {
	for row := range 8 {
		bit := func(i int) uint64 { return columns[place[i]] >> row & 1 }
		moved |= byte(table>>(bit(0)<<2|bit(1)<<1|bit(2))&1) << row
	}
	return moved
}
