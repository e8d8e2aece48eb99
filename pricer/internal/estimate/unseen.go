package estimate

import (
	"context"
	"math"
	"slices"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/sim"
)

// What a run's paths may have missed is worked out here from the model, since no sample can show it.

const (
	// seenBeyond is the fewest paths beyond a strike whose share of a standard error is believed.
	seenBeyond = 10
	// mostUnseen is the share of the spot's mean that may lie beyond the paths without a warning.
	mostUnseen = 0.02
)

// unseenOption returns about what the payoff's part beyond its strike is worth, if too few paths
// can be expected there. That is Black's price of the option that is out of the money.
func unseenOption(s *engine.Simulation, payoff engine.Summary) float64 {
	model, known := s.Model.(sim.Transform)
	strike, maturity := s.Contract.OptionStrike, s.Contract.Maturity
	if !known || strike == 0 || payoff.Deviation == 0 || s.Tilt != nil {
		return 0
	}
	forward, strike := aboveEscrow(s, strike)
	typ := market.Call
	if strike < forward {
		typ = market.Put
	}
	if s.Conditional && typ == s.Contract.ClosedForm.Type {
		return 0 // every path has its share of that
	}
	variance := lognormalVariance(model, maturity)
	if strike <= 0 || !(pathsBeyond(s, s.Contract.OptionStrike, variance, payoff.Lanes) < seenBeyond) {
		return 0
	}
	return contract.PortableSingle(s.Market.Discount(maturity) * market.Black(typ, forward, strike, variance, 1))
}

// aboveEscrow returns the forward and a level at maturity, both less the cash dividends that come after it.
func aboveEscrow(s *engine.Simulation, level float64) (forward, above float64) {
	escrow := s.Market.Escrow(s.Contract.Maturity)
	return s.Market.Forward(s.Contract.Maturity) - escrow, level - escrow
}

// lognormalVariance returns the variance of the logarithm of a lognormal spot that has the model's mean of its square root.
func lognormalVariance(model sim.Transform, maturity float64) float64 {
	return max(-8*real(model.Cumulant(0.5, maturity)), 0)
}

// pathsBeyond returns how many of such a spot's paths are expected to end beyond a level, as seen from the forward.
func pathsBeyond(s *engine.Simulation, level, variance float64, lanes int64) float64 {
	forward, level := aboveEscrow(s, level)
	logRatio := math.Log(max(level, 0) / forward)
	distance := math.Copysign(1, logRatio) * (logRatio + variance/2) / math.Sqrt(variance)
	return math.Erfc(distance/math.Sqrt2) / 2 * float64(lanes*s.PathsPerLane())
}

// unseenHit returns what one path may lose at a barrier that a few paths reach, or nearly do. It is about as much as the paths at hand pay at most.
func unseenHit(s *engine.Simulation, payoff engine.Summary) float64 {
	model, known := s.Model.(sim.Transform)
	if !known || s.Tilt != nil {
		return 0
	}
	for _, level := range s.Contract.Triggers {
		if paths := pathsBeyond(s, level, lognormalVariance(model, s.Contract.Maturity), payoff.Lanes); paths > 0.01 && paths < seenBeyond {
			return payoff.Tail.Largest / float64(payoff.Lanes)
		}
	}
	return 0
}

// unseenTail returns what a long tail of the spot may add under Sobol sampling. The error then comes from the
// highest path of each scramble, and when all of those happen to be low, their kurtosis is too.
func unseenTail(moment float64, payoff engine.Summary) float64 {
	if math.IsInf(moment, 1) {
		return 0 // a payoff that grows with the spot has a warning
	}
	return min(0.4*(moment-1), 4) * payoff.Tail.Largest / float64(payoff.Lanes)
}

// secondMoment returns the mean square of the spot over its forward at maturity: infinite
// if the spot has no variance, and otherwise 1 for a model that cannot tell.
func secondMoment(s *engine.Simulation) float64 {
	if s.Basket != nil {
		return basketMoment(s)
	}
	m, known := s.Model.(sim.Transform)
	if !known && !s.Pace.InfiniteVariance {
		return 1
	}
	if known {
		if _, highestMoment := m.Strip(s.Contract.Maturity); highestMoment >= 2 {
			return contract.Portable(math.Exp(min(real(m.Cumulant(2, s.Contract.Maturity)), 700)))
		}
	}
	return math.Inf(1)
}

// basketMoment bounds that of an index by those of its assets. Only the lowest needs all of them to be high.
func basketMoment(s *engine.Simulation) float64 {
	var moments []float64
	for i := range s.Assets() {
		moments = append(moments, secondMoment(s.Alone(i)))
	}
	if s.Index().Kind == contract.Lowest {
		return slices.Min(moments)
	}
	return slices.Max(moments)
}

// pilotSecondMoment returns that of a lognormal spot whose upper tail is as long as a pilot run's.
func pilotSecondMoment(ctx context.Context, s *engine.Simulation) (float64, error) {
	const quantile, deviations = 0.98, 2.054
	_, spots, err := s.PilotSpots(ctx, s.Model, s.Contract.Maturity)
	if err != nil || len(spots) == 0 || spots[0] < 0 {
		return 1, err
	}
	deviation := math.Log(spots[int(quantile*float64(len(spots)))]/spots[len(spots)/2]) / deviations
	return contract.Portable(math.Exp(min(deviation*deviation, 700))), nil
}

// unseenShare returns the share of its mean that a lognormal spot with this second moment has above the highest of so many paths.
func unseenShare(secondMoment float64, paths int64) float64 {
	highest := -kernels.InverseNormal(1 / float64(max(paths, engine.DefaultPaths/64)))
	return math.Erfc((highest-math.Sqrt(max(math.Log(secondMoment), 0)))/math.Sqrt2) / 2
}
