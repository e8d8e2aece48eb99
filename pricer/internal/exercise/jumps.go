package exercise

import (
	"cmp"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/pricer/internal/regression"
)

const (
	// pooledJumps is how many of the jumps on the nearest dates a hedge against them is fitted on, and nearJumps how many of those serve one cell.
	pooledJumps = 2000
	nearJumps   = 120
)

// jump is a training path's time between two dates, in which it jumps.
type jump struct {
	place       float64                        // the first feature
	observation [engine.JumpShocks + 1]float64 // the shocks, and what the rest of the hedge leaves of the value's change
}

// jumpPool holds the jumps of the row in hand and of the next few.
type jumpPool struct {
	rows   [][]jump // the nearest first
	sorted []jump   // by place
}

func (p *jumpPool) add(cells []cell) {
	var row []jump
	for i := range cells {
		row = append(row, cells[i].jumps...)
	}
	p.rows, p.sorted = slices.Insert(p.rows, 0, row), p.sorted[:0]
	for i, row := range p.rows {
		if p.sorted = append(p.sorted, row...); len(p.sorted) >= pooledJumps {
			p.rows = p.rows[:i+1]
			break
		}
	}
	slices.SortStableFunc(p.sorted, func(a, b jump) int { return cmp.Compare(a.place, b.place) })
}

// ratios returns the hedge against the jumps at a place, or nothing if there are too few.
func (p *jumpPool) ratios(place float64) []float64 {
	near := min(max(nearJumps, len(p.sorted)/20), len(p.sorted)/3)
	if near < 4*engine.JumpShocks {
		return nil
	}
	middle, _ := slices.BinarySearchFunc(p.sorted, place, func(j jump, place float64) int { return cmp.Compare(j.place, place) })
	// In a tail the nearest few say more than many on one side.
	half := min(near/2, max(min(middle, len(p.sorted)-middle), near/4))
	first := min(max(middle-half, 0), len(p.sorted)-2*half)
	fit := regression.New(engine.JumpShocks)
	for i := range 2 * half {
		fit.Add(p.sorted[first+i].observation[:])
	}
	weights, _ := fit.Solve()
	return weights
}
