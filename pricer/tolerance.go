package pricer

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

const (
	// firstLanes is the fewest on which a standard error is believed.
	firstLanes = 1 << 15
	// seenJumps is the fewest jumps, on all paths together, whose share of that error is believed.
	seenJumps = 100
)

// toTolerance returns a tally whose standard error is within the tolerance. Every
// choice comes from the lanes' results alone, so it ends at the same place on any device.
//
// A run with a quarter of the steps goes along. The bias falls at least as 1/steps, so
// it is at most a third of the gap between the two. If that is too much, both get more steps.
func (t *trade) toTolerance(ctx context.Context, mc MonteCarlo) (_ *tally, err error) {
	// A payoff that no trial path saw may still have a bias.
	deviation := max(t.deviation, mc.Tolerance)
	promised := paceBias * deviation * t.promisedSteps() // the bias times the steps
	measured := mc.Steps == 0 && promised > 0
	if slices.Contains(slowSchemes, t.scheme) {
		t.warnings = withWarnings(t.warnings, fmt.Sprintf("the tolerance does not cover the bias of the %s scheme, which hardly falls with the step", t.scheme))
		promised, measured = 0, false
	}
	if dates := len(t.contract.dates); measured && coarser*dates > 2*t.grid.Steps() && promised/mc.Tolerance < float64(coarser*dates) {
		// The dates leave no coarser grid, and already ask for about as many steps as the model does.
		if t.simulation, err = t.withSteps(t.perDate(max(int(promised/mc.Tolerance)+1, t.grid.Steps()))); err != nil {
			return nil, err
		}
		measured = false
	}
	for steps := t.grid.Steps(); ; steps *= 2 {
		var coarse *tally
		if measured {
			if coarse, err = t.refine(mc, steps); err != nil {
				return nil, err
			}
		}
		steps = t.grid.Steps()
		t.bias = promised / float64(steps)
		fine, err := newTally(mc, t)
		if err != nil {
			return nil, err
		}
		last := 2*steps > t.mostSteps()
		if biased, err := t.converge(ctx, fine, coarse, !last); err != nil || !biased {
			if measured && t.bias > mc.Tolerance {
				t.warnings = withWarnings(t.warnings, fmt.Sprintf("with %d steps the bias may be %.2g, above the tolerance", steps, t.bias))
			}
			return fine, err
		}
		if t.bias > 3*mc.Tolerance && 4*steps <= t.mostSteps() {
			steps *= 2
		}
	}
}

// slowSchemes are kept for comparison. Where a variance touches zero, their bias falls far more slowly than 1/steps.
var slowSchemes = []sim.Scheme{sim.EulerAbsorb, sim.EulerReflect, sim.EulerHighamMao, sim.EulerPartial}

func (t *trade) mostSteps() int {
	if t.pace.Native {
		return maxRecordedSteps / (2 + len(sim.Values(t.model))) / 2
	}
	return sim.MaxSteps / 4
}

// refine gives the trade at least so many steps, and returns the tally with fewer to go along.
func (t *trade) refine(mc MonteCarlo, steps int) (*tally, error) {
	few, err := t.coarse(steps)
	if err != nil {
		return nil, err
	}
	if t.simulation, err = t.withSteps(coarser * few.grid.Steps()); err != nil {
		return nil, err
	}
	mc.Seed, mc.Progress = derive(mc.Seed, forCoarseGrid, steps), nil
	return newTally(mc, t.withoutGreeks(few))
}

// withoutGreeks returns the trade's price alone, in another simulation.
func (t trade) withoutGreeks(s *simulation) *trade {
	t.simulation, t.bumps = s, nil
	return &t
}

