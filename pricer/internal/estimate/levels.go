package estimate

import (
	"context"
	"errors"
	"math"

	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/pricer/internal/greeks"
)

// A barrier with daily dates needs far more steps than its model does. It is priced on two levels (Giles 2008): a thinned
// contract on many cheap paths, plus the difference of the two contracts on a few paths that they share.
//
// That difference is small only if both payoffs are smoothed. Smoothing moves each price by the fourth power of its
// width, and both prices alike. So what it does to their difference is slight, and it is counted as a bias.

const (
	// coarseDates is about how many dates the thinned contract keeps, and fewestThinning how many times fewer they must be.
	coarseDates, fewestThinning = 24, 5
	// smoothingBias times the payoff's standard deviation and the fourth power of the smoothing's share bounds that bias. It is measured.
	smoothingBias = 1e-3
	mostSmoothing = 0.7
)

// correction is what the fine level adds to the price of an estimator on the coarse one.
type correction struct {
	engine.Estimate // its error includes the bias
	bias            float64
	simulation      *engine.Simulation
	lanes           int64
}

// mayThin reports whether a run that has this price after its opening is of a kind for two levels. Those would not share their jumps.
func (a *approach) mayThin(p price) bool {
	s := a.simulation
	allowed := s.Contract.Thinned != nil && a.correction.simulation == nil && !s.OneLevel && a.plainLanes(p) < float64(s.Lanes())/4
	plain := s.Tilt == nil && !s.Antithetic && !s.Index().Spread() && s.Pace.JumpRate == 0 && !a.heavyTailed
	return allowed && plain && a.gauge.coarse == nil && a.counted <= aimedBias*a.wanted(p, 0) && 8*p.StdErr < math.Abs(p.Value)
}

// thin returns an estimator on the coarse level, with its correction. It returns nil if two levels would not be much quicker.
func (a *approach) thin(ctx context.Context, p price) (*Estimator, error) {
	s, wanted := a.simulation, a.wanted(p, 0)
	dates := s.Contract.Thin(coarseDates)
	if fewestThinning*len(dates) > s.Grid.Steps() {
		return nil, nil
	}
	thinned, err := s.Contract.Thinned(dates)
	if err != nil {
		return nil, err
	}
	coarse, err := s.Coarse(thinned)
	if err != nil {
		return nil, err
	}
	share := min(math.Sqrt(math.Sqrt(aimedBias/2*wanted/(smoothingBias*p.plain.Deviation))), mostSmoothing)
	plan, err := smoothedDifference(ctx, s, coarse, share)
	if plan == nil {
		return nil, err
	}
	gap := engine.NewAccumulator(plan)
	gap.Seed = engine.ForLevel.Seed(s.Seed, 0)
	if err := gap.Extend(ctx, engine.PilotPaths); err != nil {
		return nil, err
	}

	// A level's share of the time, and of the variance, goes as its error on the same lanes times the root of its cost.
	costs, first := plan.Costs(), gap.Summary(0, engine.AllPlans)
	alone := p.StdErr / math.Sqrt(sobolGain)
	fine, rough := float64(first.StdErr*math.Sqrt(costs[0]+costs[1])), float64(alone*math.Sqrt(costs[1]))
	if !(fine+rough < 0.8*alone*math.Sqrt(costs[0])) {
		return nil, nil
	}
	c := correction{simulation: s, bias: engine.Estimate{StdErr: a.counted}.Widened(smoothingBias * p.plain.Deviation * share * share * share * share).StdErr}
	if c.Estimate, err = converge(ctx, gap, remainder(wanted, c.bias)*math.Sqrt(min(fine/(fine+rough), 0.6))); err != nil {
		return nil, err
	}
	if !c.Finite() {
		return nil, s.Overflow()
	}
	c.Estimate, c.lanes = c.Widened(c.bias), gap.Lanes
	e := &Estimator{simulation: coarse, trade: coarse.Position(thinned), spotMoment: a.spotMoment, warnings: a.warnings, correction: c}
	return e, e.reduceVariance(ctx)
}

// smoothedDifference returns nil if the payoffs cannot be smoothed, or the levels cannot be coupled.
func smoothedDifference(ctx context.Context, fine, coarse *engine.Simulation, share float64) (*engine.Plan, error) {
	first := coarse.Contract.Dates[0]
	vol, err := greeks.IndexVol(ctx, coarse, first)
	if err != nil || vol*math.Sqrt(first) <= 1e-4 { // the spot is all but certain
		return nil, err
	}
	smoothed := func(s *engine.Simulation) engine.Position {
		position := s.Position(s.Contract)
		position.NewPayoff = func() contract.Payoff {
			return s.Contract.Smoothed(contract.Smoothing{Share: share, Vol: vol, Spot: s.Market.Spot})
		}
		return position
	}
	plan, err := fine.Difference(ctx, smoothed(fine), coarse, smoothed(coarse))
	if errors.Is(err, engine.ErrUncoupled) {
		return nil, nil
	}
	return plan, err
}

// converge extends a run until its one output has no more than an error.
func converge(ctx context.Context, lanes *engine.Accumulator, wanted float64) (engine.Estimate, error) {
	for {
		mean := lanes.Summary(0, engine.AllPlans)
		excess := mean.StdErr / wanted
		if !mean.Finite() || excess <= 1 && (mean.Tail.Carriers >= trustedCarriers || lanes.Lanes >= warySample) {
			return mean.Estimate, nil
		}
		growth := min(max(excess*excess, 1.2), mostGrowth/2)
		if err := lanes.Extend(ctx, int64(growth*float64(lanes.Lanes)/engine.PilotPaths+1)*engine.PilotPaths); err != nil {
			return mean.Estimate, err
		}
	}
}
