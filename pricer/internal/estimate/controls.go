package estimate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/analytic"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/sim"
)

const (
	// mostGeometricDates keeps the exact price of a geometric average, whose work grows with them, to a fraction of a second.
	mostGeometricDates = 2000
	// fewestMoved is how many pilot paths must lie on each side of a strike, or its weight would be mostly noise.
	fewestMoved = 20
	// leastGain is the share of the remaining variance that a control must take away to be kept.
	leastGain = 0.01
	// controlSlack is the share of a tolerance by which the price of a control may be off, where that makes it quicker.
	controlSlack = 0.05
)

// control is a product of known price that rides on a trade's paths. The trade's
// price is corrected by weight times the error that the paths make on it.
type control struct {
	name     string
	contract contract.Contract
	linear   bool // whether it is a forward, whose price needs no model
	minor    bool // whether it is the forward of just one of a basket's assets

	// An option is worth scale times its price under this market and model.
	market market.Market
	model  sim.Model
	scale  float64

	mean, weight float64
	accuracy     float64 // how far rounding and the method may put the mean from that of the simulated control
	paid         column  // on the pilot run
}

// chooseControls finds those of the controls that help, and their weights, from what they and the trade pay on a pilot run.
// It returns what they leave of the payoff.
func (e *Estimator) chooseControls(ctx context.Context, offered []control, paid column) column {
	s := e.simulation
	if len(offered) == 0 {
		return paid
	}
	var forwards, options []control
	slack := controlSlack * s.Wanted(paid.mean())
	for _, c := range offered {
		if c.linear {
			forwards = append(forwards, c)
		} else if c.bendsAmongPaths(s, offered[0].paid) && c.priceExactly(ctx, s, slack) {
			options = append(options, c)
		}
	}
	for _, some := range [][]control{forwards, options} {
		for i := range some {
			some[i].mean = contract.Portable(some[i].mean)
			some[i].accuracy += float64(rounding(s.Precision) * (some[i].mean + forwards[0].mean))
		}
	}
	plainDeviation := e.deviation
	if e.heavyTailed = heavyTailed(s, offered[0].paid); e.heavyTailed {
		// A regression on all paths would leave a part of the forward's tail in the price, where no sample shows it.
		e.controls, paid = e.matchTail(slices.DeleteFunc(forwards, func(c control) bool { return c.minor }), paid)
		if e.tailMatched {
			plainDeviation = min(plainDeviation, forwards[0].mean) // the rest of it is the tail
		}
		forwards = nil
	}
	// Controls that leave nothing of the trade are the trade itself, and the price would be theirs and no simulation's.
	for _, some := range [][]control{slices.Concat(forwards, options), forwards} {
		if helpful, left := regress(some, paid, s.TypicalPaths()); left != nil {
			e.controls, paid = append(e.controls, helpful...), left
			break
		}
	}
	if left, _ := paid.spread(); s.Contract.Abrupt() {
		e.unexplained = e.extent
	} else if paid.carriers() < engine.FewCarriers || left < 1e-5*plainDeviation {
		// What is left comes from a few paths, or is only rounding.
		e.unexplained = plainDeviation
	}
	return paid
}

// rounding is the relative error that all paths of a control may share.
func rounding(precision kernels.Precision) float64 {
	if precision == kernels.Single {
		return 0x1p-24
	}
	return 0x1p-33 // of its mean: see contract.Portable
}

// candidates lists the controls that the contract's terms suggest, the forward first.
func candidates(s *engine.Simulation) []control {
	if s.Basket != nil {
		return basketCandidates(s)
	}
	all := forwardControls(s, nil, s.Market.Forward)
	if _, stops := s.Contract.NewPayoff().(contract.Stoppable); stops && (s.Contract.Continuous || len(s.Contract.Dates) > 1) {
		stopped := s.Contract
		stopped.Stopped = true
		all = append(all, control{name: "stopped forward", contract: stopped, linear: true})
	}
	// The deterministic methods price the fractional model's formula, which is not what its memory scheme simulates.
	if s.Contract.IsVanilla || s.Scheme == sim.Memory {
		return all
	}
	return append(all, optionControls(s)...)
}

