package pricer

import (
	"math"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/payoff"
)

// watch says how formulas see the path between steps.
type watch struct{ continuous, draws, jumps, pays bool }

// cut is a uniform time within a step, and the normal that gives the Brownian bridge's value then.
type cut struct{ share, z float64 }

// chance holds a step's random numbers for monitoring.
type chance struct {
	jump, payment        cut
	first, second, third float64 // the legs' uniforms
}

func (c chance) mirrored() chance {
	return chance{
		cut{c.jump.share, -c.jump.z}, cut{min(1-c.payment.share, belowOne), -c.payment.z},
		min(1-c.first, belowOne), min(1-c.second, belowOne), min(1-c.third, belowOne),
	}
}

func (w watch) draw(lane *kernels.Lane) chance {
	c := chance{first: 0.5, second: 0.5, third: 0.5}
	if w.jumps {
		c.jump = cut{lane.Uniform(), lane.Normal()}
	}
	if w.pays {
		c.payment = cut{lane.Uniform(), lane.Normal()}
	}
	if w.draws {
		c.first = lane.Uniform()
	}
	if w.draws && (w.jumps || w.pays) {
		c.second = lane.Uniform()
	}
	if w.draws && w.jumps && w.pays {
		c.third = lane.Uniform()
	}
	return c
}

// split cuts a leg in two, on a Brownian bridge. The second part starts after a jump, and has a uniform of its own.
func (c cut) split(whole payoff.Leg, jump, uniform float64) (first, rest payoff.Leg) {
	early := c.share * whole.Variance
	at := whole.From + c.share*(whole.To-whole.From) + math.Sqrt(early*(1-c.share))*c.z
	return payoff.Leg{From: whole.From, To: at, Variance: early, Uniform: whole.Uniform},
		payoff.Leg{From: at + jump, To: whole.To + jump, Variance: (1 - c.share) * whole.Variance, Uniform: uniform}
}

// cross shows a formula one step, and returns what it pays before and after the payment's cut.
// Jumps fall at a cut of their own, which is exact for up to one jump a step.
func (w watch) cross(f formula, whole payoff.Leg, jump float64, c chance) (early, late float64) {
	var first, second, third payoff.Leg
	switch {
	case w.jumps && w.pays:
		jumpFirst := c.jump.share < c.payment.share
		sooner, later, soonerJump, laterJump := c.payment.share, c.jump.share, 0.0, jump
		if jumpFirst {
			sooner, later, soonerJump, laterJump = later, sooner, jump, 0
		}
		first, second = cut{sooner, c.jump.z}.split(whole, soonerJump, c.second)
		second, third = cut{min((later-sooner)/(1-sooner), 1), c.payment.z}.split(second, laterJump, c.third)
		early = f.Cross(first)
		between := f.Cross(second)
		if late = f.Cross(third); jumpFirst {
			return early + between, late
		}
		return early, between + late
	case w.jumps:
		first, second = c.jump.split(whole, jump, c.second)
	case w.pays:
		first, second = c.payment.split(whole, 0, c.second)
	default:
		return f.Cross(whole), 0
	}
	early = f.Cross(first)
	return early, f.Cross(second)
}
