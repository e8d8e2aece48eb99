package lower

import (
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// dropDeadWrites removes the writes to slots on which no element depends.
func (l *lowering) dropDeadWrites(routines [][]draft) {
	live := make([]bool, len(l.Nodes))
	scattered := ir.Reachable(l.Nodes, l.scatterSlots, nil)
	dead := func(w write) bool {
		op := l.Nodes[w.to].Op
		return (op == ir.Slot || op == ir.Fixed) && !live[w.to] && !scattered[w.to]
	}
	writes := slices.Concat(slices.Concat(routines...)...)
	for roots, count := make([]ir.Ref, 0, len(writes)), -1; ; roots = roots[:0] {
		for _, w := range writes {
			if !dead(w) {
				roots = append(roots, w.value)
			}
		}
		if len(roots) == count {
			break
		}
		live, count = ir.Reachable(l.Nodes, roots, nil), len(roots)
	}
	for i, drafts := range routines {
		for j := range drafts {
			drafts[j] = slices.DeleteFunc(drafts[j], dead)
		}
		routines[i] = slices.DeleteFunc(drafts, func(d draft) bool { return len(d) == 0 })
	}
}

// cutter copies drafts out of the graph. It leaves to the host what is the same
// in all lanes, and to the start what does not change in the loop.
type cutter struct {
	*lowering
	pool    map[ir.Ref]int
	views   map[View]int
	hoisted map[ir.Ref]ir.Ref // to its slot
	prelude [2]draft          // the writes to those slots, by width

	found []ir.Ref // the nodes of the segment in progress
	local []ir.Ref // by node, its name there
}

func (l *lowering) cut(drafts [][]draft) {
	c := &cutter{lowering: l, pool: map[ir.Ref]int{}, views: map[View]int{}, hoisted: map[ir.Ref]ir.Ref{}}
	// The start, routine 0, comes last, when all that is hoisted is known.
	for i := len(drafts) - 1; i >= 0; i-- {
		routine := &l.plan.Routines[i]
		if i == 0 {
			drafts[0] = append(drafts[0], c.prelude[:]...)
		}
		row := map[ir.Ref]int{}
		for _, d := range drafts[i] {
			if len(d) > 0 {
				segment := c.segment(routine, row, d)
				routine.Segments = append(routine.Segments, segment)
				routine.Cost += len(segment.Nodes)
			}
		}
	}
	l.scheduleHost()
}

func position[T comparable](list *[]T, positions map[T]int, r T) uint64 {
	if _, ok := positions[r]; !ok {
		positions[r] = len(*list)
		*list = append(*list, r)
	}
	return uint64(positions[r])
}

// isLeaf reports whether a segment of routine reads r, and does not compute it.
func (c *cutter) isLeaf(routine *Routine, r ir.Ref) bool {
	switch c.Nodes[r].Op {
	case ir.Slot, ir.Element, ir.Fixed, ir.ElementAt:
		return true
	}
	return c.Level(r).IsHost() || c.Level(r).IsInvariant() && routine.Phase.Loops()
}

// leaf returns the node by which a segment of routine reads r, if it does not compute it.
func (c *cutter) leaf(routine *Routine, row map[ir.Ref]int, r ir.Ref) (ir.Node, bool) {
	n, level := c.Nodes[r], c.Level(r)
	switch {
	case !c.isLeaf(routine, r):
		return ir.Node{}, false
	case n.Op == ir.Const, n.Op == ir.Slot, n.Op == ir.Element:
		return n, true
	case n.Op == ir.Fixed:
		return ir.Node{Op: ir.Slot, Type: n.Type, Imm: n.Imm}, true
	case n.Op == ir.ElementAt:
		return ir.Node{Op: n.Op, Type: n.Type, Imm: position(&routine.Row, row, n.A)}, true
	case level.IsHost() && level&ir.OnRow != 0:
		return ir.Node{Op: ir.Row, Type: n.Type, Imm: position(&routine.Row, row, r)}, true
	case level.IsHost():
		return ir.Node{Op: ir.Pool, Type: n.Type, Imm: position(&c.plan.Pool, c.pool, r)}, true
	}
	if _, ok := c.hoisted[r]; !ok {
		c.hoisted[r] = c.newSlot(ir.Slot, n.Type)
		c.prelude[n.Type&1] = append(c.prelude[n.Type&1], write{c.hoisted[r], r})
	}
	return c.Nodes[c.hoisted[r]], true
}

func (c *cutter) segment(routine *Routine, row map[ir.Ref]int, d draft) Segment {
	roots := make([]ir.Ref, len(d))
	for i, w := range d {
		roots[i] = w.value
	}
	// Leaves take their places in the row and the pool from the last node to the first.
	needed := c.reach(routine, roots)
	for _, r := range slices.Backward(needed) {
		c.leaf(routine, row, r)
	}

	s := Segment{Width: c.Type(d[0].value), Philox: c.philoxWords[d[0].to], Nodes: make([]ir.Node, 1, 1+len(needed))}
	local := c.local
	for _, r := range needed {
		n, ok := c.leaf(routine, row, r)
		if !ok {
			n = c.Nodes[r]
			n.A, n.B, n.C = local[n.A], local[n.B], local[n.C]
		}
		if n.Op == ir.Fetch {
			n.Imm = position(&c.plan.Views, c.views, viewOf(n))
		}
		local[r] = s.append(n)
	}
	for _, w := range d {
		to, _ := c.leaf(routine, row, w.to)
		value := local[w.value]
		// A back end may read a leaf as late as its use, when another store has changed it.
		if s.readsMemory(value) {
			value = s.append(ir.Node{Op: ir.Copy, Type: s.Nodes[value].Type, A: value})
		}
		s.Stores = append(s.Stores, Store{to, value})
	}
	for _, r := range needed {
		local[r] = 0
	}
	return s
}

// reach returns, in order, the nodes that a segment of routine computes or reads for roots, and marks them in local.
// Its work does not grow with the rest of the graph.
func (c *cutter) reach(routine *Routine, roots []ir.Ref) []ir.Ref {
	c.local = append(c.local, make([]ir.Ref, len(c.Nodes)-len(c.local))...)
	found := c.found[:0]
	add := func(refs ...ir.Ref) {
		for _, r := range refs {
			if r != 0 && c.local[r] == 0 {
				found, c.local[r] = append(found, r), 1
			}
		}
	}
	add(roots...)
	for i := 0; i < len(found); i++ {
		if n := c.Nodes[found[i]]; !c.isLeaf(routine, found[i]) {
			add(n.A, n.B, n.C)
		}
	}
	slices.Sort(found)
	c.found = found
	return found
}

func (s *Segment) append(n ir.Node) ir.Ref {
	s.Nodes = append(s.Nodes, n)
	return ir.Ref(len(s.Nodes) - 1)
}

func (s *Segment) readsMemory(r ir.Ref) bool {
	switch n := s.Nodes[r]; n.Op {
	case ir.AsFloat, ir.AsInt:
		return s.readsMemory(n.A)
	case ir.Slot, ir.Element, ir.ElementAt:
		return true
	}
	return false
}
