package amd64

import (
	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
	"github.com/pathwise/pathwise/kernels/internal/vector"
)

// shuffle is a step of a transposition. Imm is its place in shuffles.
const shuffle = highHalves + 1

const (
	lowLanes = iota // of each 128 bits, in turn
	highLanes
	lowPairs // the same for pairs of 32-bit lanes
	highPairs
	evenPieces // of 128 bits: those of the first operand, and then those of the second
	oddPieces
)

// fetches rewrites the Fetches of a plan's segments.
type fetches struct{ *lower.Plan }

// rewrite makes the conversion of a Fetch's operand an operation of its own. Other work can then fill the wait for
// its result, and tables that are read at one index share it. Neighbours are loaded together, and then transposed.
func (f fetches) rewrite(s lower.Segment) lower.Segment {
	type group struct {
		index ir.Ref
		table int
	}
	var groups map[group][]uint64 // their views
	for _, n := range s.Nodes {
		if n.Op == ir.Fetch {
			if groups == nil {
				groups = map[group][]uint64{}
			}
			at := group{n.A, f.Views[n.Imm].Table}
			groups[at] = append(groups[at], n.Imm)
		}
	}
	if groups == nil {
		return s
	}
	made := lower.Segment{Width: s.Width, Philox: s.Philox}
	local, known := make([]ir.Ref, len(s.Nodes)), map[ir.Node]ir.Ref{}
	add := func(n ir.Node) ir.Ref {
		made.Nodes = append(made.Nodes, n)
		return ir.Ref(len(made.Nodes) - 1)
	}
	shared := func(n ir.Node) ir.Ref {
		if known[n] == 0 {
			known[n] = add(n)
		}
		return known[n]
	}
	for i, n := range s.Nodes {
		index := n.A
		if n.A, n.B, n.C = local[n.A], local[n.B], local[n.C]; n.Op != ir.Fetch {
			local[i] = add(n)
			continue
		}
		n.A = shared(ir.Node{Op: vector.Indices, Type: n.Type, A: n.A})
		// Only neighbours have several views of a program's table, so their index has all four within it.
		view := f.Views[n.Imm]
		if views := groups[group{index, view.Table}]; len(views) > 1 && view.Table < f.Program.Tables {
			local[i] = transposed(n, view.First, fours{views[0], f.Views[views[0]].First, 0}, shared)
		} else {
			local[i] = add(n)
		}
	}
	for _, store := range s.Stores {
		made.Stores = append(made.Stores, lower.Store{To: store.To, Value: local[store.Value]})
	}
	return made
}

// fours is the immediate of a vector.Fours: a view, the neighbour at which that begins, and which quarter of the lanes to load.
type fours struct {
	view               uint64
	neighbour, quarter int
}

func (f fours) packed() uint64 { return f.view<<4 | uint64(f.neighbour<<2|f.quarter) }

func unpackFours(imm uint64) fours { return fours{imm >> 4, int(imm >> 2 & 3), int(imm & 3)} }

// transposed returns neighbour k of each lane, for a Fetch.
func transposed(fetch ir.Node, k int, from fours, add func(ir.Node) ir.Ref) ir.Ref {
	first, second := lowLanes+k%2, evenPieces+k/2
	if fetch.Type.IsNarrow() {
		first, second = lowLanes+k/2, lowPairs+k%2
	}
	var halves [2]ir.Ref
	for h := range halves {
		var quarters [2]ir.Ref
		for q := range quarters {
			from.quarter = 2*h + q
			quarters[q] = add(ir.Node{Op: vector.Fours, Type: fetch.Type, A: fetch.A, Imm: from.packed()})
		}
		halves[h] = add(ir.Node{Op: shuffle, Type: fetch.Type, A: quarters[0], B: quarters[1], Imm: uint64(first)})
	}
	return add(ir.Node{Op: shuffle, Type: fetch.Type, A: halves[0], B: halves[1], Imm: uint64(second)})
}

