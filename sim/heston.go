package sim

import (
	"embed"
	"math"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
)

//go:embed heston.go
var hestonSource embed.FS

func init() { kernels.Register[Heston](hestonSource) }

// Heston has a mean-reverting square-root variance v (Heston 1993):
//
//	dX = -v/2 dt + sqrt(v) dW1
//	dv = Kappa (Theta - v) dt + Xi sqrt(v) dW2,   corr(dW1, dW2) = Rho
//
// The Feller condition, 2 Kappa Theta >= Xi^2, need not hold.
type Heston struct {
	V0    float64 // variance today
	Kappa float64 // speed of mean reversion
	Theta float64 // long-run variance
	Xi    float64 // volatility of variance
	Rho   float64 // correlation of spot and variance
}

// Info implements [Model].
func (Heston) Info() Info {
	return Info{
		Name:    "heston",
		Summary: "stochastic variance",
		Schemes: append(steppedSchemes(), Exact),
		Parameters: []Parameter{
			{Name: "v0", Meaning: "variance today", Min: 0, Max: 100, FitMin: 0.0001, FitMax: 4},
			{Name: "kappa", Meaning: "speed of mean reversion", Min: 0, Max: 1000, FitMin: 0.001, FitMax: 100},
			{Name: "theta", Meaning: "long-run variance", Min: 0, Max: 100, FitMin: 0.0001, FitMax: 4},
			{Name: "xi", Meaning: "volatility of variance", Min: 0, Max: 100, FitMin: 0.001, FitMax: 20},
			{Name: "rho", Meaning: "correlation of spot and variance", Min: -1, Max: 1, FitMin: -0.999, FitMax: 0.999},
		},
	}
}

// Cumulant implements [Transform]: C(s) = V0 D(t) + Kappa Theta ∫D, where D
// solves the model's Riccati equation.
func (m Heston) Cumulant(s complex128, t float64) complex128 {
	d, integral := m.riccati(s).solve(t)
	return scale(m.V0, d) + scale(m.Kappa*m.Theta, integral)
}

func (m Heston) riccati(s complex128) riccati {
	// Expanded in s, b^2 - 2 a Xi^2 does not cancel as Rho nears ±1.
	slope := shift(m.Xi-2*m.Kappa*m.Rho, scale(-m.Xi*(1-m.Rho)*(1+m.Rho), s))
	return riccati{
		a:            convexity(s),
		b:            shift(m.Kappa, scale(-m.Rho*m.Xi, s)),
		c:            0.5 * m.Xi * m.Xi,
		discriminant: shift(m.Kappa*m.Kappa, scale(m.Xi, s)*slope),
	}
}

// Strip implements [Transform]. It looks no further than 1e12 from [0, 1].
func (m Heston) Strip(t float64) (lo, hi float64) {
	if m.deterministic() {
		return math.Inf(-1), math.Inf(1)
	}
	return searchStrip(func(s complex128) bool { return t < m.riccati(s).explosionTime() })
}

// Envelope implements [Transform]. Without jumps there is no revival.
func (m Heston) Envelope(s complex128, t float64) float64 {
	return real(m.Cumulant(s, t))
}

// Split implements [JumpDiffusion].
func (m Heston) Split(t float64) Parts {
	if !m.deterministic() || t == 0 {
		return Parts{Diffusion: m}
	}
	// X is normal, so C(2) is its variance.
	m.Xi = 0
	return Parts{Diffusion: BlackScholes{Sigma: math.Sqrt(real(m.Cumulant(2, t)) / t)}}
}

// deterministic reports whether the variance has no noise, or stays at zero.
func (m Heston) deterministic() bool {
	return m.Xi == 0 || m.V0 == 0 && m.Kappa*m.Theta == 0
}

// TotalVariance returns the expected integral of v from 0 to t. A formula may call it.
func (m Heston) TotalVariance(t float64) float64 { return m.integratedVariance(m.V0, t) }

// integratedVariance is TotalVariance for a variance that starts at v.
func (m Heston) integratedVariance(v, t float64) float64 {
	share := meanDecay(m.Kappa * t)
	return v*(share*t) + m.Theta*(1-share)*t
}

