package sim

import (
	"embed"
	"math"
	"slices"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
)

//go:embed tdheston.go
var tdHestonSource embed.FS

func init() { kernels.Register[TDHeston](tdHestonSource) }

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
func (m TDHeston) Process(scheme Scheme, grid *Grid) Process {
	// As in Pace, pieces beyond the grid do not count: without noise before them, one step must be exact.
	noisiest := Heston{V0: m.V0, Kappa: m.Kappa, Rho: 1}
	for i := range m.Times.Pieces() {
		if _, length := m.Times.Piece(i, grid.Time(grid.Steps())); length > 0 {
			noisiest.Xi = max(noisiest.Xi, m.Xi.At(i))
		}
	}
	return pooled(&tdHestonProcess{m, noisiest.variance(scheme).on(grid, noisiest)}, grid)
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

// Cumulant implements [Transform]. It solves Heston's equation from the last
// piece to the first, each starting from the D at which the one before ended.
func (m TDHeston) Cumulant(s complex128, t float64) complex128 {
	var d, sum complex128
	for i := len(m.Times); i >= 0; i-- {
		if _, length := m.Times.Piece(i, t); length > 0 {
			next, integral := m.piece(i).riccati(s).solveFrom(d, length)
			d, sum = next, sum+scale(m.Kappa*m.Theta.At(i), integral)
		}
	}
	return sum + scale(m.V0, d)
}

// firstNoise returns the first piece before t in which the variance is random,
// if there is one. Until then D cannot explode, or multiplies a variance of zero.
func (m TDHeston) firstNoise(t float64) (piece int, ok bool) {
	positive := m.V0 > 0
	for i := range m.Times.Pieces() {
		positive = positive || m.Kappa*m.Theta.At(i) > 0
		if _, length := m.Times.Piece(i, t); length > 0 && positive && m.Xi.At(i) > 0 {
			return i, true
		}
	}
	return 0, false
}

// Strip implements [Transform].
func (m TDHeston) Strip(t float64) (lo, hi float64) {
	first, random := m.firstNoise(t)
	if !random {
		return math.Inf(-1), math.Inf(1)
	}
	return searchStrip(func(s complex128) bool {
		var d complex128
		for i := len(m.Times); i >= first; i-- {
			if _, length := m.Times.Piece(i, t); length > 0 {
				r := m.piece(i).riccati(s).about(d)
				if !(length < r.explosionTime()) {
					return false
				}
				rise, _ := r.solve(length)
				d += complex(real(rise), 0)
			}
		}
		return true
	})
}

// Envelope implements [Transform]. Without jumps there is no revival.
func (m TDHeston) Envelope(s complex128, t float64) float64 { return real(m.Cumulant(s, t)) }

// Split implements [JumpDiffusion]. X is a quadratic form in normals, as
// Heston's is, so the transform is singular only on the real axis.
func (m TDHeston) Split(t float64) Parts {
	if _, random := m.firstNoise(t); random || t == 0 {
		return Parts{Diffusion: m}
	}
	// X is normal, so C(2) is its variance.
	m.Xi = nil
	return Parts{Diffusion: BlackScholes{Sigma: math.Sqrt(real(m.Cumulant(2, t)) / t)}}
}

func (TDHeston) example() facts.Values { return Heston{}.example() }

func (TDHeston) guess(s facts.Surface) facts.Values { return Heston{}.guess(s) }

func (TDHeston) feller() []facts.Feller { return Heston{}.feller() }

func (TDHeston) nested() []facts.Nested { return []facts.Nested{{Model: Heston{}, Constant: true}} }

// search keeps the expansion from fitting the quotes with its own error.
func (TDHeston) search() facts.Search {
	return facts.Search{ExpansionBounds: map[string][2]float64{"xi": {0.001, 3}}}
}

func (m TDHeston) affineForm() (TDHeston, SVJJ) { return m, SVJJ{} }

func (m TDHeston) view() (*facts.View, error) {
	return &facts.View{
		Today: m.V0, State: observedVariance, Breaks: m.Times,
		Load: func(t, maturity float64) (a, b float64) {
			quiet := m.from(t, 0)
			quiet.Xi = nil // X is then normal, so C(2) is its variance
			return Heston{V0: 1, Kappa: m.Kappa}.TotalVariance(maturity - t), real(quiet.Cumulant(2, maturity-t))
		},
		Restart: func(t, maturity, v, _ float64) (facts.Model, float64) { return m.from(t, v), maturity - t },
	}, nil
}

// from returns the model as it stands at time t, with the variance v.
func (m TDHeston) from(t, v float64) TDHeston {
	later := TDHeston{V0: min(v, facts.MaxVariance), Kappa: m.Kappa}
	for i := range m.Times.Pieces() {
		if i < len(m.Times) {
			// Rounding can bring two times together, once they are shifted.
			left := m.Times[i] - t
			if left <= 0 || slices.Contains(later.Times, left) {
				continue
			}
			later.Times = append(later.Times, left)
		}
		later.Theta = append(later.Theta, m.Theta.At(i))
		later.Xi = append(later.Xi, m.Xi.At(i))
		later.Rho = append(later.Rho, m.Rho.At(i))
	}
	return later
}

func (m TDHeston) shiftVol(s *volShift) Model {
	m.V0, m.Theta = s.variance(m.V0), m.Theta.each(s.variance)
	return m
}

func (TDHeston) pathwise() facts.Pathwise { return facts.Pathwise{} }
