package estimate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/sim"
)

const (
	// A run to a tolerance takes more steps if its bias is over mostBias of that, and then aims at aimedBias.
	mostBias, aimedBias = 0.7, 0.4
	// mostTabulatedSteps keeps the making of a model's table to some seconds.
	mostTabulatedSteps = 4096
	// coarseScrambles are enough for a run whose error need be known only roughly.
	coarseScrambles = 8
	// paceMargin is how many times smaller than its pace allows the bias of a scheme of second order is.
	paceMargin = 3
)

// slowSchemes are kept for comparison. Where a variance touches zero, their bias falls far more slowly than 1/steps.
var slowSchemes = []sim.Scheme{sim.EulerAbsorb, sim.EulerReflect, sim.EulerHighamMao, sim.EulerPartial}

// gauge follows the time step's bias in a run to a tolerance. It measures that by runs with fewer steps, or else takes the model's word.
type gauge struct {
	coarse []coarseRun // two, as a rule, since a bias may pass through zero at the steps of one
	fewest int         // steps, on the coarsest grid that was tried

	bias      float64
	clarity   float64 // the gap from which it comes, over its noise
	outside   bool    // whether the steps are not the tolerance's to choose, so that their bias is no part of it
	exhausted bool    // whether there can be no more steps
}

type coarseRun struct {
	*engine.Accumulator
	perGap float64 // the fine run's bias, for a gap of 1 between the two
}

// certain reports whether the bias stands out from the noise.
func (g *gauge) certain() bool { return g.clarity > 3 }

// statedBias returns the bias that the model's pace stands for.
func statedBias(s *engine.Simulation, deviation float64) float64 {
	bias := promisedBias(s, deviation)
	switch {
	case s.Contract.Continuous && (s.Pace.JumpRate > 0 || !s.SecondOrder()):
	case s.SecondOrder():
		bias *= math.Sqrt(promisedSteps(s)/float64(s.Grid.Steps())) / paceMargin
	case s.SecondOrderSchemes():
		bias /= paceMargin
	}
	return bias
}

// gaugeRatio returns how many times fewer steps the first coarse run has. Its bias should be about ten times the fine one's.
func gaugeRatio(s *engine.Simulation) int {
	if s.SecondOrder() {
		return coarser
	}
	return 2 * coarser
}

func (a *approach) newGauge(ctx context.Context) (g gauge, err error) {
	s := a.simulation
	for _, asset := range s.Assets() {
		if slices.Contains(slowSchemes, asset.Scheme) {
			a.warn(fmt.Sprintf("the tolerance does not cover the bias of the %s scheme, which hardly falls with the step", asset.Scheme))
			return gauge{outside: true}, nil
		}
	}
	steps := s.Grid.Steps()
	if g.outside = s.Steps > 0; g.outside || promisedSteps(s) == 0 {
		return g, nil
	}
	g.exhausted = 3*steps > 2*mostSteps(s)
	finer := steps / 2
	for _, ratio := range []int{gaugeRatio(s), 2 * gaugeRatio(s)} {
		few, err := coarseGrid(s, ratio)
		if err != nil {
			return g, err
		}
		if g.fewest = few.Grid.Steps(); 4*g.fewest > 3*finer {
			continue // the dates or the jumps leave no coarser grid
		}
		finer = few.Grid.Steps()
		lanes, err := newAccumulator(ctx, a.priceOnly(few))
		if err != nil {
			return g, err
		}
		lanes.Seed, lanes.Scrambles = engine.ForCoarseGrid.Seed(lanes.Seed, steps+finer), coarseScrambles
		g.coarse = append(g.coarse, coarseRun{lanes, biasFromGap(s, 1, float64(steps)/float64(finer))})
	}
	return g, nil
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

// read brings the bias up to date with the fine run, whose price is given. The coarse runs take lanes as if it had so many.
func (g *gauge) read(ctx context.Context, e *Estimator, p price, fine int64) error {
	s := e.simulation
	if g.coarse == nil {
		g.bias, g.clarity = statedBias(s, p.plain.Deviation), math.Inf(1)
		return nil
	}
	g.bias, g.clarity = 0, 0
	for _, c := range g.coarse {
		if c.Lanes < c.lanesBeside(fine) {
			if err := c.Extend(ctx, c.lanesBeside(fine)); err != nil {
				return err
			}
		}
		other := e.estimate(c.Accumulator, 0, p.controlled)
		if !other.Finite() {
			return s.Overflow()
		}
		gap, noise := math.Abs(p.Value-other.Value), p.Widened(other.StdErr).StdErr
		if bias := float64(c.perGap * max(gap, noise)); bias > g.bias {
			g.bias, g.clarity = bias, gap/noise
		}
	}
	return nil
}

// lanesBeside returns how many keep the noise in the bias to about a quarter of the fine run's error, even if that falls as 1/lanes.
func (c coarseRun) lanesBeside(fine int64) int64 {
	lanes := powerOfTwo(1.5 * float64(fine))
	for noise := c.perGap; noise < 1.0/8 && lanes >= engine.PilotPaths; noise *= 2 {
		lanes /= 2
	}
	return lanes
}

// stepsFor returns how many steps the run should have, or 0 if it may keep its own.
func (g *gauge) stepsFor(s *engine.Simulation, p price, wanted float64) int {
	switch {
	case g.outside || g.exhausted || g.fewest == 0 || wanted == 0:
		return 0
	case g.coarse == nil && s.Tilt != nil:
		return min(coarser*g.fewest, mostSteps(s)) // the model's word is for a payoff that many paths reach
	case g.bias <= mostBias*wanted:
		return 0
	case !g.certain() && (p.StdErr > mostBias*wanted || g.clarity < 1.5):
		return 0 // more lanes will tell
	}
	factor := contract.PortableSingle(math.Pow(g.bias/(aimedBias*wanted), 1/biasOrder(s)))
	steps := int(min(max(factor, 1.5), mostGrowth) * float64(s.Grid.Steps()))
	if g.coarse == nil {
		steps = min(steps, coarser*g.fewest-1) // the bias can then be measured, and is as a rule far below the model's word
	}
	return s.PerDate(min((steps/gaugeRatio(s)+1)*gaugeRatio(s), mostSteps(s)))
}
