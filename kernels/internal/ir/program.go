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
	NumPhases
)

func (id PhaseID) String() string {
	return [...]string{"Start", "Prepare", "Step", "Observe", "Finish"}[id]
}

// Loops reports whether the table calls this phase.
func (id PhaseID) Loops() bool { return id > Start && id < Finish }

// Program is what every lane computes, before a precision or a device is chosen.
type Program struct {
	Nodes      []Node // Nodes[0] is unused
	Parameters int
	Inputs     int
	Tables     int // of bulk data, whose lengths and values come with a batch
	States     []Type
	Arrays     []int // the length of each array; elements start at zero
	Phases     [NumPhases]Phase
}

// Phase is straight-line code. All its effects take place at its end, in order.
type Phase struct {
	Columns int // values that it takes from a table row
	Normals int // draws that one run takes from the phase's stream of normals
	Units   int // and from its stream of uniforms
	Sets    []Set
	Stores  []Store
	Outputs []Ref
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

// Roots returns the nodes that the phase's effects use.
func (p *Phase) Roots() []Ref {
	var roots []Ref
	for _, s := range p.Sets {
		roots = append(roots, s.Value)
	}
	for _, s := range p.Stores {
		roots = append(roots, s.Index, s.Value)
	}
	return append(roots, p.Outputs...)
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
