package ir

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// Level says what a value depends on, and so where it can be computed.
type Level uint8

// A value's level is the union of its operands' levels. Constants have none.
const (
	OnBatch Level = 1 << iota
	OnRow
	OnLane
)

// IsHost reports whether the value is the same in all lanes.
func (l Level) IsHost() bool { return l&OnLane == 0 }

// IsInvariant reports whether the value differs by lane but never changes.
func (l Level) IsInvariant() bool { return l&(OnLane|OnRow) == OnLane }

func (n Node) level() Level {
	switch n.Op {
	case Parameter, ParameterAt, Gather, GatherList, Length, Fetch, Seed, Index:
		return OnBatch
	case Column, Run, Emitted:
		return OnRow
	case Input, Fixed:
		return OnLane
	case Normal, Unit, Sobol:
		if phase, _ := n.Place(); phase == Start {
			return OnLane
		}
		return OnLane | OnRow
	case State, Load, Slot, Element, ElementAt:
		return OnLane | OnRow
	}
	return 0
}

// Graph builds nodes, folding constants and merging duplicates as it goes.
type Graph struct {
	Nodes  []Node
	levels []Level

	// known is a hash table of the interned nodes, with open addressing. Its length is a power of two.
	// Every operation of every pass comes through it, and it takes a tenth of the memory of a map.
	known    []Ref
	interned int
	bools    [2]Ref // false and true, which a trace asks for at every statement
}

// NewGraph returns an empty graph.
func NewGraph() *Graph {
	const room = 256
	return &Graph{Nodes: make([]Node, 1, room), levels: make([]Level, 1, room), known: make([]Ref, 2*room)}
}

// GraphOf returns a graph of a program's nodes, for reading their levels.
func GraphOf(nodes []Node) *Graph {
	g := &Graph{Nodes: slices.Clip(nodes), levels: make([]Level, 1, len(nodes))}
	for _, n := range nodes[1:] {
		g.levels = append(g.levels, g.levelOf(n))
	}
	return g
}

func (g *Graph) levelOf(n Node) Level {
	return n.level() | g.levels[n.A] | g.levels[n.B] | g.levels[n.C]
}

// Level returns what r depends on.
func (g *Graph) Level(r Ref) Level { return g.levels[r] }

// Type returns the type of r.
func (g *Graph) Type(r Ref) Type { return g.Nodes[r].Type }

// Intern returns the node n as it is, without folding.
func (g *Graph) Intern(n Node) Ref {
	place := g.find(n)
	if *place != 0 {
		return *place
	}
	r := g.Append(n)
	*place = r
	if g.interned++; 2*g.interned > len(g.known) {
		old := g.known
		g.known = make([]Ref, 2*len(old))
		for _, r := range old {
			if r != 0 {
				*g.find(g.Nodes[r]) = r
			}
		}
	}
	return r
}

// find returns the place in known that holds n, or else the empty one where it belongs.
func (g *Graph) find(n Node) *Ref {
	mask := uint64(len(g.known) - 1)
	fits := func(place *Ref) bool { return *place == 0 || g.Nodes[*place] == n }
	// Most nodes use one that has just been made. The places that go by that are still in the cache.
	if newest := uint64(max(n.A, n.B, n.C)); newest != 0 {
		for i := range uint64(3) {
			if place := &g.known[(2*newest+i)&mask]; fits(place) {
				return place
			}
		}
	}
	const odd = 0x9e3779b97f4a7c15
	mix := func(x uint64) uint64 { high, low := bits.Mul64(x^odd, odd); return high ^ low }
	hash := mix(mix(mix(n.Imm^hashSeed)^uint64(n.A)<<32^uint64(n.B)) ^ uint64(n.C)<<32 ^ uint64(n.Op)<<8 ^ uint64(n.Type))
	for step := uint64(1); ; hash, step = hash+step, step+1 {
		if place := &g.known[hash&mask]; fits(place) {
			return place
		}
	}
}

// hashSeed keeps a program from being made to collide. No result depends on it.
var hashSeed = rand.Uint64()

