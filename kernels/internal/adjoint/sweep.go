package adjoint

import (
	"maps"
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// sweep goes through a phase's nodes from the last to the first, and hands each one's adjoint to its operands.
type sweep struct {
	*view
	terms  map[ir.Ref][]term // by node, one for each origin
	states map[int]ir.Ref    // the new values of those that change
}

// backward gives the phase the effects of its original's reverse.
func (v *view) backward() {
	s := &sweep{view: v, terms: map[ir.Ref][]term{}, states: map[int]ir.Ref{}}
	s.seed()
	for r := ir.Ref(len(v.program.Nodes) - 1); r > 0; r-- {
		if terms := s.terms[r]; terms != nil {
			s.visit(r, s.total(terms))
		}
	}
	if v.id == ir.Finish {
		s.conclude()
		return
	}
	for _, state := range slices.Sorted(maps.Keys(s.states)) {
		if value := s.states[state]; value != s.Leaf(ir.State, ir.F64, uint64(state)) {
			v.phase.Sets = append(v.phase.Sets, ir.Set{State: state, Value: value})
		}
	}
}

// seed takes the adjoints of the original's effects.
func (s *sweep) seed() {
	original := &s.program.Phases[s.from]
	if s.from == s.request.Phase {
		weight := s.Float(1)
		if s.from.Loops() {
			weight = s.newColumn() // 1 in the output's row
		}
		s.add(original.Outputs[s.request.Output], exact(weight))
	}
	for _, set := range original.Sets {
		if s.active.states[set.State] {
			state := s.accumulator(ofState, set.State)
			s.add(set.Value, exact(s.state(state)))
			s.states[state] = s.Float(0)
		}
	}
	for _, store := range slices.Backward(original.Stores) {
		if s.active.arrays[store.Array] {
			array, index := s.twins[store.Array], s.value(store.Index)
			s.add(store.Value, exact(s.element(array, index)))
			s.phase.Stores = append(s.phase.Stores, ir.Store{Array: array, Index: index, Value: s.Float(0)})
		}
	}
	for i := 0; s.id == ir.Finish && i < len(s.constants); i++ {
		s.contract(s.constants[i], exact(s.state(s.accumulator(ofConstant, int(s.constants[i])))))
	}
}

func (s *sweep) state(i int) ir.Ref {
	if value, ok := s.states[i]; ok {
		return value
	}
	return s.Leaf(ir.State, ir.F64, uint64(i))
}

func (s *sweep) accumulate(kind accumulatorKind, index int, value ir.Ref) {
	state := s.accumulator(kind, index)
	s.states[state] = s.Op(ir.Add, s.state(state), value)
}

// element reads an array as the phase's stores so far will leave it.
func (s *sweep) element(array int, index ir.Ref) ir.Ref {
	value := s.load(array, index)
	for _, store := range s.phase.Stores {
		if store.Array == array && store.Index == index {
			value = store.Value
		} else if store.Array == array {
			value = s.Op(ir.Select, s.Op(ir.Equal, store.Index, index), store.Value, value)
		}
	}
	return value
}

func (s *sweep) add(r ir.Ref, t term) {
	if !s.active.nodes[r] {
		return
	}
	terms := s.terms[r]
	if i := slices.IndexFunc(terms, func(known term) bool { return known.origin == t.origin }); i >= 0 {
		terms[i] = s.plus(terms[i], t)
		return
	}
	s.terms[r] = append(terms, t)
}

func (s *sweep) total(terms []term) term {
	if len(terms) == 1 {
		return terms[0]
	}
	sum := s.guarded(terms[0])
	for _, t := range terms[1:] {
		sum = s.plus(sum, s.guarded(t))
	}
	return s.guarded(sum)
}

func (s *sweep) visit(r ir.Ref, t term) {
	n := s.source.Nodes[r]
	switch level := s.source.Level(r); {
	case n.Op == ir.State:
		s.accumulate(ofState, int(n.Imm), s.settle(t))
	case n.Op == ir.Load:
		_, original := n.Place()
		array, index := s.twins[original], s.value(n.A)
		s.phase.Stores = append(s.phase.Stores, ir.Store{Array: array, Index: index, Value: s.Op(ir.Add, s.element(array, index), s.settle(t))})
	case n.Op == ir.Gather && s.active.listed[r]:
		s.scatter(slices.Index(s.request.Tables, int(n.Imm)), s.value(n.A), s.settle(t))
		s.contract(r, t)
	case level.IsHost() && !s.active.listed[r], n.Op == ir.Gather, n.Op == ir.GatherList:
		s.contract(r, t)
	default:
		for k, operand := range smoothOperands(n) {
			if s.active.nodes[operand] {
				s.add(operand, s.chain(r, k, t))
			}
		}
	}
}

// contract adds a node's adjoint times its tangents to the derivatives. A batch's constant that several
// directions move gathers its adjoint over the rows first.
func (s *sweep) contract(r ir.Ref, t term) {
	var directions []int
	for d := range s.request.Moves {
		if s.active.directions[r].Bit(d) == 1 {
			directions = append(directions, d)
		}
	}
	t = s.guarded(t)
	if s.source.Level(r) == ir.OnBatch && s.from.Loops() && len(directions) > 1 {
		if _, ok := s.accumulators[accumulatorKey{ofConstant, int(r)}]; !ok {
			s.constants = append(s.constants, r)
		}
		s.accumulate(ofConstant, int(r), s.settle(t))
		return
	}
	for _, d := range directions {
		tangent := s.tangent(r, d)
		if s.Level(tangent).IsHost() {
			tangent = s.finite(tangent)
		}
		s.accumulate(ofDirection, d, s.settle(term{value: s.Op(ir.Mul, t.value, tangent), negative: t.negative}))
	}
}

func (s *sweep) scatter(table int, index, value ir.Ref) {
	scale := s.Leaf(ir.Parameter, ir.F64, uint64(s.program.Parameters+table))
	s.phase.Scatters = append(s.phase.Scatters, ir.Scatter{Sum: 2 * table, Index: index, Value: s.Op(ir.Mul, value, scale)})
	s.accumulate(ofSize, table, s.Op(ir.Abs, value))
}

// conclude gives the derivatives, and counts the lane in each table's histogram.
func (s *sweep) conclude() {
	s.phase.Stores = nil
	for d := range s.request.Moves {
		s.phase.Outputs = append(s.phase.Outputs, s.state(s.accumulator(ofDirection, d)))
	}
	for table := range s.request.Tables {
		bin := binOf(s.Graph, s.state(s.accumulator(ofSize, table)))
		s.phase.Scatters = append(s.phase.Scatters, ir.Scatter{Sum: 2*table + 1, Index: bin, Value: s.Float(1)})
	}
}
