package pricer

import (
	"context"
	"slices"
	"time"
)

// pilotPaths is how many paths a pilot run takes. They are apart from the price's
// own, so what is chosen from them adds no bias.
const pilotPaths = 2048

// trade is a simulation, with all that has to be known before the paths of its price run.
type trade struct {
	*simulation
	own      holding
	controls []control
	bumps    *bumps // nil without Greeks

	// Of the payoff on a pilot run, or of its mean over an antithetic pair.
	deviation, extent float64

	tailMatched bool    // whether the controls grow with the spot exactly as the payoff does
	unexplained float64 // about what a path may pay that the controls explain less well than the pilot's

	bias float64 // see Result
}

// prepare does the pilot runs.
func (s *simulation) prepare(ctx context.Context, mc MonteCarlo) (t *trade, err error) {
	t = &trade{simulation: s, own: s.holding(s.product, s.contract.undiscounted)}
	if s.contract.learn != nil {
		if t.own.formula, err = s.learn(ctx, mc); err != nil {
			return nil, err
		}
	}
	if mc.Control {
		err = t.chooseControls(ctx, mc)
	} else if mc.Tolerance > 0 {
		_, _, err = t.pilot(ctx, mc, nil)
	}
	if mc.Greeks && err == nil {
		t.bumps, err = s.chooseBumps(ctx, mc)
	}
	return t, err
}

// pilot returns what some products and the trade pay on a pilot run. It sets the deviation and the extent.
func (t *trade) pilot(ctx context.Context, mc MonteCarlo, products []Product) (others []column, paid column, err error) {
	l := t.newLayout()
	for _, product := range products {
		l.outputs = append(l.outputs, output{terms: []term{l.hold(0, t.holding(product, false), 1)}})
	}
	l.outputs = append(l.outputs, output{terms: []term{l.hold(0, t.own, 1)}})
	if err := l.compile(MonteCarlo{Precision: mc.Precision, Antithetic: mc.Antithetic}); err != nil {
		return nil, nil, err
	}
	columns := make([]column, len(l.outputs))
	for i := range columns {
		columns[i] = make(column, 0, pilotPaths)
	}
	_, err = l.scan(ctx, mc.Device, lanes{derive(mc.Seed, forPilot, 1), 0, pilotPaths}, func(outputs []float64) error {
		for i, x := range outputs {
			columns[i] = append(columns[i], x)
		}
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	paid = columns[len(products)]
	if t.deviation, t.extent = paid.spread(); !(Estimate{StdErr: t.deviation}).finite() {
		return nil, nil, t.overflow(mc)
	}
	return columns[:len(products)], paid, nil
}

// lay adds the trade to a layout's own variant. Its next outputs are the payoff, and
// then, if there are controls, the controlled payoff. It returns the term for the first.
func (t *trade) lay(l *layout) term {
	payoff := l.hold(0, t.own, 1)
	l.outputs = append(l.outputs, output{terms: []term{payoff}})
	if len(t.controls) > 0 {
		controlled := output{terms: []term{payoff}}
		for _, c := range t.controls {
			controlled.terms = append(controlled.terms, l.hold(0, t.holding(c.product, false), -c.weight))
			controlled.offset += float64(c.weight * c.mean)
		}
		l.outputs = append(l.outputs, controlled)
	}
	return payoff
}

// outputs returns how many outputs lay adds.
func (t *trade) outputs() int { return 1 + min(len(t.controls), 1) }

// firstOutputs returns where each trade's outputs begin, in a tally that they share.
func firstOutputs(trades []*trade) []int {
	firsts := make([]int, len(trades))
	for i, t := range trades[:len(trades)-1] {
		firsts[i+1] = firsts[i] + t.outputs()
	}
	return firsts
}

// newTally returns a tally, without lanes, of trades that have the same grid and dates. One with Greeks must be alone.
func newTally(mc MonteCarlo, trades ...*trade) (*tally, error) {
	s := &tally{mc: mc, layouts: []*layout{trades[0].newLayout()}}
	if trades[0].bumps != nil {
		s.layouts = append(s.layouts, trades[0].newLayout())
	}
	for side, l := range s.layouts {
		for _, t := range trades {
			if base := t.lay(l); t.bumps != nil {
				if err := t.bumps.lay(l, t.own, base, side); err != nil {
					return nil, err
				}
			}
		}
		if err := l.compile(mc); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// runPaths returns the tally of the paths that the settings ask for.
func runPaths(ctx context.Context, mc MonteCarlo, trades ...*trade) (*tally, error) {
	drawn, err := newTally(mc, trades...)
	if err != nil {
		return nil, err
	}
	if err := drawn.run(ctx, mc.lanes(mc.Paths), mc.lanes(mc.Paths)); err != nil || mc.Steps > 0 {
		return drawn, err
	}
	return drawn, measureBias(ctx, trades, drawn)
}

// run extends a tally to so many lanes, and tells of its progress towards those that are expected in the end.
func (s *tally) run(ctx context.Context, total, expected int64) error {
	if each := s.mc.pathsPerLane(); s.mc.Progress != nil {
		s.progress = func(done int64) { s.mc.Progress(done*each, expected*each) }
	}
	return s.extend(ctx, total)
}

// result reads the trade's price from a tally's outputs, and its Greeks from those that follow.
func (t *trade) result(ctx context.Context, s *tally, output int, began time.Time) (Result, error) {
	price := t.price(s, output)
	if !price.finite() {
		return Result{}, t.overflow(s.mc)
	}
	r := t.simulation.result(s.mc, s.lanes*s.mc.pathsPerLane(), s.report, began)
	if r.Price, r.StdErr, r.Bias = price.Value, price.StdErr, t.bias; !t.contract.signed {
		// Rounding or a control can take the mean of payoffs that are never negative below zero.
		r.Price = max(r.Price, 0)
	}
	if price.controlled {
		for _, c := range t.controls {
			r.Controls = append(r.Controls, c.name)
		}
	}
	if t.bumps != nil {
		var all []Estimate
		if r.Greeks, all = t.bumps.read(s, output+t.outputs(), price.plain, t.grain(price.plain), t.jumpGrain(price.plain)); slices.ContainsFunc(all, func(e Estimate) bool { return !e.finite() }) {
			return Result{}, t.overflow(s.mc)
		}
	}
	doubts, err := t.doubts(ctx, s.mc, price)
	r.Warnings = withWarnings(r.Warnings, doubts...)
	return r, err
}
