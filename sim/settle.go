package sim

import (
	"math"

	"github.com/pathwise/pathwise/kernels"
)

// Settler is a Process that leaves out of its steps what no later step depends on,
// and adds it when the spot is looked at. Only a [Grid] with Unseen allows one.
type Settler interface {
	Process

	// Settle returns what X lacks from the steps since it was last called, which took the time dt.
	Settle(lane *kernels.Lane, dt float64) float64
}

// pool settles a process with a square-root variance. Given the variance's path, the spot's
// own noise in many steps adds up to one normal, and independent jumps to one Poisson count.
type pool struct {
	steps Process // draws no normal for the spot
	jumps jumps
	most  int // jumps between two looks, or 0 if the model has none to pool

	owed float64 // the variance of the noise that was left out
}

// pooled returns a process whose variance was prepared for the grid, as a Settler if the grid allows that.
func pooled(steps Process, grid *Grid) Process {
	if grid.Unseen == 0 {
		return steps
	}
	return &pool{steps: steps}
}

func (p *pool) Start(lane *kernels.Lane) { p.steps.Start(lane) }

func (p *pool) Step(lane *kernels.Lane, now Now) Move {
	move := p.steps.Step(lane, now)
	p.owed += move.own
	move.Diffusion = move.rest
	return move
}

func (p *pool) Settle(lane *kernels.Lane, dt float64) float64 {
	z := lane.Normal()
	mean, variance := p.SettleInLaw(lane, dt)
	return mean + math.Sqrt(variance)*z
}

// SettleInLaw is Settle without its normal number: what X lacks is normal, with this mean and variance.
func (p *pool) SettleInLaw(lane *kernels.Lane, dt float64) (mean, variance float64) {
	move := Move{own: p.owed}
	if p.owed = 0; p.most > 0 {
		move = p.jumps.add(lane, move, dt, p.most, false)
	}
	return move.rest + move.Jump, move.own
}
