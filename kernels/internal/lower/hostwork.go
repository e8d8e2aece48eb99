package lower

import (
	"slices"
	"sync"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// seededWork is what another seed changes of a list of the host's values.
type seededWork struct {
	inputs  []int    // the places of the values that the work starts from
	work    []ir.Ref // in order
	outputs []int    // the places of those that depend on the seed
}

// scheduleHost lists what the host computes once a batch and once a row, and what of that it does again for another seed.
func (l *lowering) scheduleHost() {
	seeded := make([]bool, len(l.Nodes))
	for r, n := range l.Nodes {
		seeded[r] = n.Op == ir.Seed || seeded[n.A] || seeded[n.B] || seeded[n.C]
	}
	p := l.plan
	all := slices.Clone(p.Pool)
	for i := range p.Routines {
		routine := &p.Routines[i]
		routine.perRow = l.hostWork(routine.Row, ir.OnRow)
		routine.reseed = l.seededRow(routine, seeded)
		all = append(all, routine.Row...)
	}
	p.perCall = l.hostWork(all, 0)
	p.reseed = seededWork{work: l.hostWork(slices.DeleteFunc(all, func(r ir.Ref) bool { return !seeded[r] }), 0), outputs: placesOf(p.Pool, seeded)}
	nodes := len(l.Nodes)
	p.scratch = &sync.Pool{New: func() any {
		values := make([]uint64, nodes)
		return &values
	}}
}

// seededRow adds to a routine's Row what its seeded values start from, so that a schedule holds all that another seed needs.
func (l *lowering) seededRow(routine *Routine, seeded []bool) seededWork {
	w := seededWork{outputs: placesOf(routine.Row, seeded)}
	for _, r := range routine.perRow {
		if !seeded[r] {
			continue
		}
		w.work = append(w.work, r)
		for _, operand := range l.Nodes[r].Args() {
			if seeded[operand] || l.Level(operand)&ir.OnRow == 0 {
				continue
			}
			if !slices.Contains(routine.Row, operand) {
				routine.Row = append(routine.Row, operand)
			}
			w.inputs = append(w.inputs, slices.Index(routine.Row, operand))
		}
	}
	return w
}

func placesOf(list []ir.Ref, wanted []bool) (places []int) {
	for place, r := range list {
		if wanted[r] {
			places = append(places, place)
		}
	}
	return places
}

func (l *lowering) hostWork(roots []ir.Ref, onRow ir.Level) []ir.Ref {
	if len(roots) == 0 {
		return nil
	}
	var work []ir.Ref
	for r, needed := range ir.Reachable(l.Nodes, roots, nil) {
		if needed && l.Level(ir.Ref(r))&ir.OnRow == onRow {
			work = append(work, ir.Ref(r))
		}
	}
	return work
}
