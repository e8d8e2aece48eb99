package analytic

import (
	"context"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/fourier"
	"github.com/pathwise/pathwise/sim"
)

// relativeNoise is how far rounding makes any price jitter as its inputs move.
const relativeNoise = 1e-14

// optionStrip is options on one underlying amount, at one maturity.
type optionStrip struct {
	method   vanilla.Method
	maturity float64
	payment  float64   // the time at which the options pay
	dates    []float64 // other than the maturity, on which the amount depends
	types    []market.OptionType
	strikes  []float64
	digital  bool

	underlying func(scenario) (underlying, error)
	// Today's values of the amount and of the strike are proportional to these powers of the net spot.
	amountPower, strikePower float64
	accrual                  float64 // the years over which the amount grows at the rate
}

// underlying is the law of an amount, in units of a numeraire whose value today is discount.
// The options are on that amount plus the escrow, which is certain.
type underlying struct {
	forward, discount, escrow float64
	outOfMoney                func(ctx context.Context, strikes []float64) (prices []float64, warnings []string, err error) // as a vanilla.Method's
}

// width returns about the standard deviation of the log of the amount, within
// the limits that suit a step. It is zero if the amount is certain.
func (u underlying) width(ctx context.Context) (float64, error) {
	prices, _, err := u.outOfMoney(ctx, []float64{1})
	if err != nil || prices[0] == 0 {
		return 0, err
	}
	return min(max(2.5*math.Abs(prices[0]), leastWidth), 1), nil
}

const leastWidth = 1e-7

// onSpot returns a strip, as yet without options, on the spot at a maturity.
func onSpot(method vanilla.Method, maturity, payment float64) *optionStrip {
	return &optionStrip{method: method, maturity: maturity, payment: payment, amountPower: 1, accrual: maturity, underlying: func(s scenario) (underlying, error) {
		return underlying{
			forward: s.netSpot() * math.Exp(s.growth(maturity)), discount: s.discount(payment), escrow: s.escrow(maturity),
			outOfMoney: func(ctx context.Context, strikes []float64) ([]float64, []string, error) {
				return method.Price(ctx, s.model, vanilla.Smile{Maturity: maturity - s.elapsed, Interest: s.interest(maturity), Strikes: strikes})
			},
		}, nil
	}}
}

func (c *optionStrip) with(typ market.OptionType, strike float64) *optionStrip {
	c.types, c.strikes = append(c.types, typ), append(c.strikes, strike)
	return c
}

// pair is today's values of the call and the put at one strike, and of their amount and strike.
type pair struct {
	call, put      sample
	amount, strike float64
}

func (p pair) of(typ market.OptionType) sample {
	if typ == market.Put {
		return p.put
	}
	return p.call
}

// value prices both types of option at each of the strip's strikes.
func (c *optionStrip) value(ctx context.Context, s scenario) ([]pair, []string, error) {
	if err := ctx.Err(); err != nil {
		return nil, nil, err
	}
	u, err := c.underlying(s)
	if err != nil {
		return nil, nil, err
	}
	strikes := make([]float64, len(c.strikes))
	for i, strike := range c.strikes {
		if strike > u.escrow {
			strikes[i] = min((strike-u.escrow)/u.forward, math.MaxFloat64)
		}
	}
	var pairs []pair
	var warnings []string
	if c.digital {
		pairs, warnings, err = c.digitals(ctx, s, u, strikes[0])
	} else {
		pairs, warnings, err = c.vanillas(ctx, u, strikes)
	}
	for i, p := range pairs {
		if price := p.of(c.types[i]).value; math.IsNaN(price) || math.IsInf(price, 0) {
			return nil, nil, fmt.Errorf("%s: method %s gives %v at the strike %v and the forward %v", s.model.Info().Name, c.method.Name, price, c.strikes[i], u.forward)
		}
	}
	return pairs, warnings, err
}

func (c *optionStrip) vanillas(ctx context.Context, u underlying, strikes []float64) ([]pair, []string, error) {
	prices, warnings, err := u.outOfMoney(ctx, strikes)
	if err != nil {
		return nil, nil, err
	}
	pairs := make([]pair, len(strikes))
	for i, strike := range c.strikes {
		amount, strike := u.discount*u.forward, strike-u.escrow
		option := func(intrinsic float64) sample {
			price := u.discount * (max(intrinsic, 0) + u.forward*prices[i])
			return sample{price, relativeNoise*math.Abs(price) + amount*c.method.Noise}
		}
		pairs[i] = pair{option(u.forward - strike), option(strike - u.forward), amount, u.discount * strike}
	}
	return pairs, warnings, nil
}

// digitals prices the digital options at one strike. Their amount is the 1 that either pays.
func (c *optionStrip) digitals(ctx context.Context, s scenario, u underlying, strike float64) (pairs []pair, warnings []string, err error) {
	var above, below, noise float64
	if c.strikes[0] < u.escrow {
		above = 1
	} else if model, ok := s.model.(sim.Transform); ok && (c.method.Name == vanilla.Exact || c.method.Name == vanilla.Quadrature) {
		above, below, err = fourier.Digital(ctx, model, c.maturity-s.elapsed, strike)
	} else {
		above, below, noise, warnings, err = c.strikeSlope(ctx, u, strike)
	}
	if err == nil && strike == 1 {
		// A spot that is sure to end on the strike pays neither.
		var width float64
		if width, err = u.width(ctx); width == 0 {
			above, below = 0, 0
		}
	}
	if err != nil {
		return nil, nil, err
	}
	option := func(p float64) sample {
		return sample{u.discount * p, u.discount * (relativeNoise*math.Abs(p) + noise)}
	}
	return []pair{{call: option(above), put: option(below), amount: u.discount}}, warnings, nil
}

// strikeSlope returns the chances of ending above and below a strike, as the
// derivative by the strike of the option that is out of the money.
func (c *optionStrip) strikeSlope(ctx context.Context, u underlying, strike float64) (above, below, noise float64, warnings []string, err error) {
	if strike > 1e300 {
		return 0, 1, 0, nil, nil
	}
	// A spot can be absorbed at zero, where it is not above a strike of zero.
	k, side := max(strike, 1e-100), math.Copysign(1, strike-1)
	width, err := u.width(ctx)
	if err != nil {
		return 0, 0, 0, nil, err
	}
	d := direction{step: max(width, leastWidth) / 4, at: func(x float64) ([]sample, error) {
		prices, notes, err := u.outOfMoney(ctx, []float64{k * (1 + x)})
		if err != nil {
			return nil, err
		}
		if x == 0 {
			warnings = notes
		}
		price := prices[0] + max(side*(1-k*(1+x)), 0)
		return []sample{{price / k, (relativeNoise*math.Abs(price) + c.method.Noise*min(k, 1)) / k}}, nil
	}}
	if d.here, err = d.at(0); err != nil {
		return 0, 0, 0, nil, err
	}
	slopes, err := d.extrapolate(centered, d.step)
	if err != nil {
		return 0, 0, 0, nil, err
	}
	// The estimate of the error is that of the order before, and far too large.
	tail, noise := -side*slopes[0].value, 32*d.here[0].noise/d.step
	if !(tail >= -noise && tail <= 1+noise) {
		warnings = append(warnings, fmt.Sprintf("method %s gives a probability of %.3g, which is cut to [0, 1]", c.method.Name, tail))
	}
	switch tail = min(max(tail, 0), 1); {
	case side > 0:
		return tail, 1 - tail, noise, warnings, nil
	case strike == 0:
		return 1 - tail, 0, noise, warnings, nil
	}
	return 1 - tail, tail, noise, warnings, nil
}
