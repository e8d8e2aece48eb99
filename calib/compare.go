package calib

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/calib/internal/objective"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// Point is a quote beside a model's value for it. Prices are discounted, and
// are those of the quoted call or put. Volatilities are Black's on the whole forward, also under cash dividends.
type Point struct {
	Quote      market.Quote
	Forward    float64
	Price      float64 // at the quote's volatility
	ModelPrice float64
	// ModelVol is the implied volatility of ModelPrice. If that rounds to zero or
	// to its upper bound, it is the volatility nearest the quote's that would too.
	ModelVol float64
}

// Compare prices every quote with the exact pricer, or by simulation if the model
// has none. The points are in the order of the quotes. See also [Fit.Compare].
// A quote that the cash dividends rule out has no point, as it has no part in a fit.
// A [sim.SLV] gets the prices of the local volatility that it is calibrated to;
// [Fit.LeverageGap] says how near its own are.
func Compare(ctx context.Context, model sim.Model, surface market.Surface) ([]Point, error) {
	if err := cmp.Or(checkContext(ctx), sim.Validate(model)); err != nil {
		return nil, err
	}
	if o := (Options{}); o.simulates(model) {
		return Fit{Model: model, Method: pricer.Simulation, Simulation: o.simulation(model)}.Compare(ctx, nil, surface)
	}
	surface, smiles, err := smilesOf(surface)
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
	values   [][]objective.Value
	warnings []string // of the pricer
}

func compareExactly(ctx context.Context, model sim.Model, surface market.Surface, smiles []objective.Smile) (comparison, error) {
	if local, ok := vanilla.LocalVolOf(model); ok {
		model = local
	}
	exact, ok := vanilla.Find(model, vanilla.Exact)
	if !ok {
		return comparison{}, fmt.Errorf("%s: has no exact prices, must be built in or a sim.Transform", model.Info().Name)
	}
	return compare(ctx, model, exact, surface, smiles)
}

func compare(ctx context.Context, model sim.Model, method vanilla.Method, surface market.Surface, smiles []objective.Smile) (comparison, error) {
	values, warnings, err := objective.ValuesOf(ctx, model, method, smiles)
	if err != nil {
		return comparison{}, err
	}
	return newComparison(surface, smiles, values, warnings), nil
}

func newComparison(surface market.Surface, smiles []objective.Smile, values [][]objective.Value, warnings []string) comparison {
	c := comparison{points: make([]Point, len(surface.Quotes)), sorted: make([]Point, 0, len(surface.Quotes)), values: values, warnings: warnings}
	for i, s := range smiles {
		for j, q := range s.Quotes {
			// By parity the error is the same for a call and a put, but the price is not.
			v, quote := c.values[i][j], surface.Quotes[q.Index]
			c.points[q.Index] = Point{
				Quote: quote, Forward: s.Forward.Whole, Price: s.Unit * q.Quoted(),
				ModelPrice: s.Unit * (v.Price + q.Intrinsic()), ModelVol: s.Forward.SpotVol(quote.Strike, q.Vol+v.VolError),
			}
			c.sorted = append(c.sorted, c.points[q.Index])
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
		if p.Price > objective.TinyPrice*p.Forward {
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
