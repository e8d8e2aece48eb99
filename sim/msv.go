package sim

import (
	"embed"
	"math"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
)

//go:embed msv.go
var msvSource embed.FS

func init() { kernels.Register[MSV](msvSource) }

// MSV is Date and Islyayev's model with a random level of variance:
//
//	v(t) = L (Sigma0^2 e^{-Lambda t} + Sigma1^2 Lambda t e^{-Lambda t} + Sigma2^2)
//
// L is drawn once, independently of the spot, and is lognormal with mean 1 and
// standard deviation K. The smile has no skew.
type MSV struct {
	Sigma0 float64 // volatility that dies away
	Sigma1 float64 // volatility of the hump
	Sigma2 float64 // long-run volatility
	Lambda float64 // speed of decay
	K      float64 // standard deviation of the level
}

// Info implements [Model].
func (MSV) Info() Info {
	return Info{
		Name: "msv", Summary: "a term structure of variance times a random level",
		Schemes: []Scheme{Exact, Euler},
		Parameters: []Parameter{
			{Name: "sigma0", Meaning: "volatility that dies away", Min: 0, Max: 10, FitMin: 0, FitMax: 3},
			{Name: "sigma1", Meaning: "volatility of the hump", Min: 0, Max: 10, FitMin: 0, FitMax: 3},
			{Name: "sigma2", Meaning: "long-run volatility", Min: 0, Max: 10, FitMin: 0.001, FitMax: 3},
			{Name: "lambda", Meaning: "speed of decay", Min: 0, Max: 1000, FitMin: 0.001, FitMax: 100},
			{Name: "k", Meaning: "standard deviation of the level", Min: 0, Max: 10, FitMin: 0, FitMax: 2},
		},
	}
}

// TotalVariance returns the integral of v from 0 to t at the level 1. A formula may call it.
func (m MSV) TotalVariance(t float64) float64 {
	decayed := meanDecay(m.Lambda * t)
	hump := max(decayed-math.Exp(-m.Lambda*t), 0)
	return t * (m.Sigma0*m.Sigma0*decayed + m.Sigma1*m.Sigma1*hump + m.Sigma2*m.Sigma2)
}

// Level returns L for a standard normal z. A formula may call it.
func (m MSV) Level(z float64) float64 {
	return math.Exp(diffuse(math.Log1p(m.K*m.K), z).Diffusion)
}

// Pace implements [Dynamics]. The step is exact, but a Brownian bridge takes the variance as constant.
//
// With a lognormal level the spot's variance is always infinite in theory. It
// counts here only if the terms of E e^{2X} still grow at a level that can be drawn.
func (m MSV) Pace(_ Scheme, maturity float64) Pace {
	const reach = 6
	growth := m.Level(reach) * m.TotalVariance(maturity) * math.Sqrt(math.Log1p(m.K*m.K))
	return Pace{Steps: 1, WatchedSteps: 16 + min(float64(4*m.Lambda)*maturity, 256), InfiniteVariance: growth > reach}
}

// Process implements [Dynamics].
func (m MSV) Process(Scheme, *Grid) Process { return &msvProcess{m: m} }

type msvProcess struct {
	m     MSV
	level float64
}

func (p *msvProcess) Start(lane *kernels.Lane) { p.level = p.m.Level(lane.Normal()) }

func (p *msvProcess) Step(lane *kernels.Lane, now Now) Move {
	added := max(p.m.TotalVariance(now.Time+now.Dt)-p.m.TotalVariance(now.Time), 0)
	m, age := p.m, p.m.Lambda*(now.Time+now.Dt)
	ending := (m.Sigma0*m.Sigma0+m.Sigma1*m.Sigma1*age)*math.Exp(-age) + m.Sigma2*m.Sigma2
	return diffuse(p.level*added, lane.Normal()).ending(p.level * ending)
}

func (MSV) example() facts.Values {
	return facts.Values{"sigma0": 0.1, "sigma1": 0.1, "sigma2": 0.18, "lambda": 1, "k": 0.25}
}

func (MSV) guess(s facts.Surface) facts.Values {
	return facts.Values{"sigma0": s.Short / 2, "sigma1": s.Middle / 2, "sigma2": 0.8 * s.Long, "lambda": 2, "k": 0.3}
}

// search keeps the expansion from fitting the quotes with its own error. The exact quadrature covers every K.
func (MSV) search() facts.Search {
	return facts.Search{
		ExpansionBounds: map[string][2]float64{"k": {0, 0.5}},
		Series:          func(float64) facts.Values { return facts.Values{"k": math.Inf(1)} },
	}
}

// view has the level L for its state. The spot's variance gives it away, and prices are then Black's.
func (m MSV) view() (*facts.View, error) {
	return &facts.View{
		Today: 1, Revealed: true,
		State: func(t, variance float64) float64 {
			const h = 1e-5
			if unit := (m.TotalVariance(t*(1+h)) - m.TotalVariance(t*(1-h))) / (2 * h * t); unit > 1e-9 {
				return variance / unit
			}
			return 1 // there is no variance to tell it by
		},
		Load: func(t, maturity float64) (a, b float64) {
			return max(m.TotalVariance(maturity)-m.TotalVariance(t), 0), 0
		},
	}, nil
}

// shiftVol shifts the root of the expected variance today, at the time 1/Lambda of the hump, and in the long run.
func (m MSV) shiftVol(s *volShift) Model {
	early, hump, late := float64(m.Sigma0*m.Sigma0), float64(m.Sigma1*m.Sigma1), float64(m.Sigma2*m.Sigma2)
	long := s.variance(late)
	today, then := s.variance(early+late)-long, s.variance((early+hump)/math.E+late)-long
	m.Sigma0, m.Sigma1, m.Sigma2 = math.Sqrt(max(today, 0)), math.Sqrt(max(float64(math.E*then)-today, 0)), math.Sqrt(long)
	return m
}
