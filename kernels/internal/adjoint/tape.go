package adjoint

import (
	"math"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// tapeCost is about how many operations it costs to store a value and load it again, far out of the L1 cache.
const tapeCost = 60

const unbounded = math.MaxInt32

// recomputeCost is about how many operations it costs to compute a node again.
func recomputeCost(op ir.Op) int {
	switch op {
	case ir.State, ir.Load, ir.Normal, ir.Unit, ir.Sobol:
		return unbounded
	case ir.Gather, ir.GatherList, ir.Log, ir.Sin, ir.Cos, ir.Atan2:
		return 30
	case ir.Quantile:
		return 60
	case ir.Exp, ir.Expm1, ir.Sqrt:
		return 20
	case ir.Div:
		return 12
	case ir.Keep:
		return 0
	}
	return 1
}

// chooseTaped returns the values to store, so that those asked for are had at the least cost of storing and
// computing again. That is a minimum cut, between the vertices "r is needed" and "r is computed again".
func chooseTaped(source *ir.Graph, counted counters, asked []ir.Ref) (taped []ir.Ref) {
	changes := func(r ir.Ref) bool {
		return !source.Level(r).IsHost() && !source.Level(r).IsInvariant() && !counted.includes(source.Nodes[r])
	}
	needed := func(r ir.Ref) int { return 2 * int(r) }
	computed := func(r ir.Ref) int { return 2*int(r) + 1 }
	net := newNetwork(2 * len(source.Nodes))
	for i, reached := range ir.Reachable(source.Nodes, asked, nil) {
		r, n := ir.Ref(i), source.Nodes[i]
		if !reached || !changes(r) {
			continue
		}
		net.link(needed(r), computed(r), tapeCost)
		net.link(computed(r), sink, recomputeCost(n.Op))
		for _, operand := range n.Args() {
			net.link(computed(r), needed(operand), unbounded)
		}
	}
	for _, r := range asked {
		net.saturate(needed(r))
	}
	for r := range ir.Ref(len(source.Nodes)) {
		if changes(r) && net.cutOff[needed(r)] && !net.cutOff[computed(r)] {
			taped = append(taped, r)
		}
	}
	return taped
}

// network finds a maximum flow by augmenting paths (Ford and Fulkerson 1956).
type network struct {
	edges  []edge  // each is followed or preceded by its reverse
	from   [][]int // by vertex, its edges
	cutOff []bool  // by vertex, whether a source reaches it, and it cannot reach the sink
	seen   []bool
	trail  []int // the vertices that are seen
}

type edge struct{ to, room int }

const sink = 1

func newNetwork(vertices int) *network {
	return &network{from: make([][]int, vertices), cutOff: make([]bool, vertices), seen: make([]bool, vertices)}
}

func (n *network) link(from, to, room int) {
	n.from[from], n.from[to] = append(n.from[from], len(n.edges)), append(n.from[to], len(n.edges)+1)
	n.edges = append(n.edges, edge{to, room}, edge{from, 0})
}

// saturate sends all that it can from a source.
func (n *network) saturate(source int) {
	for !n.cutOff[source] {
		sent := n.send(source, unbounded)
		for _, v := range n.trail {
			n.seen[v], n.cutOff[v] = false, sent == 0
		}
		n.trail = n.trail[:0]
	}
}

func (n *network) send(v, most int) int {
	if v == sink {
		return most
	}
	n.seen[v], n.trail = true, append(n.trail, v)
	for _, i := range n.from[v] {
		if e := &n.edges[i]; e.room > 0 && !n.seen[e.to] && !n.cutOff[e.to] {
			if sent := n.send(e.to, min(most, e.room)); sent > 0 {
				e.room -= sent
				n.edges[i^1].room += sent
				return sent
			}
		}
	}
	return 0
}
