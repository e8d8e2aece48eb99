// Package adjoint differentiates a program in reverse mode. The result is another program: its forward phases
// put values on a tape, which is an array of the lane, and its reverse phases go through the rows backwards.
package adjoint

import (
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// loops are the phases of a kernel that its table calls.
var loops = []ir.PhaseID{ir.Prepare, ir.Step, ir.Observe}

// Reverse returns the adjoint program, and the layout of its arguments.
func Reverse(p *ir.Program, request *Request) (*ir.Program, *Layout, error) {
	source := ir.NewGraph()
	for _, n := range p.Nodes[1:] {
		source.Append(n)
	}
	active, counted := findActivity(p, source, request), findCounters(p, source, request)

	// A first sweep shows which values the derivatives need.
	var taped [ir.NumMethods][]ir.Ref
	for _, id := range loops {
		trial := newBuilder(p, source, request, active).newView(id, id.Reverse())
		trial.backward()
		taped[id] = chooseTaped(source, counted, trial.asked)
	}

	b := newBuilder(p, source, request, active)
	for id := range taped {
		b.layout.records[id] = len(taped[id])
	}
	if err := b.sizeTape(); err != nil {
		return nil, nil, err
	}
	b.build(taped, counted)
	if err := b.made.Check(); err != nil {
		return nil, nil, fmt.Errorf("the program is too large: %w", err)
	}
	return b.made, b.layout, nil
}

// builder makes an adjoint program.
type builder struct {
	*ir.Graph
	program *ir.Program
	source  *ir.Graph // the program's nodes, for their levels
	request *Request
	active  *activity

	made         *ir.Program
	layout       *Layout
	tape         int         // which array it is
	twins        map[int]int // by active array, the one that holds its adjoints
	accumulators map[accumulatorKey]int
	constants    []ir.Ref       // that have accumulators
	slopesAt     map[slopes]int // the first parameter of each
}

type accumulatorKind uint8

const (
	ofState     accumulatorKind = iota // a state variable's adjoint
	ofConstant                         // the adjoint of a node that the host computes once a batch
	ofDirection                        // a derivative
	ofSize                             // the absolute values that are added to a table's sums
)

type accumulatorKey struct {
	kind  accumulatorKind
	index int
}

func newBuilder(p *ir.Program, source *ir.Graph, request *Request, active *activity) *builder {
	made := &ir.Program{
		Parameters: p.Parameters + len(request.Tables), Inputs: p.Inputs, Tables: p.Tables + 1,
		States: slices.Clone(p.States), Arrays: slices.Clone(p.Arrays), Taped: true,
	}
	for _, table := range request.Tables {
		made.Summed = append(made.Summed, table, p.Tables) // the first added table has the length of a histogram
	}
	b := &builder{
		Graph: ir.NewGraph(), program: p, source: source, request: request, active: active,
		made: made, layout: &Layout{firstScale: p.Parameters, scales: len(request.Tables)},
		twins: map[int]int{}, accumulators: map[accumulatorKey]int{}, slopesAt: map[slopes]int{},
	}
	for array, length := range p.Arrays {
		if active.arrays[array] {
			b.twins[array], made.Arrays = len(made.Arrays), append(made.Arrays, length)
		}
	}
	b.tape, made.Arrays = len(made.Arrays), append(made.Arrays, 0)
	return b
}

// accumulator returns a state variable that starts at zero.
func (b *builder) accumulator(kind accumulatorKind, index int) int {
	key := accumulatorKey{kind, index}
	if _, ok := b.accumulators[key]; !ok {
		b.accumulators[key], b.made.States = len(b.made.States), append(b.made.States, ir.F64)
	}
	return b.accumulators[key]
}

func (b *builder) build(taped [ir.NumMethods][]ir.Ref, counted counters) {
	b.newView(ir.Start, ir.Start).forward(nil, true)
	for _, id := range loops {
		if b.layout.checkpoint == 0 {
			b.newView(id, id).forward(taped[id], true)
			continue
		}
		b.newView(id, id).forward(nil, true)
		replay := b.newView(id, id.Replay())
		replay.forward(taped[id], false)
		replay.newColumn() // which run it repeats
	}
	if b.layout.checkpoint > 0 {
		b.addCheckpoints()
	}
	turn := b.newView(ir.Finish, ir.Turn)
	turn.forward(nil, true)
	turn.backward()
	for _, id := range slices.Backward(loops) {
		reverse := b.newView(id, id.Reverse())
		reverse.taped = map[ir.Ref]int{}
		for place, r := range taped[id] {
			reverse.taped[r] = place
		}
		reverse.countDown(counted)
		reverse.backward()
		b.layout.reverses[id] = len(reverse.phase.Roots()) > 0
	}
	b.newView(ir.Start, ir.Finish).backward()
	start := &b.made.Phases[ir.Start]
	for state := len(b.program.States); state < len(b.made.States); state++ {
		start.Sets = append(start.Sets, ir.Set{State: state, Value: b.Float(0)})
	}
	b.made.Compact(b.Nodes)
}
