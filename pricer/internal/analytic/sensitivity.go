package analytic

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// sensitivity differentiates a strip's prices. By parity each is that of the
// cheaper of the call and the put, plus amounts that hold no option. The two
// parts are differentiated apart, so that the second cannot drown the first.
type sensitivity struct {
	ctx   context.Context
	strip *optionStrip
	base  scenario
	pairs []pair // in the base scenario

	greeks   []Greeks
	warnings [][]string
}

// greeks returns the Greeks of each option, and the warnings about them.
func (c *optionStrip) greeks(ctx context.Context, base scenario, pairs []pair) ([]Greeks, [][]string, error) {
	u, err := c.underlying(base)
	if err != nil {
		return nil, nil, err
	}
	width, err := u.width(ctx)
	if err != nil {
		return nil, nil, err
	}
	width = cmp.Or(width, 1e-4)
	s := &sensitivity{ctx, c, base, pairs, make([]Greeks, len(pairs)), make([][]string, len(pairs))}
	if err := s.bySpot(width / 4); err != nil {
		return nil, nil, err
	}
	if err := s.byRate(width / 4 / c.maturity); err != nil {
		return nil, nil, err
	}
	if err := s.set("theta", s.time(), func(g *Greeks, e float64) { g.Theta = e }); err != nil {
		return nil, nil, err
	}
	for i := range s.greeks {
		s.greeks[i].Parameters = map[string]float64{}
	}
	for k, p := range sim.Parameters(base.model) {
		if err := s.set(p.Name, s.parameter(k, p), func(g *Greeks, e float64) { g.Parameters[p.Name] = e }); err != nil {
			return nil, nil, err
		}
	}
	return s.greeks, s.warnings, nil
}

// parity returns the cheaper type at strike i, and the multiples of its price,
// of the amount and of the strike that add up to the price of option i.
func (s *sensitivity) parity(i int) (cheaper market.OptionType, option, amount, strike float64) {
	cheaper, typ := market.Call, s.strip.types[i]
	if s.pairs[i].put.value < s.pairs[i].call.value {
		cheaper = market.Put
	}
	switch {
	case cheaper == typ:
		return cheaper, 1, 0, 0
	case s.strip.digital:
		return cheaper, -1, 1, 0
	}
	return cheaper, 1, typ.Sign(), -typ.Sign()
}

// parts returns the two parts of each price in turn.
func (s *sensitivity) parts(pairs []pair) []sample {
	parts := make([]sample, 0, 2*len(pairs))
	for i, p := range pairs {
		cheaper, option, amount, strike := s.parity(i)
		parts = append(parts, sample{option * p.of(cheaper).value, p.of(cheaper).noise},
			sample{amount*p.amount + strike*p.strike, 1e-15 * math.Abs(amount) * (p.amount + p.strike)})
	}
	return parts
}

// along returns the direction in which shift moves a scenario. Shift reports whether it may go so far.
func (s *sensitivity) along(step float64, shift func(x float64, to *scenario) bool) direction {
	known := map[float64][]sample{}
	return direction{
		here: s.parts(s.pairs), step: step,
		allows: func(x float64) bool { to := s.base; return shift(x, &to) },
		at: func(x float64) ([]sample, error) {
			if known[x] == nil {
				to := s.base
				shift(x, &to)
				pairs, _, err := s.strip.value(s.ctx, to)
				if err != nil {
					return nil, err
				}
				known[x] = s.parts(pairs)
			}
			return known[x], nil
		},
	}
}

// set stores the first derivatives in a direction.
func (s *sensitivity) set(name string, d direction, store func(*Greeks, float64)) error {
	slopes, err := d.first()
	if err != nil {
		return s.failure(name, err)
	}
	for i := range s.greeks {
		s.judge(i, name, slopes[2*i])
		store(&s.greeks[i], slopes[2*i].value+slopes[2*i+1].value)
	}
	return nil
}

func (s *sensitivity) failure(name string, err error) error {
	return cmp.Or(s.ctx.Err(), fmt.Errorf("derivative by %s: %w", name, err))
}

// judge warns of differences that did not converge.
func (s *sensitivity) judge(i int, name string, d slope) {
	if !d.settled && d.miss > 1e-4*math.Abs(d.value)+1e-9*s.pairs[i].amount {
		s.warnings[i] = append(s.warnings[i], fmt.Sprintf("the derivative by %s is unreliable, because the price is not smooth in it here", name))
	}
}

func (s *sensitivity) bySpot(step float64) error {
	spot, escrow := s.base.netSpot(), s.base.escrow(0)
	d := s.along(step, func(x float64, to *scenario) bool { to.market.Spot = spot*(1+x) + escrow; return true })
	first, err := d.extrapolate(centered, step)
	if err != nil {
		return s.failure("spot", err)
	}
	second, err := d.extrapolate(curvature, step)
	if err != nil {
		return s.failure("spot", err)
	}
	p, q := s.strip.amountPower, s.strip.strikePower
	for i, pair := range s.pairs {
		_, _, amount, strike := s.parity(i)
		amount, strike = amount*pair.amount, strike*pair.strike
		s.judge(i, "spot", second[2*i])
		s.greeks[i].Delta = (first[2*i].value + (p*amount + q*strike)) / spot
		if p != q || s.strip.digital { // else the price is proportional to the spot
			s.greeks[i].Gamma = (second[2*i].value + p*(p-1)*amount) / spot / spot
		}
	}
	return nil
}

func (s *sensitivity) byRate(step float64) error {
	slopes, err := s.along(step, func(x float64, to *scenario) bool { to.market.Rate = to.market.Rate.Shifted(x); return true }).first()
	if err != nil {
		return s.failure("rate", err)
	}
	c := s.strip
	// A higher rate also shrinks the escrow, which leaves more of the spot and of the strike.
	netSpot, netStrike := -s.base.escrowByRate(0)/s.base.netSpot(), -s.base.escrowByRate(c.maturity)*s.base.discount(c.payment)
	for i, pair := range s.pairs {
		_, _, amount, strike := s.parity(i)
		s.judge(i, "rate", slopes[2*i])
		s.greeks[i].Rate = slopes[2*i].value + amount*pair.amount*(c.accrual-c.payment+c.amountPower*netSpot) +
			strike*(pair.strike*(c.strikePower*(c.maturity+netSpot)-c.payment)+netStrike)
	}
	return nil
}

// time returns the direction in which all dates come nearer.
func (s *sensitivity) time() direction {
	smooth := s.base.mayAge(append(slices.Clone(s.strip.dates), s.strip.maturity, s.strip.payment)...)
	return s.along(s.strip.maturity/8, func(x float64, to *scenario) bool { to.age(x); return smooth(x) })
}

// parameter returns the direction of the model's value k. Near zero, the range
// in which it is fitted tells its scale.
func (s *sensitivity) parameter(k int, p sim.Parameter) direction {
	values := sim.Values(s.base.model)
	value, typical := values[k], (p.FitMax-p.FitMin)/100
	if !(typical > 0 && typical <= math.MaxFloat64) {
		typical = 0.01
	}
	return s.along(max(math.Abs(value), typical)/8, func(x float64, to *scenario) bool {
		values[k] = value + x
		model, err := sim.WithValues(s.base.model, values)
		to.model = model
		// A step that rounding would distort is no step.
		return err == nil && math.Abs(x) > 1e-9*math.Abs(value) && sim.Validate(model) == nil
	})
}
