package engine

import (
	"slices"

	"github.com/pathwise/pathwise/sim"
)

// mostUnseenJumps is the most jumps that may be expected between two observations, for a process to draw them at once.
const mostUnseenJumps = 64

// process returns a new path of a track. Under Sobol sampling it takes as few random numbers as it can.
func (p *Plan) process(t *track) sim.Process {
	s, grid := p.Simulation, *p.gridOf(t)
	if s.Basket != nil {
		// Only normals are correlated, so they must decide all that they can, and jumps may not borrow them.
		grid.Quasi, grid.Watched = true, true
		return t.model.Process(s.Basket.Assets[t.asset].Scheme, &grid)
	}
	grid.Quasi = s.Sobol
	if grid.Quasi && !grid.Watched && p.longestUnseen(s.Grid)*s.Pace.JumpRate <= mostUnseenJumps {
		grid.Unseen = p.longestUnseen(&grid)
	}
	return t.model.Process(s.Scheme, &grid)
}

// CanCondition reports whether the trade has a mean in closed form, given all of a path but the spot's own noise.
func (s *Simulation) CanCondition() bool {
	if _, known := s.Contract.Conditional(); !known || !s.Sobol || s.Basket != nil {
		return false
	}
	p := s.NewPlan()
	p.findObservations()
	_, mixes := p.process(p.scenarios[Base][0]).(mixture)
	return mixes
}

// conditions reports whether the tracks leave the spot's own noise to the positions. Pilot runs on plain paths do not.
func (s *Simulation) conditions() bool { return s.Conditional && s.Sobol }

// findObservations lists the steps that end at the contract's dates and at its maturity.
func (p *Plan) findObservations() {
	grid, dates := p.Simulation.Grid, p.Simulation.Contract.Dates
	for i := 1; i <= grid.Steps(); i++ {
		if n := len(p.observations); i == grid.Steps() || n < len(dates) && dates[n] == grid.Time(i) {
			p.observations = append(p.observations, i)
		}
	}
}

// stepsOn returns the steps that end at some of the contract's dates.
func (p *Plan) stepsOn(dates []float64) (steps []int) {
	for _, step := range p.observations {
		if _, among := slices.BinarySearch(dates, p.Simulation.Grid.Time(step)); among {
			steps = append(steps, step)
		}
	}
	return steps
}

func (p *Plan) longestUnseen(grid *sim.Grid) (longest float64) {
	before := 0
	for _, step := range p.observations {
		longest, before = max(longest, grid.Time(step)-grid.Time(before)), step
	}
	return longest
}

// lastDate returns the step that ends at the last of the contract's dates, or 0.
func (p *Plan) lastDate() int {
	if n := len(p.Simulation.Contract.Dates); n > 0 && p.observations != nil {
		return p.observations[n-1]
	}
	return 0
}
