package engine

import (
	"math"

	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

// stopping is what a position has if it stands for the gains of holding e^X while its payoff is alive.
// Their mean is zero under any model and at any step, since the holding is decided before each move.
//
// With barriers, what a step knocks out is sold at the barrier, and not where the step ends. That has the mean zero
// only as the step shrinks. But it errs where the chance of crossing does, so as a control it takes away that bias too.
type stopping struct {
	stopped   bool
	stoppable contract.Stoppable // stands in for the payoff
	barriers  []float64

	martingale, holding, gains float64
}

// rebalance books the gains up to where the track stands, and decides the next holding. It returns what was sold.
func (p *positionState) rebalance(w *world) (sold float64) {
	if !p.stopped {
		return 0
	}
	now, held := math.Exp(w.tracks[w.views[p.views[0]].track].x), p.holding
	p.gains += held * (now - p.martingale)
	p.martingale, p.holding = now, p.stoppable.Alive()
	return held - p.holding
}

// rebalanceAfter is rebalance after a step that was monitored continuously.
func (p *positionState) rebalanceAfter(w *world, moves []sim.Move, step interval) {
	before, view := p.martingale, &w.views[p.views[0]]
	sold, overshoot := p.rebalance(w), 0.0
	for i, barrier := range p.barriers {
		// In terms of e^X the barrier moves with the forward.
		first := barrier / view.spot * math.Exp(-view.growth(step.Stop, step.Time))
		last := barrier / view.spot * math.Exp(-view.growth(step.Stop+1, step.Time+step.Dt))
		early, late := math.Abs(before-first), math.Abs(p.martingale-last)
		when := hitTime(early, late, first*first*moves[view.track].Variance)
		if beyond := p.martingale - first - (last-first)*when; i == 0 || late < math.Abs(overshoot) {
			overshoot = beyond
		}
	}
	if len(p.barriers) > 0 {
		p.gains -= sold * overshoot
	}
}

// hitTime returns the mean share of its time after which a Brownian bridge first hits a level, if it does, given its ends' distances from that.
// It is early/(early + late) times √π y erfcx(y), for y = (early + late)/√(2 variance), and that is near 2y/(y + √(y² + 7/4)).
func hitTime(early, late, variance float64) float64 {
	both := early + late
	return 2 * early / (both + math.Sqrt(both*both+3.5*variance+1e-30))
}
