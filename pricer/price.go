package pricer

import (
	"context"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/kernels"
)

// price is the better of a trade's plain and controlled estimates.
type price struct {
	summary
	plain      summary
	controlled bool
	refuted    *Estimate // the controlled estimate, if the plain one shows it to be wrong
}

// mostDisagreement is how many standard errors the controlled and the plain estimate may be apart.
const mostDisagreement = 5

// price reads the outputs that lay made.
func (t *trade) price(s *tally, output int) price {
	plain := t.estimate(s, output, false)
	if len(t.controls) == 0 {
		return price{summary: plain, plain: plain}
	}
	controlled := t.estimate(s, output, true)
	// The controls' means have no time step, so they also take away some of its bias.
	gap := math.Abs(plain.Value-controlled.Value) - 4*t.promisedBias(plain.deviation)
	switch {
	case t.tailMatched:
		// The plain estimate has the heavy tail, so neither its value nor its error is a witness.
	case gap > mostDisagreement*plain.widened(controlled.StdErr).StdErr:
		return price{summary: plain, plain: plain, refuted: &controlled.Estimate}
	case !(controlled.StdErr < plain.StdErr):
		return price{summary: plain, plain: plain}
	}
	return price{summary: controlled, plain: plain, controlled: true}
}

// estimate returns the plain or the controlled price. Its error includes what no spread of the paths shows.
func (t *trade) estimate(s *tally, output int, controlled bool) summary {
	a := s.summarise(output, allLayouts)
	grain := 0.0
	if s.mc.Sampler == Sobol {
		grain = max(t.grain(a), t.jumpGrain(a))
	}
	if controlled {
		// Controls can explain all paths but a few, such as those that reach a far barrier, and a run may have none of them.
		a, grain = s.summarise(output+1, allLayouts), max(grain, t.unexplained/float64(a.lanes))
		for _, c := range t.controls {
			a.Estimate = a.widened(math.Abs(c.weight) * c.accuracy)
		}
	}
	if a.Estimate = a.widened(grain); s.mc.Precision == kernels.Single {
		a.Estimate = a.widened(singleRounding * math.Abs(a.Value))
	}
	return a
}

// singleRounding is the relative error that a payoff's terms and discount factor give all paths alike in single precision.
const singleRounding = 0x1p-23

// grain returns what one path may add to the price of a payoff that jumps. Sobol's points can be so even
// that all scrambles put the same number of paths beyond the jump, and then their spread misses that much.
// So does the spread of a Greek whose bump has moved no path across.
func (t *trade) grain(payoff summary) float64 {
	size := payoff.size()
	if t.contract.smooth || size == 0 {
		return 0
	}
	// That is the jump, for a payoff of two values of which one is zero.
	return size * min(size/math.Abs(payoff.Value), 30) / float64(payoff.lanes)
}

// jumpGrain is the same for one more jump of the spot. Jumps of the size a, of which c are expected, add c a² to the variance.
func (t *trade) jumpGrain(payoff summary) float64 {
	chance := t.pace.JumpRate * t.contract.maturity
	if chance == 0 {
		return 0
	}
	return min(payoff.deviation/math.Sqrt(min(chance, 1)), max(payoff.tail.largest, payoff.deviation)) / float64(payoff.lanes)
}

// doubts returns the reasons not to trust the errors of a price and its Greeks.
func (t *trade) doubts(ctx context.Context, mc MonteCarlo, p price) (doubts []string, err error) {
	say := func(format string, args ...any) { doubts = append(doubts, fmt.Sprintf(format, args...)) }
	paths := p.lanes * mc.pathsPerLane()
	if p.refuted != nil {
		say("with control variates the price is %.6g ± %.2g, which disagrees with the plain one, so they are left out; more steps may reconcile the two",
			p.refuted.Value, p.refuted.StdErr)
	}
	// The Greeks have no controls.
	exposed := p.summary
	if t.bumps != nil {
		exposed = p.plain
	}
	switch growing := t.contract.unbounded && (!t.tailMatched || t.bumps != nil); {
	case p.plain.deviation == 0:
		certain, err := t.certain(ctx, mc)
		if err != nil {
			return nil, err
		}
		if !certain {
			say("all %d paths paid the same, so the standard error says nothing of rarer outcomes; check the terms, or take more paths", paths)
		}
	case growing && math.IsInf(t.secondMoment(), 1):
		say("under these parameters the spot's variance is infinite, and this payoff grows with the spot: " +
			"the price converges slowly, mostly from below, and its standard error is too small")
	case growing && unseenShare(t.secondMoment(), paths) > mostUnseen:
		say("under these parameters much of the spot's mean comes from paths too rare to be drawn, and this " +
			"payoff grows with the spot: the price is likely too low, and its standard error too small")
	case p.plain.rare() && exposed.rare():
		say("the standard error cannot be trusted, because it rests on about %.0f of the %d paths: few paths pay, or a few pay far more than the rest; take more paths",
			exposed.tail.carriers, paths)
	}
	// A jump is taken to be worth a tenth of the spot.
	chance := t.model.Pace(t.scheme, t.contract.maturity).JumpRate * t.contract.maturity
	switch jumps := chance * float64(paths); {
	case t.bumps != nil && jumps > 0 && jumps < seenJumps:
		say("only about %.2g paths jump, too few to trust the sensitivities to the jumps or their standard errors; take more paths", jumps)
	case jumps < seenJumps/4 && chance*t.market.Spot/10 > max(p.StdErr, mc.Tolerance):
		say("only about %.2g paths jump, too few to trust the standard error; take more paths", jumps)
	}
	if mc.Steps > 0 && t.promisedBias(p.plain.deviation) > 3*max(p.StdErr, mc.Tolerance) && float64(2*t.grid.Steps()) < t.neededSteps {
		say("the price may be biased by more than its standard error: %d steps are fewer than the %.0f that the %s scheme needs for these parameters",
			t.grid.Steps(), t.neededSteps, t.scheme)
	}
	return doubts, nil
}

// mostUnseen is the share of the spot's mean that may lie beyond the paths without a warning.
const mostUnseen = 0.02

// unseenShare returns the share of its mean that a lognormal spot with this second moment has above the highest of so many paths.
func unseenShare(secondMoment float64, paths int64) float64 {
	highest := -kernels.InverseNormal(1 / float64(max(paths, defaultPaths/64)))
	return math.Erfc((highest-math.Sqrt(max(math.Log(secondMoment), 0)))/math.Sqrt2) / 2
}

// rare reports whether too few paths carry the variance for the standard error to mean much.
func (a summary) rare() bool { return a.tail.carriers > 0 && a.tail.carriers < fewCarriers }

// certain reports whether a payoff that was the same on all paths is so on any path.
func (t *trade) certain(ctx context.Context, mc MonteCarlo) (bool, error) {
	if t.contract.decided != nil && t.contract.decided(t.market.Spot) {
		return true, nil
	}
	_, spots, err := t.spots(ctx, mc, t.model, t.contract.maturity)
	return len(spots) > 0 && spots[0] == spots[len(spots)-1] && t.pace.JumpRate == 0, err
}
