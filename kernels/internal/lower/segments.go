package lower

import (
	"slices"
	"sync"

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
	for count := -1; ; {
		var roots []ir.Ref
		for _, w := range slices.Concat(slices.Concat(routines...)...) {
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

// leaf returns the node by which a segment of routine reads r, if it does not compute it.
func (c *cutter) leaf(routine *Routine, row map[ir.Ref]int, r ir.Ref) (ir.Node, bool) {
	n, level := c.Nodes[r], c.Level(r)
	switch {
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
	case level.IsInvariant() && routine.Phase.Loops():
		if _, ok := c.hoisted[r]; !ok {
			c.hoisted[r] = c.newSlot(ir.Slot, n.Type)
			c.prelude[n.Type&1] = append(c.prelude[n.Type&1], write{c.hoisted[r], r})
		}
		return c.Nodes[c.hoisted[r]], true
	}
	return ir.Node{}, false
}

func (c *cutter) segment(routine *Routine, row map[ir.Ref]int, d draft) Segment {
	roots := make([]ir.Ref, len(d))
	for i, w := range d {
		roots[i] = w.value
	}
	leaves := map[ir.Ref]ir.Node{}
	needed := ir.Reachable(c.Nodes, roots, func(r ir.Ref) bool {
		n, ok := c.leaf(routine, row, r)
		if ok {
			leaves[r] = n
		}
		return ok
	})

	s := Segment{Width: c.Type(d[0].value), Philox: c.philoxWords[d[0].to], Nodes: []ir.Node{{}}}
	local := make([]ir.Ref, len(needed))
	for r := range needed {
		if !needed[r] {
			continue
		}
		n, ok := leaves[ir.Ref(r)]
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
	return s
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

// scheduleHost lists what the host computes once a batch and once a row.
func (l *lowering) scheduleHost() {
	all, seeded := slices.Clone(l.plan.Pool), make([]bool, len(l.Nodes))
	for r, n := range l.Nodes {
		seeded[r] = n.Op == ir.Seed || seeded[n.A] || seeded[n.B] || seeded[n.C]
	}
	var allSeeded []ir.Ref
	findSeeded := func(list []ir.Ref) (places []int, roots []ir.Ref) {
		for place, r := range list {
			if seeded[r] {
				places, roots = append(places, place), append(roots, r)
			}
		}
		allSeeded = append(allSeeded, roots...)
		return places, roots
	}
	for i := range l.plan.Routines {
		routine := &l.plan.Routines[i]
		routine.perRow = l.hostWork(routine.Row, ir.OnRow)
		all = append(all, routine.Row...)
		if places, roots := findSeeded(routine.Row); places != nil {
			routine.reseed = seededWork{places, l.hostWork(roots, ir.OnRow)}
		}
	}
	places, _ := findSeeded(l.plan.Pool)
	l.plan.perCall, l.plan.reseed = l.hostWork(all, 0), seededWork{places, l.hostWork(allSeeded, 0)}
	nodes := len(l.Nodes)
	l.plan.scratch = &sync.Pool{New: func() any {
		values := make([]uint64, nodes)
		return &values
	}}
}

func (l *lowering) hostWork(roots []ir.Ref, onRow ir.Level) []ir.Ref {
	var work []ir.Ref
	for r, needed := range ir.Reachable(l.Nodes, roots, nil) {
		if needed && l.Level(ir.Ref(r))&ir.OnRow == onRow {
			work = append(work, ir.Ref(r))
		}
	}
	return work
}
