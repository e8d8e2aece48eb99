// Package american prices options with early exercise under Black-Scholes, without simulation.
//
// With a flat rate and yield and one exercise boundary, it solves the integral equation of that
// boundary. Curves, discrete dividends, Bermudan dates, payment lags and the two boundaries of
// negative rates take finite differences. The volatility is that of the spot less its escrow.
package american

import (
	"context"
	"math"

	"github.com/pathwise/pathwise/market"
)

// Option is a valid American or Bermudan option.
type Option struct {
	Type             market.OptionType
	Strike, Maturity float64
	// Dates are the times of exercise, increasing up to the maturity. With none it is any time, today included.
	Dates []float64
	// Payment, if not nil, returns when an exercise is paid.
	Payment func(exercised float64) float64
}

// Value is a price, and its first two derivatives by the spot.
type Value struct{ Price, Delta, Gamma float64 }

// Solution is a value, and how well it is known.
type Solution struct {
	Value
	Error float64 // an estimate for the price
	Noise float64 // how far the price may jitter as its inputs move

	method method
	level  int
}

// method is how a solution was found.
type method int

const (
	byBoundary method = iota
	byGrid
	byForward
)

// Accuracy is the error that [Option.Solve] allows itself, as a share of the larger of the spot and the price.
const Accuracy = 2e-7

// leastDeviation is the σ√T below which the spot counts as certain.
const leastDeviation = 1e-7

// Solve refines the value until it meets [Accuracy] or a limit of work. Its only error is the context's.
func (o Option) Solve(ctx context.Context, m market.Market, sigma float64) (Solution, error) {
	if sigma*math.Sqrt(o.Maturity) < leastDeviation {
		return o.alongForward(m), ctx.Err()
	}
	if p, ok := o.asPut(m); ok {
		if s, ok := p.refine(sigma); ok {
			return s, ctx.Err()
		}
	}
	return o.refineGrid(ctx, m, sigma)
}

// Resolve is [Option.Solve] for inputs near those of a solution. It keeps that solution's
// refinement, so that the errors of the two prices cancel in their difference.
func (o Option) Resolve(ctx context.Context, m market.Market, sigma float64, near Solution) (Solution, error) {
	if sigma*math.Sqrt(o.Maturity) < leastDeviation {
		return o.Solve(ctx, m, sigma)
	}
	if near.method == byGrid {
		coarse, _ := o.onGrid(ctx, m, sigma, near.level-1)
		fine, err := o.onGrid(ctx, m, sigma, near.level)
		near.Value = o.extrapolate(m, sigma, coarse, fine)
		return near, err
	}
	if p, ok := o.asPut(m); ok && near.method == byBoundary {
		if b := newBoundary(p, near.level); b.solve(sigma, tight) {
			near.Value = b.value(fineRule())
			return near, ctx.Err()
		}
	}
	return o.Solve(ctx, m, sigma)
}

// Early reports whether exercise before the maturity may ever pay. If not, the option is European.
func (o Option) Early(m market.Market) bool {
	if r, q, ok := o.flat(m); ok {
		if o.Type == market.Call {
			r, q = q, r
		}
		return o.Strike > 0 && (r > 0 || r > q) || o.Strike == 0 && o.Type == market.Call && r > 0
	}
	return o.newSchedule(m, 1).early(o.Type, o.Strike)
}

// flat returns the rate and the yield, if they are all that an exercise at any time depends on.
func (o Option) flat(m market.Market) (r, q float64, ok bool) {
	if o.Dates != nil || o.Payment != nil || m.Rate.Times() != nil || m.Dividend.Times() != nil {
		return 0, 0, false
	}
	for _, d := range m.Dividends {
		if d.Time > 0 && (d.Cash != 0 || d.Time <= o.Maturity+sameTime) {
			return 0, 0, false
		}
	}
	return m.Rate.Rate(0), m.Dividend.Rate(0), true
}

func (o Option) paidAt(t float64) float64 {
	if o.Payment == nil {
		return t
	}
	return o.Payment(t)
}

// atMaturity returns the last instant of exercise.
func (o Option) atMaturity(m market.Market) instant {
	return o.instantAt(m, m.Spot-m.Escrow(0), o.Maturity)
}

// today returns the value of exercise today, which is zero if that is not allowed.
func (o Option) today(m market.Market) Value {
	w := o.Type.Sign() * m.Discount(o.paidAt(0))
	if price := w * (m.Spot - o.Strike); price > 0 && (o.Dates == nil || o.Dates[0] <= sameTime) {
		return Value{Price: price, Delta: w}
	}
	return Value{}
}

// alongForward values the option on a spot that is certain, by the best of many times.
func (o Option) alongForward(m market.Market) Solution {
	const level = 7
	s := o.newSchedule(m, level)
	best := Solution{Value: o.today(m), Noise: 1e-9 * m.Spot, method: byForward}
	for at := range s.instants {
		if stock, cash := at.exercise(o.Type, o.Strike); stock-cash > best.Price {
			best.Value = Value{Price: stock - cash, Delta: stock / s.netSpot}
		}
	}
	return best
}
