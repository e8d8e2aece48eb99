package estimate

import (
	"context"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/sim"
)

const (
	// seenJumps is the fewest jumps, on all paths together, whose share of a standard error is believed.
	seenJumps = 100
	// mostUnseen is the share of the spot's mean that may lie beyond the paths without a warning.
	mostUnseen = 0.02
)

// doubts returns the reasons not to trust the errors of a price and its Greeks.
func (e *Estimator) doubts(ctx context.Context, p price) (doubts []string, err error) {
	s := e.simulation
	paths := p.Lanes * s.PathsPerLane()
	say := func(format string, args ...any) { doubts = append(doubts, fmt.Sprintf(format, args...)) }
	if p.refuted != nil {
		say("with control variates the price is %.6g ± %.2g, which disagrees with the plain one, so they are left out; more steps may reconcile the two",
			p.refuted.Value, p.refuted.StdErr)
	}
	if policyMayFail(s) {
		say("the spot is so spread out that the exercise policy cannot be trained well: the price is likely far too low")
	}

	// The Greeks have no controls.
	exposed, growing := p.Summary, s.Contract.Unbounded && !e.tailMatched
	if s.Greeks {
		exposed, growing = p.plain, s.Contract.Unbounded
	}
	moment := 1.0
	if growing {
		moment = secondMoment(s)
	}
	if growing && moment == 1 && p.plain.Tail.Heavy() {
		if moment, err = pilotSecondMoment(ctx, s); err != nil {
			return nil, err
		}
	}
	switch {
	case p.plain.Deviation == 0:
		certain, err := isCertain(ctx, s)
		if err != nil {
			return nil, err
		}
		if !certain {
			say("all %d paths paid the same, so the standard error says nothing of rarer outcomes; check the terms, or take more paths", paths)
		}
	case math.IsInf(moment, 1):
		say("under these parameters the spot's variance is infinite, and this payoff grows with the spot: " +
			"the price converges slowly, mostly from below, and its standard error is too small")
	case unseenShare(moment, paths) > mostUnseen:
		say("under these parameters much of the spot's mean comes from paths too rare to be drawn, and this " +
			"payoff grows with the spot: the price is likely too low, and its standard error too small")
	case p.plain.Tail.Rare() && exposed.Tail.Rare():
		say("the standard error cannot be trusted, because it rests on about %.0f of the %d paths: few paths pay, or a few pay far more than the rest; take more paths",
			exposed.Tail.Carriers, paths)
	}

	wanted := max(p.StdErr, s.Tolerance)
	switch jumps := ownJumps(s) * float64(paths); {
	case s.Greeks && jumps > 0 && jumps < seenJumps:
		say("only about %.2g paths jump, too few to trust the sensitivities to the jumps or their standard errors; take more paths", jumps)
	case e.unseenJumps(p) > wanted:
		say("only about %.2g paths jump, too few to trust the standard error; take more paths", jumps)
	}
	if s.Steps > 0 && promisedBias(s, p.plain.Deviation) > 3*wanted && float64(2*s.Grid.Steps()) < s.NeededSteps {
		say("the price may be biased by more than its standard error: %d steps are fewer than the %.0f that the %s scheme needs for these parameters",
			s.Grid.Steps(), s.NeededSteps, s.Scheme)
	}
	return doubts, nil
}

// ownJumps returns how many jumps a path of the model expects. The simulation's pace may also count those of a bumped model.
func ownJumps(s *engine.Simulation) float64 {
	return s.Model.Pace(s.Scheme, s.Contract.Maturity).JumpRate * s.Contract.Maturity
}

// unseenJumps returns what jumps may add to the price, if too few of its paths have one.
// A jump is taken to move the payoff and each control as it moves the spot, and that by at least a tenth.
func (e *Estimator) unseenJumps(p price) float64 {
	s := e.simulation
	if s.Pace.JumpRate == 0 || ownJumps(s)*float64(p.Lanes*s.PathsPerLane()) >= seenJumps/4 {
		return 0
	}
	size, exposure := 0.1, 1.0
	if m, ok := s.Model.(sim.JumpDiffusion); ok {
		parts := m.Split(s.Contract.Maturity)
		size = max(size, engine.Portable(math.Sqrt(parts.JumpMean*parts.JumpMean+parts.JumpVariance))/2)
	}
	for _, c := range e.controls {
		if p.controlled {
			exposure += math.Abs(c.weight)
		}
	}
	return ownJumps(s) * s.Market.Spot * size * exposure
}

// secondMoment returns the mean square of the spot over its forward at maturity: infinite
// if the spot has no variance, and otherwise 1 for a model that cannot tell.
func secondMoment(s *engine.Simulation) float64 {
	m, known := s.Model.(sim.Transform)
	if !known && !s.Pace.InfiniteVariance {
		return 1
	}
	if known {
		if _, highestMoment := m.Strip(s.Contract.Maturity); highestMoment >= 2 {
			return engine.Portable(math.Exp(min(real(m.Cumulant(2, s.Contract.Maturity)), 700)))
		}
	}
	return math.Inf(1)
}

// pilotSecondMoment returns that of a lognormal spot whose upper tail is as long as a pilot run's.
func pilotSecondMoment(ctx context.Context, s *engine.Simulation) (float64, error) {
	const quantile, deviations = 0.98, 2.054
	_, spots, err := s.PilotSpots(ctx, s.Model, s.Contract.Maturity)
	if err != nil || len(spots) == 0 {
		return 1, err
	}
	deviation := math.Log(spots[int(quantile*float64(len(spots)))]/spots[len(spots)/2]) / deviations
	return engine.Portable(math.Exp(min(deviation*deviation, 700))), nil
}

// unseenShare returns the share of its mean that a lognormal spot with this second moment has above the highest of so many paths.
func unseenShare(secondMoment float64, paths int64) float64 {
	highest := -kernels.InverseNormal(1 / float64(max(paths, engine.DefaultPaths/64)))
	return math.Erfc((highest-math.Sqrt(max(math.Log(secondMoment), 0)))/math.Sqrt2) / 2
}

// isCertain reports whether a payoff that was the same on all paths is so on any path.
func isCertain(ctx context.Context, s *engine.Simulation) (bool, error) {
	if s.Contract.Decided != nil && s.Contract.Decided(s.Market.Spot) {
		return true, nil
	}
	_, spots, err := s.PilotSpots(ctx, s.Model, s.Contract.Maturity)
	return len(spots) > 0 && spots[0] == spots[len(spots)-1] && s.Pace.JumpRate == 0, err
}
