package sim

import (
	"embed"
	"math"

	"github.com/pathwise/pathwise/kernels"
)

//go:embed added.go
var addedSource embed.FS

func init() { kernels.Register[Fading](addedSource) }

// Fading has the variance Level^2 e^(-Decay t).
type Fading struct{ Level, Decay float64 }

func (Fading) Info() Info {
	return Info{Name: "fading", Summary: "a volatility that dies away", Schemes: []Scheme{Exact}, Parameters: []Parameter{
		{Name: "level", Max: 10, FitMin: 0.01, FitMax: 1}, {Name: "decay", Min: 1e-3, Max: 10, FitMin: 0.01, FitMax: 5},
	}}
}

func (m Fading) total(t float64) float64 {
	return m.Level * m.Level * -math.Expm1(-m.Decay*t) / m.Decay
}

func (m Fading) Cumulant(s complex128, t float64) complex128 {
	return complex(m.total(t)/2, 0) * s * (s - 1)
}

func (Fading) Strip(float64) (lo, hi float64) { return math.Inf(-1), math.Inf(1) }

func (m Fading) Envelope(s complex128, t float64) float64 { return real(m.Cumulant(s, t)) }

func (Fading) Pace(Scheme, float64) Pace { return Pace{Steps: 1, WatchedSteps: 32} }

func (m Fading) Process(Scheme, *Grid) Process { return &fadingProcess{m} }

type fadingProcess struct{ m Fading }

func (*fadingProcess) Start(*kernels.Lane) {}

func (p *fadingProcess) Step(lane *kernels.Lane, now Now) Move {
	return diffuse(p.m.total(now.Time+now.Dt)-p.m.total(now.Time), lane.Normal())
}
