package amd64

import (
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
	"github.com/pathwise/pathwise/kernels/internal/vector"
)

// pairKeys saves AVX2, which has no exclusive or of three, some of Philox's. A product's high half meets
// one round's key and its low half the next round's, so one operation on the whole product applies both.
func pairKeys(s lower.Segment) lower.Segment {
	if !s.Philox {
		return s
	}
	nodes := slices.Clone(s.Nodes)
	// operands returns those of an exclusive or, with one of the given operation first.
	operands := func(r ir.Ref, op ir.Op) (first, second ir.Ref, ok bool) {
		n := nodes[r]
		if nodes[n.B].Op == op {
			n.A, n.B = n.B, n.A
		}
		return n.A, n.B, n.Op == ir.Xor && nodes[n.A].Op == op
	}
	low := make([]ir.Ref, len(nodes)) // by product, the operation that gives its low half a key
	for r := range ir.Ref(len(nodes)) {
		if _, product, ok := operands(r, ir.Pool); ok && nodes[product].Op == ir.MulWide {
			low[product] = r
		}
	}
	keys, same := make([]ir.Node, len(nodes)), make([]ir.Ref, len(nodes)) // by product, its pair; by operation that goes, what stands for it
	for r := range ir.Ref(len(nodes)) {
		high, keyed, ok := operands(r, ir.Shr)
		product := nodes[high].A
		if key, word, isKeyed := operands(keyed, ir.Pool); ok && isKeyed && same[keyed] == 0 && low[product] != 0 {
			next, _, _ := operands(low[product], ir.Pool)
			keys[product], same[keyed], same[low[product]] = vector.PoolPair(nodes[next], nodes[key]), word, product
		}
	}
	made, local := lower.Segment{Width: s.Width, Philox: true}, make([]ir.Ref, len(nodes))
	add := func(n ir.Node) ir.Ref {
		made.Nodes = append(made.Nodes, n)
		return ir.Ref(len(made.Nodes) - 1)
	}
	for r, n := range nodes {
		if n.A, n.B, n.C = local[n.A], local[n.B], local[n.C]; same[r] != 0 {
			local[r] = local[same[r]]
		} else if local[r] = add(n); keys[r].Op != ir.None {
			local[r] = add(ir.Node{Op: ir.Xor, Type: n.Type, A: local[r], B: add(keys[r])})
		}
	}
	for _, store := range s.Stores {
		made.Stores = append(made.Stores, lower.Store{To: store.To, Value: local[store.Value]})
	}
	return made
}
