package calib

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// Point is a quote beside a model's value for it. Prices are discounted, and
// are those of the quoted call or put.
type Point struct {
	Quote      market.Quote
	Forward    float64
	Price      float64 // at the quote's volatility
	ModelPrice float64
	// ModelVol is the implied volatility of ModelPrice. If that rounds to zero or
	// to its upper bound, it is the volatility nearest the quote's that would too.
	ModelVol float64
}

// Compare prices every quote with the exact pricer. The points are in the order
// of the quotes.
func Compare(ctx context.Context, model sim.Model, surface market.Surface) ([]Point, error) {
	if err := cmp.Or(checkContext(ctx), sim.Validate(model)); err != nil {
		return nil, err
	}
	smiles, err := smilesOf(surface)
	if err != nil {
		return nil, err
	}
	c, err := compareExactly(ctx, model, surface, smiles)
	return c.points, err
}

// comparison is a model's values for a surface.
type comparison struct {
	points   []Point // in the order of the surface
	sorted   []Point // in the order of the smiles
	misses   [][]miss
	warnings []string // of the pricer
}

func compareExactly(ctx context.Context, model sim.Model, surface market.Surface, smiles []smile) (comparison, error) {
	exact, ok := vanilla.Find(model, vanilla.Exact)
	if !ok {
		return comparison{}, fmt.Errorf("%s: has no exact prices, must be built in or a sim.Transform", model.Info().Name)
	}
	return compare(ctx, model, exact, surface, smiles)
}

func compare(ctx context.Context, model sim.Model, method vanilla.Method, surface market.Surface, smiles []smile) (comparison, error) {
	misses, warnings := make([][]miss, len(smiles)), make([][]string, len(smiles))
	err := inParallel(ctx, len(smiles), func(i int) error {
		prices, doubts, err := method.Price(ctx, model, smiles[i].options())
		if err == nil {
			warnings[i] = doubts
			misses[i], err = smiles[i].misses(model, prices)
		}
		return err
	})
	if err != nil {
		return comparison{}, err
	}
	c := newComparison(surface, smiles, misses)
	c.warnings = slices.Concat(warnings...)
	return c, nil
}

func newComparison(surface market.Surface, smiles []smile, misses [][]miss) comparison {
	c := comparison{points: make([]Point, len(surface.Quotes)), sorted: make([]Point, 0, len(surface.Quotes)), misses: misses}
	for i, s := range smiles {
		forward := surface.Market.Forward(s.maturity)
		for j, q := range s.quotes {
			// By parity the miss is the same for a call and a put, but the price is not.
			m, price := c.misses[i][j], q.quoted()
			c.points[q.index] = Point{
				Quote: surface.Quotes[q.index], Forward: forward,
				Price: s.unit * price, ModelPrice: s.unit * (m.price + q.intrinsic()), ModelVol: q.vol + m.vol,
			}
			c.sorted = append(c.sorted, c.points[q.index])
		}
	}
	return c
}

// Measure sums up the points, each counting alike. With none, all errors are zero.
func Measure(points []Point) Errors {
	var e Errors
	n, priced := float64(max(len(points), 1)), 0
	for _, p := range points {
		money := math.Abs(p.ModelPrice - p.Price)
		e.RMSEVol = math.Hypot(e.RMSEVol, p.ModelVol-p.Quote.Vol)
		e.RMSEPrice = math.Hypot(e.RMSEPrice, money)
		e.AAE += money / n
		e.MAE = max(e.MAE, money)
		if p.Price > tinyPrice*p.Forward {
			e.AARE += money / p.Price
			priced++
		}
	}
	e.RMSEVol /= math.Sqrt(n)
	e.RMSEPrice /= math.Sqrt(n)
	e.AARE /= float64(max(priced, 1))
	e.ATMVol = atmError(expiriesOf(points))
	return e
}
