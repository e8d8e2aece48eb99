package objective

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/market"
)

// leastRelative is the least price, over the forward, that an error is divided by.
const leastRelative = 1e-12

// Kind is the error that a residual measures.
type Kind int

// The kinds of error.
const (
	InVol    Kind = iota // in implied volatility
	InPrice              // in discounted price
	Relative             // in price, over the quoted price
)

// Weigh returns the quotes that have a weight. Their residuals are the
// objective's errors, times the roots of weights whose mean is 1.
func Weigh(smiles []Smile, weights []float64, kind Kind) (weighted []Smile, err error) {
	total := 0.0
	for _, s := range smiles {
		s.Quotes = slices.DeleteFunc(slices.Clone(s.Quotes), func(q Quote) bool { return weights[q.Index] == 0 })
		for _, q := range s.Quotes {
			total += weights[q.Index]
		}
		if len(s.Quotes) > 0 {
			weighted = append(weighted, s)
		}
	}
	if !(total > 0 && total <= math.MaxFloat64) {
		return nil, fmt.Errorf("add up to %v, must be positive and finite", total)
	}
	count := float64(Count(weighted))
	for _, s := range weighted {
		for i := range s.Quotes {
			q := &s.Quotes[i]
			q.share = weights[q.Index] / total * count
			q.weight = math.Sqrt(q.share) * kind.unit(s, *q)
			q.kind = kind
		}
	}
	return weighted, nil
}

// unit returns what turns an error, in pure volatility or in price over the forward, into the objective's error.
func (k Kind) unit(s Smile, q Quote) float64 {
	switch k {
	case InPrice:
		return s.Unit
	case Relative:
		return 1 / max(q.Quoted(), leastRelative)
	}
	return q.slope
}

// Weighting returns the weight of each quote, in the order of the surface and in any unit.
type Weighting func(smiles []Smile, surface market.Surface, kind Kind) ([]float64, error)

// Equal is the [Weighting] in which all quotes count alike.
func Equal(_ []Smile, surface market.Surface, _ Kind) ([]float64, error) {
	return slices.Repeat([]float64{1}, len(surface.Quotes)), nil
}

// Liquid is the [Weighting] that lets the strikes near the money decide.
func Liquid(smiles []Smile, surface market.Surface, _ Kind) ([]float64, error) {
	weights := make([]float64, len(surface.Quotes))
	for _, s := range smiles {
		for i, w := range s.liquidWeights() {
			weights[s.Quotes[i].Index] = w
		}
	}
	return weights, nil
}

// Vega is the [Weighting] by Black's vega.
func Vega(smiles []Smile, surface market.Surface, _ Kind) ([]float64, error) {
	weights := make([]float64, len(surface.Quotes))
	for _, s := range smiles {
		for _, q := range s.Quotes {
			weights[q.Index] = s.Unit * q.vega(s.Maturity) / q.slope
		}
	}
	return weights, nil
}

// Spread returns the [Weighting] by 1/spread to a power.
func Spread(power float64) Weighting {
	return func(smiles []Smile, surface market.Surface, kind Kind) ([]float64, error) {
		return spreadWeights(smiles, surface, kind, power)
	}
}

// spreadWeights returns 1/spread to a power, with the spread in the unit of the
// objective's error. In price the far wings have the tightest spreads, and in
// volatility the widest.
func spreadWeights(smiles []Smile, surface market.Surface, kind Kind, power float64) ([]float64, error) {
	if i := slices.IndexFunc(surface.Quotes, func(q market.Quote) bool { return q.Ask == 0 }); i >= 0 {
		return nil, fmt.Errorf("quote %d has no bid and ask", i+1)
	}
	// A locked quote would take all the weight. It counts as the tightest of the others.
	spreads, tightest := make([]float64, len(surface.Quotes)), math.Inf(1)
	for _, s := range smiles {
		for _, q := range s.Quotes {
			quote := surface.Quotes[q.Index]
			if quote.Ask-quote.Bid <= 1e-9*quote.Ask {
				continue
			}
			spread := (quote.Ask - quote.Bid) / s.Unit * kind.unit(s, q)
			if kind == InVol {
				spread /= q.vega(s.Maturity)
			}
			spreads[q.Index], tightest = spread, min(tightest, spread)
		}
	}
	if math.IsInf(tightest, 1) {
		return nil, errors.New("no quote has an ask above its bid")
	}
	weights := make([]float64, len(spreads))
	for i, spread := range spreads {
		weights[i] = math.Pow(tightest/max(spread, tightest), power)
	}
	return weights, nil
}
