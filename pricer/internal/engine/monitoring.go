package engine

import (
	"math"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// monitoring says how payoffs see the path between steps.
type monitoring struct{ continuous, draws, jumps, pays bool }

// cut is a uniform time within a step, and the normal that gives the Brownian bridge's value then.
type cut struct{ share, z float64 }

// stepDraws holds a step's random numbers for monitoring.
type stepDraws struct {
	jump, payment        cut
	first, second, third float64 // the legs' uniforms
}

func (c stepDraws) mirrored() stepDraws {
	return stepDraws{
		cut{c.jump.share, -c.jump.z}, cut{min(1-c.payment.share, belowOne), -c.payment.z},
		min(1-c.first, belowOne), min(1-c.second, belowOne), min(1-c.third, belowOne),
	}
}

func (m monitoring) draw(lane *kernels.Lane) stepDraws {
	c := stepDraws{first: 0.5, second: 0.5, third: 0.5}
	if m.jumps {
		c.jump = cut{lane.Uniform(), lane.Normal()}
	}
	if m.pays {
		c.payment = cut{lane.Uniform(), lane.Normal()}
	}
	if m.draws {
		c.first = lane.Uniform()
	}
	if m.draws && (m.jumps || m.pays) {
		c.second = lane.Uniform()
	}
	if m.draws && m.jumps && m.pays {
		c.third = lane.Uniform()
	}
	return c
}

// split cuts a leg in two, on a Brownian bridge. The second part starts after a jump, and has a uniform of its own.
func (c cut) split(whole payoff.Leg, jump, uniform float64) (first, rest payoff.Leg) {
	early := c.share * whole.Variance
	at := whole.From + c.share*(whole.To-whole.From) + math.Sqrt(early*(1-c.share))*c.z
	time := whole.Start + c.share*(whole.End-whole.Start)
	return payoff.Leg{Start: whole.Start, End: time, From: whole.From, To: at, Variance: early, Uniform: whole.Uniform},
		payoff.Leg{Start: time, End: whole.End, From: at + jump, To: whole.To + jump, Variance: (1 - c.share) * whole.Variance, Uniform: uniform}
}

// pieces cuts a step at its payment, and at its jumps. Those fall at one time, which is exact for up to one jump a step.
func (m monitoring) pieces(whole payoff.Leg, jump float64, c stepDraws) []payoff.Leg {
	var first, second, third payoff.Leg
	switch {
	case m.jumps && m.pays:
		sooner, later, soonerJump, laterJump := c.payment.share, c.jump.share, 0.0, jump
		if c.jumpsFirst() {
			sooner, later, soonerJump, laterJump = later, sooner, jump, 0
		}
		first, second = cut{sooner, c.jump.z}.split(whole, soonerJump, c.second)
		second, third = cut{min((later-sooner)/(1-sooner), 1), c.payment.z}.split(second, laterJump, c.third)
		return []payoff.Leg{first, second, third}
	case m.jumps:
		first, second = c.jump.split(whole, jump, c.second)
	case m.pays:
		first, second = c.payment.split(whole, 0, c.second)
	default:
		return []payoff.Leg{whole}
	}
	return []payoff.Leg{first, second}
}

func (c stepDraws) jumpsFirst() bool { return c.jump.share < c.payment.share }

// aroundPayment returns what falls due before and after the payment's cut, given what does in each piece.
func (c stepDraws) aroundPayment(due []float64) (early, late float64) {
	if len(due) == 2 {
		return due[0], due[1]
	}
	if c.jumpsFirst() {
		return due[0] + due[1], due[2]
	}
	return due[0], due[1] + due[2]
}
