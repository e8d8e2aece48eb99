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

// draw returns the numbers of each asset. In a basket of so many they are as correlated as its first motions, and share their times.
func (m monitoring) draw(lane *kernels.Lane, assets int, motions []motion) []stepDraws {
	all := make([]stepDraws, max(assets, 1))
	var jump, payment float64
	jumps, payments := make([]float64, len(all)), make([]float64, len(all))
	if m.jumps {
		jump, jumps = lane.Uniform(), jointNormals(lane, assets, motions)
	}
	if m.pays {
		payment, payments = lane.Uniform(), jointNormals(lane, assets, motions)
	}
	first := jointUniforms(lane, m.draws, assets, motions)
	second := jointUniforms(lane, m.draws && (m.jumps || m.pays), assets, motions)
	third := jointUniforms(lane, m.draws && m.jumps && m.pays, assets, motions)
	for i := range all {
		all[i] = stepDraws{cut{jump, jumps[i]}, cut{payment, payments[i]}, first[i], second[i], third[i]}
	}
	return all
}

func jointNormals(lane *kernels.Lane, assets int, motions []motion) []float64 {
	normals, _ := philox(lane, draws{normals: max(assets, 1)}, draws{})
	if assets == 0 {
		return normals
	}
	return correlate(motions, normals)
}

// jointUniforms gives halves if they are not needed.
func jointUniforms(lane *kernels.Lane, needed bool, assets int, motions []motion) []float64 {
	uniforms := make([]float64, max(assets, 1))
	switch {
	case !needed:
		for i := range uniforms {
			uniforms[i] = 0.5
		}
	case assets == 0:
		uniforms[0] = lane.Uniform()
	default:
		normals := jointNormals(lane, assets, motions)
		for i := range uniforms {
			uniforms[i] = belowNormal(-normals[i])
		}
	}
	return uniforms
}

// split cuts a leg in two, on a Brownian bridge. The second part starts after a jump, and has a uniform of its own.
func (c cut) split(whole payoff.Leg, jump, uniform float64) (first, rest payoff.Leg) {
	early := c.share * whole.Variance
	at := whole.From + c.share*(whole.To-whole.From) + math.Sqrt(early*(1-c.share))*c.z
	time := whole.Start + c.share*(whole.End-whole.Start)
	return payoff.Leg{Start: whole.Start, End: time, From: whole.From, To: at, Variance: early, Slope: c.share * whole.Slope, Uniform: whole.Uniform},
		payoff.Leg{Start: time, End: whole.End, From: at + jump, To: whole.To + jump, Variance: (1 - c.share) * whole.Variance, Slope: (1 - c.share) * whole.Slope, Uniform: uniform}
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
