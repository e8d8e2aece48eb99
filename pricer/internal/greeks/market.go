package greeks

import (
	"slices"

	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/curves"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// addRate adds the nodes of the curve that discounts, and then a parallel shift, whose change is the sum of theirs.
func (set *Set) addRate(s *engine.Simulation, h float64) {
	nodes := s.Market.Rate.Times()
	nudge := func(shape market.Curve) engine.Nudge {
		step := fineNudge / max(horizon(s), 1)
		return engine.Nudge{Step: step, Markets: shiftRates(s, step, shape)}
	}
	parallel := &input{offsets: both(h), carry: true, rate: true, nudge: nudge(market.FlatCurve(1)), bend: fineNudge, store: func(g *Greeks, e Greek) { g.Rate = e }}
	if tooMany := curves.TooMany(len(nodes), "nodes of the rate curve"); len(nodes) == 0 || tooMany != nil {
		parallel.bump = func(side *side) []engine.Term {
			shifted := side.trade
			shifted.RateShift = parallel.offsets[side.index]
			return side.change(engine.Base, shifted)
		}
		if set.Warnings = append(set.Warnings, tooMany...); !s.Brief {
			set.inputs = append(set.inputs, parallel)
		}
		return
	}
	reaching := curves.Reaching(nodes, horizon(s))
	for i, t := range nodes {
		node := &input{offsets: both(h), carry: true, rate: true, bend: fineNudge, store: func(g *Greeks, e Greek) { g.RateNodes = append(g.RateNodes, RateNode{t, e}) }}
		if i < reaching {
			node.nudge, node.paths = nudge(curves.Tent(nodes, i)), positionCost(s)
			node.bump = func(side *side) []engine.Term {
				terms := side.changeIn(shiftRates(s, node.offsets[side.index], curves.Tent(nodes, i)))
				side.nodes = append(side.nodes, terms...)
				return terms
			}
		}
		set.inputs = append(set.inputs, node)
	}
	parallel.bump = func(side *side) []engine.Term { return side.nodes }
	parallel.store = func(g *Greeks, e Greek) {
		// Its own output gives the error, and differs from the sum by rounding and by the bend within a nudge.
		g.Rate = e
		g.Rate.Value = 0
		for _, node := range g.RateNodes {
			g.Rate.Value += node.Value
		}
	}
	set.inputs = append(set.inputs, parallel)
}

// positionCost returns about how many paths of one asset cost as much as one more position does.
func positionCost(s *engine.Simulation) float64 {
	looks := float64(len(s.Contract.Dates)+1) / float64(s.Grid.Steps())
	if s.Contract.Continuous {
		looks++
	}
	return min(looks, 1) / 4 * float64(len(s.Assets()))
}

// horizon returns the last time whose rate matters.
func horizon(s *engine.Simulation) float64 {
	last := s.Contract.PaidAt(s.Contract.Maturity)
	for _, t := range s.Contract.Dates {
		last = max(last, s.Contract.PaidAt(t))
	}
	for _, sum := range s.Contract.Unpaid {
		last = max(last, sum.Time)
	}
	for _, a := range s.Assets() {
		last = curves.Horizon(a.Market, last)
	}
	return last
}

// shiftRates returns the markets with a multiple of a shape added to each curve of the currency that pays.
func shiftRates(s *engine.Simulation, by float64, shape market.Curve) *engine.Markets {
	markets := s.Markets()
	markets.Rate = markets.Rate.Plus(by, shape)
	for i, a := range s.Assets() {
		if !a.Foreign {
			markets.Assets[i].Rate = a.Market.Rate.Plus(by, shape)
		}
	}
	return markets
}

// addDividends adds those of an asset, given the share of its spot by which they may move it.
func (set *Set) addDividends(s *engine.Simulation, asset int, share float64) {
	m := s.Assets()[asset].Market
	dividends := curves.Dividends(m)
	if tooMany := curves.TooMany(len(dividends), "dividends"); tooMany != nil {
		set.Warnings = engine.AddWarnings(set.Warnings, tooMany...)
		return
	}
	cash := slices.ContainsFunc(dividends, func(d curves.Dividend) bool { return d.Time > s.Contract.Maturity && !d.Proportional })
	for _, d := range dividends {
		down, up, whole := d.Room(m)
		h := contract.Portable(min(share*whole, up/8))
		in := &input{offsets: both(h), carry: true, bend: fineNudge, store: func(g *Greeks, e Greek) {
			g.Assets[asset].Dividends = append(g.Assets[asset].Dividends, Dividend{d, e})
		}}
		if down < h {
			in.offsets = offsets{h / 2, h}
		}
		shifted := func(by float64) *engine.Markets {
			markets := s.Markets()
			markets.Assets[asset] = d.Shift(m, by)
			return markets
		}
		if cash || d.Time <= s.Contract.Maturity+limit.SameTime { // a later share only changes the escrow of later cash
			step := min(fineNudge*whole, h)
			in.nudge, in.paths = engine.Nudge{Step: step, Markets: shifted(step)}, positionCost(s)
			in.bump = func(side *side) []engine.Term { return side.changeIn(shifted(in.offsets[side.index])) }
		}
		set.inputs = append(set.inputs, in)
	}
}
