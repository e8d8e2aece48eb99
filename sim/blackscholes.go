package sim

import (
	"embed"
	"math"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
)

//go:embed blackscholes.go
var blackScholesSource embed.FS

func init() { kernels.Register[BlackScholes](blackScholesSource) }

// BlackScholes is geometric Brownian motion:
//
//	dX = -Sigma^2/2 dt + Sigma dW
type BlackScholes struct {
	Sigma float64 // volatility
}

// Info implements [Model].
func (BlackScholes) Info() Info {
	return Info{
		Name:    "black-scholes",
		Summary: "constant volatility",
		Schemes: []Scheme{Exact, Euler},
		Parameters: []Parameter{
			{Name: "sigma", Meaning: "volatility", Min: 0, Max: 10, FitMin: 0.001, FitMax: 3},
		},
	}
}

// Cumulant implements [Transform]: C(s) = Sigma^2 t s(s-1)/2.
func (m BlackScholes) Cumulant(s complex128, t float64) complex128 {
	return scale(m.Sigma*m.Sigma*t, convexity(s))
}

// Strip implements [Transform]. Every moment is finite.
func (BlackScholes) Strip(float64) (lo, hi float64) {
	return math.Inf(-1), math.Inf(1)
}

// Envelope implements [Transform].
func (m BlackScholes) Envelope(s complex128, t float64) float64 {
	return real(m.Cumulant(s, t))
}

// Split implements [JumpDiffusion].
func (m BlackScholes) Split(float64) Parts {
	return Parts{Diffusion: m}
}

// Pace implements [Dynamics]. Euler's step of X is exact.
func (BlackScholes) Pace(Scheme, float64) Pace { return Pace{Steps: 1} }

// Process implements [Dynamics].
func (m BlackScholes) Process(Scheme, *Grid) Process { return &lognormal{m.Sigma} }

type lognormal struct{ sigma float64 }

func (*lognormal) Start(*kernels.Lane) {}

func (p *lognormal) Step(lane *kernels.Lane, now Now) Move {
	return diffuse(p.sigma*p.sigma*now.Dt, lane.Normal()).ending(p.sigma * p.sigma)
}

// diffuse returns the move of X with the given variance, for a standard normal z.
func diffuse(variance, z float64) Move {
	return Move{Diffusion: math.Sqrt(variance)*z - variance/2, Variance: variance, rest: -0.5 * variance, own: variance, z: z}
}

// plus adds to the continuous part.
func (m Move) plus(x float64) Move {
	m.Diffusion += x
	m.rest += x
	return m
}

// sloping adds the slope of a local volatility that was read where the step began. The variance becomes that halfway.
func (m Move) sloping(slope float64) Move {
	m.Variance, m.Slope = max(m.Variance+slope/2*m.Diffusion, m.Variance/4), m.Slope+slope
	return m
}

func (m Move) ending(variance float64) Move {
	m.Ending = variance
	return m
}

func (BlackScholes) example() facts.Values { return facts.Values{"sigma": 0.2} }

func (BlackScholes) guess(s facts.Surface) facts.Values { return facts.Values{"sigma": s.Middle} }

func (m BlackScholes) affineForm() (TDHeston, SVJJ) { return Merton{Sigma: m.Sigma}.affineForm() }

func (m BlackScholes) view() (*facts.View, error) {
	view := constantVolatilityView(m)
	view.Restart = nil // the prices are Black's
	return view, nil
}

func (m BlackScholes) shiftVol(s *volShift) Model {
	m.Sigma = s.vol(m.Sigma)
	return m
}

func (BlackScholes) pathwise() facts.Pathwise { return facts.Pathwise{} }
