package sim

import (
	"embed"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
)

//go:embed svjj.go
var svjjSource embed.FS

func init() { kernels.Register[SVJJ](svjjSource) }

// SVJJ is [Bates] whose variance jumps with the spot (Duffie, Pan and Singleton
// 2000). It jumps by Z, exponential with mean MuV, and X then jumps by a normal
// with mean MuJ + RhoJ Z.
type SVJJ struct {
	V0     float64 // variance today
	Kappa  float64 // speed of mean reversion
	Theta  float64 // long-run variance, without the jumps
	Xi     float64 // volatility of variance
	Rho    float64 // correlation of spot and variance
	Lambda float64 // expected jumps a year
	MuJ    float64 // mean of the log jump, if the variance's jump is zero
	SigmaJ float64 // standard deviation of the log jump, given the variance's
	MuV    float64 // mean jump of the variance
	RhoJ   float64 // slope of the log jump in the variance's; not a correlation
}

// Info implements [Model].
func (SVJJ) Info() Info {
	info := Bates{}.Info()
	info.Name, info.Summary = "svjj", "stochastic variance with jumps in spot and variance"
	info.Parameters = append(info.Parameters,
		Parameter{Name: "mu_v", Meaning: "mean jump of the variance", Min: 0, Max: 100, FitMin: 0, FitMax: 2},
		Parameter{Name: "rho_j", Meaning: "slope of the log jump in the variance's", Min: -100, Max: 100, FitMin: -5, FitMax: 2},
	)
	return info
}

// Check refuses jumps under which the spot has no mean.
func (m SVJJ) Check() error {
	if m.RhoJ*m.MuV >= 1 {
		return fmt.Errorf("rho_j times mu_v is %v, must be below 1 for the spot to have a mean", m.RhoJ*m.MuV)
	}
	return nil
}

func (m SVJJ) diffusion() Heston {
	return Heston{V0: m.V0, Kappa: m.Kappa, Theta: m.Theta, Xi: m.Xi, Rho: m.Rho}
}

// jumps returns the jumps of X, without the part that comes from the variance's.
func (m SVJJ) jumps() jumps { return jumps{lambda: m.Lambda, mu: m.MuJ, sigma: m.SigmaJ} }

// drift returns -Lambda (E e^J - 1), the yearly drift that offsets the jumps.
func (m SVJJ) drift() float64 {
	return (m.jumps().drift() - m.Lambda*m.RhoJ*m.MuV) / (1 - m.RhoJ*m.MuV)
}

// Pace implements [Dynamics]. A step draws a uniform for each jump that it may
// hold, and does not know when in it they fall, so it must expect few.
func (m SVJJ) Pace(scheme Scheme, maturity float64) Pace {
	pace := m.jumps().pace(m.diffusion().Pace(scheme, maturity), maturity)
	switch expected := m.Lambda * maturity; {
	case expected*m.MuV == 0:
	case scheme == Exact:
		pace.Native, pace.Fewest = true, 0
	default:
		pace.Fewest = max(pace.Fewest, expected/maxDrawnJumps)
		pace.Steps = max(pace.Steps, 24, float64(5*m.Kappa)*maturity, expected)
	}
	return pace
}

// Process implements [Dynamics].
func (m SVJJ) Process(scheme Scheme, grid *Grid) Process {
	// Bates's process would pool the jumps, and part from the paths of a bumped MuV.
	if m.Lambda == 0 || m.MuV == 0 && grid.Unseen == 0 {
		return m.jumps().process(m.diffusion().Process(scheme, grid), grid)
	}
	if scheme == Exact {
		return &svjjExact{m, m.diffusion().variance(scheme)}
	}
	return pooled(&svjjProcess{m, m.diffusion().variance(scheme).on(grid, m.diffusion()), mostJumps(m.Lambda * grid.Longest()), grid.Watched, grid.Unseen > 0}, grid)
}

type svjjProcess struct {
	m        SVJJ
	variance variance
	most     int // jumps in one step
	watched  bool
	pooled   bool // whether the normal of the jumps is left to the pool
}

func (*svjjProcess) Start(*kernels.Lane) {}

// Step adds half of the variance's jumps before the diffusion and half after,
// which on average is where they fall. Adding all after would lose a share of
// their effect that is of first order in the step.
func (p *svjjProcess) Step(lane *kernels.Lane, now Now) Move {
	m, drawn := p.m, p.variance.draw(lane)
	n := poisson(m.Lambda*now.Dt, lane.Uniform(), p.most)
	rise := m.MuV * gamma(lane, n, p.most)
	p.variance.v += rise / 2
	move := p.variance.advance(m.diffusion(), now.Dt, drawn)
	p.variance.v += rise / 2
	move.Ending = p.variance.present()
	move = m.jumps().join(lane, move.plus(m.drift()*now.Dt), n, now.Dt, p.watched)
	move.Jump += m.RhoJ * rise
	if p.pooled {
		move.jumped[2] = 0 // its mean is zero only if that normal is drawn
	}
	return move
}

