package estimate

import (
	"math"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/sim"
)

// seenJumps is the fewest jumps of a kind, on all paths together, whose share of a standard error is believed.
const seenJumps = 100

// ownJumps returns the kinds of jump that the model has. The simulation's pace may also count those of a bumped model.
func ownJumps(s *engine.Simulation) (kinds []facts.Jumps) {
	if s.Basket != nil {
		for i, a := range s.Assets() {
			for _, kind := range ownJumps(s.Alone(i)) {
				kind.Name = strings.TrimSpace(kind.Name + " in " + a.Name)
				kinds = append(kinds, kind)
			}
		}
		return kinds
	}
	kinds = facts.Of(s.Model).Jumps
	if kinds == nil {
		all := facts.Jumps{Rate: s.Model.Pace(s.Scheme, s.Contract.Maturity).JumpRate}
		if m, ok := s.Model.(sim.JumpDiffusion); ok {
			parts := m.Split(s.Contract.Maturity)
			all.Size = contract.Portable(math.Sqrt(parts.JumpMean*parts.JumpMean + parts.JumpVariance))
		}
		kinds = []facts.Jumps{all}
	}
	return slices.DeleteFunc(kinds, func(kind facts.Jumps) bool { return kind.Rate == 0 })
}

// rarestJumps returns how many jumps of the rarest kind so many paths expect, and words
// that set that kind apart from any others. It returns 0 for a model without jumps.
func rarestJumps(s *engine.Simulation, paths int64) (jumps float64, which string) {
	if s.Pace.JumpRate == 0 {
		return 0, ""
	}
	for _, kind := range ownJumps(s) {
		if n := kind.Rate * s.Contract.Maturity * float64(paths); jumps == 0 || n < jumps {
			jumps, which = n, kind.Name
		}
	}
	if which != "" {
		which = " " + which
	}
	return jumps, which
}

// unseenJumps returns what the kinds of jump that too few paths have may add to the price.
// A jump is taken to move the payoff and each control as it moves the spot, and that by at least a tenth.
func (e *Estimator) unseenJumps(p price) (unseen float64) {
	s := e.simulation
	if s.Pace.JumpRate == 0 {
		return 0
	}
	exposure := 1.0
	for _, c := range e.controls {
		if p.controlled {
			exposure += math.Abs(c.weight)
		}
	}
	for _, kind := range ownJumps(s) {
		if jumps := kind.Rate * s.Contract.Maturity; jumps*float64(p.Lanes*s.PathsPerLane()) < seenJumps/4 {
			unseen += float64(jumps * s.Size() * max(0.1, kind.Size/2) * exposure)
		}
	}
	return unseen
}
