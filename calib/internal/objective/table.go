package objective

import (
	"math"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// table is the quadrature for some smiles: all that does not depend on the model.
type table struct {
	smiles []Smile
	rules  []*rule
	first  []int // the row of each smile's first quote
	rows   []row
}

// row turns the transform at a smile's nodes into the residual of one quote.
//
// The rule's noise is added to the model's price and to the market's alike. A
// price far below it then has no say, while the residual stays smooth and is
// still zero where the two agree.
type row struct {
	weights                     []float64
	offset, least, power, scale float64 // as the kernel's Observe takes them
	padded                      float64 // the market's price with the noise
}

func newTable(g grade, smiles []Smile) *table {
	t := &table{smiles: smiles, rows: make([]row, 0, Count(smiles))}
	for _, s := range smiles {
		r := newRule(g, s.Maturity, s.CentralVol())
		t.rules, t.first = append(t.rules, r), append(t.first, len(t.rows))
		for _, q := range s.Quotes {
			t.rows = append(t.rows, row{weights: make([]float64, 2*len(r.u))})
			w, noise := &t.rows[len(t.rows)-1], r.noise(q)
			w.padded = q.price + noise
			w.least = noise / w.padded
			w.offset = r.weigh(w.weights, q, 1/w.padded) + w.least
			w.power, w.scale = q.shape(s.Maturity, noise)
		}
	}
	return t
}

func newFitness(model sim.Transform) *fitness {
	return &fitness{model: model, transform: make([]float64, 2*nodes)}
}

func (t *table) batches(model sim.Transform) ([]*kernels.Batch, error) {
	var values []float64
	return eachMaturity(newFitness(model), len(t.rules), func(i int, table *kernels.Table) {
		r, quotes := t.rules[i], len(t.smiles[i].Quotes)
		table.Grow(len(r.u)+2*quotes, 3*len(r.u)+quotes*(2*len(r.u)+4))
		for node, u := range r.u {
			table.Prepare(float64(node), u, r.maturity)
		}
		for j := range quotes {
			w := &t.rows[t.first[i]+j]
			if rest := w.weights[2*coarseNodes:]; len(rest) > 0 {
				table.Step(rest...)
			}
			values = append(append(values[:0], w.weights[:2*coarseNodes]...), w.offset, w.least, w.power, w.scale)
			table.Observe(values...)
		}
	})
}

// ratio returns the ratio of prices that gives a residual.
func (w *row) ratio(residual float64) float64 {
	return math.Exp(math.Log1p(residual/w.scale) / w.power)
}

// price returns the model's price that gives a residual.
func (w *row) price(residual float64) float64 { return (w.ratio(residual) - w.least) * w.padded }

// resolves says whether every quote's price is far above the rule's noise.
func (t *table) resolves() bool {
	for i := range t.rows {
		if w := &t.rows[i]; w.least > 0.01 || w.scale == 0 {
			return false
		}
	}
	return true
}

// slope returns the derivative by the ratio of prices of the residual that it gives.
func (w *row) slope(ratio, residual float64) float64 {
	return w.power * (w.scale + residual) / ratio
}

// factors returns the derivative of each quote's exact residual by its surrogate one,
// or nil if the two do not stand for the same price.
func (t *table) factors(surrogate, exact []float64) []float64 {
	const agreement = 1e-4 // relative, in volatility or in price
	factors := make([]float64, 0, len(t.rows))
	for _, s := range t.smiles {
		for _, q := range s.Quotes {
			i := len(factors)
			w, off := &t.rows[i], exact[i]/q.weight
			price, slope, size := q.price+off, 1.0, q.price+off // slope is of the price by the off
			if vol := q.Vol + off; !q.byPrice() {
				price, slope, size = q.black(s.Maturity, vol), market.BlackVega(1, q.Strike, s.Maturity, vol), vol
			}
			if !(math.Abs(w.price(surrogate[i])-price) < agreement*size*slope) {
				return nil
			}
			factors = append(factors, q.weight/slope*w.padded/w.slope(w.ratio(surrogate[i]), surrogate[i]))
		}
	}
	return factors
}