// gamma returns the sum of n standard exponentials, for n up to most. Three
// uniforms share a logarithm; more could underflow in single precision.
func gamma(lane *kernels.Lane, n float64, most int) (sum float64) {
	product := 1.0
	for i := 1; i <= most; i++ {
		if u := lane.Uniform(); n >= float64(i) {
			product *= u
		}
		if i%3 == 0 || i == most {
			sum, product = sum-math.Log(product), 1
		}
	}
	return sum
}

// Cumulant implements [Transform]. To Heston's it adds
//
//	Lambda (E e^{sJ} ∫ 1/(1 - MuV (RhoJ s + D)) - t) + drift t s,
//
// where J is the log jump given no jump of the variance.
func (m SVJJ) Cumulant(s complex128, t float64) complex128 {
	diffusion, surplus := m.transforms(s, t)
	if m.Lambda*t == 0 {
		return diffusion // even where E e^{sJ} overflows
	}
	moment, growth := exponentials(m.jumps().exponent(s))
	return diffusion + scale(m.Lambda, scale(t, growth)+moment*surplus) + scale(m.drift()*t, s)
}

// transforms returns the cumulant without jumps, and ∫ 1/(1 - MuV (RhoJ s + D)) - t.
func (m SVJJ) transforms(s complex128, t float64) (diffusion, surplus complex128) {
	r := m.diffusion().riccati(s)
	var f flow
	f.set(&r, t)
	if r.a != 0 {
		diffusion = r.a * (scale(m.V0, f.value()) + scale(m.Kappa*m.Theta, f.integral()))
	}
	return diffusion, f.surplus(scale(m.RhoJ*m.MuV, s), scale(m.MuV, r.a))
}

// Strip implements [Transform]. A jump of the variance has a moment only while
// MuV (RhoJ s + D) < 1, and outside [0, 1] D grows with time.
func (m SVJJ) Strip(t float64) (lo, hi float64) {
	if m.Lambda*m.MuV*t == 0 {
		return m.diffusion().Strip(t)
	}
	return searchStrip(func(s complex128) bool {
		r := m.diffusion().riccati(s)
		var f flow
		f.set(&r, t)
		return t < r.explosionTime() && m.MuV*(m.RhoJ*real(s)+real(r.a*f.value())) < 1
	})
}

// Envelope implements [Transform]. It puts the modulus of one jump's transform
// for its real part, because revivals come from its phase.
func (m SVJJ) Envelope(s complex128, t float64) float64 {
	diffusion, surplus := m.transforms(s, t)
	if m.Lambda*t == 0 {
		return real(diffusion)
	}
	size := real(m.jumps().exponent(s) + logOnePlus(scale(1/t, surplus)))
	return real(diffusion) + t*(m.Lambda*math.Expm1(size)+m.drift()*real(s))
}

// Split implements [JumpDiffusion]. The variance is additive in its jumps, so
// what each brings to X is independent of the rest.
func (m SVJJ) Split(t float64) Parts {
	p := m.jumps().addTo(m.diffusion().Split(t), t)
	if m.Lambda*m.MuV*t == 0 {
		return p
	}
	growth := -math.Log1p(-m.RhoJ * m.MuV) // ln E e^{RhoJ Z}
	p.Drift, p.JumpMean = m.drift()*t, m.MuJ+growth
	p.Excess = func(s complex128) complex128 {
		_, surplus := m.transforms(s, t)
		return logOnePlus(scale(1/t, surplus)) - scale(growth, s)
	}
	return p
}

func (SVJJ) example() facts.Values {
	return Bates{}.example().With(facts.Values{"mu_v": 0.05, "rho_j": -0.5})
}

func (SVJJ) guess(s facts.Surface) facts.Values {
	return Bates{}.guess(s).With(facts.Values{"mu_v": s.Middle * s.Middle, "rho_j": 0.3 * s.Skew})
}

func (SVJJ) feller() []facts.Feller { return Heston{}.feller() }

func (SVJJ) nested() []facts.Nested {
	near := func(bates facts.Values, _ facts.Surface) (starts []facts.Values) {
		for _, rhoJ := range []float64{-1.5, -0.3} {
			for _, muV := range []float64{0.02, 0.2} {
				starts = append(starts, facts.Values{"mu_v": muV, "rho_j": rhoJ, "mu_j": bates["mu_j"] - rhoJ*muV/2})
			}
		}
		return starts
	}
	return []facts.Nested{{Model: Bates{}, Same: facts.Values{"mu_v": 0}, Near: near}}
}

func (m SVJJ) affineForm() (TDHeston, SVJJ) {
	diffusion, _ := m.diffusion().affineForm()
	return diffusion, m
}

func (m SVJJ) view() (*facts.View, error) { return squareRootView(m, m.diffusion()), nil }

func (m SVJJ) shiftVol(s *volShift) Model {
	m.V0, m.Theta = s.variance(m.V0), s.variance(m.Theta)
	return m
}

func (SVJJ) pathwise() facts.Pathwise { return facts.Pathwise{} }
