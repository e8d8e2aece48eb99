package estimate

import (
	"math"

	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// A run that has missed a rare event shows too small an error. These are the fewest lanes on which a tolerance believes one.

const (
	// warySample is how many lanes a run takes at least, unless it can tell that its payoff has light tails.
	warySample = 1 << 15
	// trustedCarriers is how many paths must carry the variance for that.
	trustedCarriers = 40
)

// firstLanes returns those of the first round. Nothing is known of a script's tails, and Greeks have heavier ones than a price.
func (e *Estimator) firstLanes() int64 {
	switch s := e.simulation; {
	case s.Greeks && e.policyNoise() > 0:
		return heldSample
	case s.Greeks || s.Contract.Opaque:
		return warySample
	case s.Sobol:
		return engine.PilotPaths
	}
	return 2 * engine.PilotPaths
}

func (a *approach) believed(p price) bool { return float64(p.Lanes) >= a.fewestLanes(p) }

// fewestLanes rests on this: one event that the paths have missed moves the price by its size over their number.
func (a *approach) fewestLanes(p price) float64 {
	s, wanted := a.simulation, a.wanted(p, p.StdErr)
	fewest := 0.0
	switch {
	case p.plain.Deviation == 0 || p.Tail.Rare() || 8*p.StdErr >= math.Abs(p.Value):
		// A price that rests on few paths, or on none, has an error that is as uncertain.
		fewest = min(engine.DefaultPaths, 4*float64(p.Lanes))
	case p.Tail.Carriers < trustedCarriers:
		fewest = min(warySample, 2*float64(p.Lanes))
	}
	if wanted == 0 {
		return fewest
	}
	size := a.deviation
	if s.Contract.Abrupt() {
		size = 2 * a.extent
	}
	fewest = max(fewest, size/wanted)
	// A jump may move the payoff by as much as the spot is worth, until enough have been seen to tell.
	if jumps, size := s.ExpectedJumps(), 2*max(a.extent, s.Size()); jumps*size > wanted/2 {
		fewest = max(fewest, min(seenJumps/jumps, size/wanted))
	}
	return fewest
}
