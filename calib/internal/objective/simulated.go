package objective

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/sim"
)

// resolution returns about what one path beyond the strike adds to a quote's price. Smaller prices cannot be told from zero.
func (q Quote) resolution(maturity float64, effort Effort) float64 {
	const overshoot = 0.4 // of such a path, in standard deviations
	return overshoot * min(q.Vol*math.Sqrt(maturity), 1) * min(q.Strike, 1) / float64(effort.Scrambles*effort.Paths)
}

// Simulated returns the objective on some of the quotes by simulation. All points
// see the same random numbers, so it is smooth wherever the model's paths are.
func (e *Evaluator) Simulated(s *Simulator, smiles []Smile, effort Effort) optimize.Func {
	// These bound the memory of the batches that are joined, and are more than fills a GPU.
	const mostBatches, mostPrices = 1 << 13, 1 << 21
	atOnce := max(min(mostBatches/len(groupsOf(smiles)), mostPrices/Count(smiles))/effort.Scrambles, 1)
	return e.penalized(func(ctx context.Context, points []optimize.Point) (all [][]float64, _ error) {
		for part := range slices.Chunk(points, atOnce) {
			models, invalid := make([]sim.Model, len(part)), make([]error, len(part))
			for i, at := range part {
				if models[i], invalid[i] = e.Space.Model(at); invalid[i] != nil {
					models[i] = nil
				}
			}
			found, err := s.estimate(ctx, models, smiles, effort)
			if err != nil {
				return nil, err
			}
			residuals := make([][]float64, len(part))
			err = inParallel(ctx, len(part), func(i int) error {
				if invalid[i] = cmp.Or(invalid[i], found[i].failure); invalid[i] == nil {
					residuals[i], invalid[i] = softResiduals(smiles, found[i], effort)
				}
				if invalid[i] != nil {
					residuals[i] = slices.Repeat([]float64{math.NaN()}, Count(smiles))
				}
				return nil
			})
			if err != nil {
				return nil, err
			}
			all, e.Log.Failure = append(all, residuals...), cmp.Or(cmp.Or(invalid...), e.Log.Failure)
		}
		return all, nil
	})
}

// softResiduals adds what a few paths pay to the model's price and to the market's. A residual is still
// zero where the two agree, but it fades at strikes that no path reaches, where it would be large and jump.
func softResiduals(smiles []Smile, found estimates, effort Effort) ([]float64, error) {
	const fewPaths = 2
	residuals := make([]float64, 0, Count(smiles))
	for _, s := range smiles {
		for _, q := range s.Quotes {
			v, floor := Value{Price: found.mean(len(residuals))}, fewPaths*q.resolution(s.Maturity, effort)
			switch {
			case q.kind == Relative:
				v.Price = q.price + (v.Price-q.price)*q.Quoted()/(q.Quoted()+floor)
			case !q.byPrice():
				model, _, err := q.volError(s.Maturity, v.Price+floor)
				quoted, _, other := q.volError(s.Maturity, q.price+floor)
				if err := cmp.Or(err, other); err != nil {
					return nil, err
				}
				v.VolError = model - quoted
			}
			residuals = append(residuals, q.residual(v))
		}
	}
	return residuals, nil
}

// Values prices every quote under a valid model, with several scrambles. It also returns
// the root mean square of the standard errors of the volatilities that are not vague.
func (s *Simulator) Values(ctx context.Context, model sim.Model, smiles []Smile, effort Effort) (values [][]Value, noise float64, err error) {
	all, err := s.estimate(ctx, []sim.Model{model}, smiles, effort)
	if err != nil {
		return nil, 0, err
	}
	found, at, known := all[0], 0, 0
	if found.failure != nil {
		return nil, 0, found.failure
	}
	values = make([][]Value, len(smiles))
	for i, smile := range smiles {
		for _, q := range smile.Quotes {
			v, stdErr, err := q.simulatedValue(smile.Maturity, found, at, effort)
			if err != nil {
				return nil, 0, err
			}
			if values[i], at = append(values[i], v), at+1; !v.Vague {
				noise, known = math.Hypot(noise, stdErr), known+1
			}
		}
	}
	return values, noise / math.Sqrt(float64(max(known, 1))), nil
}

// simulatedValue also returns the standard error of the volatility. A price below
// the resolution only bounds the volatility, and then the error is the least that it can be.
func (q Quote) simulatedValue(maturity float64, found estimates, quote int, effort Effort) (v Value, stdErr float64, err error) {
	v.Price = found.mean(quote)
	if least := q.resolution(maturity, effort); v.Price < least {
		bound, _, err := q.volError(maturity, least)
		v.VolError, v.Vague = min(bound, 0), true
		return v, 0, err
	}
	if v.VolError, v.Vague, err = q.volError(maturity, v.Price); err != nil {
		return v, 0, err
	}
	prices := make([]float64, len(found.prices))
	for i := range prices {
		prices[i] = found.prices[i][quote]
	}
	higher, _, err := q.volError(maturity, v.Price+stat.StdErr(stat.StdDev(prices, nil), float64(len(prices))))
	return v, q.slope * (higher - v.VolError), err
}
