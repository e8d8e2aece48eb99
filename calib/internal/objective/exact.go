package objective

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/interp"

	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/sim"
)

const (
	// knots is how many strikes stand for a smile that has many more.
	knots = 20
	// mostKept is the most points of one call whose values are kept. A larger call is
	// for differences or a ranking, and holds no point that is asked for again.
	mostKept = 3
)

// Exact returns the exact objective on some of the quotes: that of the fit's method.
func (e *Evaluator) Exact(smiles []Smile) optimize.Func { return e.exact(smiles, smiles) }

// Interpolated is Exact, but prices a [Smile.Full] smile only at its knots.
func (e *Evaluator) Interpolated(smiles []Smile) optimize.Func {
	priced := make([]Smile, len(smiles))
	for i, s := range smiles {
		priced[i] = s.thinned()
	}
	return e.exact(smiles, priced)
}

func (e *Evaluator) exact(smiles, priced []Smile) optimize.Func {
	final := e.Method.Kind == vanilla.Transform && Count(priced) == Count(e.Smiles)
	return e.penalized(func(ctx context.Context, points []optimize.Point) ([][]float64, error) {
		if final && len(points) == 1 {
			if known, ok := e.priced.find(points[0]); ok {
				return [][]float64{ResidualsOf(smiles, known)}, nil
			}
		}
		values, err := e.valuesAt(ctx, points, smiles, priced)
		if err != nil {
			return nil, err
		}
		all := make([][]float64, len(points))
		for i, at := range points {
			all[i] = ResidualsOf(smiles, values[i])
			if final && len(points) <= mostKept && !math.IsInf(optimize.Cost(all[i]), 1) {
				e.priced.add(at, values[i])
			}
		}
		return all, nil
	})
}

// valuesAt returns the values of the smiles at each point, with NaN where one cannot be priced.
func (e *Evaluator) valuesAt(ctx context.Context, points []optimize.Point, smiles, priced []Smile) ([][][]Value, error) {
	e.Log.Evaluations += len(points)
	models, invalid := make([]sim.Model, len(points)), make([]error, len(points))
	values := make([][][]Value, len(points))
	for i, at := range points {
		models[i], invalid[i] = e.Space.Model(at)
		values[i] = make([][]Value, len(smiles))
	}
	size := 1 // the smiles of one job
	if e.Method.OnePass {
		size = len(smiles)
	}
	jobs := len(smiles) / size // of one point
	failures := make([]error, len(points)*jobs)
	err := inParallel(ctx, len(failures), func(job int) error {
		point, first := job/jobs, job%jobs*size
		var known [][]Value
		failure := invalid[point]
		if failure == nil {
			known, failure = e.rough(ctx, models[point], priced[first:first+size])
		}
		failures[job] = failure
		for i, s := range smiles[first : first+size] {
			if failure != nil {
				values[point][first+i] = unpriced(len(s.Quotes))
			} else {
				values[point][first+i] = s.interpolate(priced[first+i], known[i])
			}
		}
		return nil
	})
	for _, failure := range failures {
		e.Log.Failure = cmp.Or(failure, e.Log.Failure)
	}
	return values, err
}

// rough prices smiles without the method's checks of its own accuracy.
func (e *Evaluator) rough(ctx context.Context, model sim.Model, smiles []Smile) ([][]Value, error) {
	options := make([]vanilla.Smile, len(smiles))
	for i, s := range smiles {
		options[i] = s.options()
	}
	prices, err := e.Method.Rough(ctx, model, options)
	if err != nil {
		return nil, err
	}
	values := make([][]Value, len(smiles))
	for i, s := range smiles {
		if values[i], err = s.values(model, prices[i]); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// Screen returns the points without those whose errors at the longer half of the
// maturities alone cost more than the limit.
func (e *Evaluator) Screen(ctx context.Context, points []optimize.Point, smiles []Smile, limit float64) (left []optimize.Point, err error) {
	over := make([]bool, len(points))
	err = inParallel(ctx, len(points), func(i int) error {
		over[i] = e.costsOver(ctx, points[i], smiles, limit)
		return nil
	})
	for i, at := range points {
		if !over[i] {
			left = append(left, at)
		}
	}
	return left, err
}

func (e *Evaluator) costsOver(ctx context.Context, at optimize.Point, smiles []Smile, limit float64) bool {
	model, err := e.Space.Model(at)
	if err != nil {
		return false
	}
	for i := len(smiles) - 1; i >= len(smiles)/2 && limit >= 0; i-- {
		thinned := smiles[i].thinned()
		known, err := e.rough(ctx, model, []Smile{thinned})
		if err != nil {
			return false
		}
		values := smiles[i].interpolate(thinned, known[0])
		limit -= optimize.Cost(ResidualsOf(smiles[i:i+1], [][]Value{values}))
	}
	return limit < 0
}

func unpriced(quotes int) []Value {
	return slices.Repeat([]Value{{VolError: math.NaN(), Price: math.NaN()}}, quotes)
}

// Full reports whether the smile has many more quotes than knots.
func (s Smile) Full() bool { return len(s.Quotes) > 3*knots/2 }

// thinned returns the knots of a full smile, with both its ends. Their spacing is
// halfway between even in the log strike and even in the count of quotes.
func (s Smile) thinned() Smile {
	all, last := s.Quotes, len(s.Quotes)-1
	width := math.Log(all[last].Strike / all[0].Strike)
	if !s.Full() || width < 1e-6 {
		return s
	}
	s.Quotes = []Quote{all[0]}
	before := 0.0
	for i, q := range all {
		place := (float64(i)/float64(last) + math.Log(q.Strike/all[0].Strike)/width) / 2
		inside := q.Strike > s.Quotes[len(s.Quotes)-1].Strike*(1+1e-9) && q.Strike*(1+1e-9) < all[last].Strike
		if inside && place-before >= 1.0/knots {
			s.Quotes, before = append(s.Quotes, q), place
		}
	}
	s.Quotes = append(s.Quotes, all[last])
	if len(s.Quotes) < 4 {
		s.Quotes = all
	}
	return s
}

// interpolate returns the values of s from those of its knots, by a spline in
// the model's volatility.
func (s Smile) interpolate(thinned Smile, known []Value) []Value {
	if len(known) == len(s.Quotes) {
		return known
	}
	x, vols := make([]float64, len(known)), make([]float64, len(known))
	for i, q := range thinned.Quotes {
		x[i], vols[i] = math.Log(q.Strike), q.Vol+known[i].VolError
	}
	var spline interp.NaturalCubic
	if spline.Fit(x, vols) != nil {
		return unpriced(len(s.Quotes))
	}
	values := make([]Value, len(s.Quotes))
	for i, q := range s.Quotes {
		vol := max(spline.Predict(math.Log(q.Strike)), 0)
		values[i].VolError = vol - q.Vol
		if q.byPrice() {
			values[i].Price = q.black(s.Maturity, vol)
		}
	}
	return values
}
