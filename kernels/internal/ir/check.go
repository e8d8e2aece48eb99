package ir

import (
	"errors"
	"fmt"
	"math"
)

// Limits on a program that comes from elsewhere.
const (
	MaxCount = 1 << 18 // of nodes, inputs, state variables or anything else
	// maxExpanded bounds what lowering makes of a program, and so the time and memory of compiling it.
	maxExpanded = 1 << 20
	// About what a random number, an elementary function and a gather expand to.
	drawSize, functionSize, gatherSize = 256, 48, 16
	// SobolDimensions is how many coordinates a lane's Sobol point has.
	SobolDimensions = 256
	// MaxTable is the most values of a table. Single precision holds every index below it exactly.
	MaxTable = 1 << 24
)

// Check reports the first way in which p is not a program that the front end or the adjoint pass could
// have made. One that passes can be lowered and run without touching memory that is not its own.
func (p *Program) Check() error {
	if err := p.checkSizes(); err != nil {
		return err
	}
	g, expanded := NewGraph(), 0
	for r, n := range p.Nodes[1:] {
		if err := p.checkNode(g, n); err != nil {
			return fmt.Errorf("node %d, %v: %w", r+1, n.Op, err)
		}
		if g.Append(n); n.Op == Sobol {
			expanded += drawSize
		}
	}
	for id := range NumPhases {
		size, err := p.checkPhase(g, id)
		if err != nil {
			return fmt.Errorf("%v: %w", id, err)
		}
		if expanded += size; expanded > maxExpanded {
			return fmt.Errorf("the program expands to over %d operations", maxExpanded)
		}
	}
	return nil
}

func (p *Program) checkSizes() error {
	counts := append([]int{len(p.Nodes) - 1, p.Parameters, p.Inputs, p.Tables, len(p.States), len(p.Arrays), len(p.Summed)}, p.Arrays...)
	for _, phase := range p.Phases {
		counts = append(counts, phase.Columns, phase.Normals, phase.Units, len(phase.Sets), len(phase.Stores), len(phase.Scatters), len(phase.Outputs))
	}
	for _, count := range counts {
		if count < 0 || count > MaxCount {
			return fmt.Errorf("a count is %d, must be in [0, %d]", count, MaxCount)
		}
	}
	elements := 0
	for _, length := range p.Arrays {
		if elements += length; elements > MaxCount {
			return fmt.Errorf("the arrays have over %d elements", MaxCount)
		}
	}
	if p.Taped && len(p.Arrays) == 0 {
		return errors.New("there is no array for the tape")
	}
	for _, table := range p.Summed {
		if table < 0 || table >= p.Tables {
			return fmt.Errorf("it sums over table %d, but has %d tables", table, p.Tables)
		}
	}
	for i, t := range p.States {
		if t != F64 && t != M64 {
			return fmt.Errorf("state variable %d has type %d, must be a float or a mask", i, t)
		}
	}
	return nil
}

// signature returns the types of a node's operands and of its result, given those that it may choose.
func (p *Program) signature(n Node) (operands [3]Type, result Type) {
	switch n.Op {
	case Const:
		return operands, n.Type
	case State:
		return operands, p.States[n.Imm]
	case Less, LessEq, Equal:
		return operands, M64
	case Both, Either, Not:
		return [3]Type{M64, M64}, M64
	case Select:
		return [3]Type{M64, n.Type, n.Type}, n.Type
	}
	return operands, F64
}

func (p *Program) checkNode(g *Graph, n Node) error {
	if n.Op == None || n.Op > Atan2 {
		return errors.New("no program has this operation")
	}
	if !p.fitsImmediate(n) {
		return fmt.Errorf("its immediate %#x is out of range", n.Imm)
	}
	operands, result := p.signature(n)
	if n.Type != result || result != F64 && result != M64 {
		return fmt.Errorf("its type %d is wrong", n.Type)
	}
	for i, r := range [...]Ref{n.A, n.B, n.C} {
		if needed := i < n.Op.Operands(); needed != (r != 0) || needed && !g.holds(r, operands[i]) {
			return fmt.Errorf("operand %d is node %d, which is missing, later, too many or of the wrong type", i+1, r)
		}
	}
	if (n.Op == Load || n.Op == ParameterAt || n.Op == Sobol) && !g.Level(n.A).IsHost() {
		return errors.New("its index differs by lane")
	}
	if phase, _ := n.Place(); n.Op == Sobol && phase == Start && g.Level(n.A)&OnRow != 0 {
		return errors.New("the start has no row for its index")
	}
	return nil
}