// converge extends the tallies until the fine one is within the tolerance. If it may give up, it does so once that is shown to be biased beyond it.
func (t *trade) converge(ctx context.Context, fine, coarse *tally, mayGiveUp bool) (biased bool, err error) {
	mc := fine.mc
	most := mc.lanes(mc.Paths)
	if mc.Sampler == Sobol && most > scrambles*kernels.SobolLanes {
		most -= most % kernels.SobolLanes // so many lanes come in whole scrambles
	}
	outlook := forecast{least: t.fewestLanes(mc), most: most, tolerance: mc.Tolerance}
	for lanes := min(firstLanes, most); ; {
		if err := fine.run(ctx, lanes, max(lanes, outlook.lanes)); err != nil {
			return false, err
		}
		price := t.price(fine, 0)
		if !price.finite() {
			return false, t.overflow(mc)
		}
		outlook.update(lanes, price.StdErr, mc.Sampler)
		// A price that rests on few paths, or on none, has an error that is as uncertain.
		believed := float64(lanes) >= outlook.least && (price.plain.deviation > 0 && !price.rare() && 8*price.StdErr < math.Abs(price.Value) || lanes >= defaultPaths)
		reached := price.StdErr <= mc.Tolerance && (believed || lanes == most)
		if coarse != nil {
			if err := coarse.extend(ctx, lanes); err != nil {
				return false, err
			}
			other := t.estimate(coarse, 0, price.controlled)
			gap, noise := math.Abs(price.Value-other.Value), price.widened(other.StdErr).StdErr
			t.bias = max(gap, noise) / (coarser - 1)
			if mayGiveUp && t.bias > 0.9*mc.Tolerance && (reached || gap > 3.5*noise) {
				return true, nil
			}
		}
		switch {
		case reached:
			return false, nil
		case lanes == most:
			t.warnings = withWarnings(t.warnings, fmt.Sprintf("the limit of %d paths came before the tolerance", mc.Paths))
			return false, nil
		}
		if lanes, err = nextLanes(mc, lanes, price.StdErr); err != nil {
			return false, err
		}
		lanes = min(lanes, most)
	}
}

// forecast guesses how many lanes a tolerance will take. It serves Progress alone.
type forecast struct {
	least, tolerance float64
	most             int64

	lanes             int64
	first, firstError float64 // the lanes and the error of the first round
}

// update takes the error after so many lanes. That of Sobol's points may fall faster than 1/sqrt(lanes), so its rate is measured.
func (f *forecast) update(lanes int64, stdErr float64, sampler Sampler) {
	if f.first == 0 {
		f.first, f.firstError = float64(lanes), stdErr
	}
	rate := 0.5
	if measured := math.Log(f.firstError/stdErr) / math.Log(float64(lanes)/f.first); sampler == Sobol && measured > rate {
		rate = min(measured, 1)
	}
	needed := max(float64(lanes)*math.Pow(stdErr/f.tolerance, 1/rate), f.least, 1)
	if sampler == Sobol {
		needed = math.Exp2(math.Ceil(math.Log2(needed)))
	}
	f.lanes = int64(min(needed, float64(f.most)))
}

// fewestLanes guards against a small error that only means that the paths have missed
// a rare event. One such event moves the price by its size over their number.
func (t *trade) fewestLanes(mc MonteCarlo) float64 {
	size := t.deviation
	if t.contract.abrupt() {
		size = 2 * t.extent
	}
	lanes := size / mc.Tolerance
	// A jump may move the payoff by as much as the spot is worth, until enough have been seen to tell.
	if jumps, size := t.pace.JumpRate*t.contract.maturity, 2*max(t.extent, t.market.Spot); jumps*size > mc.Tolerance/2 {
		lanes = max(lanes, min(seenJumps/jumps, size/mc.Tolerance))
	}
	return lanes
}

// nextLanes returns how many lanes to try next. Sobol's points are best in powers of two.
func nextLanes(mc MonteCarlo, lanes int64, stdErr float64) (int64, error) {
	excess := stdErr / mc.Tolerance
	needed := float64(lanes) * excess * excess
	if mc.Sampler == Sobol {
		// At best their error falls as 1/lanes, until each scramble is full.
		needed /= min(max(scrambles*kernels.SobolLanes/float64(lanes), 1), excess)
	}
	if needed > maxPaths && mc.Paths == maxPaths {
		return 0, fmt.Errorf("tolerance is %v, which would take about %.0e paths; the limit is %.0e", mc.Tolerance, needed, float64(maxPaths))
	}
	if mc.Sampler == Sobol || excess <= 1 {
		return 2 * lanes, nil
	}
	chunks := int64(min(1.01*needed, 8*float64(lanes)))/kernels.ChunkLanes + 1
	return chunks * kernels.ChunkLanes, nil
}
