package csource

import (
	"math/big"
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

// A thread has at most 255 registers of four bytes, and a kernel with Greeks holds the state of
// many scenarios. So its final outputs are dealt out to passes, which run one after the other on the
// same schedule. A pass leaves out all that its outputs do not depend on, and that changes no bit.

// heldBytes is what a pass should keep in registers through its loop. The rest of them serve the formula.
const heldBytes = 640

// split returns the routines of each pass.
func split(p *lower.Plan, parameters int) (passes [][]lower.Routine) {
	outputs := len(p.Program.Phases[ir.Finish].Outputs)
	if outputs < 2 || p.Program.Taped || len(p.Program.Summed) > 0 { // an adjoint's derivatives all need the whole path
		return [][]lower.Routine{p.Routines}
	}
	d := newDependence(p, parameters)
	type group struct {
		outputs []int
		needs   *big.Int
		most    int // bytes
	}
	var groups []*group
	for k := range outputs {
		needs := d.closure(d.outputs[k])
		// An output joins the group to which it adds the least, if there is room.
		var best *group
		least := 0
		for _, g := range groups {
			size := d.bytes(new(big.Int).Or(g.needs, needs))
			if added := size - d.bytes(g.needs); size <= g.most && (best == nil || added < least) {
				best, least = g, added
			}
		}
		if best == nil {
			// What one output needs cannot be split, and it would be a waste to repeat it for a little more.
			best = &group{needs: new(big.Int), most: max(heldBytes, d.bytes(needs)*9/8)}
			groups = append(groups, best)
		}
		best.outputs = append(best.outputs, k)
		best.needs.Or(best.needs, needs)
	}
	if len(groups) == 1 {
		return [][]lower.Routine{p.Routines}
	}
	for _, g := range groups {
		passes = append(passes, d.keep(g.outputs, g.needs))
	}
	return passes
}

// dependence says which values each of a plan's stores reads. A set of values has a bit for each slot, and then one for each of the pool's.
type dependence struct {
	plan    *lower.Plan
	slots   []big.Int  // by slot, what the stores to it read
	outputs []*big.Int // by final output, what it and the stores to other elements read
	sizes   []int      // by value, the bytes that it takes through the loop
}

func newDependence(p *lower.Plan, parameters int) *dependence {
	d := &dependence{plan: p, slots: make([]big.Int, len(p.Slots)), sizes: make([]int, len(p.Slots)+len(p.Pool))}
	for i, carried := range carriedSlots(len(p.Slots), p.Routines) {
		if carried {
			d.sizes[i] = max(p.Slots[i].Bytes(), 4)
		}
	}
	var always big.Int
	for i, r := range p.Routines {
		for j, s := range r.Segments {
			reads := make([]big.Int, len(s.Nodes))
			for at, n := range s.Nodes {
				switch set := &reads[at]; {
				case n.Op == ir.Slot:
					set.SetBit(set, int(n.Imm), 1)
				case n.Op == ir.Pool && int(n.Imm) >= parameters && r.Phase.Loops():
					// A compiler loads such a value once, ahead of the loop.
					set.SetBit(set, len(p.Slots)+int(n.Imm), 1)
					d.sizes[len(p.Slots)+int(n.Imm)] = n.Type.Bytes()
				default:
					set.Or(&reads[n.A], &reads[n.B]).Or(set, &reads[n.C])
				}
			}
			for k, store := range s.Stores {
				switch read := &reads[store.Value]; {
				case store.To.Op == ir.Slot:
					d.slots[store.To.Imm].Or(&d.slots[store.To.Imm], read)
				case d.output(i, j, k) >= 0:
					d.outputs = append(d.outputs, read)
				default:
					always.Or(&always, read)
				}
			}
		}
	}
	for k, read := range d.outputs {
		d.outputs[k] = new(big.Int).Or(read, &always)
	}
	return d
}

// output returns which final output a store gives, or a negative number. They are the plan's very last stores.
func (d *dependence) output(routine, segment, store int) int {
	last := len(d.plan.Routines) - 1
	if segments := d.plan.Routines[last].Segments; routine == last && segment == len(segments)-1 {
		return store - len(segments[segment].Stores) + len(d.plan.Program.Phases[ir.Finish].Outputs)
	}
	return -1
}

// closure adds to some values all that they depend on.
func (d *dependence) closure(values *big.Int) *big.Int {
	all, followed := new(big.Int).Set(values), make([]bool, len(d.slots))
	for grown := true; grown; {
		grown = false
		for slot := range d.slots {
			if !followed[slot] && all.Bit(slot) == 1 {
				followed[slot], grown = true, true
				all.Or(all, &d.slots[slot])
			}
		}
	}
	return all
}

func (d *dependence) bytes(values *big.Int) (total int) {
	for i, size := range d.sizes {
		total += size * int(values.Bit(i))
	}
	return total
}

// keep returns the routines with only what some outputs need.
func (d *dependence) keep(outputs []int, needs *big.Int) []lower.Routine {
	routines := slices.Clone(d.plan.Routines)
	for i := range routines {
		routines[i].Segments = nil
		for j, s := range d.plan.Routines[i].Segments {
			var stores []lower.Store
			for k, store := range s.Stores {
				output := d.output(i, j, k)
				if store.To.Op == ir.Slot && needs.Bit(int(store.To.Imm)) == 0 || output >= 0 && !slices.Contains(outputs, output) {
					continue
				}
				stores = append(stores, store)
			}
			if stores != nil {
				routines[i].Segments = append(routines[i].Segments, withStores(s, stores))
			}
		}
	}
	return routines
}

// withStores returns a segment with other stores, in which the nodes that those do not need are blank.
func withStores(s lower.Segment, stores []lower.Store) lower.Segment {
	var roots []ir.Ref
	for _, store := range stores {
		roots = append(roots, store.Value)
	}
	s.Nodes, s.Stores = slices.Clone(s.Nodes), stores
	for r, needed := range ir.Reachable(s.Nodes, roots, nil) {
		if !needed {
			s.Nodes[r] = ir.Node{}
		}
	}
	return s
}
