package calib

import (
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/market"
)

// leastRelative is the least price, over the forward, that an error is divided by.
const leastRelative = 1e-12

// orDefault returns the weights that the empty name means for a surface.
func (w Weights) orDefault(surface market.Surface) Weights {
	hasAsk := func(q market.Quote) bool { return q.Ask > 0 }
	switch {
	case w != "":
		return w
	case surface.Quoted == market.AsPrices, surface.Quoted == "" && slices.ContainsFunc(surface.Quotes, hasAsk):
		return Liquid
	}
	return Equal
}

// weigh returns the quotes that have a weight. Their residuals are the
// objective's errors, times the roots of weights whose mean is 1.
func (o Options) weigh(smiles []smile, surface market.Surface) (weighted []smile, err error) {
	weights, err := o.weights(smiles, surface)
	if err != nil {
		return nil, err
	}
	total := 0.0
	for _, s := range smiles {
		s.quotes = slices.DeleteFunc(slices.Clone(s.quotes), func(q target) bool { return weights[q.index] == 0 })
		for _, q := range s.quotes {
			total += weights[q.index]
		}
		if len(s.quotes) > 0 {
			weighted = append(weighted, s)
		}
	}
	if !(total > 0 && total <= math.MaxFloat64) {
		return nil, fmt.Errorf("calib: the %s weights add up to %v, must be positive and finite", o.Weights, total)
	}
	count := float64(countQuotes(weighted))
	for _, s := range weighted {
		for i := range s.quotes {
			q := &s.quotes[i]
			q.share = weights[q.index] / total * count
			q.weight, q.objective = math.Sqrt(q.share)*o.Objective.unit(s, *q), o.Objective
		}
	}
	return weighted, nil
}

// unit returns what turns a miss, in volatility or in price over the forward, into the objective's error.
func (o Objective) unit(s smile, q target) float64 {
	switch o {
	case Price:
		return s.unit
	case Relative:
		return 1 / max(q.quoted(), leastRelative)
	}
	return 1
}

// weights returns the weights in the order of the surface, in any unit.
func (o Options) weights(smiles []smile, surface market.Surface) ([]float64, error) {
	if power, ok := map[Weights]float64{SpreadSqrt: 0.5, Spread: 1, Spread2: 2, Spread4: 4}[o.Weights]; ok {
		return o.spreadWeights(smiles, surface, power)
	}
	weights := slices.Repeat([]float64{1}, len(surface.Quotes))
	for _, s := range smiles {
		switch o.Weights {
		case Liquid:
			for i, w := range s.liquidWeights() {
				weights[s.quotes[i].index] = w
			}
		case Vega:
			for _, q := range s.quotes {
				weights[q.index] = s.unit * q.vega(s.maturity)
			}
		}
	}
	return weights, nil
}

// spreadWeights returns 1/spread to a power, with the spread in the unit of the
// objective's error. In price the far wings have the tightest spreads, and in
// volatility the widest.
func (o Options) spreadWeights(smiles []smile, surface market.Surface, power float64) ([]float64, error) {
	if i := slices.IndexFunc(surface.Quotes, func(q market.Quote) bool { return q.Ask == 0 }); i >= 0 {
		return nil, fmt.Errorf("calib: weights are %s, but quote %d has no bid and ask; use %s, %s or %s", o.Weights, i+1, Liquid, Equal, Vega)
	}
	// A locked quote would take all the weight. It counts as the tightest of the others.
	spreads, tightest := make([]float64, len(surface.Quotes)), math.Inf(1)
	for _, s := range smiles {
		for _, q := range s.quotes {
			quote := surface.Quotes[q.index]
			if quote.Ask-quote.Bid <= 1e-9*quote.Ask {
				continue
			}
			spread := (quote.Ask - quote.Bid) / s.unit * o.Objective.unit(s, q)
			if o.Objective == Vol {
				spread /= q.vega(s.maturity)
			}
			spreads[q.index], tightest = spread, min(tightest, spread)
		}
	}
	if math.IsInf(tightest, 1) {
		return nil, fmt.Errorf("calib: weights are %s, but no quote has an ask above its bid; use %s, %s or %s", o.Weights, Liquid, Equal, Vega)
	}
	weights := make([]float64, len(spreads))
	for i, spread := range spreads {
		weights[i] = math.Pow(tightest/max(spread, tightest), power)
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
			r := q.residual(miss{vol: 1, price: q.price + q.vega(s.maturity)})
			sum += r * r
		}
	}
	return sum
}