// Pace implements [Dynamics]. A scheme's bias grows with the variance's noise
// over what keeps the variance from zero, which is the inverse of Feller's ratio
// once V0 is spread over the life; and mean reversion must be slow within a step.
// The constants are measured: see docs/models.md.
func (m Heston) Pace(scheme Scheme, maturity float64) Pace {
	reversion, noise := float64(m.Kappa*maturity), 0.0
	if !m.deterministic() {
		noise = m.Xi * m.Xi / (2 * (float64(m.Kappa*m.Theta) + m.V0/maturity))
	}
	euler := 128 + float64(4*reversion) + float64((200+float64(350*m.Rho*m.Rho))*noise)
	pace := Pace{Steps: euler}
	switch {
	case m.variance(scheme).scheme == deterministicStep:
		pace.Steps, pace.WatchedSteps = 1, 16+min(4*reversion, 256)
	case scheme == Exact:
		pace.Steps, pace.WatchedSteps, pace.Native = 1, euler/2, true
	case scheme == QE:
		pace.Steps = 16 + float64(5*reversion) + float64(16*math.Sqrt(noise)) + float64(2*min(noise, 2000))
		pace.WatchedSteps = max(pace.Steps, euler/2)
		// The martingale correction exists only while rho xi dt is below about 1.
		pace.Fewest = 2 * m.Rho * m.Xi * maturity
	}
	return pace
}

// Process implements [Dynamics].
func (m Heston) Process(scheme Scheme, grid *Grid) Process {
	return pooled(&hestonProcess{m, m.variance(scheme).on(grid, m)}, grid)
}

func (m Heston) variance(scheme Scheme) variance {
	// The exact step divides by xi; below this, rounding does more harm than leaving the noise out.
	if m.Xi == 0 || scheme == Exact && m.Xi < 1e-7 {
		scheme = deterministicStep
	}
	return variance{scheme: scheme, v: m.V0}
}

// diffuse returns the move of X with the given variance, for the variance's normal and an independent one.
func (m Heston) diffuse(variance, z1, z2 float64) Move {
	free := (1 - m.Rho) * (1 + m.Rho)
	move := diffuse(variance, m.Rho*z1+math.Sqrt(free)*z2)
	move.rest, move.own, move.z = move.rest+m.Rho*z1*math.Sqrt(variance), free*variance, z2
	return move
}

// slope returns that of a step: see [Move].
func (m Heston) slope(dt float64) float64 { return m.Rho * m.Xi * dt }

type hestonProcess struct {
	m        Heston
	variance variance
}

func (*hestonProcess) Start(*kernels.Lane) {}

func (p *hestonProcess) Step(lane *kernels.Lane, now Now) Move {
	return p.variance.step(lane, p.m, now.Dt)
}

func (Heston) example() facts.Values {
	return facts.Values{"v0": 0.04, "kappa": 1.5, "theta": 0.04, "xi": 0.3, "rho": -0.7}
}

func (Heston) guess(s facts.Surface) facts.Values {
	return facts.Values{"v0": s.Short * s.Short, "kappa": 2, "theta": s.Long * s.Long, "xi": 3 * s.Middle, "rho": 0.5 * s.Skew}
}

func (Heston) feller() []facts.Feller {
	return []facts.Feller{{Kappa: "kappa", Theta: "theta", Xi: "xi", Rho: "rho"}}
}

func (m Heston) affineForm() (TDHeston, SVJJ) {
	return TDHeston{V0: m.V0, Kappa: m.Kappa, Theta: Piecewise{m.Theta}, Xi: Piecewise{m.Xi}, Rho: Piecewise{m.Rho}}, SVJJ{}
}

func (m Heston) view() (*facts.View, error) { return squareRootView(m, m), nil }

func (m Heston) gradient() gradient { return m.cumulantSlopes }

// cumulantSlopes uses that Kappa, Xi and Rho enter the Riccati equation through b and c alone.
func (m Heston) cumulantSlopes(s complex128, t float64, slopes []complex128) complex128 {
	r := m.riccati(s)
	var at solution
	at.value, at.integral = r.solve(t)
	byB, byC := r.slopes(t, at)
	cumulant := func(x solution) complex128 { return scale(m.V0, x.value) + scale(m.Kappa*m.Theta, x.integral) }
	b := cumulant(byB)
	slopes[0] = at.value
	slopes[1] = scale(m.Theta, at.integral) + b
	slopes[2] = scale(m.Kappa, at.integral)
	slopes[3] = scale(m.Xi, cumulant(byC)) - scale(m.Rho, s*b)
	slopes[4] = scale(-m.Xi, s*b)
	return cumulant(at)
}

func (m Heston) shiftVol(s *volShift) Model {
	m.V0, m.Theta = s.variance(m.V0), s.variance(m.Theta)
	return m
}

func (Heston) pathwise() facts.Pathwise { return facts.Pathwise{} }
