package engine

import (
	"slices"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/contract"
)

// Tilt is importance sampling. It shifts and widens the normal numbers of the Sobol coordinates that build
// the Brownian bridge, and so gives the paths a drift. Each lane takes one of a few shifts or none, and
// its payoffs are weighted by their likelihood under that mixture. Any tilt thus leaves every mean as it is.
type Tilt struct {
	Shifts []Shift // at most MostShifts
}

// Shift is one of a tilt's.
type Shift struct {
	Share float64  // of the lanes
	Laws  []Normal // of the first coordinates; the others stay standard
}

// Normal is a normal distribution.
type Normal struct{ Mean, Deviation float64 }

// Law returns that of a coordinate.
func (s Shift) Law(coordinate int) Normal {
	if coordinate < len(s.Laws) {
		return s.Laws[coordinate]
	}
	return Normal{0, 1}
}

func (t *Tilt) of(coordinate int) (by coordinateTilt) {
	for i := range MostShifts {
		law := Normal{0, 1}
		if t != nil && i < len(t.Shifts) {
			law = t.Shifts[i].Law(coordinate)
		}
		by.Means[i], by.Deviations[i] = law.Mean, law.Deviation
	}
	return by
}

// tilt gives the bridge one, if it is not nil. The first coordinate then chooses each lane's shift.
func (s *bridgeSchedule) tilt(b *bridge, t *Tilt) {
	if s.tilted = t; t != nil {
		b.tilt, s.first = t.likelihood(), s.first+1
		s.plainUniforms = b.steps.quasi.uniforms < b.steps.count.uniforms || b.observations.quasi.uniforms < b.observations.count.uniforms
	}
}

func (t *Tilt) likelihood() likelihood {
	l := likelihood{used: true, plain: 1}
	for i, shift := range t.Shifts {
		l.shares[i], l.plain = shift.Share, l.plain-shift.Share
	}
	return l
}

// Coordinates says for each that a tilt can move whether it gives a uniform number. The plan is compiled, and has a tilt.
func (p *Plan) Coordinates() (uniform []bool) {
	for _, n := range p.nodes.nodes {
		uniform = append(uniform, n.Uniform > 0)
	}
	return uniform
}

// TiltFallsShort reports whether the plan's tilt may not reach the paths that matter, because it cannot shift their
// jumps or what they draw at the start, or because it takes a uniform number to the end of its range.
func (p *Plan) TiltFallsShort() bool {
	const mostUniformShift = 4.5 // a lane's uniform numbers end 5.3 to 6.3 deviations out
	s := p.nodes
	for k, n := range s.nodes {
		if by := s.tilted.of(k).Means; n.Uniform > 0 && max(slices.Max(by[:]), -slices.Min(by[:])) > mostUniformShift {
			return true
		}
	}
	return s.first > 1 || p.Simulation.Pace.JumpRate > 0 && s.plainUniforms
}

// Normal returns the normal number of a lane's coordinate after the tilt. It is rounded, which hides the last bits, in which architectures differ.
func (p *Plan) Normal(seed, index uint64, coordinate int) float64 {
	s, lane := p.nodes, kernels.NewLane(seed, index)
	l := s.tilted.likelihood()
	l.start(lane, s.first-1)
	return contract.PortableSingle(l.tilt(kernels.InverseNormal(lane.Sobol(s.first+coordinate)), s.tilted.of(coordinate)))
}
