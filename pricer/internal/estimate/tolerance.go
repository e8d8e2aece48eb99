package estimate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/sim"
)

// firstLanes is the fewest on which a standard error is believed.
const firstLanes = 1 << 15

// mostTabulatedSteps keeps the making of a model's table to some seconds.
const mostTabulatedSteps = 4096

// slowSchemes are kept for comparison. Where a variance touches zero, their bias falls far more slowly than 1/steps.
var slowSchemes = []sim.Scheme{sim.EulerAbsorb, sim.EulerReflect, sim.EulerHighamMao, sim.EulerPartial}

// toTolerance runs lanes until the standard error is within the tolerance. Every
// choice comes from the lanes' results alone, so it ends at the same place on any device.
//
// A run with a quarter of the steps goes along. As a rule the bias falls at least as 1/steps, so
// it is at most a third of the gap between the two. If that is too much, both get more steps.
func (e *Estimator) toTolerance(ctx context.Context) (*engine.Accumulator, error) {
	e.allowForTable()
	e.allowFor(e.policyError(), "the exercise policy and its dates")
	tolerance, mostSteps := e.simulation.Tolerance, mostSteps(e.simulation)
	promised, measured, err := e.planBias()
	if err != nil {
		return nil, err
	}
	for steps := e.simulation.Grid.Steps(); ; steps *= 2 {
		var coarse *engine.Accumulator
		if measured {
			if coarse, err = e.refine(ctx, steps); err != nil {
				return nil, err
			}
		}
		steps = e.simulation.Grid.Steps()
		e.bias = promised / float64(steps)
		fine, err := newAccumulator(ctx, e)
		if err != nil {
			return nil, err
		}
		biased, err := e.converge(ctx, fine, coarse, 2*steps <= mostSteps)
		if err != nil || !biased {
			if measured && e.bias > tolerance {
				e.warn(fmt.Sprintf("with %d steps the bias may be %.2g, above the tolerance", steps, e.bias))
			}
			return fine, err
		}
		if e.bias > 3*tolerance && 4*steps <= mostSteps {
			steps *= 2
		}
	}
}

// tableError is facts.TableError for the asset that has the largest.
func tableError(s *engine.Simulation) (most float64, source string) {
	for _, a := range s.Assets() {
		if share, from := facts.TableError(a.Model, s.Contract.Maturity); share > most {
			most, source = share, from
		}
	}
	return most, source
}

// allowForTable leaves room in the tolerance for the error of a model's table, or gives up as much of it as it must.
func (e *Estimator) allowForTable() {
	share, source := tableError(e.simulation)
	e.allowFor(float64(share*e.deviation), source)
}

// allowFor does so for any error that more paths do not lessen.
func (e *Estimator) allowFor(floor float64, source string) {
	s := *e.simulation
	if floor == 0 {
		return
	}
	left := math.Sqrt(max(float64(s.Tolerance*s.Tolerance)-float64(floor*floor), 0))
	if s.Tolerance, e.simulation = max(left, floor/2), &s; left < floor/2 {
		e.warn(fmt.Sprintf("the tolerance is out of reach: an error of %.2g comes from %s, and more paths do not lessen it", floor, source))
	}
}

// planBias returns the bias times the steps that the model promises, and whether the
// bias is to be measured. If it cannot be, the estimator gets the steps that the promise needs.
func (e *Estimator) planBias() (promised float64, measured bool, err error) {
	s := e.simulation
	for _, a := range s.Assets() {
		if slices.Contains(slowSchemes, a.Scheme) {
			e.warn(fmt.Sprintf("the tolerance does not cover the bias of the %s scheme, which hardly falls with the step", a.Scheme))
			return 0, false, nil
		}
	}
	// A payoff that no pilot path saw may still have a bias.
	promised = paceBias * max(e.deviation, s.Tolerance) * promisedSteps(s)
	if s.Steps > 0 || promised == 0 {
		return promised, false, nil
	}
	if dates := len(s.Contract.Dates); coarser*dates > 2*s.Grid.Steps() && promised/s.Tolerance < float64(coarser*dates) {
		// The dates leave no coarser grid, and already ask for about as many steps as the model does.
		e.simulation, err = s.WithSteps(s.PerDate(max(int(promised/s.Tolerance)+1, s.Grid.Steps())))
		return promised, false, err
	}
	return promised, true, nil
}

func mostSteps(s *engine.Simulation) int {
	if s.Pace.Native {
		return engine.MaxNativeSteps / (2 + len(sim.Values(s.Model))) / 2
	}
	if share, _ := tableError(s); share > 0 {
		return mostTabulatedSteps
	}
	return sim.MaxSteps / 4
}

