package engine

import (
	"math"

	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
	"github.com/pathwise/pathwise/sim"
)

// positionState is a [Position] along a path.
type positionState struct {
	payoff       contract.Payoff
	asset        assetView
	rateShift    float64
	undiscounted bool
	today        float64 // the value of what is fixed before the path begins
	lag          float64 // the discount factor of a sum that is fixed today

	paid float64 // so far, in today's money
}

func (p *positionState) start() {
	p.payoff.Start(payoff.Point{Spot: p.asset.spot, Forward: p.asset.spot, Discount: p.lag})
	p.paid = p.today
}

func (p *positionState) sees(s *scenarioState, now moment, date int) payoff.Point {
	growth := p.asset.growth(now.Stop, p.rateShift*now.Time)
	point := payoff.Point{Time: now.Time, Date: date, Variance: s.variance, Discount: p.discount(now.Payment)}
	// In single precision, a forward that all lanes share would give them all one rounding error.
	point.Spot, point.LogReturn = p.asset.at(now.Stop, s.x+growth)
	point.Forward, _ = p.asset.at(now.Stop, growth)
	return point
}

// cross shows the payoff a step, in which the model's X makes the given move.
func (p *positionState) cross(s *scenarioState, move sim.Move, step interval, how monitoring, within stepDraws) {
	end := step.Time + step.Dt
	from, to := p.asset.growth(step.Stop, p.rateShift*step.Time), p.asset.growth(step.Stop+1, p.rateShift*end)
	whole := payoff.Leg{Start: step.Time, End: end, From: s.x + from, To: s.x + move.Diffusion + to, Variance: move.Variance, Uniform: within.first}
	pieces := how.pieces(whole, move.Jump, within)
	due := make([]float64, len(pieces))
	for i, piece := range pieces {
		due[i] = p.payoff.Cross(p.asset.leg(piece, step))
	}
	if how.pays {
		early, late := within.aroundPayment(due)
		p.receiveWithin(early, late, step, within.payment.share)
	}
}

// crossLastDrop shows the payoff the spot after a dividend at maturity. After any other, the next leg does.
func (p *positionState) crossLastDrop(s *scenarioState) {
	end := p.sees(s, s.end, 0)
	p.receive(p.payoff.Cross(payoff.Leg{Start: end.Time, End: end.Time, From: end.LogReturn, To: end.LogReturn, Uniform: 0.5}), s.end.Payment)
}

func (p *positionState) discount(at payment) float64 {
	if p.undiscounted {
		return 1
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
	p.receive(late+early*(1+accrual*math.Exp(accrual*(1-share))), step.Payment)
}
