package adjoint

import (
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// view is one phase of the adjoint program, and how it sees the values of the phase that it comes from.
type view struct {
	*builder
	from, id ir.PhaseID
	phase    *ir.Phase

	copies   map[ir.Ref]ir.Ref
	taped    map[ir.Ref]int // the values that it loads, and their places in its row's record
	asked    []ir.Ref       // the values that its derivatives need
	tangents map[tangentKey]ir.Ref
}

type tangentKey struct {
	node      ir.Ref
	direction int
}

func (b *builder) newView(from, id ir.PhaseID) *view {
	v := &view{builder: b, from: from, id: id, phase: &b.made.Phases[id], copies: map[ir.Ref]ir.Ref{}, tangents: map[tangentKey]ir.Ref{}}
	if from.Loops() {
		v.phase.Columns = b.program.Phases[from].Columns + 1 // and where the row's record begins
	}
	return v
}

func (v *view) column(i int) ir.Ref { return v.Leaf(ir.Column, ir.F64, ir.Place(v.id, i)) }

func (v *view) newColumn() ir.Ref {
	v.phase.Columns++
	return v.column(v.phase.Columns - 1)
}

// value returns a node of the original program, for a derivative.
func (v *view) value(r ir.Ref) ir.Ref {
	v.asked = append(v.asked, r)
	return v.copy(r)
}

// copy keeps the order of operands, on which the bits depend.
func (v *view) copy(r ir.Ref) ir.Ref {
	made, ok := v.copies[r]
	if ok || r == 0 {
		return made
	}
	n := v.source.Nodes[r]
	if place, ok := v.taped[r]; ok {
		made = v.loadTape(v.record(), place, n.Type)
	} else {
		if owner, index := n.Place(); belongsToPhase(n.Op) && owner != ir.Start {
			n.Imm = ir.Place(v.id, index)
		}
		n.A, n.B, n.C = v.copy(n.A), v.copy(n.B), v.copy(n.C)
		made = v.Intern(n)
	}
	v.copies[r] = made
	return made
}

func belongsToPhase(op ir.Op) bool {
	return op == ir.Column || op == ir.Normal || op == ir.Unit || op == ir.Sobol || op == ir.Load
}

// record returns where on the tape the row's values begin.
func (v *view) record() ir.Ref { return v.column(v.program.Phases[v.from].Columns) }

func (v *view) load(array int, index ir.Ref) ir.Ref {
	return v.Intern(ir.Node{Op: ir.Load, A: index, Imm: ir.Place(v.id, array)})
}

func (v *view) loadTape(first ir.Ref, place int, t ir.Type) ir.Ref {
	value := v.load(v.tape, v.Op(ir.Add, first, v.Float(float64(place))))
	if t == ir.M64 {
		return v.Op(ir.Less, v.Float(0), value)
	}
	return value
}

func (v *view) storeTape(first ir.Ref, place int, value ir.Ref) {
	if v.Type(value) == ir.M64 {
		value = v.Op(ir.Select, value, v.Float(1), v.Float(0))
	}
	v.phase.Stores = append(v.phase.Stores, ir.Store{Array: v.tape, Index: v.Op(ir.Add, first, v.Float(float64(place))), Value: value})
}

// forward gives the phase the effects of its original, and has it put some values on the tape.
func (v *view) forward(taped []ir.Ref, emits bool) {
	original := &v.program.Phases[v.from]
	for r, needed := range ir.Reachable(v.program.Nodes, original.Roots(), nil) {
		if needed {
			v.copy(ir.Ref(r))
		}
	}
	v.phase.Normals, v.phase.Units = original.Normals, original.Units
	for _, s := range original.Sets {
		v.phase.Sets = append(v.phase.Sets, ir.Set{State: s.State, Value: v.copy(s.Value)})
	}
	for _, s := range original.Stores {
		v.phase.Stores = append(v.phase.Stores, ir.Store{Array: s.Array, Index: v.copy(s.Index), Value: v.copy(s.Value)})
	}
	for place, r := range taped {
		v.storeTape(v.record(), place, v.copy(r))
	}
	for i := 0; emits && i < len(original.Outputs); i++ {
		v.phase.Outputs = append(v.phase.Outputs, v.copy(original.Outputs[i]))
	}
}

// tangent returns the derivative in a direction of a value that the host computes, or of the element that a lane gathers.
func (v *view) tangent(r ir.Ref, direction int) ir.Ref {
	sum, ok := v.tangents[tangentKey{r, direction}]
	if ok {
		return sum
	}
	switch n := v.source.Nodes[r]; n.Op {
	case ir.Column:
		_, column := n.Place()
		sum = v.newColumn()
		v.layout.columns[v.from] = append(v.layout.columns[v.from], slopes{direction, column, 1})
	case ir.Parameter:
		sum = v.Leaf(ir.Parameter, ir.F64, v.parameterSlopes(n, direction))
	case ir.ParameterAt, ir.GatherList:
		sum = v.Intern(ir.Node{Op: n.Op, A: v.value(n.A), Imm: v.parameterSlopes(n, direction)<<32 | uint64(uint32(n.Imm))})
	case ir.Gather:
		wanted := slopes{direction, int(n.Imm), 1}
		if !slices.Contains(v.layout.tables, wanted) {
			v.layout.tables = append(v.layout.tables, wanted)
			v.made.Tables++
		}
		table := v.made.Tables - len(v.layout.tables) + slices.Index(v.layout.tables, wanted)
		sum = v.Intern(ir.Node{Op: ir.Gather, A: v.value(n.A), Imm: uint64(table)})
	default:
		sum = v.Float(0)
		for k, operand := range smoothOperands(n) {
			if v.active.directions[operand].Bit(direction) == 1 {
				sum = v.Op(ir.Add, sum, v.settle(v.chain(r, k, exact(v.tangent(operand, direction)))))
			}
		}
	}
	v.tangents[tangentKey{r, direction}] = sum
	return sum
}

// parameterSlopes returns the first of the parameters that hold the slopes of those which a node reads.
func (b *builder) parameterSlopes(n ir.Node, direction int) uint64 {
	first, length := parametersOf(n)
	wanted := slopes{direction, first, length}
	if _, ok := b.slopesAt[wanted]; !ok {
		b.slopesAt[wanted], b.layout.parameters = b.made.Parameters, append(b.layout.parameters, wanted)
		b.made.Parameters += length
	}
	return uint64(b.slopesAt[wanted])
}
