package objective

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/market"
)

// Tilts returns the derivatives of J'r by the volatility of each quote of a surface, a row each, with its bid and
// ask held. A volatility is the quote's target, but it also has a part in the weights: in the quote's own, or, if
// byCentre is set, that nearest the money has one in all of its expiry's. Both r and J may end with a penalty's rows.
func Tilts(surface market.Surface, weigh func([]Smile, market.Surface) ([]Smile, error), byCentre bool, r []float64, jacobian optimize.Jacobian) (*mat.Dense, error) {
	const nudge = 1e-6 // of a volatility
	n := len(surface.Quotes)
	base, nudged, centres, err := weighNudged(surface, weigh, nudge)
	if err != nil {
		return nil, err
	}
	tilts, count := mat.NewDense(n, len(jacobian), nil), Count(base)
	row, gradient, growth := make([]float64, len(jacobian)), make([]float64, len(jacobian)), make([]float64, n)
	i, total := 0, 0.0
	for _, s := range base {
		for _, q := range s.Quotes {
			for k, column := range jacobian {
				row[k] = column[i]
			}
			residual := r[i]
			floats.AddScaled(gradient, residual, row)
			i, total = i+1, total+q.share
			moved, ok := nudged[q.Index]
			if !ok { // it has left the liquid range, on whose edge it lies
				continue
			}
			// The quote's term of J'r is its share, times its unit squared, times its error, times the model's slope.
			target := moved.Vol - q.Vol
			if q.byPrice() {
				target = moved.price - q.price
			}
			share := moved.share / q.share
			units := moved.weight * moved.weight / (q.weight * q.weight) / share
			floats.AddScaled(tilts.RawRowView(q.Index), (residual*(units-1)-q.weight*target)/(nudge*surface.Quotes[q.Index].Vol), row)
			source := q.Index
			if byCentre {
				source = centres[s.Maturity]
			}
			slope := (share - 1) / (nudge * surface.Quotes[source].Vol)
			floats.AddScaled(tilts.RawRowView(source), residual*slope, row)
			growth[source] += q.share * slope
		}
	}
	// The shares keep their mean, which matters beside a penalty.
	for k := 0; k < n && len(r) > count; k++ {
		floats.AddScaled(tilts.RawRowView(k), -growth[k]/total, gradient)
	}
	return tilts, nil
}

// weighNudged returns the weighted smiles, their quotes by index once every volatility is nudged, and the index of each
// maturity's central quote. It weighs both as one surface, so that the weights have the same scale.
func weighNudged(surface market.Surface, weigh func([]Smile, market.Surface) ([]Smile, error), nudge float64) (base []Smile, nudged map[int]Quote, centres map[float64]int, err error) {
	n, other := len(surface.Quotes), surface
	other.Quotes = slices.Clone(surface.Quotes)
	for i := range other.Quotes {
		other.Quotes[i].Vol *= 1 + nudge
	}
	smiles, err := SmilesOf(surface)
	if err != nil {
		return nil, nil, nil, err
	}
	others, err := SmilesOf(other)
	if err != nil {
		return nil, nil, nil, err
	}
	centres = map[float64]int{}
	for j, s := range smiles {
		centres[s.Maturity] = s.central().Index
		for i := range others[j].Quotes {
			others[j].Quotes[i].Index += n
		}
	}
	other.Quotes = slices.Concat(surface.Quotes, other.Quotes)
	both, err := weigh(slices.Concat(smiles, others), other)
	if err != nil {
		return nil, nil, nil, err
	}
	nudged = map[int]Quote{}
	for _, s := range both {
		if s.Quotes[0].Index < n {
			base = append(base, s)
			continue
		}
		for _, q := range s.Quotes {
			nudged[q.Index-n] = q
		}
	}
	return base, nudged, centres, nil
}
