package calib

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/interp"

	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/sim"
)

const (
	// knots is how many strikes stand for a smile that has many more.
	knots = 20
)

// fine returns the objective under the method of the fit, on goroutines. If
// thin, it prices a full smile at its knots and interpolates.
func (p *problem) fine(smiles []smile, thin bool) objective {
	priced := slices.Clone(smiles)
	for i := range priced {
		if thin {
			priced[i] = priced[i].thinned()
		}
	}
	// One solution of the forward equation passes through every maturity.
	size := 1
	if p.method.OnePass {
		size = len(smiles)
	}
	jobs := len(smiles) / size
	final := p.isTransform() && countQuotes(priced) == p.quotes
	return p.penalized(func(ctx context.Context, points []point) ([][]float64, error) {
		if final && len(points) == 1 {
			if known, ok := p.priced.find(points[0]); ok {
				return [][]float64{residualsOf(smiles, known)}, nil
			}
		}
		p.evaluations += len(points)
		parts := make([][]miss, len(points)*len(smiles))
		failures := make([]error, len(points)*jobs)
		models, invalid := make([]sim.Model, len(points)), make([]error, len(points))
		for i, at := range points {
			models[i], invalid[i] = p.space.model(at)
		}
		err := inParallel(ctx, len(failures), func(job int) error {
			first, err := job%jobs*size, invalid[job/jobs]
			var misses [][]miss
			if err == nil {
				misses, err = p.misses(ctx, models[job/jobs], priced[first:first+size])
			}
			for i, s := range smiles[first : first+size] {
				if err != nil {
					failures[job], parts[job*size+i] = err, unpriced(len(s.quotes))
				} else {
					parts[job*size+i] = s.interpolate(priced[first+i], misses[i])
				}
			}
			return nil
		})
		for _, failure := range failures {
			if failure != nil {
				p.failure = failure
			}
		}
		if err != nil {
			return nil, err
		}
		all := make([][]float64, len(points))
		for i, at := range points {
			misses := parts[i*len(smiles):][:len(smiles)]
			if all[i] = residualsOf(smiles, misses); final && len(points) <= finalists && !math.IsInf(cost(all[i]), 1) {
				p.priced.add(at, misses)
			}
		}
		return all, nil
	})
}

// misses prices smiles without the pricers' checks of their own accuracy.
func (p *problem) misses(ctx context.Context, model sim.Model, smiles []smile) ([][]miss, error) {
	options := make([]vanilla.Smile, len(smiles))
	for i, s := range smiles {
		options[i] = s.options()
	}
	prices, err := p.method.Rough(ctx, model, options)
	if err != nil {
		return nil, err
	}
	misses := make([][]miss, len(smiles))
	for i, s := range smiles {
		if misses[i], err = s.misses(model, prices[i]); err != nil {
			return nil, err
		}
	}
	return misses, nil
}

func residualsOf(smiles []smile, misses [][]miss) []float64 {
	residuals := make([]float64, 0, countQuotes(smiles))
	for i, s := range smiles {
		for j, q := range s.quotes {
			residuals = append(residuals, q.residual(misses[i][j]))
		}
	}
	return residuals
}

func unpriced(quotes int) []miss {
	return slices.Repeat([]miss{{vol: math.NaN(), price: math.NaN()}}, quotes)
}

func (s smile) full() bool { return len(s.quotes) > 3*knots/2 }

// thinned returns the knots of a full smile, with both its ends. Their spacing is
// halfway between even in the log strike and even in the count of quotes.
func (s smile) thinned() smile {
	all, last := s.quotes, len(s.quotes)-1
	width := math.Log(all[last].strike / all[0].strike)
	if !s.full() || width < 1e-6 {
		return s
	}
	s.quotes = []target{all[0]}
	before := 0.0
	for i, q := range all {
		place := (float64(i)/float64(last) + math.Log(q.strike/all[0].strike)/width) / 2
		inside := q.strike > s.quotes[len(s.quotes)-1].strike*(1+1e-9) && q.strike*(1+1e-9) < all[last].strike
		if inside && place-before >= 1.0/knots {
			s.quotes, before = append(s.quotes, q), place
		}
	}
	s.quotes = append(s.quotes, all[last])
	if len(s.quotes) < 4 {
		s.quotes = all
	}
	return s
}

// interpolate returns the misses of s from those of its knots, by a spline in
// the model's volatility.
func (s smile) interpolate(thinned smile, known []miss) []miss {
	if len(known) == len(s.quotes) {
		return known
	}
	x, vols := make([]float64, len(known)), make([]float64, len(known))
	for i, q := range thinned.quotes {
		x[i], vols[i] = math.Log(q.strike), q.vol+known[i].vol
	}
	var spline interp.NaturalCubic
	if spline.Fit(x, vols) != nil {
		return unpriced(len(s.quotes))
	}
	misses := make([]miss, len(s.quotes))
	for i, q := range s.quotes {
		vol := max(spline.Predict(math.Log(q.strike)), 0)
		if misses[i].vol = vol - q.vol; q.byPrice() {
			misses[i].price = q.black(s.maturity, vol)
		}
	}
	return misses
}
