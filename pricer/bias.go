package pricer

import (
	"context"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/sim"
)

const (
	// paceBias is the bias, in standard deviations of the payoff, that sim.Pace aims at.
	paceBias = 1e-3
	// coarser is how many times fewer steps the run has against which the bias is measured.
	coarser = 4
)

// promisedSteps returns the steps that leave the bias that sim.Pace aims at, or 0 if any leave none.
func (s *simulation) promisedSteps() float64 {
	steps := s.neededSteps
	if s.contract.continuous && s.pace.JumpRate > 0 {
		return max(steps, s.pace.JumpRate*s.contract.maturity/watchedStepJumps)
	}
	if steps <= 1 {
		return 0
	}
	return steps
}

// promisedBias returns the bias that sim.Pace allows the grid, for a payoff of this standard deviation.
func (s *simulation) promisedBias(deviation float64) float64 {
	return float64(paceBias * deviation * s.promisedSteps() / float64(s.grid.Steps()))
}

// coarse returns the simulation with about a quarter of the steps.
func (s *simulation) coarse(steps int) (*simulation, error) {
	return s.withSteps(s.perDate((steps + coarser - 1) / coarser))
}

// mayBeBiased reports whether a price is so precise that the bias of the default steps could show.
// The bias of QE falls faster than 1/steps, and is as a rule far below what its pace allows.
func (t *trade) mayBeBiased(p price) bool {
	margin := 3.0
	if t.scheme == sim.QE && !t.contract.continuous {
		margin = 20
	}
	return t.promisedBias(p.plain.deviation) > margin*p.StdErr
}

// measureBias prices again, with fewer steps, those trades of a tally whose bias could show.
// The bias falls at least as 1/steps, so a gap between the two prices bounds it.
func measureBias(ctx context.Context, trades []*trade, fine *tally) error {
	few, err := trades[0].coarse(trades[0].grid.Steps())
	if err != nil || 2*few.grid.Steps() > trades[0].grid.Steps() {
		return err
	}
	var doubted, again []*trade
	var prices []price
	for i, output := range firstOutputs(trades) {
		if p := trades[i].price(fine, output); trades[i].mayBeBiased(p) {
			doubted, again, prices = append(doubted, trades[i]), append(again, trades[i].withoutGreeks(few)), append(prices, p)
		}
	}
	if len(doubted) == 0 {
		return nil
	}
	mc := fine.mc
	mc.Seed = derive(mc.Seed, forCoarseGrid, 0)
	rough, err := newTally(mc, again...)
	if err != nil {
		return err
	}
	if err := rough.extend(ctx, fine.lanes); err != nil {
		return err
	}
	for i, output := range firstOutputs(again) {
		t, p := doubted[i], prices[i]
		other := t.estimate(rough, output, p.controlled)
		if gap := math.Abs(p.Value - other.Value); gap > 3*p.widened(other.StdErr).StdErr {
			t.bias = gap / (float64(t.grid.Steps())/float64(few.grid.Steps()) - 1)
		}
		if t.bias > 2.5*p.StdErr {
			t.warnings = withWarnings(t.warnings, fmt.Sprintf(
				"with %d steps the bias may be %.2g, well above the standard error; take more steps, or give a tolerance", t.grid.Steps(), t.bias))
		}
	}
	return nil
}
