package objective

import (
	"context"
	"slices"

	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// TinyPrice is the least price, over the forward, from which a volatility is read.
const TinyPrice = 1e-280

// Value is a model's value for one quote.
type Value struct {
	VolError float64 // the model's pure volatility less the market's
	Price    float64 // out of the money, undiscounted, over the forward
	Vague    bool    // the model's price does not determine a volatility
}

func (s Smile) values(model sim.Model, prices []float64) (_ []Value, err error) {
	flat, isFlat := flatVol(model, s.Maturity)
	values := make([]Value, len(prices))
	for i, q := range s.Quotes {
		values[i] = Value{VolError: flat - q.Vol, Price: prices[i]}
		if !isFlat {
			if values[i].VolError, values[i].Vague, err = q.volError(s.Maturity, prices[i]); err != nil {
				return nil, err
			}
		}
	}
	return values, nil
}

// flatVol returns the volatility of a model without a smile, which is known
// even at strikes where its price underflows.
func flatVol(model sim.Model, maturity float64) (vol float64, ok bool) {
	split, ok := model.(sim.JumpDiffusion)
	if !ok {
		return 0, false
	}
	parts := split.Split(maturity)
	normal, ok := parts.Diffusion.(sim.BlackScholes)
	return normal.Sigma, ok && parts.Jumps == 0
}

// volError returns the implied volatility of a model's price less the market's.
// A price that rounds to zero or to its upper bound only bounds the volatility,
// and then the error is the least that it can be.
func (q Quote) volError(maturity, price float64) (by float64, vague bool, err error) {
	readable := max(TinyPrice, min(price, min(1, q.Strike)*(1-1e-14)))
	vol, err := market.ImpliedVol(q.outOfMoney(), 1, q.Strike, maturity, readable)
	switch {
	case price < readable:
		return min(vol-q.Vol, 0), true, err
	case price > readable:
		return max(vol-q.Vol, 0), true, err
	}
	return vol - q.Vol, false, err
}

// byPrice says whether the residual is an error in price.
func (q Quote) byPrice() bool { return q.kind == InPrice || q.kind == Relative }

func (q Quote) residual(v Value) float64 {
	if q.byPrice() {
		return q.weight * (v.Price - q.price)
	}
	return q.weight * v.VolError
}

// CostOfVol returns the cost of missing every quote by a small volatility, over its square.
func CostOfVol(smiles []Smile) (sum float64) {
	for _, s := range smiles {
		for _, q := range s.Quotes {
			r := q.residual(Value{VolError: 1, Price: q.price + q.vega(s.Maturity)})
			sum += r * r
		}
	}
	return sum
}

// ResidualsOf returns the residual of every quote, given a model's values.
func ResidualsOf(smiles []Smile, values [][]Value) []float64 {
	residuals := make([]float64, 0, Count(smiles))
	for i, s := range smiles {
		for j, q := range s.Quotes {
			residuals = append(residuals, q.residual(values[i][j]))
		}
	}
	return residuals
}

// ValuesOf prices every quote by a method at its full accuracy, and returns the method's warnings too.
func ValuesOf(ctx context.Context, model sim.Model, method vanilla.Method, smiles []Smile) ([][]Value, []string, error) {
	values, warnings := make([][]Value, len(smiles)), make([][]string, len(smiles))
	err := inParallel(ctx, len(smiles), func(i int) error {
		prices, doubts, err := method.Price(ctx, model, smiles[i].options())
		if err != nil {
			return err
		}
		warnings[i] = doubts
		values[i], err = smiles[i].values(model, prices)
		return err
	})
	return values, slices.Concat(warnings...), err
}
