package engine

import (
	"context"
	"errors"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/contract"
)

// Two simulations on different grids are coupled through the Brownian bridge. Both give their motions the same values on the
// dates of the coarser one, from the same Sobol coordinates. So no kernel knows of levels, and each runs at its own speed.

// mostCoupledCoordinates is as many as a Sobol point has.
const mostCoupledCoordinates = 256

// ErrUncoupled says that a path takes too many numbers for that.
var ErrUncoupled = errors.New("the two levels cannot share their motions")

// Coarse returns the simulation of another contract, with a step for each of its dates.
func (s Simulation) Coarse(c contract.Contract) (*Simulation, error) {
	s.Contract, s.Steps = c, len(c.Dates)
	return s.WithSteps(1)
}

// Difference returns a compiled plan whose one output is the value of a position, less that of one in a coarse simulation on the same motions.
func (s *Simulation) Difference(ctx context.Context, position Position, coarse *Simulation, other Position) (*Plan, error) {
	fine, rough := s.NewPlan(), coarse.NewPlan()
	fine.AddOutput(0, fine.Hold(Base, position))
	rough.AddOutput(0, rough.Hold(Base, other))
	for _, p := range []*Plan{fine, rough} {
		if err := p.survey(ctx); err != nil {
			return nil, err
		}
		p.sharedDates = coarse.Contract.Dates
	}
	numbers, atStart := len(s.Assets()), 0 // of a node, at most
	for _, need := range fine.needs {
		numbers, atStart = numbers+need.inStep.normals+need.atObservation.normals-1, atStart+need.atStart.total()
	}
	if numbers*(len(fine.sharedDates)+1)+atStart >= mostCoupledCoordinates || !slices.Equal(fine.needs, rough.needs) {
		return nil, ErrUncoupled
	}
	// What each would find for itself differs a little with the step, which would part their paths.
	rough.factors, rough.finer = fine.factors, fine
	if err := errors.Join(fine.compileKernel(), rough.compileKernel()); err != nil {
		return nil, err
	}
	both := s.NewPlan()
	both.AddOutput(0, both.Hold(Base, position), both.Hold(Base, other).Times(-1))
	both.parts = []part{{fine, []int{0}}, {rough, []int{1}}}
	return both, nil
}

// Costs returns about how many operations a lane takes on each level of a difference.
func (p *Plan) Costs() (costs []float64) {
	for _, part := range p.parts {
		costs = append(costs, float64(part.batch.Cost()))
	}
	return costs
}
