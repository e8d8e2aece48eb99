package calib

import (
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/market"
)

// leastRelative is the least price, over the forward, that an error is divided by.
const leastRelative = 1e-12

// weigh sets the quotes' weights so that their residuals are the objective's
// errors, times the roots of weights whose mean is 1.
func (o Options) weigh(smiles []smile, surface market.Surface) error {
	weights, err := o.Weights.of(smiles, surface)
	if err != nil {
		return err
	}
	total := 0.0
	for _, s := range smiles {
		for _, q := range s.quotes {
			total += weights[q.index]
		}
	}
	if !(total > 0 && total <= math.MaxFloat64) {
		return fmt.Errorf("calib: the %s weights add up to %v, must be positive and finite", o.Weights, total)
	}
	for _, s := range smiles {
		for i := range s.quotes {
			q := &s.quotes[i]
			q.weight = math.Sqrt(weights[q.index] / total * float64(len(weights)))
			switch q.objective = o.Objective; o.Objective {
			case Price:
				q.weight *= s.unit
			case Relative:
				q.weight /= max(q.quoted(), leastRelative)
			}
		}
	}
	return nil
}

// of returns the weights in the order of the surface, in any unit.
func (w Weights) of(smiles []smile, surface market.Surface) ([]float64, error) {
	weights := slices.Repeat([]float64{1}, len(surface.Quotes))
	if w == Vega {
		for _, s := range smiles {
			for _, q := range s.quotes {
				weights[q.index] = s.unit * market.BlackVega(1, q.strike, s.maturity, q.vol)
			}
		}
	}
	power, bySpread := map[Weights]float64{SpreadSqrt: 0.5, Spread: 1, Spread2: 2, Spread4: 4}[w]
	if !bySpread {
		return weights, nil
	}
	// A locked quote would take all the weight. It counts as the tightest of the others.
	tightest := math.Inf(1)
	for i, q := range surface.Quotes {
		if !(q.Ask > 0) {
			return nil, fmt.Errorf("calib: weights are %s, but quote %d has no bid and ask; use %s or %s", w, i+1, Equal, Vega)
		}
		if spread := q.Ask - q.Bid; spread > 1e-9*q.Ask {
			tightest = min(tightest, spread)
		}
	}
	if math.IsInf(tightest, 1) {
		return nil, fmt.Errorf("calib: weights are %s, but no quote has an ask above its bid; use %s or %s", w, Equal, Vega)
	}
	for i, q := range surface.Quotes {
		weights[i] = math.Pow(tightest/max(q.Ask-q.Bid, tightest), power)
	}
	return weights, nil
}

// byPrice says whether the residual is an error in price.
func (q target) byPrice() bool { return q.objective == Price || q.objective == Relative }

func (q target) residual(m miss) float64 {
	if q.byPrice() {
		return q.weight * (m.price - q.price)
	}
	return q.weight * m.vol
}

// costOfVol returns the cost of missing every quote by a small volatility, over its square.
func costOfVol(smiles []smile) (sum float64) {
	for _, s := range smiles {
		for _, q := range s.quotes {
			r := q.residual(miss{vol: 1, price: q.price + market.BlackVega(1, q.strike, s.maturity, q.vol)})
			sum += r * r
		}
	}
	return sum
}
