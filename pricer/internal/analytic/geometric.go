package analytic

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"reflect"
	"slices"

	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

// maxTransformSteps bounds the work of one price of a geometric average, in
// dates times values of the transform. It takes about half a minute.
const maxTransformSteps = 100_000_000

// onGeometricMean returns the strip of a geometric Asian option with the given
// dates to come. The log of the average G is that of the forwards' average plus
// a weighted sum of the increments of X. With a floating strike and the spot as
// numeraire, a call is a put on G/S, struck at 1.
func onGeometricMean(method vanilla.Method, option contract.Contract) *optionStrip {
	a, maturity, dates := option.ClosedForm, option.Maturity, option.Dates
	weight := cmp.Or(a.PastWeight, 1)
	n, past := float64(weight*float64(len(a.Past)))+float64(len(dates)), 0.0
	for _, fixing := range a.Past {
		past += weight * math.Log(fixing) / n
	}
	c := &optionStrip{method: method, maturity: maturity, payment: option.PaidAt(maturity), dates: dates, amountPower: float64(len(dates)) / n}
	for _, date := range dates {
		c.accrual += date / n
	}
	ends := dates
	if len(dates) == 0 || a.Floating && dates[len(dates)-1] < maturity {
		ends = append(slices.Clone(dates), maturity)
	}
	weights := make([]float64, len(ends))
	for i := range weights {
		if weights[i] = float64(len(dates)-i) / n; a.Floating {
			weights[i]--
		}
	}
	c.underlying = func(s scenario) (underlying, error) {
		if (len(dates) > 0 || a.Floating) && s.escrow(ends[0]) > 0 {
			return underlying{}, fmt.Errorf("asian: a geometric average has no exact price if a cash dividend follows its first fixing; use %s, or give the dividends as proportional", simulation)
		}
		nearer, growth := make([]float64, len(ends)), past
		for i, date := range ends {
			nearer[i] = date - s.elapsed
		}
		for _, date := range dates {
			growth += s.growth(date) / n
		}
		u, logMean, err := weightedLaw(method, s.model, nearer, weights, a.Floating)
		u.forward, u.discount = math.Pow(s.netSpot(), c.amountPower)*math.Exp(growth+logMean), s.discount(c.payment)
		if a.Floating {
			forward := s.netSpot() * math.Exp(s.growth(maturity))
			u.forward, u.discount = u.forward/forward, u.discount*forward
		}
		return u, err
	}
	if !a.Floating {
		return c.with(a.Type, a.Strike)
	}
	c.strikePower = 1
	if a.Type == market.Call {
		return c.with(market.Put, 1)
	}
	return c.with(market.Call, 1)
}

// weightedLaw returns the options on e^Y, without forward or discount, and ln E e^Y, for the Y of [sim.Weighted].
func weightedLaw(method vanilla.Method, model sim.Model, dates, weights []float64, share bool) (u underlying, logMean float64, err error) {
	if msv, ok := reflect.Indirect(reflect.ValueOf(model)).Interface().(sim.MSV); ok {
		if method.Name != vanilla.Exact {
			return u, 0, fmt.Errorf("asian: method is %s, must be %s or %s for msv", method.Name, vanilla.Exact, simulation)
		}
		u, logMean = weightedMSV(msv, dates, weights)
		return u, logMean, nil
	}
	law, logMean, err := sim.Weighted(model, dates, weights, share)
	if err != nil {
		return u, 0, fmt.Errorf("asian: %w; use %s", err, simulation)
	}
	if method.Kind != vanilla.Transform {
		return u, 0, fmt.Errorf("asian: method %s has no formula for an average; use %s or %s", method.Name, vanilla.Exact, simulation)
	}
	u.outOfMoney = func(ctx context.Context, strikes []float64) ([]float64, []string, error) {
		cost := len(dates) + len(sim.ParamsOf(model)["times"])
		r := &ration{ctx, maxTransformSteps / cost}
		prices, warnings, err := method.Price(ctx, rationed{law, r}, vanilla.Smile{Maturity: dates[len(dates)-1], Strikes: strikes})
		switch {
		case ctx.Err() != nil:
			return nil, nil, ctx.Err()
		case r.left < 0:
			return nil, nil, fmt.Errorf("asian: %d dates need more than %d values of the transform of %s, which is the limit; use fewer dates or %s",
				len(dates), maxTransformSteps/cost, model.Info().Name, simulation)
		}
		return prices, warnings, err
	}
	return u, logMean, nil
}

