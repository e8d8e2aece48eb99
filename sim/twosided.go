package sim

import (
	"math"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
)

// twoSidedJumps is the compensated compound Poisson process that Kou adds to its
// diffusion: at rate lambda, X moves by J. With probability p that is an exponential
// of rate up, and otherwise minus one of rate down.
type twoSidedJumps struct {
	lambda, p, up, down float64
}

// sides returns p/(up - s) and (1-p)/(down + s), from which all the transforms
// follow. A side without jumps has no pole.
func (j twoSidedJumps) sides(s complex128) (above, below complex128) {
	if j.p > 0 {
		above = quotient(complex(j.p, 0), shift(j.up, -s))
	}
	if j.p < 1 {
		below = quotient(complex(1-j.p, 0), shift(j.down, s))
	}
	return above, below
}

// growth returns E e^J - 1.
func (j twoSidedJumps) growth() float64 { return j.p/(j.up-1) - (1-j.p)/(j.down+1) }

// drift returns the yearly drift that offsets the jumps.
func (j twoSidedJumps) drift() float64 { return -j.lambda * j.growth() }

// exponent returns ln E e^{sJ}.
func (j twoSidedJumps) exponent(s complex128) complex128 {
	above, below := j.sides(s)
	growth := s * (above - below)
	return growth * logRatio(growth, scale(j.up, above)+scale(j.down, below))
}

// cumulant returns t (lambda (E e^{sJ} - 1) + drift s), in a form in which the two do not cancel.
func (j twoSidedJumps) cumulant(s complex128, t float64) complex128 {
	if j.lambda*t == 0 {
		return 0 // even at a pole
	}
	above, below := j.sides(s)
	return scale(2*j.lambda*t, convexity(s)) * (scale(1/(j.up-1), above) + scale(1/(j.down+1), below))
}

// strip returns the interval in which the jumps have moments. It stops just
// short of the poles, so that the transform is finite at its ends.
func (j twoSidedJumps) strip() (lo, hi float64) {
	const inside = 1 - 1e-14
	lo, hi = math.Inf(-1), math.Inf(1)
	if j.lambda > 0 && j.p < 1 {
		lo = -j.down * inside
	}
	if j.lambda > 0 && j.p > 0 {
		hi = max(j.up*inside, 1)
	}
	return lo, hi
}

// kinds returns the upward and the downward jumps.
func (j twoSidedJumps) kinds() []facts.Jumps {
	return []facts.Jumps{
		{Name: "upward", Rate: j.lambda * j.p, Size: math.Sqrt2 / j.up},
		{Name: "downward", Rate: j.lambda * (1 - j.p), Size: math.Sqrt2 / j.down},
	}
}

// addTo returns the jump-free parts p with these jumps added. A jump has no normal
// part, so all of it but ln E e^J is excess. Its only poles are on the real axis.
func (j twoSidedJumps) addTo(p Parts, t float64) Parts {
	if j.lambda*t == 0 {
		return p
	}
	mean := real(j.exponent(1))
	p.Drift, p.Jumps, p.JumpMean = j.drift()*t, j.lambda*t, mean
	p.Excess = func(s complex128) complex128 { return j.exponent(s) - scale(mean, s) }
	return p
}

// pace returns the diffusion's pace with these jumps added, which bring no bias.
func (j twoSidedJumps) pace(diffusion Pace, maturity float64) Pace {
	diffusion.JumpRate, diffusion.Fewest = j.lambda, max(diffusion.Fewest, j.lambda*maturity/maxDrawnJumps)
	return diffusion
}

// size inverts the distribution of J from above, where a uniform u is finest. With one
// uniform for both side and size, a path is continuous in p, which keeps that Greek's noise low.
func (j twoSidedJumps) size(u float64) float64 {
	tail, mean := (1-u)/(1-j.p), -1/j.down
	if u < j.p {
		tail, mean = u/j.p, 1/j.up
	}
	return -mean * math.Log(tail)
}

// twoSidedProcess adds the jumps to a diffusion.
type twoSidedProcess struct {
	jumps     twoSidedJumps
	diffusion Process
	most      int // jumps in one step
}

func (j twoSidedJumps) process(diffusion Process, grid *Grid) Process {
	if j.lambda == 0 {
		return diffusion
	}
	return &twoSidedProcess{j, diffusion, mostJumps(j.lambda * grid.Longest())}
}

func (p *twoSidedProcess) Start(lane *kernels.Lane) { p.diffusion.Start(lane) }

func (p *twoSidedProcess) Step(lane *kernels.Lane, now Now) Move {
	move := p.diffusion.Step(lane, now).plus(p.jumps.drift() * now.Dt)
	n := poisson(p.jumps.lambda*now.Dt, lane.Uniform(), p.most)
	up, down := p.jumps.p/p.jumps.up, (1-p.jumps.p)/p.jumps.down // their parts of the mean size
	for i := 1; i <= p.most; i++ {
		if u := lane.Uniform(); n >= float64(i) {
			size := p.jumps.size(u)
			move.Jump += size
			move.jumped[1] += size - (up - down)
			move.jumped[2] += size*size - 2*(up/p.jumps.up+down/p.jumps.down)
		}
	}
	move.jumped[0] = n - p.jumps.lambda*now.Dt
	return move
}
