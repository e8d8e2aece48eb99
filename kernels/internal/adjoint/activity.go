package adjoint

import (
	"math/big"
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// activity says what has an adjoint: whatever depends on a direction or a listed table, and bears on the output.
type activity struct {
	nodes, states, arrays []bool

	directions []big.Int // by node, those that move it, or that move the values from which it gathers
	listed     []bool    // by node, whether it depends on a listed table within its phase
}

// smoothOperands returns the operands by which a node has a derivative, in their places. The others are zero.
func smoothOperands(n ir.Node) [3]ir.Ref {
	switch n.Op {
	case ir.Floor, ir.Neighbour, ir.Sobol, ir.Load, ir.ParameterAt, ir.Gather, ir.GatherList:
		return [3]ir.Ref{}
	case ir.Copysign:
		return [3]ir.Ref{n.A}
	}
	switch {
	case n.Type != ir.F64:
		return [3]ir.Ref{}
	case n.Op == ir.Select:
		return [3]ir.Ref{0, n.B, n.C}
	}
	return [3]ir.Ref{n.A, n.B, n.C}
}

// includes reports whether the direction changes a value that the node reads.
func (m *Moves) includes(n ir.Node) bool {
	within := func(list []int, first, length int) bool {
		i, _ := slices.BinarySearch(list, first)
		return i < len(list) && list[i] < first+length
	}
	switch n.Op {
	case ir.Parameter, ir.ParameterAt, ir.GatherList:
		first, length := parametersOf(n)
		return within(m.Parameters, first, length)
	case ir.Gather:
		return within(m.Tables, int(n.Imm), 1)
	case ir.Column:
		id, column := n.Place()
		return within(m.Columns[id], column, 1)
	}
	return false
}

func parametersOf(n ir.Node) (first, length int) {
	if n.Op == ir.Parameter {
		return int(n.Imm), 1
	}
	return int(n.Imm >> 32), int(uint32(n.Imm))
}

func findActivity(p *ir.Program, source *ir.Graph, request *Request) *activity {
	a := &activity{directions: make([]big.Int, len(p.Nodes)), listed: make([]bool, len(p.Nodes))}
	// The vertices are the nodes, then the states and then the arrays.
	states, arrays := len(p.Nodes), len(p.Nodes)+len(p.States)
	users, operands := make([][]int, arrays+len(p.Arrays)), make([][]int, arrays+len(p.Arrays))
	link := func(from, to int) { users[from], operands[to] = append(users[from], to), append(operands[to], from) }
	var inputs []int
	for r, n := range p.Nodes {
		moved := &a.directions[r]
		for d := range request.Moves {
			if request.Moves[d].includes(n) {
				moved.SetBit(moved, d, 1)
			}
		}
		if a.listed[r] = n.Op == ir.Gather && slices.Contains(request.Tables, int(n.Imm)); a.listed[r] || moved.Sign() != 0 {
			inputs = append(inputs, r)
		}
		for _, operand := range smoothOperands(n) {
			if operand == 0 {
				continue
			}
			link(int(operand), r)
			if a.listed[r] = a.listed[r] || a.listed[operand]; source.Level(ir.Ref(r)).IsHost() {
				moved.Or(moved, &a.directions[operand])
			}
		}
		if _, array := n.Place(); n.Op == ir.Load {
			link(arrays+array, r)
		} else if n.Op == ir.State {
			link(states+int(n.Imm), r)
		}
	}
	for _, phase := range p.Phases {
		for _, s := range phase.Sets {
			link(int(s.Value), states+s.State)
		}
		for _, s := range phase.Stores {
			link(int(s.Value), arrays+s.Array)
		}
	}
	active := flood(users, inputs)
	for v, useful := range flood(operands, []int{int(p.Phases[request.Phase].Outputs[request.Output])}) {
		active[v] = active[v] && useful
	}
	a.nodes, a.states, a.arrays = active[:states], active[states:arrays], active[arrays:]
	return a
}

// flood marks the vertices that edges lead to from some.
func flood(edges [][]int, from []int) []bool {
	reached := make([]bool, len(edges))
	for len(from) > 0 {
		v := from[len(from)-1]
		if from = from[:len(from)-1]; !reached[v] {
			reached[v], from = true, append(from, edges[v]...)
		}
	}
	return reached
}
