package engine

import (
	"math"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
	"github.com/pathwise/pathwise/sim"
)

// Policy is a payoff that ends itself early, and hedges on the way.
type Policy interface {
	contract.Payoff

	// Feel comes before each Observe.
	Feel(since Shocks)
	// Note returns what a [Study] is to record, after Observe. It has always as many numbers.
	Note(p payoff.Point, since Shocks) []float64
	// Resume undoes an exercise.
	Resume()
	// Standing returns the share of the contract that has not been exercised.
	Standing() float64
}

// Follower is a payoff that ends when the [Policy] of another position does.
type Follower interface {
	contract.Payoff

	// Follow comes before each Observe, with what that policy has left standing on the same date.
	Follow(standing float64)
}

// Shocks is what has moved a path since the date before. Under any model, each has the mean zero whatever came earlier.
// Those of an index are its assets', weighted by their shares in it on the date before.
type Shocks struct {
	Spot float64 // the relative change of e^X
	// Noise is made of two martingales a and b: a, a² less its mean, ab, and b² less its mean. A model with fewer normal numbers has fewer of them.
	// The first is the variance's surprise, or else comes from each step's first normal number, as b does from the second.
	Noise []float64
	// Jumps are their surprises, if the model has jumps: see sim.Move.
	Jumps []float64
}

// shockSums adds up a track's shocks. Where no position has a policy, it is not used.
type shockSums struct {
	used             bool
	x                float64   // on the date before
	motions, spreads []float64 // a and b since then, and their variances
	jumps            []float64
	last             Shocks
}

// add takes the move of an interval, and its normal numbers, which drive the motions from the given one on.
func (s *shockSums) add(move sim.Move, first int, normals []float64, dt float64) {
	surprise, spread, jumps := move.Surprises()
	for i := first; i < min(len(s.motions), first+len(normals)); i++ {
		change, variance := math.Sqrt(dt)*normals[i-first], dt
		if i == 0 && spread > 0 {
			change, variance = surprise, spread
		}
		s.motions[i] += change
		s.spreads[i] += variance
	}
	for i := range s.jumps {
		s.jumps[i] += jumps[i]
	}
}

// close ends the time between two dates.
func (s *shockSums) close(x float64) {
	if !s.used {
		return
	}
	x = max(x, -80) // a spot that is absorbed at zero no longer moves
	s.last.Spot, s.x = math.Exp(x-s.x)-1, x
	for i, motion := range s.motions {
		s.last.Noise[2*i], s.last.Noise[2*i+1] = motion, motion*motion-s.spreads[i]
	}
	if len(s.motions) > 1 {
		s.last.Noise[2] *= s.motions[0]
	}
	for i := range s.motions {
		s.motions[i], s.spreads[i] = 0, 0
	}
	for i := range s.jumps {
		s.last.Jumps[i], s.jumps[i] = s.jumps[i], 0
	}
}

// steering is what a position has if its payoff is a policy.
type steering struct {
	steered bool
	policy  Policy    // stands in for the payoff
	shares  []float64 // of the assets in a relative move of the index, on the date before
	felt    Shocks

	maturity float64
	parting  float64 // see [Simulation.parting]
}

// following is what a position has if its payoff is a follower.
type following struct {
	follows  bool
	leader   int      // the position whose policy it follows, which comes before it
	follower Follower // stands in for the payoff
}

// feel passes the shocks up to a point on to the policy.
func (p *positionState) feel(w *world, point payoff.Point) {
	felt := &p.felt
	felt.Spot = 0
	for k := range felt.Noise {
		felt.Noise[k] = 0
	}
	for k := range felt.Jumps {
		felt.Jumps[k] = 0
	}
	for i, view := range p.views {
		own, share := &w.tracks[w.views[view].track].shocks.last, 1.0
		if len(p.views) > 1 {
			share = p.shares[i]
		}
		felt.Spot += share * own.Spot
		for k, x := range own.Noise {
			felt.Noise[k] += share * x
		}
		for k, x := range own.Jumps {
			felt.Jumps[k] += share * x
		}
	}
	p.policy.Feel(p.felt)
	p.reweigh(point)
}

// reweigh finds the shares. Those in an extreme are about the chances that each asset will lead it in the end.
func (p *positionState) reweigh(point payoff.Point) {
	const farthest = 40
	size, reach := 1e-30, 1e-5+math.Sqrt(p.parting*point.Variance*max(p.maturity-point.Time, 0))
	for i, weight := range p.index.weights {
		if p.shares[i] = weight * point.Assets[i].Spot; p.index.side != 0 {
			behind := math.Abs(math.Log((p.shares[i] + 1e-30) / (point.Spot + 1e-30)))
			p.shares[i] = math.Exp(-min(behind/reach, farthest))
		}
		size += math.Abs(p.shares[i])
	}
	for i, weight := range p.index.weights {
		if p.shares[i] /= size; p.index.product {
			p.shares[i] = weight
		}
	}
}

// study is the kernel of a [Study]: a path with one position, whose random numbers up to some date may be those of a trunk.
type study struct {
	path  path
	notes bool // whether it gives the policy's notes, and what has been paid, on each date

	branch          []branchPoint `kernel:"lane"` // one, or none
	atStart, inStep draws
	trunks          []float64 `kernel:"table"` // the random numbers of one after another
}

// branchPoint says which numbers a lane takes from the trunks: from First on, for so many Steps. It counts what is paid after the Date.
type branchPoint struct{ First, Steps, Date float64 }

// feed gives the path its next numbers: a trunk's from some place on, or else the lane's own.
func (s *study) feed(lane *kernels.Lane, count draws, place float64, onTrunk bool) {
	normals, uniforms := philox(lane, count, draws{})
	for i := range normals {
		if onTrunk {
			normals[i] = kernels.Gather(s.trunks, s.branch[0].First+(place+float64(i)))
		}
	}
	for i := range uniforms {
		if onTrunk {
			uniforms[i] = kernels.Gather(s.trunks, s.branch[0].First+(place+float64(count.normals+i)))
		}
	}
	lane.Feed(normals, uniforms)
}

// Start begins a path.
func (s *study) Start(lane *kernels.Lane) {
	if len(s.branch) > 0 {
		s.feed(lane, s.atStart, 0, true)
	}
	s.path.Start(lane)
}

// Step advances a path.
func (s *study) Step(lane *kernels.Lane, row stepRow) {
	if len(s.branch) > 0 {
		s.feed(lane, s.inStep, float64(s.atStart.total())+row.Index*float64(s.inStep.total()), row.Index < s.branch[0].Steps)
	}
	s.path.Step(lane, row)
}

// Observe shows the policy one of its dates.
func (s *study) Observe(lane *kernels.Lane, row observationRow) {
	s.path.Observe(lane, row)
	held := &s.path.positions[0]
	if s.notes {
		lane.Output(held.paid)
		for _, x := range held.policy.Note(held.sees(&s.path.world, s.path.look(row.Now), row.Now.Own, int(row.Date)), held.felt) {
			lane.Output(x)
		}
	}
	if len(s.branch) > 0 && row.Date <= s.branch[0].Date {
		held.paid = 0
		held.policy.Resume()
	}
}

// Finish gives all that has been paid.
func (s *study) Finish(lane *kernels.Lane) { s.path.Finish(lane) }
