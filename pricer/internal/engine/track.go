package engine

import (
	"math"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

// trackState is a [track] along a path.
type trackState struct {
	process   sim.Process
	settler   sim.Settler // stands in for the process if settles
	mixture   mixture     // and if it mixes
	recording recording   // stands in for a process that is not a formula
	driver    driver
	asset     int
	shocks    shockSums

	settles, mixes, mirrored, aged bool

	x, variance float64 // x is the log of the spot over its forward
	undrawn     float64 // if it mixes, the variance of the factor of mean 1 that e^x lacks at maturity
}

// mixture is a [sim.Settler] whose spot is lognormal, given all that its steps and jumps have drawn.
type mixture interface {
	sim.Process
	SettleInLaw(lane *kernels.Lane, dt float64) (mean, variance float64)
}

// numbers are the random numbers of a start, a step or an observation.
type numbers struct{ normals, uniforms []float64 }

// belowOne is the largest uniform number in single precision.
const belowOne = 1 - 0x1p-24

// oriented returns the numbers, or for an antithetic path their mirror image.
func (t *trackState) oriented(n numbers) numbers {
	if !t.mirrored {
		return n
	}
	z, u := make([]float64, len(n.normals)), make([]float64, len(n.uniforms))
	for i := range z {
		z[i] = -n.normals[i]
	}
	for i := range u {
		u[i] = min(1-n.uniforms[i], belowOne)
	}
	return numbers{z, u}
}

func (t *trackState) start(lane *kernels.Lane, all numbers) {
	n := t.oriented(t.driver.atStart.of(all))
	lane.Feed(n.normals, n.uniforms)
	switch {
	case t.recording.used():
		t.recording.start()
	case t.settles:
		t.settler.Start(lane)
	case t.mixes:
		t.mixture.Start(lane)
	default:
		t.process.Start(lane)
	}
}

// move returns the track's next move, given the lane's numbers and the increments of the basket's motions over the root of the step.
func (t *trackState) move(lane *kernels.Lane, index float64, step interval, all numbers, motions []float64) (move sim.Move) {
	n := t.driver.inStep.of(all)
	if t.driver.turns > 0 {
		n.normals[0] = motions[t.driver.motion]
	}
	n = t.oriented(n)
	t.driver.turn(n.normals, index, step.Dt)
	lane.Feed(n.normals, n.uniforms)
	now := sim.Now{Time: step.Time, Dt: step.Dt, X: t.x}
	switch {
	case t.recording.used():
		move = t.recording.move(int(index))
	case t.settles:
		move = t.settler.Step(lane, now)
	case t.mixes:
		move = t.mixture.Step(lane, now)
	default:
		move = t.process.Step(lane, now)
	}
	t.shocks.add(move, 0, n.normals, step.Dt)
	return move
}

func (t *trackState) settle(lane *kernels.Lane, all numbers, since float64) {
	n := t.oriented(all)
	switch lane.Feed(n.normals, n.uniforms); {
	case t.settles:
		t.x += t.settler.Settle(lane, since)
		t.shocks.add(sim.Move{}, t.driver.inStep.count.normals, n.normals, since)
	case t.mixes:
		mean, variance := t.mixture.SettleInLaw(lane, since)
		t.x, t.undrawn = t.x+(mean+variance/2), variance
	}
}

// share says which of a lane's numbers are one asset's.
type share struct{ first, count draws }

func (s share) of(all numbers) numbers {
	n := numbers{make([]float64, s.count.normals), make([]float64, s.count.uniforms)}
	for i := range n.normals {
		n.normals[i] = all.normals[s.first.normals+i]
	}
	for i := range n.uniforms {
		n.uniforms[i] = all.uniforms[s.first.uniforms+i]
	}
	return n
}

// driver gives a track its random numbers. In a basket, the first normal of a step's share is replaced by the asset's motion.
type driver struct {
	atStart, inStep share

	motion    int
	turns     int       // how many of the process's normals move the spot; 0 outside a basket
	rotations []float64 `kernel:"table"` // step after step, or once for all steps
	stride    float64
	straight  bool // whether the motion moves the spot as it is
	drifts    bool
	drift     float64
}

// turn rotates the motion and the asset's own normals so that the motion is what moves the spot
// (Dimitroff, Lorenz and Szimayer 2011). They stay independent, so the asset keeps its scheme's law.
func (d *driver) turn(normals []float64, step, dt float64) {
	if d.drifts {
		normals[0] += d.drift * math.Sqrt(dt)
	}
	for k := 0; k < d.turns && !d.straight; k++ {
		at := step*d.stride + float64(2*k)
		motion, cos := normals[k], kernels.Gather(d.rotations, at)
		if k+1 == d.turns {
			normals[k] = cos * motion
			continue
		}
		own, sin := normals[k+1], kernels.Gather(d.rotations, at+1)
		normals[k], normals[k+1] = cos*motion+sin*own, sin*motion-cos*own
	}
}

// motion is a Brownian motion, as weights of independent ones. The first few may be those of the motion before it, and are then summed once.
// Under equal correlations all but the last two are, which makes the work linear in the assets.
type motion struct {
	shared  int
	weights []float64
}

func correlate(motions []motion, independent []float64) []float64 {
	normals, sums := make([]float64, len(motions)), make([]float64, len(independent)+1)
	for i, m := range motions {
		for k := m.shared; k < len(m.weights); k++ {
			sums[k+1] = sums[k] + m.weights[k]*independent[k]
		}
		normals[i] = sums[len(m.weights)]
	}
	return normals
}
