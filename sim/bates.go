package sim

import (
	"embed"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
)

//go:embed bates.go
var batesSource embed.FS

func init() { kernels.Register[Bates](batesSource) }

// Bates is [Heston] with the jumps of [Merton], which are independent of the
// variance (Bates 1996).
type Bates struct {
	V0     float64 // variance today
	Kappa  float64 // speed of mean reversion
	Theta  float64 // long-run variance
	Xi     float64 // volatility of variance
	Rho    float64 // correlation of spot and variance
	Lambda float64 // expected jumps a year
	MuJ    float64 // mean of the log jump
	SigmaJ float64 // standard deviation of the log jump
}

// Info implements [Model].
func (Bates) Info() Info {
	return Info{
		Name:       "bates",
		Summary:    "stochastic variance with lognormal jumps",
		Schemes:    Heston{}.Info().Schemes,
		Parameters: append(Heston{}.Info().Parameters, jumpParameters()...),
	}
}

func (m Bates) diffusion() Heston {
	return Heston{V0: m.V0, Kappa: m.Kappa, Theta: m.Theta, Xi: m.Xi, Rho: m.Rho}
}

func (m Bates) jumps() jumps {
	return jumps{lambda: m.Lambda, mu: m.MuJ, sigma: m.SigmaJ}
}

// Cumulant implements [Transform].
func (m Bates) Cumulant(s complex128, t float64) complex128 {
	return m.diffusion().Cumulant(s, t) + m.jumps().cumulant(s, t)
}

// Strip implements [Transform]. The jumps have every moment.
func (m Bates) Strip(t float64) (lo, hi float64) {
	return m.diffusion().Strip(t)
}

// Envelope implements [Transform].
func (m Bates) Envelope(s complex128, t float64) float64 {
	return m.diffusion().Envelope(s, t) + m.jumps().envelope(s, t)
}

// Split implements [JumpDiffusion].
func (m Bates) Split(t float64) Parts {
	return m.jumps().addTo(m.diffusion().Split(t), t)
}

// Pace implements [Dynamics].
func (m Bates) Pace(scheme Scheme, maturity float64) Pace {
	return m.jumps().pace(m.diffusion().Pace(scheme, maturity), maturity)
}

// Process implements [Dynamics].
func (m Bates) Process(scheme Scheme, grid *Grid) Process {
	return m.jumps().process(m.diffusion().Process(scheme, grid), grid)
}

func (Bates) example() facts.Values { return Heston{}.example().With(jumpExample()) }

func (Bates) guess(s facts.Surface) facts.Values { return Heston{}.guess(s).With(jumpGuess(s)) }

func (Bates) feller() []facts.Feller { return Heston{}.feller() }

func (Bates) nested() []facts.Nested {
	withVariance := func(v float64) facts.Values { return facts.Values{"v0": v} }
	return []facts.Nested{withoutJumps(Heston{}, withVariance)}
}

func (m Bates) affineForm() (TDHeston, SVJJ) {
	diffusion, _ := m.diffusion().affineForm()
	return diffusion, SVJJ{Lambda: m.Lambda, MuJ: m.MuJ, SigmaJ: m.SigmaJ}
}

func (m Bates) view() (*facts.View, error) { return squareRootView(m, m.diffusion()), nil }

func (m Bates) gradient() gradient {
	diffusion, jumps := m.diffusion(), m.jumps().gradient()
	return func(s complex128, t float64, slopes []complex128) complex128 {
		return diffusion.cumulantSlopes(s, t, slopes) + jumps(s, t, slopes[5:])
	}
}

func (m Bates) shiftVol(s *volShift) Model {
	m.V0, m.Theta = s.variance(m.V0), s.variance(m.Theta)
	return m
}

func (Bates) pathwise() facts.Pathwise { return facts.Pathwise{} }
