package sim

import (
	"embed"
	"errors"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
)

//go:embed regime.go
var regimeSource embed.FS

func init() { kernels.Register[RegimeHeston](regimeSource) }

// RegimeHeston is [Heston] whose volatility of variance is Xi1 or Xi2, as a
// hidden Markov chain of two states decides (He and Zhu). It is not affine, and
// so has no transform in closed form.
type RegimeHeston struct {
	V0       float64 // variance today
	Kappa    float64 // speed of mean reversion
	Theta    float64 // long-run variance
	Xi1      float64 // volatility of variance in state 1
	Xi2      float64 // and in state 2
	Rho      float64 // correlation of spot and variance
	Lambda12 float64 // rate at which the chain leaves state 1
	Lambda21 float64 // and state 2
	Pi       float64 // probability that it starts in state 1
}

// Info implements [Model].
func (RegimeHeston) Info() Info {
	heston := Heston{}.Info().Parameters
	xi1, xi2 := heston[3], heston[3]
	xi1.Name, xi1.Meaning = "xi1", "volatility of variance in state 1"
	xi2.Name, xi2.Meaning = "xi2", "volatility of variance in state 2"
	return Info{
		Name: "regime-heston", Summary: "Heston whose volatility of variance switches between two states",
		Schemes: steppedSchemes(),
		Parameters: []Parameter{
			heston[0], heston[1], heston[2], xi1, xi2, heston[4],
			{Name: "lambda12", Meaning: "rate of leaving state 1", Min: 0, Max: 1000, FitMin: 0, FitMax: 100},
			{Name: "lambda21", Meaning: "rate of leaving state 2", Min: 0, Max: 1000, FitMin: 0, FitMax: 100},
			{Name: "pi", Meaning: "probability of starting in state 1", Min: 0, Max: 1, FitMin: 0, FitMax: 1},
		},
	}
}

// Regime returns the model that holds while the volatility of variance is xi.
func (m RegimeHeston) Regime(xi float64) Heston {
	return Heston{V0: m.V0, Kappa: m.Kappa, Theta: m.Theta, Xi: xi, Rho: m.Rho}
}

// noisiest returns the model of the noisier state, of those that the chain can reach.
func (m RegimeHeston) noisiest() Heston {
	switch {
	case m.Pi == 1 && m.Lambda12 == 0:
		return m.Regime(m.Xi1)
	case m.Pi == 0 && m.Lambda21 == 0:
		return m.Regime(m.Xi2)
	}
	return m.Regime(max(m.Xi1, m.Xi2))
}

// Pace implements [Dynamics]. A step sees one state only, so the chain must rarely switch within it.
func (m RegimeHeston) Pace(scheme Scheme, maturity float64) Pace {
	pace := m.noisiest().Pace(scheme, maturity)
	_, highestMoment := m.noisiest().Strip(maturity)
	if pace.InfiniteVariance = highestMoment < 2; m.Xi1 != m.Xi2 {
		pace.Steps = max(pace.Steps, min(4*(m.Lambda12+m.Lambda21)*maturity, 2000))
	}
	return pace
}

// Process implements [Dynamics].
func (m RegimeHeston) Process(scheme Scheme, grid *Grid) Process {
	return pooled(&regimeProcess{m: m, variance: m.noisiest().variance(scheme).on(grid, m.noisiest())}, grid)
}

type regimeProcess struct {
	m        RegimeHeston
	variance variance
	first    bool // whether the chain is in state 1
}

func (p *regimeProcess) Start(lane *kernels.Lane) { p.first = lane.Uniform() < p.m.Pi }

// Step takes the state at the middle of the step, which leaves no error of first order.
func (p *regimeProcess) Step(lane *kernels.Lane, now Now) Move {
	p.switchOver(now.Dt/2, lane.Uniform())
	xi := p.m.Xi2
	if p.first {
		xi = p.m.Xi1
	}
	p.switchOver(now.Dt/2, lane.Uniform())
	return p.variance.step(lane, p.m.Regime(xi), now.Dt)
}

// switchOver advances the chain exactly, for a uniform u.
func (p *regimeProcess) switchOver(dt, u float64) {
	span := dt * meanDecay((p.m.Lambda12+p.m.Lambda21)*dt)
	if p.first {
		p.first = u >= p.m.Lambda12*span
	} else {
		p.first = u < p.m.Lambda21*span
	}
}

func (RegimeHeston) example() facts.Values {
	return Heston{}.example().With(facts.Values{"xi1": 0.2, "xi2": 0.5, "lambda12": 2, "lambda21": 3, "pi": 0.5})
}

func (RegimeHeston) guess(s facts.Surface) facts.Values {
	return Heston{}.guess(s).With(facts.Values{"xi1": 2 * s.Middle, "xi2": 4 * s.Middle, "lambda12": 2, "lambda21": 2, "pi": 0.5})
}

func (RegimeHeston) feller() []facts.Feller {
	return []facts.Feller{{Kappa: "kappa", Theta: "theta", Xi: "xi1", Rho: "rho"}, {Kappa: "kappa", Theta: "theta", Xi: "xi2", Rho: "rho"}}
}

func (RegimeHeston) nested() []facts.Nested {
	near := func(heston facts.Values, _ facts.Surface) []facts.Values {
		xi := heston["xi"]
		return []facts.Values{
			{"xi1": xi, "xi2": 2 * xi, "lambda12": 2, "lambda21": 1, "pi": 1},
			{"xi1": 2 * xi, "xi2": xi / 2, "lambda12": 10, "lambda21": 2, "pi": 0.7},
		}
	}
	return []facts.Nested{{Model: Heston{}, Renamed: map[string]string{"xi": "xi1"}, Copies: map[string]string{"xi2": "xi"}, Near: near}}
}

// search leaves out the correlations at which the exact solver takes seconds for each maturity.
func (RegimeHeston) search() facts.Search {
	return facts.Search{ExactBounds: map[string][2]float64{"rho": {-0.9, 0.9}}}
}

func (RegimeHeston) view() (*facts.View, error) {
	return nil, errors.New("regime-heston has prices that depend on a hidden regime")
}

func (m RegimeHeston) shiftVol(s *volShift) Model {
	m.V0, m.Theta = s.variance(m.V0), s.variance(m.Theta)
	return m
}

func (RegimeHeston) pathwise() facts.Pathwise {
	return facts.Pathwise{Switches: []string{"lambda12", "lambda21", "pi"}}
}