// Append adds n as a new node, even if it has an equal.
func (g *Graph) Append(n Node) Ref {
	if len(g.Nodes) == cap(g.Nodes) {
		g.Nodes = slices.Grow(g.Nodes, len(g.Nodes)) // append adds only a quarter
	}
	g.Nodes = append(g.Nodes, n)
	g.levels = append(g.levels, g.levelOf(n))
	return Ref(len(g.Nodes) - 1)
}

// Leaf returns a node without operands.
func (g *Graph) Leaf(op Op, t Type, imm uint64) Ref { return g.Intern(Node{Op: op, Type: t, Imm: imm}) }

// Float returns an F64 constant.
func (g *Graph) Float(x float64) Ref { return g.Leaf(Const, F64, math.Float64bits(x)) }

// Int returns an I64 constant.
func (g *Graph) Int(x uint64) Ref { return g.Leaf(Const, I64, x) }

// Bool returns an M64 constant.
func (g *Graph) Bool(on bool) Ref {
	r := &g.bools[Mask[uint64](on)&1]
	if *r == 0 {
		*r = g.Leaf(Const, M64, Mask[uint64](on))
	}
	return *r
}

// FloatOf returns the value of r if it is an F64 constant.
func (g *Graph) FloatOf(r Ref) (float64, bool) {
	n := g.Nodes[r]
	return Float64(n.Imm), n.Op == Const && n.Type == F64
}

// BoolOf returns the value of r if it is a constant mask.
func (g *Graph) BoolOf(r Ref) (on, ok bool) {
	n := g.Nodes[r]
	return n.Imm != 0, n.Op == Const && n.Type.Wide() == M64
}

// Fit returns r in the width of t. Only host values can be narrowed.
func (g *Graph) Fit(r Ref, t Type) Ref {
	if r == 0 || !t.IsNarrow() || g.Type(r).IsNarrow() {
		return r
	}
	return g.fold(Node{Op: Narrow, Type: g.Type(r).Like(t), A: r})
}

// Shift returns a shifted by Shl or Shr.
func (g *Graph) Shift(op Op, a Ref, bits int) Ref {
	return g.fold(Node{Op: op, Type: g.Type(a), A: a, Imm: uint64(bits)})
}

// Op returns op applied to args. If one of them has 32 bits, the rest are narrowed.
func (g *Graph) Op(op Op, args ...Ref) Ref {
	var operands [3]Ref
	var width Type
	for _, r := range args {
		width |= g.Type(r) & 1
	}
	for i, r := range args {
		operands[i] = g.Fit(r, width)
	}
	n := g.ordered(Node{Op: op, A: operands[0], B: operands[1], C: operands[2]})
	n.Type = ResultType(op, g.Type(n.A), g.Type(n.B))
	if r := g.simplify(n); r != 0 {
		return r
	}
	return g.fold(n)
}

// ordered puts operands that may trade places in one order. Two products in a sum
// keep theirs: the second is fused, which must not depend on which was made first.
func (g *Graph) ordered(n Node) Node {
	if n.Op.Commutes() && n.A > n.B && (n.Op != Add || g.Nodes[n.A].Op != Mul || g.Nodes[n.B].Op != Mul) {
		n.A, n.B = n.B, n.A
	}
	return n
}

// ResultType returns the type of op, given those of its first two operands.
func ResultType(op Op, a, b Type) Type {
	switch op {
	case Less, LessEq, Equal:
		return M64.Like(a)
	case Convert, AsFloat:
		return F64.Like(a)
	case AsInt:
		return I64.Like(a)
	case Select:
		return b
	}
	return a
}

func (g *Graph) fold(n Node) Ref {
	for _, r := range n.Args() {
		if g.Nodes[r].Op != Const {
			return g.Intern(n)
		}
	}
	if bits, ok := Eval(n, g.Nodes[n.A].Imm, g.Nodes[n.B].Imm, g.Nodes[n.C].Imm); ok {
		return g.Leaf(Const, n.Type, bits)
	}
	return g.Intern(n)
}
