package sim

import (
	"embed"
	"errors"
	"math"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
)

//go:embed kou.go twosided.go
var kouSource embed.FS

func init() { kernels.Register[Kou](kouSource) }

// Kou is [BlackScholes] with double-exponential jumps (Kou 2002):
//
//	dX = -(Sigma^2/2 + Lambda (E e^J - 1)) dt + Sigma dW + J dN
//
// where N is a Poisson process of rate Lambda. With probability P, J is exponential
// with rate Eta1, and otherwise -J is exponential with rate Eta2.
type Kou struct {
	Sigma  float64 // volatility between jumps
	Lambda float64 // expected jumps a year
	P      float64 // probability that a jump is upward
	Eta1   float64 // 1 over the mean upward log jump; above 1
	Eta2   float64 // 1 over the mean downward log jump
}

// Info implements [Model].
func (Kou) Info() Info {
	return Info{
		Name:    "kou",
		Summary: "constant volatility with double-exponential jumps",
		Schemes: BlackScholes{}.Info().Schemes,
		Parameters: append(BlackScholes{}.Info().Parameters,
			jumpRateParameter(),
			Parameter{Name: "p", Meaning: "probability that a jump is upward", Min: 0, Max: 1, FitMin: 0, FitMax: 1},
			// The search keeps to spots that have a variance, so that a fit can be simulated.
			Parameter{Name: "eta1", Meaning: "1 over the mean upward log jump", Min: 1, Max: 10_000, FitMin: 2.5, FitMax: 200},
			Parameter{Name: "eta2", Meaning: "1 over the mean downward log jump", Min: 0.01, Max: 10_000, FitMin: 0.5, FitMax: 200},
		),
	}
}

// Check refuses jumps under which the spot has no mean.
func (m Kou) Check() error {
	if m.Eta1 == 1 {
		return errors.New("eta1 is 1, must be above 1 for the spot to have a mean")
	}
	return nil
}

func (m Kou) diffusion() BlackScholes { return BlackScholes{Sigma: m.Sigma} }

func (m Kou) jumps() twoSidedJumps {
	return twoSidedJumps{lambda: m.Lambda, p: m.P, up: m.Eta1, down: m.Eta2}
}

// Cumulant implements [Transform].
func (m Kou) Cumulant(s complex128, t float64) complex128 {
	return m.diffusion().Cumulant(s, t) + m.jumps().cumulant(s, t)
}

// Strip implements [Transform]. It runs from -Eta2 to Eta1, and has no end on a side without jumps.
func (m Kou) Strip(t float64) (lo, hi float64) {
	if t == 0 {
		return m.diffusion().Strip(t)
	}
	return m.jumps().strip()
}

// Envelope implements [Transform]. The real part of each side's transform falls
// steadily with Im s, so nothing revives.
func (m Kou) Envelope(s complex128, t float64) float64 { return real(m.Cumulant(s, t)) }

// Split implements [JumpDiffusion].
func (m Kou) Split(t float64) Parts { return m.jumps().addTo(m.diffusion().Split(t), t) }

// Pace implements [Dynamics].
func (m Kou) Pace(scheme Scheme, maturity float64) Pace {
	return m.jumps().pace(m.diffusion().Pace(scheme, maturity), maturity)
}

// Process implements [Dynamics].
func (m Kou) Process(scheme Scheme, grid *Grid) Process {
	return m.jumps().process(m.diffusion().Process(scheme, grid), grid)
}

func (Kou) example() facts.Values {
	return BlackScholes{}.example().With(facts.Values{"lambda": 1, "p": 0.3, "eta1": 12, "eta2": 7})
}

func (Kou) guess(s facts.Surface) facts.Values {
	return BlackScholes{}.guess(s).With(facts.Values{"lambda": 0.5, "p": 0.5 + 0.2*s.Skew, "eta1": 10, "eta2": 10})
}

// nested starts from rare jumps, small or large and mostly to either side, and
// from frequent ones that take over half of the variance.
func (Kou) nested() []facts.Nested {
	start := func(lambda, p, eta float64) facts.Values {
		return facts.Values{"lambda": lambda, "p": p, "eta1": eta, "eta2": eta}
	}
	near := func(_ facts.Values, s facts.Surface) []facts.Values {
		starts := []facts.Values{start(0.1, 0.2, 5), start(0.1, 0.2, 20), start(0.1, 0.8, 5), start(0.1, 0.8, 20)}
		rest := facts.Values{"sigma": s.Middle / math.Sqrt2}
		for _, lambda := range []float64{2, 15} {
			// Jumps add 2 lambda/eta^2 to the variance.
			starts = append(starts, rest.With(start(lambda, 0.5+0.2*s.Skew, 2*math.Sqrt(lambda)/s.Middle)))
		}
		return starts
	}
	return []facts.Nested{{Model: BlackScholes{}, Same: facts.Values{"lambda": 0}, Near: near, Unimodal: true}}
}

func (m Kou) affineForm() (TDHeston, SVJJ) {
	return Merton{Sigma: m.Sigma, Lambda: m.Lambda}.affineForm()
}

func (m Kou) jumpLaw() jumpLaw { return m.jumps() }

func (m Kou) view() (*facts.View, error) { return constantVolatilityView(m), nil }

func (m Kou) shiftVol(s *volShift) Model {
	m.Sigma = s.vol(m.Sigma)
	return m
}

func (Kou) pathwise() facts.Pathwise { return facts.Pathwise{} }
