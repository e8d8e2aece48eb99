package american

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"

	"github.com/pathwise/pathwise/market"
)

// mostDeviation is the σ√T beyond which no volatility is sought.
const mostDeviation = 50

// ImpliedVol returns the volatility at which the option has a price. It is 0 for the price without any volatility.
func (o Option) ImpliedVol(ctx context.Context, m market.Market, price float64) (float64, error) {
	if math.IsNaN(price) {
		return 0, errors.New("implied volatility: price is NaN, must be a number")
	}
	// Early exercise adds value, so the European volatility is a little too high.
	end := o.atMaturity(m)
	forward, strike, discount := end.forward, o.Strike-end.escrow, end.discount
	start, err := market.ImpliedVol(o.Type, forward, strike, o.Maturity, price/discount)
	if strike > 0 && !o.Early(m) {
		return start, err
	}
	if err != nil || start == 0 {
		start = 1 / math.Sqrt(o.Maturity)
	}
	s := search{target: price, floor: o.today(m).Price, start: start, most: mostDeviation / math.Sqrt(o.Maturity)}
	s.vega = discount * market.BlackVega(forward, strike, o.Maturity, start)
	if p, ok := o.asPut(m); ok && price > s.floor {
		if sigma, ok := p.impliedVol(s); ok {
			return sigma, ctx.Err()
		}
	}

	certain := o.alongForward(m)
	switch s.floor = certain.Price; {
	case price < s.floor-1e-12*m.Spot:
		return 0, fmt.Errorf("implied volatility: %v price %v is %w %v", o.Type, price, market.ErrBelowIntrinsic, s.floor)
	case price <= s.floor+1e-12*m.Spot && s.floor > 0 || price <= 0:
		return 0, nil
	}
	sigma, ok := s.run(func(sigma float64) float64 {
		var solution Solution
		if solution, err = o.Solve(ctx, m, sigma); err != nil {
			return math.NaN()
		}
		return solution.Price
	})
	if err == nil && !ok {
		err = fmt.Errorf("implied volatility: %v price %v is %w", o.Type, price, market.ErrAboveBound)
	}
	return sigma, err
}

// coarsest holds boundaries of level 0, whose allocation would take a sixth of an implied volatility's time.
var coarsest = sync.Pool{New: func() any { return newBoundary(put{}, 0) }}

const quickPoints = 24

// quickRule prices with the coarsest boundary.
var quickRule = sync.OnceValues(func() (rule, []float64) {
	r := newRule(quickPoints)
	return r, collocations[0]().basisOf(1, r)
})

// impliedVol searches with the coarsest boundary, each of which starts from the one before.
// It reports false outside the range in which that gives a price within 2e-6 of the spot.
func (p put) impliedVol(s search) (float64, bool) {
	r, basis := quickRule()
	root, drift := math.Sqrt(p.maturity), max(p.r, math.Abs(p.q))
	b := coarsest.Get().(*boundary)
	defer coarsest.Put(b)
	b.reset(p)
	terms := p.appendTerms(make([]term, 0, quickPoints+1), root, r)
	return s.run(func(sigma float64) float64 {
		// Newton's method leaves about the square of its last step, as a share of the premium. The first price only points the way.
		tolerance := min(0.3, math.Sqrt(5e-8/math.Abs(sigma-s.start)))
		if sigma < drift*root || sigma*root > 2 || drift*p.maturity > 0.3 || !b.solve(sigma, tolerance) {
			return math.NaN()
		}
		return b.putValue(terms, basis).Price
	})
}

// search finds the volatility of a price by the secant method, within a bracket.
type search struct {
	target      float64
	floor       float64 // a price that a whole range of low volatilities may give
	start, vega float64 // the first volatility, and about the slope there
	most        float64
}

// run reports false if a price is NaN, or if the most volatility gives too little.
func (s search) run(price func(sigma float64) float64) (float64, bool) {
	const rounds, tolerance = 200, 1e-7
	low, high := 0.0, math.Inf(1)
	sigma, slope := min(s.start, s.most), s.vega
	last, lastPrice := 0.0, math.NaN()
	for range rounds {
		p := price(sigma)
		switch {
		case math.IsNaN(p) || p < s.target && sigma == s.most:
			return 0, false
		case p < s.target:
			low = sigma
		default:
			high = sigma
		}
		next := math.NaN()
		if p > s.floor {
			if !math.IsNaN(lastPrice) {
				slope = (p - lastPrice) / (sigma - last)
			}
			step := (s.target - p) / slope
			// The error that a secant leaves is about the product of the last two steps.
			if slope > 0 && math.Abs(step) < min(1e-5, tolerance*sigma/math.Abs(sigma-last))*sigma {
				return sigma + step, true
			}
			next, last, lastPrice = sigma+step, sigma, p
		}
		if high-low < tolerance*sigma {
			break
		}
		if !(next > low && next < high) {
			next = (low + high) / 2
		}
		sigma = min(next, 4*sigma, s.most)
	}
	return sigma, true
}
