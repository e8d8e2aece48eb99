package pricer

import (
	"embed"
	"math"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

//go:embed asian.go barrier.go digital.go european.go forwardstart.go lookback.go path.go varianceswap.go
var formulas embed.FS

func init() { kernels.Register[path](formulas) }

// payoff is a product's side of a path. Its methods are formulas.
type payoff interface {
	Start(today point)
	Observe(p point)                 // at each of the contract's dates
	Cross(lane *kernels.Lane, l leg) // along the whole path, if the contract is continuous
	Value(end point) float64         // paid at maturity
}

// point is where a path stands. What a payoff does not read is never computed.
type point struct {
	spot      float64
	logReturn float64 // ln(spot / today's spot)
}

// leg is a piece of a path without a jump, between two log returns.
type leg struct{ from, to, variance float64 }

// path is the kernel of a simulation, where a model meets a product. It follows
// X, the log of the spot over its forward. The forward comes from the table as
// growth, ln(forward / today's spot), so that rounding errors in it do not add up.
type path struct {
	process sim.Process
	payoff  payoff

	continuous, jumps bool
	spot              float64
	growth, interest  float64 // the integrals to maturity of r - q and of r

	x float64
}

func (p *path) at(growth float64) point {
	return point{spot: p.spot * math.Exp(growth) * math.Exp(p.x), logReturn: p.x + growth}
}

// Start begins a path.
func (p *path) Start(lane *kernels.Lane) {
	p.process.Start(lane)
	p.payoff.Start(point{spot: p.spot})
}

// Step advances a path from t to t + dt, while growth goes from before to after.
func (p *path) Step(lane *kernels.Lane, t, dt, before, after float64) {
	move := p.process.Step(lane, sim.Now{Time: t, Dt: dt, X: p.x})
	whole := leg{p.x + before, p.x + move.Diffusion + after, move.Variance}
	p.x += move.Diffusion + move.Jump
	switch {
	case p.continuous && p.jumps:
		p.crossJump(lane, whole, move.Jump)
	case p.continuous:
		p.payoff.Cross(lane, whole)
	}
}

// crossJump cuts a step where its jump falls: at a uniform time, on a Brownian
// bridge. That is exact for up to one jump a step.
func (p *path) crossJump(lane *kernels.Lane, whole leg, jump float64) {
	share := lane.Uniform()
	first := share * whole.variance
	cut := whole.from + share*(whole.to-whole.from) + math.Sqrt(first*(1-share))*lane.Normal()
	p.payoff.Cross(lane, leg{whole.from, cut, first})
	p.payoff.Cross(lane, leg{cut + jump, whole.to + jump, (1 - share) * whole.variance})
}

// Observe shows the payoff one of its dates.
func (p *path) Observe(_ *kernels.Lane, growth float64) { p.payoff.Observe(p.at(growth)) }

// Finish gives the discounted payoff.
func (p *path) Finish(lane *kernels.Lane) { lane.Output(p.value()) }

func (p *path) value() float64 { return math.Exp(-p.interest) * p.payoff.Value(p.at(p.growth)) }