func (g *generator) shuffle(in *vector.Instruction) {
	a, b, high := in.Args[0], in.Args[1], in.Imm%2
	switch {
	case in.Imm <= highLanes:
		g.binary(in, vunpck[high][in.Type&1], a, b)
	case in.Imm <= highPairs:
		g.binary(in, vunpck[high][ir.F64], a, b)
	case g.evex:
		g.binary(in, vshuff64x2, a, b, []byte{0x88, 0xdd}[high])
	default:
		g.binary(in, vperm2f128, a, b, []byte{0x20, 0x31}[high])
	}
}

// fours emits a vector.Fours. Its lanes are those that the transposition puts in their order.
func (g *generator) fours(in *vector.Instruction) {
	from, size, result := unpackFours(in.Imm), in.Type.Bytes(), g.Alloc.Define(in.Dst)
	g.loadAddress(g.address(vector.Home{Node: ir.Node{Op: vector.Address, Imm: from.view}}))
	pieces := g.Header.Bytes / (ir.Neighbours * size)
	for piece := range pieces {
		lane := 4*piece + from.quarter
		if !in.Type.IsNarrow() {
			lane = 2*(from.quarter/2*pieces+piece) + from.quarter%2
		}
		index := g.address(g.Alloc.Home(in.Args[0]))
		index.offset += 4 * lane
		g.loadIndex(index)
		g.loadFour(in.Type&1, result, piece, -from.neighbour*size)
		if lane*size%16 == 0 { // a share of the lanes touches nearly all lines that the others will
			g.prefetchTable(size)
		}
	}
}

// tableAhead is how many elements beyond a lane's its table is prefetched. Tables are mostly laid out by time, in rows of about that length.
const tableAhead = 256

// prefetchTable brings what lies so far beyond element RAX of the table at R8 into the L1 cache. Beyond the table that is harmless.
func (a *assembler) prefetchTable(size int) {
	const rexB, t0 = 0x41, 1
	a.bytes(rexB, 0x0f, 0x18)
	a.modRM(t0, operand{memory: true, register: r8, index: rax, scale: size, offset: tableAhead * size}, 1)
}

// loadFour loads four elements, from element RAX of the table at R8 and an offset, into one piece of a register. Piece 0 overwrites the others.
func (a *assembler) loadFour(width ir.Type, register, piece, offset int) {
	four := operand{memory: true, register: r8, index: rax, scale: width.Bytes(), offset: offset, piece: ir.Neighbours * width.Bytes()}
	switch {
	case piece > 0:
		a.vector(vinsertFour[width], register, register, four, byte(piece))
	case a.evex || width.IsNarrow():
		a.vector(vbroadcastFour[width], register, 0, four)
	default:
		a.vector(vload, register, 0, four)
	}
}

// fetch loads a table's elements one by one, 128 bits at a time. On AMD's Zen 5 that is as fast as
// the gather instructions in single precision, and faster in double.
func (g *generator) fetch(in *vector.Instruction) {
	width, size := in.Type&1, in.Type.Bytes()
	result := g.Alloc.Define(in.Dst)
	piece := g.Alloc.Scratch()
	indices := g.address(g.Alloc.Home(in.Args[0]))
	g.loadAddress(g.address(vector.Home{Node: ir.Node{Op: vector.Address, Imm: in.Imm}}))
	for i := range g.Header.Bytes / 16 {
		to := piece
		if i == 0 {
			to = result
		}
		for lane := range 16 / size {
			g.loadIndex(indices)
			g.loadLane(width, to, lane)
			indices.offset += 4
		}
		if i > 0 {
			g.vector(vinsertf128, result, result, held(piece), byte(i))
		}
	}
}

// loadLane loads element RAX of the table at R8 into one lane of a register's first 128 bits. Lane 0 clears the others.
func (a *assembler) loadLane(width ir.Type, register, lane int) {
	element := operand{memory: true, register: r8, index: rax, scale: width.Bytes()}
	switch {
	case lane == 0:
		a.vector(vmovs[width], register, 0, element)
	case width.IsNarrow():
		a.vector(vinsert[width], register, register, element, byte(lane<<4))
	default:
		a.vector(vinsert[width], register, register, element)
	}
}
