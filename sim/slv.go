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
	v := variance{scheme: scheme, quasi: grid.Quasi, calm: h.Xi*h.Xi < float64(2.99*h.Kappa)*h.Theta, v: h.V0}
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

func (p *slvProcess) Step(lane *kernels.Lane, now Now) Move {
	n, end := p.variance.draw(lane), now.Time+now.Dt
	lo, hi := p.probes(now)
	below, above := p.squareAt(lo, end), p.squareAt(hi, end)
	move := p.under(below, above, now.Dt, n)
	if p.variance.scheme != Euler {
		square := (below + above) / 2
		move.Slope = math.Sqrt(square) * p.m.slope(now.Dt)
		move = move.sloping(move.Variance * (above - below) / max(square*(hi-lo), 1e-12))
	}
	p.row += axisNodes
	return move
}

// probes returns the two places at which a step reads the leverage. Euler's freezes it at the path's place.
// QE averages it over where the path is likely to go, which leaves far less bias.
func (p *slvProcess) probes(now Now) (lo, hi float64) {
	if p.variance.scheme == Euler {
		return now.X, now.X
	}
	m, v := p.m, p.variance.v
	here := kernels.Gather(p.table, p.row+math.Floor(p.axis.place(now.X, now.Time+now.Dt)+0.5)) // it only says where to look
	spread := here * now.Dt * (v + (m.Theta-v)*-math.Expm1(-m.Kappa*now.Dt)/2)
	centre, reach := now.X+math.Sqrt(here)*(m.Rho*m.Xi*now.Dt/2)-spread/4, math.Sqrt(spread/2)
	return centre - reach, centre + reach
}

// under takes a step, given the squared leverage at its probes.
func (p *slvProcess) under(below, above, dt float64, n noise) Move {
	if p.variance.scheme == Euler {
		return p.euler(below, dt, n)
	}
	return p.quadraticExponential(below, above, dt, n)
}

func (p *slvProcess) euler(square, dt float64, n noise) Move {
	move := p.variance.euler(p.m, dt, n)
	move.Diffusion = math.Sqrt(square)*(move.Diffusion+move.Variance/2) - square/2*move.Variance
	move.Variance *= square
	return move.ending(square * p.variance.present())
}

// quadraticExponential takes Heston's step under the mean of the leverage. Its slope skews the spot's own noise.
func (p *slvProcess) quadraticExponential(below, above, dt float64, n noise) Move {
	m, square := p.m, (below+above)/2 // two points with the spread that X has on average over the step

	const mostSlope = 0.4
	free := max((1-m.Rho)*(1+m.Rho), 1e-6)
	slope := min(max((above-below)/(4*math.Sqrt2*free*math.Sqrt(free)*square), -mostSlope), mostSlope)
	move := p.variance.quadraticExponential(m, math.Sqrt(square), dt, n)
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

func (m SLV) shiftVol(s *volShift) Model {
	m.Shift += s.by
	return m
}

// pathwise leaves the parameters to bumps, since a nudge of one is lost in the noise of the particles that give the leverage.
func (m SLV) pathwise() facts.Pathwise { return facts.Pathwise{Switches: m.Info().Names()} }
