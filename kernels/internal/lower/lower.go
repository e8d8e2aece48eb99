package lower

import (
	"github.com/pathwise/pathwise/kernels/internal/elementary"
	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// A write stores a node of the plan's graph at the place that a leaf names.
type write struct{ to, value ir.Ref }

// A draft is a segment that still lives in the plan's graph.
type draft []write

type lowering struct {
	*ir.Graph
	plan   *Plan
	source *ir.Graph // the program's nodes, for their levels
	states []ir.Ref
	bases  []int // the first element of each array
	shared map[slotKey]ir.Ref

	philoxWords  map[ir.Ref]bool // the slots that Philox writes
	scatterSlots []ir.Ref        // the indices and the values of a phase's scatters
	lastScatters []Scatter
}

// Lower plans p with lanes of type float, which is F64 or F32. What is the same
// in all lanes is computed on the host, always in double precision.
func Lower(p *ir.Program, float ir.Type) *Plan {
	g := ir.NewGraph()
	l := &lowering{
		Graph: g, source: ir.GraphOf(p.Nodes), shared: map[slotKey]ir.Ref{}, philoxWords: map[ir.Ref]bool{},
		plan: &Plan{Program: p, Float: float, graph: g, readByFours: make([]bool, p.Tables)},
	}
	l.newSlot(ir.Fixed, ir.I64)
	for range p.Inputs {
		l.newSlot(ir.Fixed, float)
	}
	for _, t := range p.States {
		l.states = append(l.states, l.newSlot(ir.Slot, t.Like(float)))
	}
	for _, length := range p.Arrays {
		l.bases = append(l.bases, l.plan.Arrays)
		l.plan.Arrays += length
	}

	if l.plan.Zeroed = l.plan.Arrays; p.Taped {
		l.plan.Zeroed = l.bases[len(l.bases)-1]
	}

	var drafts [][]draft
	routine := func(id ir.PhaseID, parts ...draft) int {
		l.plan.Routines, drafts = append(l.plan.Routines, Routine{Phase: id}), append(drafts, parts)
		return len(drafts) - 1
	}
	for _, id := range routineOrder() {
		if (id == ir.Prepare || id > ir.Finish) && len(p.Phases[id].Roots()) == 0 {
			l.plan.phases[id] = [][]int{nil} // most programs have none, and need not look for it on the schedule
			continue
		}
		count, common := turns(id, &p.Phases[id]), 0
		if count > 1 && l.isLong(id) {
			common = routine(id, l.body(id, everyTurn))
			l.endWithScatters()
		}
		for turn := range count {
			var run []int
			if common == 0 {
				run = []int{routine(id, append(l.draws(id, turn), l.body(id, turn))...)}
				l.endWithScatters()
			} else {
				run = []int{routine(id, append(l.draws(id, turn), l.handOver(id, turn))...), common}
			}
			l.plan.phases[id] = append(l.plan.phases[id], run)
		}
	}
	l.dropDeadWrites(drafts)
	l.cut(drafts)
	return l.plan
}

// routineOrder lists the phases. Back ends take the first routine for the start, and the last for the finish.
func routineOrder() (order []ir.PhaseID) {
	for id := range ir.NumPhases {
		if id != ir.Finish {
			order = append(order, id)
		}
	}
	return append(order, ir.Finish)
}

// longBody is the operations of a phase from which unrolled copies for each turn would crowd the cache of decoded instructions.
const longBody = 48

func (l *lowering) isLong(id ir.PhaseID) bool {
	p, operations := l.plan.Program, 0
	for r, needed := range ir.Reachable(p.Nodes, p.Phases[id].Roots(), nil) {
		if needed && !l.source.Level(ir.Ref(r)).IsHost() {
			operations++
		}
	}
	return operations > longBody
}

func (l *lowering) newSlot(op ir.Op, t ir.Type) ir.Ref {
	l.plan.Slots = append(l.plan.Slots, t)
	return l.Leaf(op, t, uint64(len(l.plan.Slots)-1))
}

// body translates the effects of one turn of a phase.
func (l *lowering) body(id ir.PhaseID, turn int) draft {
	p, float := l.plan.Program, l.plan.Float
	phase := &p.Phases[id]
	made := l.translateAll(phase.Roots(), turn)
	var d draft
	for _, s := range phase.Sets {
		d = append(d, write{l.states[s.State], l.Fit(made[s.Value], float)})
	}
	for _, s := range phase.Stores {
		d = append(d, write{l.element(s.Array, made[s.Index]), l.Fit(made[s.Value], float)})
	}
	d = append(d, l.scatters(phase, made)...)
	for i, r := range phase.Outputs {
		index := l.Op(ir.IAdd, l.Leaf(ir.Emitted, ir.I64, uint64(id)), l.Int(uint64(l.plan.Arrays+i)))
		d = append(d, write{l.Intern(ir.Node{Op: ir.ElementAt, Type: float, A: index}), l.Fit(made[r], float)})
	}
	return d
}

// element returns the place of an array element. An index that is not a
// constant in range is checked by the host when it writes the schedule.
func (l *lowering) element(array int, index ir.Ref) ir.Ref {
	base, length := l.bases[array], l.plan.Program.Arrays[array]
	if i, ok := l.FloatOf(index); ok && inRange(i, length) {
		return l.Leaf(ir.Element, l.plan.Float, uint64(base+int(i)))
	}
	checked := l.Intern(ir.Node{Op: ir.Index, Type: ir.I64, A: index, Imm: uint64(base)<<32 | uint64(length)})
	return l.Intern(ir.Node{Op: ir.ElementAt, Type: l.plan.Float, A: checked})
}

func inRange(index float64, length int) bool {
	return index >= 0 && index < float64(length) && index == float64(int(index))
}

// translateAll returns what each of the program's nodes becomes, as far as roots depend on it.
func (l *lowering) translateAll(roots []ir.Ref, turn int) []ir.Ref {
	nodes := l.plan.Program.Nodes
	made := make([]ir.Ref, len(nodes))
	for r, needed := range ir.Reachable(nodes, roots, nil) {
		if needed {
			made[r] = l.translate(ir.Ref(r), made, turn)
		}
	}
	return made
}

func (l *lowering) translate(r ir.Ref, made []ir.Ref, turn int) ir.Ref {
	n := l.source.Nodes[r]
	a, b := made[n.A], made[n.B]
	switch n.Op {
	case ir.Const, ir.Parameter, ir.Column, ir.Length:
		return l.Intern(n)
	case ir.Input:
		return l.Leaf(ir.Fixed, l.plan.Float, InputSlot+n.Imm)
	case ir.State:
		return l.states[n.Imm]
	case ir.Normal, ir.Unit:
		return l.drawn(n, turn)
	case ir.Sobol:
		owner, _ := n.Place()
		return elementary.Unit(l.Graph, l.slot(owner, sobolWord, int(r)))
	case ir.ParameterAt:
		n.A = a
		return l.Intern(n)
	case ir.Gather, ir.GatherList:
		return l.gather(n, made)
	case ir.Neighbour:
		return l.neighbour(a, b, n.Imm)
	case ir.Load:
		_, array := n.Place()
		return l.element(array, a)
	case ir.Add, ir.Sub:
		if fused := l.fuse(r, made); fused != 0 {
			return fused
		}
	case ir.Keep:
		return a
	case ir.Neg:
		return elementary.Neg(l.Graph, a)
	case ir.Abs:
		return elementary.Abs(l.Graph, a)
	case ir.Copysign:
		return elementary.Copysign(l.Graph, a, b)
	case ir.Exp:
		return elementary.Exp(l.Graph, a)
	case ir.Expm1:
		return elementary.Expm1(l.Graph, a)
	case ir.Log:
		return elementary.Log(l.Graph, a)
	case ir.Sin:
		sin, _ := elementary.Sincos(l.Graph, a)
		return sin
	case ir.Cos:
		_, cos := elementary.Sincos(l.Graph, a)
		return cos
	case ir.Quantile:
		return elementary.Quantile(l.Graph, a)
	case ir.Atan2:
		return elementary.Atan2(l.Graph, a, b)
	}
	return l.Op(n.Op, []ir.Ref{a, b, made[n.C]}[:n.Op.Operands()]...)
}

// fuse returns the sum or difference r as a fused multiply-add, or zero. A
// product is fused unless it can be hoisted. Its other uses play no part, so
// the bits of one formula do not depend on what shares its program.
func (l *lowering) fuse(r ir.Ref, made []ir.Ref) ir.Ref {
	sum := l.source.Nodes[r]
	fusable := func(term ir.Ref) bool {
		level := l.source.Level(term)
		return l.source.Nodes[term].Op == ir.Mul && !level.IsHost() && level.IsInvariant() == l.source.Level(r).IsInvariant()
	}
	op, product, other := ir.FMA, sum.B, sum.A
	switch {
	case fusable(sum.B):
		if sum.Op == ir.Sub {
			op = ir.FNMA
		}
	case fusable(sum.A):
		product, other = sum.A, sum.B
		if sum.Op == ir.Sub {
			op = ir.FMS
		}
	default:
		return 0
	}
	factors := l.source.Nodes[product]
	return l.Op(op, made[factors.A], made[factors.B], made[other])
}
