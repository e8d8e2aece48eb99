package engine

import (
	"math"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
	"github.com/pathwise/pathwise/sim"
)

// world is what positions see: the models' paths, and the spots that those make in each market.
type world struct {
	tracks []trackState `kernel:"alike"`
	views  []assetView
	pairs  pairs
}

// positionState is a [Position] along a path.
type positionState struct {
	payoff contract.Payoff
	views  []int // of its assets, among the world's
	index  index
	steering
	following
	stopping

	conditional bool
	option      contract.Conditional // stands in for the payoff

	aged, mirrored, undiscounted bool
	rateShift                    float64
	today                        float64 // the value of what is fixed before the path begins
	lag                          float64 // the discount factor of a sum that is fixed today

	curved    bool      // whether it has a curve of its own
	interests []float64 `kernel:"table"` // what that adds to the interest, at each stop

	paid float64 // so far, in today's money
}

// formula returns the position's payoff, or what stands in for it.
func (p *positionState) formula() contract.Payoff {
	switch {
	case p.steered:
		return p.policy
	case p.follows:
		return p.follower
	case p.stopped:
		return p.stoppable
	}
	return p.payoff
}

// mature adds what is due at maturity.
func (p *positionState) mature(w *world, point payoff.Point, end moment) {
	view := &w.views[p.views[0]]
	switch {
	case p.stopped:
		p.rebalance(w)
		p.paid = view.spot * p.gains
	case p.conditional:
		p.paid += float64(point.Discount * p.option.Mean(point.Spot, view.escrowAt(end.Stop), w.tracks[view.track].undrawn))
	default:
		p.paid += float64(point.Discount * p.formula().Value(point))
	}
}

// spots returns today's.
func (p *positionState) spots(w *world) []float64 {
	spots := make([]float64, len(p.views))
	for i, view := range p.views {
		spots[i] = w.views[view].spot
	}
	return spots
}

func (p *positionState) start(w *world) {
	level := p.index.level(p.spots(w))
	today := payoff.Point{Spot: level, Forward: level, Discount: p.lag, Spread: p.index.spread}
	today.Assets = make([]payoff.Asset, len(p.views))
	for i, spot := range p.spots(w) {
		today.Assets[i] = payoff.Asset{Spot: spot, Forward: spot}
	}
	p.formula().Start(today)
	if p.paid = p.today; p.stopped {
		p.martingale, p.holding = 1, p.stoppable.Alive()
	}
	if p.steered {
		p.reweigh(today)
	}
}

// sight is what a view shows at a moment, and the logarithm of what its forward has grown by.
type sight struct {
	payoff.Asset
	growth float64
}

// look returns the sight of each view. A basket with Greeks has far fewer views than its positions have assets.
func (w *world) look(at moments) []sight {
	sights := make([]sight, len(w.views))
	for i := range w.views {
		view, s := &w.views[i], &sights[i]
		track := &w.tracks[view.track]
		now := at.on(track.aged)
		growth := view.growth(now.Stop, now.Time)
		// In single precision, a forward that all lanes share would give them all one rounding error.
		s.Spot, s.LogReturn = view.at(now.Stop, track.x+growth)
		s.Forward, s.growth = view.at(now.Stop, growth)
		s.Variance = track.variance
	}
	return sights
}

func (p *positionState) sees(w *world, sights []sight, now moment, date int) payoff.Point {
	n := len(p.views)
	point := payoff.Point{Time: now.Time, Date: date, Discount: p.discount(now.Payment), Spread: p.index.spread, Assets: make([]payoff.Asset, n)}
	spots, logReturns, forwards, growths := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for i, view := range p.views {
		s := &sights[view]
		point.Assets[i], spots[i], logReturns[i], forwards[i], growths[i] = s.Asset, s.Spot, s.LogReturn, s.Forward, s.growth
		point.Variance += s.Variance
	}
	if n > 1 {
		point.Variance /= float64(n)
	}
	today := p.spots(w)
	point.Spot, point.LogReturn = p.index.at(spots, logReturns, today)
	point.Forward, _ = p.index.at(forwards, growths, today)
	return point
}

// cross shows the payoff a step, in which the tracks make the given moves. The draws are those of each asset.
func (p *positionState) cross(w *world, moves []sim.Move, step interval, how monitoring, draws []stepDraws) {
	pieces, end := make([][]payoff.Leg, len(p.views)), step.Time+step.Dt
	var within stepDraws // its shares of the step are the same for all assets
	for i := range pieces {
		view := &w.views[p.views[i]]
		track, move := &w.tracks[view.track], moves[view.track]
		if within = draws[track.asset]; p.mirrored {
			within = within.mirrored()
		}
		from, to := view.growth(step.Stop, step.Time), view.growth(step.Stop+1, end)
		whole := payoff.Leg{Start: step.Time, End: end, From: track.x + from, To: track.x + move.Diffusion + to, Variance: move.Variance, Slope: move.Slope, Uniform: within.first}
		pieces[i] = how.pieces(whole, move.Jump, within)
	}
	due := make([]float64, len(pieces[0]))
	for k := range due {
		legs := make([]payoff.Leg, len(pieces))
		for i := range legs {
			legs[i] = w.views[p.views[i]].leg(pieces[i][k], step)
		}
		due[k] = p.formula().Cross(p.index.leg(legs, p.spots(w), &w.pairs))
	}
	if how.pays {
		early, late := within.aroundPayment(due)
		p.receiveWithin(early, late, step, within.payment.share)
	}
}

// crossLastDrop shows the payoff the spot after a dividend at maturity. After any other, the next leg does.
func (p *positionState) crossLastDrop(w *world, point payoff.Point, end moment) {
	legs := make([]payoff.Leg, len(p.views))
	for i, asset := range point.Assets {
		legs[i] = payoff.Leg{Start: end.Time, End: end.Time, From: asset.LogReturn, To: asset.LogReturn, Uniform: 0.5}
	}
	p.receive(p.formula().Cross(p.index.leg(legs, p.spots(w), &w.pairs)), end.Payment)
}

func (p *positionState) discount(at payment) float64 {
	if p.undiscounted {
		return 1
	}
	if p.curved {
		at.Interest += kernels.Gather(p.interests, at.Stop)
	}
	return math.Exp(-at.Interest - p.rateShift*at.Time)
}

// receive costs nothing for a payoff that always gives a constant zero.
func (p *positionState) receive(amount float64, at payment) {
	if amount != 0 {
		p.paid += amount * p.discount(at)
	}
}

// receiveWithin takes what a step pays before and after a uniform share of it has passed.
//
// For the discount factor D and the amount A(s) that is due by the time s, the step's payments are worth
// ∫ D dA = D(end) A(end) + ∫ r D(s) A(s) ds. One uniform s gives the last integral without bias, at any length of step.
func (p *positionState) receiveWithin(early, late float64, step interval, share float64) {
	accrual := step.Accrual + p.rateShift*step.Dt
	if p.curved {
		accrual += kernels.Gather(p.interests, step.Stop+1) - kernels.Gather(p.interests, step.Stop)
	}
	p.receive(late+early*(1+accrual*math.Exp(accrual*(1-share))), step.Payment)
}
