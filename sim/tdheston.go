package sim

import (
	"slices"

	"github.com/pathwise/pathwise/kernels"
)

// TDHeston is [Heston] whose Theta, Xi and Rho change at given times (Benhamou, Gobet and Miri).
type TDHeston struct {
	V0    float64   // variance today
	Kappa float64   // speed of mean reversion
	Theta Piecewise // long-run variance
	Xi    Piecewise // volatility of variance
	Rho   Piecewise // correlation of spot and variance
	Times Times     `kernel:"shared"`
}

// Info implements [Model].
func (TDHeston) Info() Info {
	parameters := Heston{}.Info().Parameters
	for i := 2; i < len(parameters); i++ {
		parameters[i].Piecewise = true
	}
	return Info{
		Name: "td-heston", Summary: "Heston with parameters that change in time",
		Parameters: parameters, Schemes: steppedSchemes(),
	}
}

// piece returns the model that holds on piece i.
func (m TDHeston) piece(i int) Heston {
	return Heston{V0: m.V0, Kappa: m.Kappa, Theta: m.Theta.At(i), Xi: m.Xi.At(i), Rho: m.Rho.At(i)}
}

// Pace implements [Dynamics]: that of the most demanding piece.
func (m TDHeston) Pace(scheme Scheme, maturity float64) Pace {
	pace := Pace{Dates: m.Times}
	for i := range m.Times.Pieces() {
		if _, length := m.Times.Piece(i, maturity); length > 0 {
			pace = pace.atLeast(m.piece(i).Pace(scheme, maturity))
		}
	}
	return pace
}

// Process implements [Dynamics].
func (m TDHeston) Process(scheme Scheme, _ *Grid) Process {
	noisiest := Heston{V0: m.V0, Xi: slices.Max(append([]float64{0}, m.Xi...))}
	return &tdHestonProcess{m, noisiest.variance(scheme)}
}

type tdHestonProcess struct {
	m        TDHeston
	variance variance
}

func (*tdHestonProcess) Start(*kernels.Lane) {}

func (p *tdHestonProcess) Step(lane *kernels.Lane, now Now) Move {
	m := p.m
	present := Heston{Kappa: m.Kappa, Theta: m.Theta.during(m.Times, now), Xi: m.Xi.during(m.Times, now), Rho: m.Rho.during(m.Times, now)}
	return p.variance.step(lane, present, now.Dt)
}
