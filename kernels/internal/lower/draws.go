package lower

import (
	"github.com/pathwise/pathwise/kernels/internal/elementary"
	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// Each phase has a stream of normals and a stream of uniforms. Draw number n of
// a stream, counted over all runs of the phase, is word n%4 of Philox call n/4.
// Words 0 and 1 make one pair of normals, and words 2 and 3 the next.
const wordsPerCall = 4

// MostTurns is a multiple of the runs of a phase that share their Philox calls.
const MostTurns = wordsPerCall

// Stream returns the last word of the Philox counter for a phase's Normal or Unit draws.
func Stream(id ir.PhaseID, kind ir.Op) uint32 {
	if kind == ir.Unit {
		return 2*uint32(id.Streams()) + 1
	}
	return 2 * uint32(id.Streams())
}

// turns returns after how many runs of a phase both its streams have used up
// their Philox calls.
func turns(id ir.PhaseID, phase *ir.Phase) int {
	n := 1
	for id.Streams().Loops() && (n*phase.Normals%wordsPerCall != 0 || n*phase.Units%wordsPerCall != 0) {
		n *= 2
	}
	return n
}

type slotRole uint8

const (
	normalWord slotRole = iota
	normalValue
	unitWord
	sobolWord
	commonNormal
	commonUnit
)

type slotKey struct {
	phase ir.PhaseID
	role  slotRole
	index int
}

// slot returns the slot through which draw n of a phase passes. Slots are
// reused as soon as their draws are spent, to keep a block in the L1 cache.
func (l *lowering) slot(id ir.PhaseID, role slotRole, n int) ir.Ref {
	key, t := slotKey{id, role, n}, ir.I64.Like(l.plan.Float)
	switch normals := l.plan.Program.Phases[id].Normals; role {
	case normalWord:
		key.index %= wordsPerCall
	case normalValue:
		key.index, t = n%(normals+normals%2), l.plan.Float
	case commonNormal, commonUnit:
		t = l.plan.Float
	}
	if _, ok := l.shared[key]; !ok {
		op := ir.Slot
		if id == ir.Start {
			op = ir.Fixed
		}
		l.shared[key] = l.newSlot(op, t)
	}
	return l.shared[key]
}

// everyTurn stands for the turn in a body that they all share.
const everyTurn = -1

// handOver puts a turn's draws where the shared body reads them.
func (l *lowering) handOver(id ir.PhaseID, turn int) (d draft) {
	for _, n := range l.plan.Program.Nodes {
		if phase, _ := n.Place(); (n.Op == ir.Normal || n.Op == ir.Unit) && phase == id {
			if to, value := l.drawn(n, everyTurn), l.drawn(n, turn); to != value {
				d = append(d, write{to, value})
			}
		}
	}
	return d
}

// drawn returns the value of a Normal or Unit node in the given turn.
func (l *lowering) drawn(n ir.Node, turn int) ir.Ref {
	id, k := n.Place()
	phase := &l.plan.Program.Phases[id]
	switch {
	case !id.Loops():
		turn = 0
	case turn != everyTurn:
	case n.Op == ir.Unit:
		return l.slot(id, commonUnit, k)
	case phase.Normals%2 == 1:
		return l.slot(id, commonNormal, k)
	default:
		turn = 0 // pairs of normals are in the same slots in every turn
	}
	if n.Op == ir.Unit {
		return elementary.Unit(l.Graph, l.slot(id, unitWord, turn*phase.Units+k))
	}
	return l.slot(id, normalValue, turn*phase.Normals+k)
}

// draws returns the segments that make the random numbers which this turn is
// the first to need.
func (l *lowering) draws(id ir.PhaseID, turn int) []draft {
	phase := &l.plan.Program.Phases[id]
	drafts := l.sobol(id)
	for n := turn * phase.Normals; n < (turn+1)*phase.Normals; n++ {
		if n%wordsPerCall == 0 {
			drafts = append(drafts, l.philox(id, ir.Normal, n))
		}
		if n%2 == 0 {
			radius := elementary.Radius(l.Graph, l.slot(id, normalWord, n))
			z0, z1 := elementary.BoxMuller(l.Graph, radius, l.slot(id, normalWord, n+1))
			drafts = append(drafts, draft{{l.slot(id, normalValue, n), z0}, {l.slot(id, normalValue, n+1), z1}})
		}
	}
	for n := turn * phase.Units; n < (turn+1)*phase.Units; n++ {
		if n%wordsPerCall == 0 {
			drafts = append(drafts, l.philox(id, ir.Unit, n))
		}
	}
	return drafts
}

// philox returns the call whose first word is draw n of a cycle of turns.
func (l *lowering) philox(id ir.PhaseID, kind ir.Op, n int) draft {
	phase := &l.plan.Program.Phases[id]
	role, perRun := normalWord, phase.Normals
	if kind == ir.Unit {
		role, perRun = unitWord, phase.Units
	}
	call := l.Int(uint64(n / wordsPerCall))
	if id.Loops() {
		first := l.Op(ir.MulWide, l.Leaf(ir.Run, ir.I64, uint64(id)), l.Int(uint64(perRun)))
		call = l.Shift(ir.Shr, l.Op(ir.IAdd, first, l.Int(uint64(n%perRun))), 2)
	}
	seed, lane := l.Leaf(ir.Seed, ir.I64, 0), l.Leaf(ir.Fixed, ir.I64, LaneSlot)
	var d draft
	for i, word := range elementary.Philox(l.Graph, seed, lane, call, l.Int(uint64(Stream(id, kind)))) {
		d = append(d, write{l.slot(id, role, n+i), word})
		l.philoxWords[d[i].to] = true
	}
	return d
}

// sobol returns a segment for each coordinate that a phase takes.
func (l *lowering) sobol(id ir.PhaseID) (drafts []draft) {
	var nodes, dimensions []ir.Ref
	for r, n := range l.plan.Program.Nodes {
		if owner, _ := n.Place(); n.Op == ir.Sobol && owner == id {
			nodes, dimensions = append(nodes, ir.Ref(r)), append(dimensions, n.A)
		}
	}
	if nodes == nil {
		return nil
	}
	made := l.translateAll(dimensions, 0)
	for i, r := range nodes {
		dimension := l.Intern(ir.Node{Op: ir.Index, Type: ir.I64, A: made[dimensions[i]], Imm: ir.SobolDimensions})
		word := elementary.Sobol(l.Graph, l.Leaf(ir.Seed, ir.I64, 0), l.Leaf(ir.Fixed, ir.I64, LaneSlot), dimension)
		drafts = append(drafts, draft{{l.slot(id, sobolWord, int(r)), word}})
	}
	return drafts
}
