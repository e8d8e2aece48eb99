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
	if err := s.byCurves(width / 4 / c.maturity); err != nil {
		return nil, nil, err
	}
	if err := s.set("theta", s.along(c.maturity/8, base.shiftTime(append(slices.Clone(c.dates), c.maturity, c.payment)...)), func(g *Greeks, e float64) { g.Theta = e }); err != nil {
		return nil, nil, err
	}
	for i := range s.greeks {
		s.greeks[i].Parameters = map[string]float64{}
	}
	for k, p := range sim.Parameters(base.model) {
		if err := s.set(p.Name, s.along(base.shiftParameter(k, p)), func(g *Greeks, e float64) { g.Parameters[p.Name] = e }); err != nil {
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

func (s *sensitivity) along(step float64, shift shift) direction {
	return s.base.along(s.parts(s.pairs), step, shift, func(to scenario) ([]sample, error) {
		pairs, _, err := s.strip.value(s.ctx, to)
		return s.parts(pairs), err
	})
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
	s.warnings[i] = append(s.warnings[i], d.doubts(name, s.pairs[i].amount)...)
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
	slopes, err := s.along(step, shiftRate).first()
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
