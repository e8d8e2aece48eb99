package adjoint

import (
	"math"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// A counter is a state variable that starts at zero, and to which phases add whole constants, as a model does to find
// its row of a table. That is exact in both precisions, so the reverse counts down and the tape need not hold it.

// zeros returns the state variables that start at zero.
func (p *Problem) zeros() (states []int) {
	for _, s := range p.Program.Phases[ir.Start].Sets {
		if n := p.Program.Nodes[s.Value]; n.Op == ir.Const && n.Imm == 0 || n.Op == ir.Parameter && p.At.Parameters[n.Imm] == 0 {
			states = append(states, s.State)
		}
	}
	return states
}

// counters holds for each counter what each phase adds to it.
type counters map[int][ir.NumMethods]float64

func findCounters(p *ir.Program, source *ir.Graph, request *Request) counters {
	found, reach := counters{}, map[int]float64{}
	for _, state := range request.Zeros {
		found[state] = [ir.NumMethods]float64{}
	}
	for _, id := range loops {
		for _, s := range p.Phases[id].Sets {
			steps, ok := found[s.State]
			if ok {
				steps[id], ok = increment(source, s)
				found[s.State], reach[s.State] = steps, reach[s.State]+math.Abs(steps[id])*float64(request.Runs[id])
			}
			if !ok || !(reach[s.State] <= ir.MaxTable) {
				delete(found, s.State)
			}
		}
	}
	return found
}

// increment returns the whole constant that a Set adds to its variable, if that is all it does.
func increment(source *ir.Graph, s ir.Set) (step float64, ok bool) {
	sum := source.Nodes[s.Value]
	if source.Nodes[sum.A].Op == ir.Const {
		sum.A, sum.B = sum.B, sum.A
	}
	step, ok = source.FloatOf(sum.B)
	old := source.Nodes[sum.A]
	return step, ok && sum.Op == ir.Add && old.Op == ir.State && int(old.Imm) == s.State && step == math.Floor(step)
}

// includes reports whether a node reads a counter.
func (c counters) includes(n ir.Node) bool {
	_, ok := c[int(n.Imm)]
	return ok && n.Op == ir.State
}

// countDown makes a reverse phase take back what its original adds to the counters, before it reads them.
func (v *view) countDown(c counters) {
	for r, n := range v.source.Nodes {
		if step := c[int(n.Imm)][v.from]; c.includes(n) && step != 0 {
			v.copies[ir.Ref(r)] = v.Op(ir.Sub, v.Intern(n), v.Float(step))
			v.phase.Sets = append(v.phase.Sets, ir.Set{State: int(n.Imm), Value: v.copies[ir.Ref(r)]})
		}
	}
}
