package sim

import (
	"embed"
	"math"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
)

//go:embed merton.go
var mertonSource embed.FS

func init() { kernels.Register[Merton](mertonSource) }

// Merton is [BlackScholes] with lognormal jumps (Merton 1976):
//
//	dX = -(Sigma^2/2 + Lambda (E e^J - 1)) dt + Sigma dW + J dN
//
// where N is a Poisson process of rate Lambda and J ~ Normal(MuJ, SigmaJ^2).
type Merton struct {
	Sigma  float64 // volatility between jumps
	Lambda float64 // expected jumps a year
	MuJ    float64 // mean of the log jump
	SigmaJ float64 // standard deviation of the log jump
}

// Info implements [Model].
func (Merton) Info() Info {
	return Info{
		Name:       "merton",
		Summary:    "constant volatility with lognormal jumps",
		Schemes:    BlackScholes{}.Info().Schemes,
		Parameters: append(BlackScholes{}.Info().Parameters, jumpParameters()...),
	}
}

func (m Merton) diffusion() BlackScholes {
	return BlackScholes{Sigma: m.Sigma}
}

func (m Merton) jumps() jumps {
	return jumps{lambda: m.Lambda, mu: m.MuJ, sigma: m.SigmaJ}
}

// Cumulant implements [Transform].
func (m Merton) Cumulant(s complex128, t float64) complex128 {
	return m.diffusion().Cumulant(s, t) + m.jumps().cumulant(s, t)
}

// Strip implements [Transform]. The jumps have every moment.
func (m Merton) Strip(t float64) (lo, hi float64) {
	return m.diffusion().Strip(t)
}

// Envelope implements [Transform].
func (m Merton) Envelope(s complex128, t float64) float64 {
	return m.diffusion().Envelope(s, t) + m.jumps().envelope(s, t)
}

// Split implements [JumpDiffusion].
func (m Merton) Split(t float64) Parts {
	return m.jumps().addTo(m.diffusion().Split(t), t)
}

// Pace implements [Dynamics].
func (m Merton) Pace(scheme Scheme, maturity float64) Pace {
	return m.jumps().pace(m.diffusion().Pace(scheme, maturity), maturity)
}

// Process implements [Dynamics].
func (m Merton) Process(scheme Scheme, grid *Grid) Process {
	return m.jumps().process(m.diffusion().Process(scheme, grid), grid)
}

func (Merton) example() facts.Values { return BlackScholes{}.example().With(jumpExample()) }

func (Merton) guess(s facts.Surface) facts.Values { return BlackScholes{}.guess(s).With(jumpGuess(s)) }

func (Merton) nested() []facts.Nested {
	withVariance := func(v float64) facts.Values { return facts.Values{"sigma": math.Sqrt(v)} }
	return []facts.Nested{withoutJumps(BlackScholes{}, withVariance)}
}

func (m Merton) affineForm() (TDHeston, SVJJ) {
	return Bates{V0: m.Sigma * m.Sigma, Lambda: m.Lambda, MuJ: m.MuJ, SigmaJ: m.SigmaJ}.affineForm()
}

func (m Merton) view() (*facts.View, error) { return constantVolatilityView(m), nil }

func (m Merton) shiftVol(s *volShift) Model {
	m.Sigma = s.vol(m.Sigma)
	return m
}

func (Merton) pathwise() facts.Pathwise { return facts.Pathwise{} }
