package sim

import (
	"embed"
	"errors"
	"math"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
)

//go:embed slv.go
var slvSource embed.FS

func init() { kernels.Register[SLV](slvSource) }

// SLV is Heston's model with a leverage L, which makes it reprice a local volatility σ:
//
//	dX = -L² v/2 dt + L sqrt(v) dW1,   L²(t, X) = σ²(t, X) / E[v | X]
//	dv = Kappa (Theta - v) dt + Mixing Xi sqrt(v) dW2,   corr(dW1, dW2) = Rho
//
// σ is that of [LocalVol]. A Mixing of 0 gives that model, and 1 is the usual value.
// The leverage is calibrated by particles for each time grid, so it is no part of the model's value.
type SLV struct {
	V0, Kappa, Theta, Xi, Rho float64 // as in [Heston]

	Mixing  float64
	Shift   float64
	Surface LocalSurface
}

// Info implements [Model].
func (SLV) Info() Info {
	mixing := Parameter{Name: "mixing", Meaning: "multiplies xi; 0 is local volatility", Min: 0, Max: 2, FitMin: 0, FitMax: 1}
	return Info{
		Name: "slv", Summary: "Heston with a leverage that reprices a local volatility surface",
		Schemes: []Scheme{QE, Euler}, Parameters: append(Heston{}.Info().Parameters, mixing, shiftParameter()),
	}
}

func (m SLV) heston() Heston { return Heston{m.V0, m.Kappa, m.Theta, m.Mixing * m.Xi, m.Rho} }

// Check reports a surface that is missing or not valid, and a variance that no leverage can lift.
func (m SLV) Check() error {
	if err := m.Surface.check(); err != nil {
		return err
	}
	if max(m.V0, m.Kappa*m.Theta) < 1e-8 {
		return errors.New("v0 and kappa times theta are both zero or nearly so, which leaves no variance to lever")
	}
	return nil
}

// Pace implements [Dynamics]. The constants are measured: see docs/models.md.
func (m SLV) Pace(scheme Scheme, maturity float64) Pace {
	p := m.heston().Pace(scheme, maturity)
	if scheme == Euler {
		return Pace{Steps: 1024 + min(p.Steps, 4096), Graded: m.Surface.changesBy(maturity)}
	}
	// The variance's noise asks for more steps, but each also costs the particles one.
	steps := 96 + min(p.Steps, 416)
	return Pace{Steps: steps, WatchedSteps: max(steps, 256), Fewest: p.Fewest, Graded: m.Surface.changesBy(maturity)}
}

// Process implements [Dynamics].
func (m SLV) Process(scheme Scheme, grid *Grid) Process {
	return m.process(mustTable(m, scheme, grid), scheme, grid)
}

func (m SLV) process(table []float64, scheme Scheme, grid *Grid) *slvProcess {
	h := m.heston()
	// QE's series would need a bound on the leverage.
	v := variance{scheme: scheme, quasi: grid.Quasi, correlated: grid.Correlated, calm: h.Xi*h.Xi < float64(2.99*h.Kappa)*h.Theta, v: h.V0}
	return &slvProcess{table: table, axis: newAxis(m.Surface, m.Shift, grid), m: h, variance: v}
}

type slvProcess struct {
	table    []float64 `kernel:"table"` // for each step, a row of the squared leverage
	axis     axis
	m        Heston
	variance variance

	row float64
}

func (*slvProcess) Start(*kernels.Lane) {}

func (p *slvProcess) squareAt(x, end float64) float64 {
	return interpolate(p.table, p.row, p.axis.place(x, end))
}

func (p *slvProcess) Step(lane *kernels.Lane, now Now) (move Move) {
	if n := p.variance.draw(lane); p.variance.scheme == Euler {
		move = p.euler(now, n)
	} else {
		move = p.quadraticExponential(now, n)
	}
	p.row += axisNodes
	return move
}

// euler freezes the leverage at the path's place.
func (p *slvProcess) euler(now Now, n noise) Move {
	square, move := p.squareAt(now.X, now.Time+now.Dt), p.variance.euler(p.m, now.Dt, n)
	move.Diffusion = math.Sqrt(square)*(move.Diffusion+move.Variance/2) - square/2*move.Variance
	move.Variance *= square
	return move.ending(square * p.variance.present())
}

// quadraticExponential takes Heston's step under a leverage that is averaged over where the path is likely to go. The
// leverage's slope there skews the spot's own noise. That leaves far less bias than the leverage at the path's place would.
func (p *slvProcess) quadraticExponential(now Now, n noise) Move {
	m, end, v := p.m, now.Time+now.Dt, p.variance.v
	here := kernels.Gather(p.table, p.row+math.Floor(p.axis.place(now.X, end)+0.5)) // it only says where to look
	spread := here * now.Dt * (v + (m.Theta-v)*-math.Expm1(-m.Kappa*now.Dt)/2)
	centre, reach := now.X+math.Sqrt(here)*(m.Rho*m.Xi*now.Dt/2)-spread/4, math.Sqrt(spread/2)
	below, above := p.squareAt(centre-reach, end), p.squareAt(centre+reach, end)
	square := (below + above) / 2 // two points with the spread that X has on average over the step

	const mostSlope = 0.4
	free := max((1-m.Rho)*(1+m.Rho), 1e-6)
	slope := min(max((above-below)/(4*math.Sqrt2*free*math.Sqrt(free)*square), -mostSlope), mostSlope)
	move := p.variance.quadraticExponential(m, math.Sqrt(square), now.Dt, n)
	// The variance a² + 2b² stays the spot's own, by the series for the root of 1 - 2 slope².
	own, s2 := math.Sqrt(move.own), slope*slope
	a, b := own*(1-s2*(1+s2/2*(1+s2))), min(max(slope*own, -mostBend), mostBend)
	move.Diffusion = move.rest + move.own/2 + skewed(a, b, move.z)
	return move.ending(square * p.variance.v)
}

func (m SLV) surface() LocalSurface { return m.Surface }

func (m SLV) withSurface(s LocalSurface) Model {
	m.Surface = s
	return m
}

func (SLV) example() facts.Values {
	return Heston{}.example().With(facts.Values{"mixing": 1, "shift": 0})
}