// weightedMSV averages Black's price over the level, given which Y is normal.
// The trapezoid rule converges geometrically.
func weightedMSV(m sim.MSV, dates, weights []float64) (u underlying, logMean float64) {
	const step, reach = 1.0 / 32, 16
	var variance, drift, before float64 // at the level 1; the drift is ln E e^Y, under either numeraire
	for i, w := range weights {
		total := max(m.TotalVariance(dates[i]), before)
		variance += w * w * (total - before)
		drift -= math.Abs(w) * (1 - math.Abs(w)) * (total - before) / 2
		before = total
	}
	expect := func(f func(level float64) float64) (sum float64) {
		for z := float64(-reach); z <= reach; z += step {
			sum += math.Exp(-z*z/2) * f(m.Level(z))
		}
		return sum * step / math.Sqrt(2*math.Pi)
	}
	mean := expect(func(level float64) float64 { return math.Exp(level * drift) })
	u.outOfMoney = func(_ context.Context, strikes []float64) (prices []float64, _ []string, _ error) {
		for _, strike := range strikes {
			typ := market.Call
			if strike < 1 {
				typ = market.Put
			}
			prices = append(prices, expect(func(level float64) float64 {
				return market.Black(typ, max(math.Exp(level*drift)/max(mean, 1e-300), 1e-300), strike, level*variance, 1)
			}))
		}
		return prices, nil, nil
	}
	return u, math.Log(mean)
}

// ration counts down the values of a transform that a price may take.
type ration struct {
	ctx  context.Context
	left int
}

// spend returns f(s), or once the ration is used up or cancelled, a NaN, which stops every method.
func (r *ration) spend(f func(complex128) complex128, s complex128) complex128 {
	if r.left--; r.left < 0 || r.ctx.Err() != nil {
		return cmplx.NaN()
	}
	return f(s)
}

// rationed is a transform whose values are dear.
type rationed struct {
	sim.JumpDiffusion
	ration *ration
}

func (r rationed) Cumulant(s complex128, t float64) complex128 {
	return r.ration.spend(func(s complex128) complex128 { return r.JumpDiffusion.Cumulant(s, t) }, s)
}

func (r rationed) Envelope(s complex128, t float64) float64 {
	return real(r.ration.spend(func(s complex128) complex128 { return complex(r.JumpDiffusion.Envelope(s, t), 0) }, s))
}

func (r rationed) Strip(t float64) (lo, hi float64) {
	if law, ok := r.JumpDiffusion.(interface {
		StripWhile(func() bool) (lo, hi float64)
	}); ok {
		return law.StripWhile(func() bool { return r.ration.ctx.Err() == nil })
	}
	return r.JumpDiffusion.Strip(t)
}

func (r rationed) Split(t float64) sim.Parts {
	p := r.JumpDiffusion.Split(t)
	if _, normal := p.Diffusion.(sim.BlackScholes); !normal {
		p.Diffusion = rationed{p.Diffusion.(sim.JumpDiffusion), r.ration}
	}
	if excess := p.Excess; excess != nil {
		p.Excess = func(s complex128) complex128 { return r.ration.spend(excess, s) }
	}
	return p
}

// Info names no parameters, because this struct has no fields for them.
func (r rationed) Info() sim.Info { return sim.Info{Name: r.JumpDiffusion.Info().Name} }
