package adjoint

import (
	"math"
	"math/bits"

	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

// Problem is a batch, and the derivatives that are wanted of one of its outputs.
type Problem struct {
	Program    *ir.Program
	At         *lower.Arguments
	Output     int
	Directions []Direction
	Tables     []int // by whose elements
}

// Direction is the arguments after a nudge of size Step.
type Direction struct {
	To   *lower.Arguments
	Step float64
}

// slope is zero for a value that has not moved, even if that is infinite.
func (d Direction) slope(from, to float64) float64 {
	if !differs(from, to) {
		return 0
	}
	return (to - from) / d.Step
}

func (d Direction) slopes(from, to []float64) []float64 {
	slopes := make([]float64, len(from))
	for i := range slopes {
		slopes[i] = d.slope(from[i], to[i])
	}
	return slopes
}

func differs(a, b float64) bool { return a != b && math.Float64bits(a) != math.Float64bits(b) }

// Request is all of a problem that its adjoint program depends on.
type Request struct {
	Phase       ir.PhaseID // that gives the output
	Output      int        // among that phase's
	Moves       []Moves    // by direction
	Tables      []int
	Zeros       []int              // the state variables that start at zero
	LongestTape int                // without checkpoints
	Runs        [ir.NumMethods]int // of each phase, rounded up so that similar batches share a program
}

// Moves lists what a direction changes, in rising order.
type Moves struct {
	Parameters, Tables []int
	Columns            [ir.NumMethods][]int
}

// Request returns what the problem's adjoint program depends on.
func (p *Problem) Request() *Request {
	r := &Request{Tables: p.Tables, Zeros: p.zeros(), LongestTape: LongestTape}
	r.Phase, _, r.Output = p.locateOutput()
	for _, id := range p.At.Calls {
		r.Runs[id]++
	}
	for id, runs := range r.Runs {
		unit := 1 << max(bits.Len(uint(runs))-2, 0)
		r.Runs[id] = (runs + unit - 1) / unit * unit
	}
	for _, d := range p.Directions {
		r.Moves = append(r.Moves, p.moves(d.To))
	}
	return r
}

// locateOutput returns the output's phase, its row if it has one, and its place among that run's outputs.
func (p *Problem) locateOutput() (id ir.PhaseID, row, index int) {
	phases := &p.Program.Phases
	if p.Output < len(phases[ir.Start].Outputs) {
		return ir.Start, -1, p.Output
	}
	index = p.Output - len(phases[ir.Start].Outputs)
	for row, id = range p.At.Calls {
		if index < len(phases[id].Outputs) {
			return id, row, index
		}
		index -= len(phases[id].Outputs)
	}
	return ir.Finish, -1, index
}

func (p *Problem) moves(to *lower.Arguments) (m Moves) {
	m.Parameters = changes(p.At.Parameters, to.Parameters)
	for i, t := range to.Tables {
		if changes(p.At.Tables[i].Values, t.Values) != nil {
			m.Tables = append(m.Tables, i)
		}
	}
	changed := changes(p.At.Columns, to.Columns)
	var moved [ir.NumMethods][]bool
	for id := range moved {
		moved[id] = make([]bool, p.Program.Phases[id].Columns)
	}
	begin := 0
	for _, id := range p.At.Calls {
		for ; len(changed) > 0 && changed[0] < begin+len(moved[id]); changed = changed[1:] {
			moved[id][changed[0]-begin] = true
		}
		begin += len(moved[id])
	}
	for id := range moved {
		for column, on := range moved[id] {
			if on {
				m.Columns[id] = append(m.Columns[id], column)
			}
		}
	}
	return m
}

// changes returns where two lists of one length differ.
func changes(from, to []float64) (places []int) {
	if len(from) > 0 && &from[0] == &to[0] {
		return nil
	}
	for i := range from {
		if differs(from[i], to[i]) {
			places = append(places, i)
		}
	}
	return places
}
