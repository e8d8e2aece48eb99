package estimate

import (
	"embed"
	"math"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

//go:embed payoffs.go
var source embed.FS

func init() { kernels.Register[policy](source) }

// averageSpot pays at maturity the mean of the spot at the contract's dates.
type averageSpot struct {
	contract.Vanilla
	count, sum float64
}

func (a *averageSpot) Observe(p payoff.Point) float64 {
	a.sum += p.Spot
	return 0
}

func (a *averageSpot) Value(payoff.Point) float64 { return a.sum / a.count }

// An exercise policy says what waiting is worth on one date. These are the places of its values.
const (
	policyCentre   = iota // of the moneyness
	policyStretch         // one over its spread
	policyVol             // a typical volatility
	policyDividend        // the discount factors to the next date, of the spot
	policyInterest        // and of money
	policyWeights
	policySize = policyWeights + basisSize
)

type policy [policySize]float64

const basisSize = 11

// moneyness lies in (0, 1] however far the spot goes, which polynomials need.
func moneyness(v *contract.Vanilla, spot float64) (ratio, unit float64) {
	unit = max(spot, v.Strike)
	return min(spot, v.Strike) / unit, unit
}

// basis returns the regressors, and the unit in which they explain the value of
// waiting. The host runs it too, so it has no sum of a product.
func basis(v *contract.Vanilla, r *policy, spot, variance float64) (b [basisSize]float64, unit float64) {
	ratio, unit := moneyness(v, spot)
	x, vol := (ratio-r[policyCentre])*r[policyStretch], math.Sqrt(variance)
	y := (vol - r[policyVol]) / (vol + r[policyVol])
	x2, y2 := x*x, y*y
	return [basisSize]float64{1, x, x2, x2 * x, x2 * x2, y, y * x, y * x2, y2, y2 * x, y2 * y}, unit
}

// exercises reports whether the holder does. Waiting is worth at least the forward contract to the next date.
func exercises(v *contract.Vanilla, r *policy, spot, variance float64) bool {
	b, unit := basis(v, r, spot, variance)
	waiting := 0.0
	for i, x := range b {
		waiting += float64(r[policyWeights+i] * x)
	}
	forward := v.Intrinsic(float64(r[policyDividend]*spot), float64(r[policyInterest]*v.Strike))
	return v.Intrinsic(spot, v.Strike) > max(waiting*unit, forward)
}

// earlyExercise pays the intrinsic value on the first date on which the policy exercises.
type earlyExercise struct {
	contract.Vanilla
	policies []float64 // date after date
	stopped  bool
}

func (s *earlyExercise) Observe(p payoff.Point) float64 {
	var r policy
	for i := range r {
		r[i] = s.policies[p.Date*policySize+i]
	}
	if s.stopped || !exercises(&s.Vanilla, &r, p.Spot, p.Variance) {
		return 0
	}
	s.stopped = true
	return s.Intrinsic(p.Spot, s.Strike)
}

// Value is nothing, or a NaN that must not be lost: maturity is one of the dates.
func (s *earlyExercise) Value(end payoff.Point) float64 { return 0 * min(end.Spot, 1) }