// holds reports whether r is a node of that type.
func (g *Graph) holds(r Ref, t Type) bool { return r > 0 && int(r) < len(g.Nodes) && g.Type(r) == t }

func (p *Program) fitsImmediate(n Node) bool {
	high, low := n.Imm>>32, n.Imm&math.MaxUint32
	var phase Phase
	if high < uint64(NumPhases) {
		phase = p.Phases[high]
	}
	switch n.Op {
	case Const:
		return n.Type == F64 || n.Imm == 0 || n.Imm == math.MaxUint64
	case Parameter:
		return n.Imm < uint64(p.Parameters)
	case ParameterAt:
		return high+low <= uint64(p.Parameters)
	case GatherList:
		return low > 0 && high+low <= uint64(p.Parameters)
	case Gather, Length:
		return n.Imm < uint64(p.Tables)
	case Neighbour:
		return n.Imm < Neighbours
	case Input:
		return n.Imm < uint64(p.Inputs)
	case State:
		return n.Imm < uint64(len(p.States))
	case Sobol:
		return high < uint64(NumPhases) && low == 0
	case Column:
		return low < uint64(phase.Columns)
	case Normal:
		return low < uint64(phase.Normals)
	case Unit:
		return low < uint64(phase.Units)
	case Load:
		return high < uint64(NumPhases) && low < uint64(len(p.Arrays))
	}
	return n.Imm == 0
}

// checkPhase also returns about how many operations the phase is lowered to.
func (p *Program) checkPhase(g *Graph, id PhaseID) (size int, err error) {
	phase := &p.Phases[id]
	if phase.Columns > 0 && !id.Loops() {
		return 0, errors.New("it has no table row, but takes columns")
	}
	if id.IsReplay() && phase.Columns == 0 && len(phase.Roots()) > 0 {
		return 0, errors.New("it has no column for the run that it repeats")
	}
	if err := p.checkEffects(g, id); err != nil {
		return 0, err
	}
	size = drawSize*(phase.Normals+phase.Units) + gatherSize*len(phase.Scatters) + len(phase.Roots())
	for r, needed := range Reachable(p.Nodes, phase.Roots(), nil) {
		if !needed {
			continue
		}
		n, known := p.Nodes[r], true
		switch owner, _ := n.Place(); n.Op {
		case Normal, Unit, Sobol:
			known = owner == id || owner == Start
		case Column:
			known = owner == id
		case Load:
			known = owner == id && id != Start
		case State:
			known = id != Start
		case Exp, Expm1, Log, Sin, Cos, Quantile, Atan2:
			size += functionSize
		case Gather, GatherList, Neighbour:
			size += gatherSize
		}
		if size++; !known {
			return 0, fmt.Errorf("it reads node %d, a %v that it does not have", r, n.Op)
		}
	}
	return size, nil
}

func (p *Program) checkEffects(g *Graph, id PhaseID) error {
	phase, set := &p.Phases[id], make([]bool, len(p.States))
	for _, s := range phase.Sets {
		if s.State < 0 || s.State >= len(set) || set[s.State] || !g.holds(s.Value, p.States[s.State]) {
			return fmt.Errorf("it cannot set state variable %d to node %d", s.State, s.Value)
		}
		set[s.State] = true
	}
	if id == Start && len(phase.Sets) < len(set) {
		return errors.New("it leaves a state variable unset")
	}
	for _, s := range phase.Stores {
		if s.Array < 0 || s.Array >= len(p.Arrays) || !g.holds(s.Index, F64) || !g.Level(s.Index).IsHost() || !g.holds(s.Value, F64) {
			return fmt.Errorf("it cannot store node %d in array %d at node %d", s.Value, s.Array, s.Index)
		}
	}
	for _, s := range phase.Scatters {
		if id == Start || s.Sum < 0 || s.Sum >= len(p.Summed) || !g.holds(s.Index, F64) || !g.holds(s.Value, F64) {
			return fmt.Errorf("it cannot add node %d to sums %d at node %d", s.Value, s.Sum, s.Index)
		}
	}
	for _, r := range phase.Outputs {
		if !g.holds(r, F64) {
			return fmt.Errorf("it cannot output node %d", r)
		}
	}
	return nil
}