// forwardControls returns the forward at maturity and the average forward, of an index or of the trade's own.
func forwardControls(s *engine.Simulation, index *contract.Index, forward func(t float64) float64) []control {
	c := &s.Contract
	discount, last := s.Market.Discount(c.PaidAt(c.Maturity)), contract.European(market.Call, 0, c.Maturity)
	last.Index = index
	all := []control{{name: "forward", contract: last, linear: true, mean: discount * forward(c.Maturity)}}
	if len(c.Dates) > 0 && c.Dates[0] < c.Maturity {
		sum, count := 0.0, float64(len(c.Dates))
		for _, date := range c.Dates {
			sum += forward(date)
		}
		average := contract.Contract{NewPayoff: contract.Copies(averageSpot{count: count}), Index: index}
		all = append(all, control{name: "average forward", contract: average, linear: true, mean: discount * sum / count})
	}
	return all
}

func optionControls(s *engine.Simulation) (all []control) {
	c := &s.Contract
	strikes := c.Strikes
	if len(strikes) == 0 {
		strikes = contract.Levels(contract.Portable(s.Forward(c.Maturity)))
	}
	for _, strike := range strikes {
		all = append(all, putControl(s, strike))
	}
	if c.GeometricControl != nil && len(c.Dates) <= mostGeometricDates {
		all = append(all, control{name: "geometric average", contract: *c.GeometricControl, market: s.Market, model: s.Model, scale: 1})
	}
	return all
}

func putControl(s *engine.Simulation, strike float64) control {
	put := contract.European(market.Put, strike, s.Contract.Maturity)
	return control{name: fmt.Sprintf("put at %.6g", strike), contract: put, market: s.Market, model: s.Model, scale: 1}
}

// bendsAmongPaths reports whether an option's kink lies where the paths are. If they
// are all on one side, it is nothing or a forward, to which its strike adds only rounding.
func (c *control) bendsAmongPaths(s *engine.Simulation, forward column) bool {
	strike := float64(c.contract.ClosedForm.Strike * s.Market.Discount(s.Contract.PaidAt(s.Contract.Maturity)))
	below, above := 0, 0
	for i, paid := range c.paid {
		if paid != 0 {
			below++
		}
		// By parity this is what the call pays, but for rounding.
		if !c.contract.IsVanilla || s.Basket != nil && paid == 0 || s.Basket == nil && paid-strike+forward[i] > 1e-6*(strike+forward[i]) {
			above++
		}
	}
	return min(below, above) >= fewestMoved
}

// priceExactly finds a control's mean, and reports whether the model has a method that can be trusted for it.
func (c *control) priceExactly(ctx context.Context, s *engine.Simulation, slack float64) bool {
	m := c.market
	if c.contract.Payment = s.Contract.Payment; c.contract.WithoutEscrow {
		m.Spot, m.Dividends = m.Spot-m.Escrow(0), slices.Clone(m.Dividends)
		for i := range m.Dividends {
			m.Dividends[i].Cash = 0
		}
	}
	r, err := analytic.Pricer{Method: vanilla.Exact, Slack: contract.Portable(slack / c.market.Spot)}.Price(ctx, m, c.model, c.contract)
	c.mean, c.accuracy = c.scale*r.Price, r.Accuracy*c.market.Spot
	return err == nil && len(r.Warnings) == 0
}

// regress returns the controls that help, with their weights, and what they leave of the payoff. That is nil if forwards and options leave nothing.
func regress(controls []control, paid column, paths float64) (helpful []control, left column) {
	var columns []column
	var kept, static []int
	for i, c := range controls {
		if columns, kept = append(columns, c.paid), append(kept, i); !c.contract.Stopped {
			static = append(static, i)
		}
	}
	fit := regressColumns(columns, paid)
	if _, share := fit.On(static).Solve(); share == 0 {
		return nil, nil
	}
	// A control's inaccuracy does not fall with the paths. As noise of its own, it keeps one that hardly moves from a huge weight.
	for i, c := range controls {
		row := make([]float64, len(controls)+1)
		row[i] = c.accuracy * math.Sqrt(paths*float64(len(paid)))
		fit.Add(row)
	}
	weights, share := fit.Solve()
	for len(kept) > 0 {
		var weakest []int
		without := math.Inf(1)
		for i := range kept {
			others := slices.Delete(slices.Clone(kept), i, i+1)
			if _, share := fit.On(others).Solve(); share <= without {
				weakest, without = others, share
			}
		}
		if share < (1-leastGain)*without {
			break
		}
		kept = weakest
		weights, share = fit.On(kept).Solve()
	}
	for k, i := range kept {
		c := controls[i]
		c.weight = weights[k]
		helpful, paid = append(helpful, c), paid.minus(c.weight, c.paid)
	}
	return helpful, paid
}
