package pricer

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/contract"
)

// Index names a way to make one level of a [Basket]'s spots.
type Index string

// The indices. A performance is a spot over its initial level.
const (
	Sum       Index = "sum"       // of the spots times their weights; with a negative weight it is a spread
	Min       Index = "min"       // the lowest spot
	Max       Index = "max"       // the highest
	Worst     Index = "worst"     // the lowest performance
	Best      Index = "best"      // the highest
	Average   Index = "average"   // the sum of the performances times their weights
	Geometric Index = "geometric" // the product of the spots to the power of their weights
)

const indexNames = "sum, min, max, worst, best, average or geometric"

var indexKinds = map[Index]contract.IndexKind{
	Sum: contract.Total, Average: contract.Total, Geometric: contract.Product,
	Min: contract.Lowest, Worst: contract.Lowest, Max: contract.Highest, Best: contract.Highest,
}

// index validates that of a basket with these spots.
func (b Basket) index(spots []float64) (contract.Index, error) {
	n := len(spots)
	if b.On == "" && n == 1 {
		b.On = Sum
	}
	kind, known := indexKinds[b.On]
	switch extreme := kind == contract.Lowest || kind == contract.Highest; {
	case b.On == "":
		return contract.Index{}, fmt.Errorf("on is missing, must say which index of the %d assets the product is on: %s", n, indexNames)
	case !known:
		return contract.Index{}, fmt.Errorf("on is %.40q, must be %s", b.On, indexNames)
	case extreme && b.Weights != nil:
		return contract.Index{}, fmt.Errorf("weights must be left out with on=%s; initial scales the spots", b.On)
	case b.Weights == nil && (extreme || b.On == Sum):
		b.Weights = slices.Repeat([]float64{1}, n)
	case b.Weights == nil:
		b.Weights = slices.Repeat([]float64{1 / float64(n)}, n)
	}
	if b.Initial == nil && slices.Contains([]Index{Worst, Best, Average}, b.On) {
		b.Initial = spots
	} else if b.Initial == nil {
		b.Initial = slices.Repeat([]float64{1}, n)
	}
	if err := b.checkLists(n); err != nil {
		return contract.Index{}, err
	}
	index := contract.Index{Kind: kind, Weights: slices.Clone(b.Weights), Scale: 1}
	if kind == contract.Product {
		index.Scale = 1 / index.Level(b.Initial)
		return index, nil
	}
	for i, initial := range b.Initial {
		index.Weights[i] /= initial
	}
	return index, nil
}

func (b Basket) checkLists(assets int) error {
	anySign := contract.Underlying{Spread: true}
	switch {
	case len(b.Weights) != assets:
		return fmt.Errorf("weights lists %d, must list %d, one for each asset", len(b.Weights), assets)
	case len(b.Initial) != assets:
		return fmt.Errorf("initial lists %d, must list %d, one for each asset", len(b.Initial), assets)
	case !slices.ContainsFunc(b.Weights, func(w float64) bool { return w != 0 }):
		return errors.New("weights are all 0, must have one that is not")
	}
	return cmp.Or(contract.CheckList("weights", b.Weights, assets, anySign.CheckSpot), contract.CheckList("initial", b.Initial, assets, contract.CheckPositive))
}
