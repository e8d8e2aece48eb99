package estimate

import (
	"context"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

const (
	// paceBias is the bias, in standard deviations of the payoff, that sim.Pace aims at.
	paceBias = 1e-3
	// coarser is how many times fewer steps the run has against which the bias is measured.
	coarser = 4
)

// promisedSteps returns the steps that leave the bias that sim.Pace aims at, or 0 if any leave none.
func promisedSteps(s *engine.Simulation) float64 {
	if s.Contract.Continuous && s.Pace.JumpRate > 0 {
		return max(s.NeededSteps, s.ExpectedJumps()/engine.MonitoredStepJumps)
	}
	if s.NeededSteps <= 1 {
		return 0
	}
	return s.NeededSteps
}

// promisedBias returns the bias that sim.Pace allows the grid, for a payoff of this standard deviation.
func promisedBias(s *engine.Simulation, deviation float64) float64 {
	return float64(paceBias * deviation * promisedSteps(s) / float64(s.Grid.Steps()))
}

// biasOrder returns the p for which the bias falls about as steps^-p, or faster. That of a scheme of second order is a little lower on a coarse grid.
func biasOrder(s *engine.Simulation) float64 {
	order := 1.0
	for _, a := range s.Assets() {
		order = min(order, facts.Of(a.Model).BiasOrder)
	}
	if order == 1 && s.SecondOrder() {
		return 1.75
	}
	return order
}

// biasFromGap returns a price's bias, given its gap to a price with so many times fewer steps.
func biasFromGap(s *engine.Simulation, gap, ratio float64) float64 {
	return gap / (contract.PortableSingle(math.Pow(ratio, biasOrder(s))) - 1)
}

// coarseGrid returns the simulation with about so many times fewer steps.
func coarseGrid(s *engine.Simulation, ratio int) (*engine.Simulation, error) {
	return s.WithSteps(s.PerDate((s.Grid.Steps() + ratio - 1) / ratio))
}

// priceOnly returns the estimator without its Greeks, on another grid.
func (e Estimator) priceOnly(s *engine.Simulation) *Estimator {
	e.simulation, e.bumps = s, nil
	return &e
}

// mayBeBiased reports whether a price is so precise that the bias of the default steps could show.
// The bias of QE falls faster than 1/steps, and is as a rule far below what its pace allows.
func mayBeBiased(s *engine.Simulation, p price) bool {
	margin := 3.0
	if s.SecondOrder() && !s.Contract.Continuous {
		margin = 20
	}
	return promisedBias(s, p.plain.Deviation) > margin*p.StdErr
}

// measureBias prices again, with fewer steps, those trades whose bias could show.
func measureBias(ctx context.Context, estimators []*Estimator, fine *engine.Accumulator) error {
	var doubted, again []*Estimator
	var prices []price
	for i, output := range firstOutputs(estimators) {
		if p := estimators[i].price(fine, output); mayBeBiased(estimators[i].simulation, p) {
			doubted, prices = append(doubted, estimators[i]), append(prices, p)
		}
	}
	if len(doubted) == 0 {
		return nil
	}
	s := doubted[0].simulation
	steps := s.Grid.Steps()
	few, err := coarseGrid(s, coarser)
	if err != nil || 2*few.Grid.Steps() > steps {
		return err
	}
	for _, e := range doubted {
		again = append(again, e.priceOnly(few))
	}
	coarse, err := newAccumulator(ctx, again...)
	if err != nil {
		return err
	}
	coarse.Seed = engine.ForCoarseGrid.Seed(coarse.Seed, 0)
	if err := coarse.Extend(ctx, fine.Lanes); err != nil {
		return err
	}
	for i, output := range firstOutputs(again) {
		e, p := doubted[i], prices[i]
		other := e.estimate(coarse, output, p.controlled)
		if gap := math.Abs(p.Value - other.Value); gap > 3*p.Widened(other.StdErr).StdErr {
			e.bias = biasFromGap(e.simulation, gap, float64(steps)/float64(few.Grid.Steps()))
		}
		if e.bias > 2.5*p.StdErr {
			e.warn(fmt.Sprintf("with %d steps the bias may be %.2g, well above the standard error; take more steps, or give a tolerance", steps, e.bias))
		}
	}
	return nil
}
