package estimate

import (
	"context"
	"math"
	"slices"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// How many paths a holder learns from: a quarter of the price's, within bounds.
const (
	fewestTrainingPaths = 1 << 14
	mostTrainingPaths   = 1 << 17
	trainingPoints      = 1 << 22 // paths times dates, which bounds the memory at 64 MB
)

// trainPolicy returns the payoff of a holder who has seen paths other than the price's (Longstaff and Schwartz 2001).
func trainPolicy(ctx context.Context, s *engine.Simulation) (func() contract.Payoff, error) {
	option, dates := *s.Contract.Exercise.Option, s.Contract.Dates
	count := min(max(s.Paths/4, fewestTrainingPaths), mostTrainingPaths, int64(trainingPoints/len(dates)))
	paths, store := make([]engine.Path, 0, count), make([]float64, 0, 2*int(count)*len(dates))
	keep := func(values []float64) []float64 {
		store = append(store, values...)
		return store[len(store)-len(values):]
	}
	_, err := s.EachPath(ctx, dates, engine.Lanes{Seed: engine.ForTraining.Seed(s.Seed, 0), Count: count}, func(p engine.Path) error {
		paths = append(paths, engine.Path{Spot: keep(p.Spot), Variance: keep(p.Variance)})
		return nil
	})
	if err != nil {
		return nil, err
	}
	return contract.Copies(earlyExercise{Vanilla: option, policies: fitPolicies(option, s.Market, dates, paths)}), nil
}

// trainingPath is a path at one date, and what it gets from the best policies after that date.
type trainingPath struct {
	spot, variance float64
	cash           float64 // in the money of the date
	stock          float64 // the spot at which it stops, less the dividends and interest to then: its mean is the spot now
}

// fitPolicies works back from maturity, where the policy is all zeros but for its scale.
func fitPolicies(option contract.Vanilla, m market.Market, dates []float64, paths []engine.Path) []float64 {
	policies, training := make([]float64, len(dates)*policySize), make([]trainingPath, len(paths))
	for date := len(dates) - 1; date >= 0; date-- {
		r := (*policy)(policies[date*policySize:])
		r[policyVol] = 1
		for i, p := range paths {
			training[i].spot, training[i].variance = p.Spot[date], p.Variance[date]
		}
		last := date == len(dates)-1
		if !last {
			from, to := dates[date], dates[date+1]
			r[policyInterest] = portableSingle(math.Exp(m.Rate.Integral(from) - m.Rate.Integral(to)))
			r[policyDividend] = portableSingle(math.Exp(m.Dividend.Integral(from) - m.Dividend.Integral(to)))
			for i := range training {
				training[i].cash *= r[policyInterest]
				training[i].stock *= r[policyInterest] / r[policyDividend]
			}
			r.fit(option, training)
		}
		for i := range training {
			path := &training[i]
			if now := option.Intrinsic(path.spot, option.Strike); last || now > 0 && exercises(&option, r, path.spot, path.variance) {
				path.cash, path.stock = now, path.spot
			}
		}
	}
	return policies
}

// fit regresses what waiting brings on the state, over the paths that are in the money.
//
// Most of the noise in that comes from the spot's own later move. The move has
// the mean zero, so it joins the regressors and is then left out of the policy.
func (r *policy) fit(option contract.Vanilla, all []trainingPath) {
	training := slices.DeleteFunc(slices.Clone(all), func(path trainingPath) bool { return option.Intrinsic(path.spot, option.Strike) == 0 })
	var sum, squares, variance float64
	for _, path := range training {
		ratio, _ := moneyness(&option, path.spot)
		sum, squares, variance = sum+ratio, squares+float64(ratio*ratio), variance+path.variance
	}
	n := float64(max(len(training), 1))
	r[policyCentre], r[policyVol] = sum/n, math.Sqrt(variance/n)+1e-9
	r[policyStretch] = 1 / math.Sqrt(max(squares/n-float64(r[policyCentre]*r[policyCentre]), 1e-12))

	const moves = 3
	var row [basisSize + moves + 1]float64
	fit := newRegression(len(row) - 1)
	for _, path := range training {
		b, unit := basis(&option, r, path.spot, path.variance)
		copy(row[:], b[:])
		for i := range moves {
			row[basisSize+i] = (path.stock - path.spot) / unit * b[i]
		}
		row[len(row)-1] = path.cash / unit
		fit.add(row[:])
	}
	if len(training) < 8*len(row) {
		// So few paths would teach only their noise, and the policy takes their mean.
		if len(training) > 0 {
			r[policyWeights] = fit.sums[(len(row)-1)*len(row)] / n
		}
		return
	}
	weights, _ := fit.solve()
	copy(r[policyWeights:], weights)
}

// portableSingle rounds a number to 24 bits. That hides the last ones, in which architectures differ.
func portableSingle(x float64) float64 { return float64(float32(x)) }

// mostPolicyVariance is the variance of the log spot up to which the regression finds a sound policy.
const mostPolicyVariance = 25

// policyMayFail reports whether a contract has an exercise policy, and the spot is too spread out to train one.
func policyMayFail(s *engine.Simulation) bool {
	if s.Contract.Exercise == nil {
		return false
	}
	variance := math.Log(secondMoment(s))
	return variance > mostPolicyVariance && !math.IsInf(variance, 1)
}