// refine gives the estimator at least so many steps, and returns the run with fewer that goes along.
func (e *Estimator) refine(ctx context.Context, steps int) (*engine.Accumulator, error) {
	few, err := coarseGrid(e.simulation, steps)
	if err != nil {
		return nil, err
	}
	if e.simulation, err = e.simulation.WithSteps(coarser * few.Grid.Steps()); err != nil {
		return nil, err
	}
	coarse, err := newAccumulator(ctx, e.priceOnly(few))
	if err == nil {
		coarse.Seed = engine.ForCoarseGrid.Seed(coarse.Seed, steps)
	}
	return coarse, err
}

// converge extends both runs until the fine one is within the tolerance. If it may give up, it does so once that is shown to be biased beyond it.
func (e *Estimator) converge(ctx context.Context, fine, coarse *engine.Accumulator, mayGiveUp bool) (biased bool, err error) {
	s := e.simulation
	fewest, most := e.fewestLanes(), s.Lanes()
	if s.Sobol && most > engine.Scrambles*kernels.SobolLanes {
		most -= most % kernels.SobolLanes // so many lanes come in whole scrambles
	}
	outlook := forecast{least: fewest, most: most, tolerance: s.Tolerance, sobol: s.Sobol}
	for lanes := min(firstLanes, most); ; {
		if err := fine.Run(ctx, lanes, max(lanes, outlook.lanes)); err != nil {
			return false, err
		}
		p := e.price(fine, 0)
		if !p.Finite() {
			return false, s.Overflow()
		}
		outlook.update(lanes, p.StdErr)
		// A price that rests on few paths, or on none, has an error that is as uncertain.
		wellFounded := p.plain.Deviation > 0 && !p.Tail.Rare() && 8*p.StdErr < math.Abs(p.Value)
		believed := float64(lanes) >= fewest && (wellFounded || lanes >= engine.DefaultPaths)
		reached := p.StdErr <= s.Tolerance && (believed || lanes == most)
		if coarse != nil {
			if err := coarse.Extend(ctx, lanes); err != nil {
				return false, err
			}
			other := e.estimate(coarse, 0, p.controlled)
			gap, noise := math.Abs(p.Value-other.Value), p.Widened(other.StdErr).StdErr
			e.bias = biasFromGap(s, max(gap, noise), coarser)
			if mayGiveUp && e.bias > 0.9*s.Tolerance && (reached || gap > 3.5*noise) {
				return true, nil
			}
		}
		switch {
		case reached:
			return false, nil
		case lanes == most:
			e.warn(fmt.Sprintf("the limit of %d paths came before the tolerance", s.Paths))
			return false, nil
		}
		if lanes, err = nextLanes(s.Settings, lanes, p.StdErr); err != nil {
			return false, err
		}
		lanes = min(lanes, most)
	}
}

// fewestLanes guards against a small error that only means that the paths have missed
// a rare event. One such event moves the price by its size over their number.
func (e *Estimator) fewestLanes() float64 {
	s, size := e.simulation, e.deviation
	if s.Contract.Abrupt() {
		size = 2 * e.extent
	}
	lanes := size / s.Tolerance
	// A jump may move the payoff by as much as the spot is worth, until enough have been seen to tell.
	if jumps, size := s.ExpectedJumps(), 2*max(e.extent, s.Size()); jumps*size > s.Tolerance/2 {
		lanes = max(lanes, min(seenJumps/jumps, size/s.Tolerance))
	}
	return lanes
}

// nextLanes returns how many lanes to try next. Sobol sampling is best in powers of two.
func nextLanes(s engine.Settings, lanes int64, stdErr float64) (int64, error) {
	excess := stdErr / s.Tolerance
	needed := float64(lanes) * excess * excess
	if s.Sobol {
		// At best its error falls as 1/lanes, until each scramble is full.
		needed /= min(max(engine.Scrambles*kernels.SobolLanes/float64(lanes), 1), excess)
	}
	if needed > limit.Paths && s.Paths == limit.Paths {
		return 0, fmt.Errorf("tolerance is %v, which would take about %.0e paths; the limit is %.0e", s.Tolerance, needed, float64(limit.Paths))
	}
	if s.Sobol || excess <= 1 {
		return 2 * lanes, nil
	}
	chunks := int64(min(1.01*needed, 8*float64(lanes)))/kernels.ChunkLanes + 1
	return chunks * kernels.ChunkLanes, nil
}
