package calib

import (
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/calib/internal/objective"
	"github.com/pathwise/pathwise/market"
)

var (
	kinds      = map[Objective]objective.Kind{Vol: objective.InVol, Price: objective.InPrice, Relative: objective.Relative}
	weightings = map[Weights]objective.Weighting{
		Liquid: objective.Liquid, Equal: objective.Equal, Vega: objective.Vega,
		SpreadSqrt: objective.Spread(0.5), Spread: objective.Spread(1), Spread2: objective.Spread(2), Spread4: objective.Spread(4),
	}
)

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

// weigh returns the quotes that have a weight, under options whose defaults are filled in.
func (o Options) weigh(smiles []objective.Smile, surface market.Surface) ([]objective.Smile, error) {
	weights, err := weightings[o.Weights](smiles, surface, kinds[o.Objective])
	if err != nil {
		return nil, fmt.Errorf("calib: weights are %s, but %w; use %s, %s or %s", o.Weights, err, Liquid, Equal, Vega)
	}
	weighted, err := objective.Weigh(smiles, weights, kinds[o.Objective])
	if err != nil {
		return nil, fmt.Errorf("calib: the %s weights %w", o.Weights, err)
	}
	return weighted, nil
}
