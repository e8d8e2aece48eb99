package main

import (
	"embed"
	"errors"
	"math"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

//go:embed sabr.go
var source embed.FS

func init() { kernels.Register[SABR](source) }

// SABR is the model of Hagan, Kumar, Lesniewski and Woodward (2002). For M, the
// spot over its forward,
//
//	dM = a M^Beta dW,  da = Nu a dZ,  dW dZ = Rho dt,  a(0) = Alpha,
//
// absorbed at zero. M starts at 1, so Alpha is the paper's alpha times F^(Beta-1).
type SABR struct{ Alpha, Beta, Nu, Rho float64 }

// Info implements [sim.Model].
func (SABR) Info() sim.Info {
	return sim.Info{
		Name: "sabr", Summary: "a lognormal volatility, with a constant elasticity",
		Schemes: []sim.Scheme{sim.Euler},
		Parameters: []sim.Parameter{
			{Name: "alpha", Meaning: "volatility at the forward, today", Min: 0, Max: 10, FitMin: 0.01, FitMax: 2},
			{Name: "beta", Meaning: "elasticity", Min: 0, Max: 1, FitMin: 0, FitMax: 1},
			{Name: "nu", Meaning: "volatility of the volatility", Min: 0, Max: 5, FitMin: 0.01, FitMax: 3},
			{Name: "rho", Meaning: "correlation of spot and volatility", Min: -1, Max: 1, FitMin: -0.99, FitMax: 0.99},
		},
	}
}

// Check is called by [sim.Validate], once each parameter is in its range.
func (m SABR) Check() error {
	if m.Beta == 1 && m.Nu > 0 && m.Rho > 0 {
		return errors.New("rho is positive and beta is 1, so the spot is no martingale; lower one of them")
	}
	return nil
}

// Pace implements [sim.Dynamics]. A step holds the volatility still, so n steps
// miss 1/n of the skew and of the curvature. docs/own-model.md has the measured bias.
func (m SABR) Pace(_ sim.Scheme, maturity float64) sim.Pace {
	// The conversions keep Go from fusing, so that every machine takes the same steps.
	skew := (float64(math.Abs(m.Rho)*m.Nu) + float64((1-m.Beta)*m.Alpha)) * math.Sqrt(maturity)
	return sim.Pace{
		Steps:            1 + float64(500*skew) + float64(200*m.Nu*m.Nu*maturity),
		InfiniteVariance: m.Beta == 1 && m.Nu > 0 && m.Rho > -1/math.Sqrt2,
	}
}

// Process implements [sim.Dynamics].
func (m SABR) Process(sim.Scheme, *sim.Grid) sim.Process { return &process{m: m} }

// process is one path. Its methods are formulas: they are compiled from this file.
type process struct {
	m        SABR
	a        float64
	variance float64 // of X = ln M, a year: (a M^(Beta-1))²
}

func (p *process) Start(*kernels.Lane) { p.a, p.variance = p.m.Alpha, p.m.Alpha*p.m.Alpha }

// toZero is a move of X that leaves M at zero.
const toZero = -1e6

// Step is exact for a, and lognormal for M. Near zero, where the volatility of M
// would change by half of itself in a step, M goes instead to zero or up to where
// that is a third. Either way E e^Diffusion = 1, so M is a martingale at any step.
func (p *process) Step(lane *kernels.Lane, now sim.Now) sim.Move {
	// All paths make the same draws, so none stands under a condition.
	z, w, u := lane.Normal(), lane.Normal(), lane.Uniform()
	m, slope := p.m, 1-p.m.Beta

	v := p.variance * now.Dt
	move := sim.Move{Diffusion: math.Sqrt(v)*(m.Rho*z+math.Sqrt(1-m.Rho*m.Rho)*w) - v/2, Variance: v}
	if swing := slope * slope * v; swing > 1.0/4 {
		move = sim.Move{Diffusion: math.Log(9*swing) / (2 * slope)}
		if u >= math.Exp(-move.Diffusion) {
			move.Diffusion, p.a = toZero, 0
		}
	}

	p.a *= math.Exp(m.Nu*math.Sqrt(now.Dt)*z - m.Nu*m.Nu*now.Dt/2)
	p.variance = p.a * p.a * math.Exp(min(-2*slope*(now.X+move.Diffusion), 60)) // the cap avoids 0 × ∞
	move.Ending = p.variance
	return move
}
