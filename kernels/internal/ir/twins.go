package ir

// mostRounds bounds the search for twins. A chain of variables that hand a value on takes a round each.
const mostRounds = 8

// Merge makes the program read each parameter in same as the one that it maps
// to, and then computes once what has thereby become equal.
func (p *Program) Merge(same map[int]int) {
	g, renamed := p.rebuild(same, p.twins(same))
	p.Nodes = g.Nodes
	p.Rename(renamed)
}

// twins returns for each state variable the first that always holds the same value,
// or nil. It takes all for twins, and parts those that start or change differently
// until no more do (Alpern, Wegman and Zadeck 1988).
func (p *Program) twins(same map[int]int) []int {
	type fate struct {
		twin   int
		values [NumMethods]Ref
	}
	twin, classes := make([]int, len(p.States)), 1
	for range mostRounds {
		_, renamed := p.rebuild(same, twin)
		fates, first := make([]fate, len(p.States)), map[fate]int{}
		for id, phase := range p.Phases {
			for _, s := range phase.Sets {
				fates[s.State].values[id] = renamed[s.Value]
			}
		}
		for i, f := range fates {
			f.twin = twin[i]
			if _, ok := first[f]; !ok {
				first[f] = i
			}
			twin[i] = first[f]
		}
		if len(first) == classes {
			return twin
		}
		classes = len(first)
	}
	return nil
}

func (p *Program) rebuild(same map[int]int, twin []int) (*Graph, []Ref) {
	g, renamed := NewGraph(), make([]Ref, len(p.Nodes))
	for r, n := range p.Nodes[1:] {
		n.A, n.B, n.C = renamed[n.A], renamed[n.B], renamed[n.C]
		switch {
		case n.Op == State && twin != nil:
			n.Imm = uint64(twin[n.Imm])
		case n.Op == Parameter:
			if other, ok := same[int(n.Imm)]; ok {
				n.Imm = uint64(other)
			}
		case n.Op == GatherList:
			n.Imm = sameList(same, n.Imm)
		}
		renamed[r+1] = g.Intern(g.ordered(n))
	}
	return g, renamed
}

// sameList returns the earlier list that all of a list's parameters map to, or else the list itself.
func sameList(same map[int]int, list uint64) uint64 {
	first, length := int(list>>32), int(uint32(list))
	for i := range length {
		if other, ok := same[first+i]; !ok || other != same[first]+i {
			return list
		}
	}
	return uint64(same[first])<<32 | uint64(length)
}

// Rename changes the nodes that the phases' effects refer to.
func (p *Program) Rename(renamed []Ref) {
	for _, phase := range p.Phases {
		for i, s := range phase.Sets {
			phase.Sets[i].Value = renamed[s.Value]
		}
		for i, s := range phase.Stores {
			phase.Stores[i].Index, phase.Stores[i].Value = renamed[s.Index], renamed[s.Value]
		}
		for i, s := range phase.Scatters {
			phase.Scatters[i].Index, phase.Scatters[i].Value = renamed[s.Index], renamed[s.Value]
		}
		for i, r := range phase.Outputs {
			phase.Outputs[i] = renamed[r]
		}
	}
}
