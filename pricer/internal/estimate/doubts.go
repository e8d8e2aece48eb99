package estimate

import (
	"context"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// doubts returns the reasons not to trust the errors of a price and its Greeks.
func (e *Estimator) doubts(ctx context.Context, p price) (doubts []string, err error) {
	s := e.simulation
	paths := p.Lanes * s.PathsPerLane()
	say := func(format string, args ...any) { doubts = append(doubts, fmt.Sprintf(format, args...)) }
	cure := "take more paths"
	if !s.Adapts() && e.policy == nil && !s.Pace.Native {
		cure += ", or give a tolerance such as 1%, which looks for the paths that pay"
	}
	if p.refuted != nil {
		say("with control variates the price is %.6g ± %.2g, which disagrees with the plain one, so they are left out; more steps may reconcile the two",
			p.refuted.Value, p.refuted.StdErr)
	}
	if e.policyMayFail() {
		say("the spot is so spread out that the exercise policy cannot be trained well: the price is likely too low")
	}

	// The Greeks have no controls.
	exposed, matched := p.Summary, e.tailMatched
	if s.Greeks {
		exposed, matched = p.plain, false
	}
	// A put that is struck above all paths follows the spot as far as they go.
	struckAbove := s.Contract.OptionStrike > s.Forward(s.Contract.Maturity) && unseenOption(s, p.plain) > 0
	growing := !matched && (s.Contract.Unbounded || struckAbove)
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
			say("all %d paths paid the same, so the standard error says nothing of rarer outcomes; check the terms, or %s", paths, cure)
		}
	case math.IsInf(moment, 1):
		say("under these parameters the spot's variance is infinite, and this payoff grows with the spot: " +
			"the price converges slowly, mostly from below, and its standard error is too small")
	case unseenShare(moment, paths) > mostUnseen:
		say("under these parameters much of the spot's mean comes from paths too rare to be drawn, and this " +
			"payoff grows with the spot: the price is likely too low, and its standard error too small")
	case s.Greeks && unseenOption(s, p.plain) > p.plain.StdErr/5:
		say("few paths or none end beyond the strike, too few to trust the Greeks or their standard errors; %s", cure)
	case p.StdErr < max(e.policyError(), e.unhedged/math.Sqrt(float64(paths))/10):
		// The hedge of early exercise leaves so little that it does not matter on how few paths.
	case p.plain.Tail.Rare() && exposed.Tail.Rare():
		say("the standard error cannot be trusted, because it rests on about %.0f of the %d paths: few paths pay, or a few pay far more than the rest; %s",
			exposed.Tail.Carriers, paths, cure)
	case (!s.Contract.Signed || s.Contract.Opaque) && p.Tail.Heavy() && math.Abs(p.Value) < 3*p.StdErr:
		say("the standard error cannot be trusted, because few paths pay: the price is less than three times its error; %s", cure)
	}

	wanted := max(p.StdErr, s.Wanted(p.Value))
	switch jumps, which := rarestJumps(s, paths); {
	case s.Greeks && jumps > 0 && jumps < seenJumps:
		say("only about %.2g paths jump%s, too few to trust the sensitivities to the jumps or their standard errors; take more paths", jumps, which)
	case e.unseenJumps(p) > wanted:
		say("only about %.2g paths jump%s, too few to trust the standard error; take more paths", jumps, which)
	}
	if s.Steps > 0 && e.correction.simulation == nil && promisedBias(s, p.plain.Deviation) > 3*wanted && float64(2*s.Grid.Steps()) < s.NeededSteps {
		say("the price may be biased by more than its standard error: %d steps are fewer than the %.0f that the %s scheme needs for these parameters",
			s.Grid.Steps(), s.NeededSteps, s.Scheme)
	}
	return doubts, nil
}

// isCertain reports whether a payoff that was the same on all paths is so on any path.
func isCertain(ctx context.Context, s *engine.Simulation) (bool, error) {
	if s.Contract.Decided != nil && s.Contract.Decided(s.Market.Spot) {
		return true, nil
	}
	_, spots, err := s.PilotSpots(ctx, s.Model, s.Contract.Maturity)
	return len(spots) > 0 && spots[0] == spots[len(spots)-1] && s.Pace.JumpRate == 0, err
}
