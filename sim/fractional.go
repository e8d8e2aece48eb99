package sim

import (
	"embed"
	"math"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
)

//go:embed fractional.go memory.go
var fractionalSource embed.FS

func init() { kernels.Register[Fractional](fractionalSource) }

// Fractional is Pospisil and Sobotka's approximative fractional model: [Bates]
// whose variance is driven by B(t) = ∫ (t - s + Epsilon)^(Hurst - 1/2) dW(s).
//
// Their pricing formula drops the part of dB that has memory, and is then exactly
// Bates with Xi Epsilon^(Hurst - 1/2) in place of Xi. The transform and all
// schemes follow that formula, but for [Memory], which simulates their equation.
type Fractional struct {
	V0      float64 // variance today
	Kappa   float64 // speed of mean reversion
	Theta   float64 // long-run variance
	Xi      float64 // volatility of variance
	Rho     float64 // correlation of spot and variance
	Lambda  float64 // expected jumps a year
	MuJ     float64 // mean of the log jump
	SigmaJ  float64 // standard deviation of the log jump
	Hurst   float64 // 1/2 has no memory
	Epsilon float64 // how far the fractional kernel is shifted from its singularity
}

// Info implements [Model].
func (Fractional) Info() Info {
	info := Bates{}.Info()
	info.Name, info.Summary = "fractional", "Bates with an approximately fractional variance"
	info.Schemes = append(info.Schemes, Memory)
	info.Parameters = append(info.Parameters,
		Parameter{Name: "hurst", Meaning: "Hurst exponent", Min: 0.5, Max: 1, FitMin: 0.5, FitMax: 0.9999},
		Parameter{Name: "epsilon", Meaning: "shift of the fractional kernel", Min: 1e-15, Max: 1, FitMin: 1e-5, FitMax: 0.1},
	)
	return info
}

// instant returns the weight in dB of the present dW.
func (m Fractional) instant() float64 { return math.Exp((m.Hurst - 0.5) * math.Log(m.Epsilon)) }

// bates returns the model that the formula prices.
func (m Fractional) bates() Bates {
	return Bates{m.V0, m.Kappa, m.Theta, m.Xi * m.instant(), m.Rho, m.Lambda, m.MuJ, m.SigmaJ}
}

// Cumulant implements [Transform].
func (m Fractional) Cumulant(s complex128, t float64) complex128 { return m.bates().Cumulant(s, t) }

// Strip implements [Transform].
func (m Fractional) Strip(t float64) (lo, hi float64) { return m.bates().Strip(t) }

// Envelope implements [Transform].
func (m Fractional) Envelope(s complex128, t float64) float64 { return m.bates().Envelope(s, t) }

// Split implements [JumpDiffusion].
func (m Fractional) Split(t float64) Parts { return m.bates().Split(t) }

// Pace implements [Dynamics].
func (m Fractional) Pace(scheme Scheme, maturity float64) Pace {
	if scheme != Memory {
		return m.bates().Pace(scheme, maturity)
	}
	// Over the life, the variance feels about the kernel's value halfway through it.
	m.Epsilon += maturity / 2
	pace := m.bates().Pace(Euler, maturity)
	pace.Remembers = true
	return pace
}

// Process implements [Dynamics].
func (m Fractional) Process(scheme Scheme, grid *Grid) Process {
	bates := m.bates()
	diffusion := pooled(&fractionalProcess{m, bates.diffusion().variance(scheme).on(grid, bates.diffusion())}, grid)
	if scheme == Memory {
		diffusion = newMemoryProcess(m, grid)
	}
	return bates.jumps().process(diffusion, grid)
}

// fractionalProcess rescales Xi inside the formula, where the power has the same bits on every architecture.
type fractionalProcess struct {
	m        Fractional
	variance variance
}

func (*fractionalProcess) Start(*kernels.Lane) {}

func (p *fractionalProcess) Step(lane *kernels.Lane, now Now) Move {
	return p.variance.step(lane, p.m.bates().diffusion(), now.Dt)
}

func (Fractional) example() facts.Values {
	return Bates{}.example().With(facts.Values{"hurst": 0.6, "epsilon": 0.001})
}

func (Fractional) guess(s facts.Surface) facts.Values {
	return Bates{}.guess(s).With(facts.Values{"hurst": 0.6, "epsilon": 0.01})
}

func (Fractional) feller() []facts.Feller { return Heston{}.feller() }

func (Fractional) nested() []facts.Nested {
	return []facts.Nested{{Model: Bates{}, Same: facts.Values{"hurst": 0.5}, Equivalent: true}}
}

func (m Fractional) affineForm() (TDHeston, SVJJ) { return m.bates().affineForm() }

func (m Fractional) view() (*facts.View, error) { return squareRootView(m, m.bates().diffusion()), nil }

func (m Fractional) shiftVol(s *volShift) Model {
	m.V0, m.Theta = s.variance(m.V0), s.variance(m.Theta)
	return m
}
