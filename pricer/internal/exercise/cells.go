package exercise

import "math"

const (
	// cellPaths is how many paths a cell has on average, and leanestCell how many at least.
	cellPaths   = 400
	leanestCell = 64
	// idleWeight is how much a path counts towards the number of cells where exercise is not allowed. Only the hedge needs those.
	idleWeight = 0.125
	// partingWeight makes a path count nine times where half of them exercise next.
	partingWeight = 32
)

// partition cuts the paths of a row into cells.
type partition struct {
	axes  [4]float64
	slots []int     // the cell of each
	cells [][]int32 // their paths
}

// axis returns the centre and the stretch that spread the values which matter over the slots.
func (s *sample) axis(row, feature int) (centre, stretch float64) {
	var values, weights []float64
	var total, distance float64
	for i := 0; i < s.paths; i += s.paths/surveyed + 1 {
		p, weight := s.point(row, int32(i)), idleWeight
		if p.allowed() {
			weight = 1
		}
		values, weights, total = append(values, float64(s.features(p)[feature])), append(weights, weight), total+weight
	}
	centre = dot(values, weights) / total
	for i, x := range values {
		distance += float64(weights[i] * math.Abs(x-centre))
	}
	return centre, 1 / max(2.5*distance/total, 1e-9)
}

func count(yes bool) int {
	if yes {
		return 1
	}
	return 0
}

// tally counts the paths of some slots, those that may exercise, and of those the ones that do so on the next date.
type tally struct{ paths, allowed, stopping int }

func (t *tally) add(more tally) {
	t.paths, t.allowed, t.stopping = t.paths+more.paths, t.allowed+more.allowed, t.stopping+more.stopping
}

// weight is the share of the cells that they should get. Paths part ways near the boundary, which
// so gets the most. The root gives the tails, where it may lie too, narrow cells of few paths.
func (t tally) weight() float64 {
	parting := float64(t.stopping*(t.allowed-t.stopping)) / float64(max(t.allowed, 1))
	return math.Sqrt(float64(t.allowed) + float64(idleWeight*float64(t.paths-t.allowed)) + float64(partingWeight*parting))
}

// group joins neighbouring slots into up to so many groups of about equal weight, each with enough paths. It returns the group of each slot.
func group(slots []tally, groups float64, fewest int) (of []int) {
	var left, weight float64
	var paths, here int
	for _, t := range slots {
		left, paths = left+t.weight(), paths+t.paths
	}
	of = make([]int, len(slots))
	share, current := left/max(math.Round(groups), 1), 0
	for i, t := range slots {
		if here >= fewest && paths >= fewest && t.paths > 0 && weight+t.weight()/2 > share {
			current, here, weight = current+1, 0, 0
		}
		of[i], here, paths, weight = current, here+t.paths, paths-t.paths, weight+t.weight()
	}
	return of
}

// partition cuts a row's volatility into bands, and each band by the spot. It keeps the paths in the given store.
func (t *trainer) partition(row int, store []int32) (p partition) {
	s := t.sample
	p.axes[0], p.axes[1] = s.axis(row, 0)
	b, levels, paths := &s.basis, 1, s.paths
	if b.moving > 0 {
		p.axes[2], p.axes[3] = s.axis(row, 1)
		levels = volatilitySlots
	}
	slotOf, tallies, byLevel := make([]uint16, paths), make([]tally, levels*spotSlots), make([]tally, levels)
	for i := range slotOf {
		here := s.point(row, int32(i))
		features := s.features(here)
		at := slot(float64(features[0]), p.axes[0], p.axes[1], spotSlots)
		if b.moving > 0 {
			at += float64(spotSlots * slot(float64(features[1]), p.axes[2], p.axes[3], volatilitySlots))
		}
		slotOf[i] = uint16(at)
		tallies[slotOf[i]].add(tally{1, count(here.allowed()), count(here.allowed() && t.outcomes[i].stops)})
	}
	for i, some := range tallies {
		byLevel[i/spotSlots].add(some)
	}
	cells, fewest := float64(paths)/float64(cellPaths+cellPaths*b.own/2), leanestCell*(1+b.own)
	bandOf := group(byLevel, math.Sqrt(cells/4), 8*fewest)
	bands, total := make([][spotSlots]tally, bandOf[levels-1]+1), 0.0
	for i, some := range tallies {
		bands[bandOf[i/spotSlots]][i%spotSlots].add(some)
	}
	weights := make([]float64, len(bands))
	for i := range bands {
		for _, some := range bands[i] {
			weights[i], total = weights[i]+some.weight(), total+some.weight()
		}
	}
	cellOf, made := make([][]int, len(bands)), 0
	for i := range bands {
		cellOf[i] = group(bands[i][:], min(cells*weights[i]/total, spotSlots/2), fewest)
		for j := range cellOf[i] {
			cellOf[i][j] += made
		}
		made = cellOf[i][spotSlots-1] + 1
	}
	sizes := make([]int, made)
	for i, some := range tallies {
		p.slots = append(p.slots, cellOf[bandOf[i/spotSlots]][i%spotSlots])
		sizes[p.slots[i]] += some.paths
	}
	for _, size := range sizes {
		p.cells, store = append(p.cells, store[:0:size]), store[size:]
	}
	for i, at := range slotOf {
		cell := &p.cells[p.slots[at]]
		*cell = append(*cell, int32(i))
	}
	return p
}
