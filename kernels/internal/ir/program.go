package ir

// PhaseID names a phase of a program.
type PhaseID uint8

// Start runs first and Finish last; between them a table calls the others.
const (
	Start PhaseID = iota
	Prepare
	Step
	Observe
	Finish

	// Only an adjoint program has the rest, which its table calls too.

	Turn // the original's Finish, and its reverse
	ReversePrepare
	ReverseStep
	ReverseObserve
	ReplayPrepare // a replay's last column is the number of the run whose random numbers it draws again
	ReplayStep
	ReplayObserve
	Save // a checkpoint
	Restore
	NumPhases
)

// NumMethods counts the phases that are a kernel's methods.
const NumMethods = Finish + 1

func (id PhaseID) String() string {
	return [...]string{
		"Start", "Prepare", "Step", "Observe", "Finish", "Turn", "ReversePrepare", "ReverseStep", "ReverseObserve",
		"ReplayPrepare", "ReplayStep", "ReplayObserve", "Save", "Restore",
	}[id]
}

// Loops reports whether the table calls this phase.
func (id PhaseID) Loops() bool { return id != Start && id != Finish && id < NumPhases }

// Reverse returns the phase that goes backwards through Prepare, Step or Observe.
func (id PhaseID) Reverse() PhaseID { return id - Prepare + ReversePrepare }

// Replay returns the phase that repeats Prepare, Step or Observe.
func (id PhaseID) Replay() PhaseID { return id - Prepare + ReplayPrepare }

// IsReplay reports whether the phase repeats another.
func (id PhaseID) IsReplay() bool { return id >= ReplayPrepare && id <= ReplayObserve }

// Streams returns the phase whose random numbers this one draws.
func (id PhaseID) Streams() PhaseID {
	switch {
	case id == Turn:
		return Finish
	case id.IsReplay():
		return id - ReplayPrepare + Prepare
	}
	return id
}

// Program is what every lane computes, before a precision or a device is chosen.
type Program struct {
	Nodes      []Node // Nodes[0] is unused
	Parameters int
	Inputs     int
	Tables     int // of bulk data, whose lengths and values come with a batch
	States     []Type
	Arrays     []int // the length of each array; elements start at zero
	Taped      bool  // whether the last array is written before it is read, and so need not start at zero
	Summed     []int // tables, for each of whose elements a batch has a sum over its lanes
	Phases     [NumPhases]Phase
}

// Phase is straight-line code. All its effects take place at its end, in order.
type Phase struct {
	Columns  int // values that it takes from a table row
	Normals  int // draws that one run takes from the phase's stream of normals
	Units    int // and from its stream of uniforms
	Sets     []Set
	Stores   []Store
	Scatters []Scatter
	Outputs  []Ref
}

// Set gives a state variable a new value.
type Set struct {
	State int
	Value Ref
}

// Store writes an array element. The index is the same in all lanes.
type Store struct {
	Array        int
	Index, Value Ref
}

// Scatter adds a value, rounded to an integer, to the sum for the element of table Summed[Sum] that a gather at
// Index reads. Integers give the same bits in any order. What a value beyond 2^51 adds is not defined.
type Scatter struct {
	Sum          int
	Index, Value Ref
}

// Roots returns the nodes that the phase's effects use.
func (p *Phase) Roots() []Ref {
	var roots []Ref
	for _, s := range p.Sets {
		roots = append(roots, s.Value)
	}
	for _, s := range p.Stores {
		roots = append(roots, s.Index, s.Value)
	}
	for _, s := range p.Scatters {
		roots = append(roots, s.Index, s.Value)
	}
	return append(roots, p.Outputs...)
}

// Compact gives the program those of nodes that its phases need, and no others.
func (p *Program) Compact(nodes []Node) {
	var roots []Ref
	for i := range p.Phases {
		roots = append(roots, p.Phases[i].Roots()...)
	}
	renamed := make([]Ref, len(nodes))
	p.Nodes = []Node{{}}
	for r, needed := range Reachable(nodes, roots, nil) {
		if n := nodes[r]; needed {
			n.A, n.B, n.C = renamed[n.A], renamed[n.B], renamed[n.C]
			renamed[r], p.Nodes = Ref(len(p.Nodes)), append(p.Nodes, n)
		}
	}
	p.Rename(renamed)
}

// Reachable marks the nodes that roots depend on, without looking behind those
// for which stop, if not nil, is true.
func Reachable(nodes []Node, roots []Ref, stop func(Ref) bool) []bool {
	marked := make([]bool, len(nodes))
	for _, r := range roots {
		marked[r] = true
	}
	for r := Ref(len(nodes) - 1); r > 0; r-- {
		if marked[r] && (stop == nil || !stop(r)) {
			n := nodes[r]
			marked[n.A], marked[n.B], marked[n.C] = true, true, true
		}
	}
	marked[0] = false
	return marked
}
