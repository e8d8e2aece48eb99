package sim

import (
	"embed"
	"errors"
	"math"
	"slices"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/kernels"
)

//go:embed cev.go
var cevSource embed.FS

func init() { kernels.Register[CEV](cevSource) }

// CEV has a constant elasticity of variance, piecewise in time. For M = e^X,
//
//	dM = Nu M^Beta dW,
//
// absorbed at zero. The spot is measured against its forward, so Nu is the
// lognormal volatility there, whatever the currency's unit.
type CEV struct {
	Nu    Piecewise // volatility at the forward
	Beta  Piecewise // elasticity; 1 is Black-Scholes
	Times Times     `kernel:"shared"`
}

// Info implements [Model].
func (CEV) Info() Info {
	return Info{
		Name: "cev", Summary: "local volatility with a constant elasticity, piecewise in time",
		Schemes: []Scheme{Euler},
		Parameters: []Parameter{
			{Name: "nu", Meaning: "volatility at the forward", Min: 0, Max: 10, FitMin: 0.001, FitMax: 3, Piecewise: true},
			{Name: "beta", Meaning: "elasticity", Min: -10, Max: 1, FitMin: -5, FitMax: 1, Piecewise: true},
		},
	}
}

// Pace implements [Dynamics]. The bias falls as 1/steps, and grows with how far
// the volatility moves over the life. The constants are measured: see docs/models.md.
func (m CEV) Pace(_ Scheme, maturity float64) Pace { return m.pace(maturity, 0) }

// pace takes the variance a year that X has apart from the diffusion's.
func (m CEV) pace(maturity, otherVariance float64) Pace {
	swing := 0.0 // the variance of the log volatility
	for i := range m.Times.Pieces() {
		_, length := m.Times.Piece(i, maturity)
		nu, slope := m.Nu.At(i), 1-m.Beta.At(i)
		swing += float64(slope * slope * (float64(nu*nu) + otherVariance) * length)
	}
	if swing == 0 {
		return Pace{Steps: 1, Dates: m.Times}
	}
	// However slight the skew, n steps miss 1/n of it, and so of the sensitivity to Beta.
	return Pace{Steps: max(1+float64(400*math.Sqrt(swing))+float64(600*min(swing, 10)), 64), Dates: m.Times}
}

// Process implements [Dynamics].
func (m CEV) Process(Scheme, *Grid) Process { return &cevProcess{m} }

type cevProcess struct{ m CEV }

func (*cevProcess) Start(*kernels.Lane) {}

// absorbed is the move of X that stands for M going to zero.
const absorbed = -1e6

// Step is Euler's on X, which keeps M a martingale.
//
// Near zero the volatility explodes, and that step would throw paths far up. So
// where the volatility changes by over half of itself within a step, a path goes
// either to zero or up to where it changes by a third, at the odds that keep the mean.
func (p *cevProcess) Step(lane *kernels.Lane, now Now) Move {
	nu, slope := p.m.Nu.during(p.m.Times, now), 1-p.m.Beta.during(p.m.Times, now)
	z, u := lane.Normal(), lane.Uniform()
	atForward := nu * nu * now.Dt
	swing := slope * slope * atForward
	nearZero := 2*slope*now.X < math.Log(4*swing)

	// Both cases need one exponential, and share it.
	rise, exponent := math.Log(9*swing)/(2*slope)-now.X, min(-2*slope*now.X, 60)
	if nearZero {
		exponent = -rise
	}
	move := Move{z: z}.plus(absorbed)
	switch e := math.Exp(exponent); {
	case !nearZero:
		move = diffuse(atForward*e, z)
	case u < e:
		move = Move{z: z}.plus(rise)
	}
	if x := now.X + move.Diffusion; x > absorbed/2 {
		move.Ending = nu * nu * math.Exp(min(-2*slope*x, 60))
	}
	return move
}

func (CEV) example() facts.Values { return facts.Values{"nu": 0.2, "beta": 0.5} }

func (CEV) guess(s facts.Surface) facts.Values { return facts.Values{"nu": s.Middle, "beta": 0.5} }

// view has a factor on Nu² for its state. Measured against its new level, the
// spot follows the same model, in which Nu and time count only through the load.
func (m CEV) view() (*facts.View, error) {
	beta := m.Beta.At(0)
	if slices.ContainsFunc(m.Beta, func(other float64) bool { return other != beta }) {
		return nil, errors.New("cev with several betas needs an equation solved for each price along a path")
	}
	return &facts.View{
		Today: 1, Elasticity: 2 * (beta - 1),
		Load: func(t, maturity float64) (a, b float64) {
			for i := range m.Times.Pieces() {
				start, length := m.Times.Piece(i, maturity)
				a += m.Nu.At(i) * m.Nu.At(i) * max(start+length-max(start, t), 0)
			}
			return a, 0
		},
		Restart: func(_, _, _, w float64) (facts.Model, float64) {
			variance := min(w, facts.MaxVariance)
			return CEV{Nu: Piecewise{math.Sqrt(variance)}, Beta: Piecewise{beta}}, min(w/variance, limit.ProductMaturity)
		},
	}, nil
}

func (m CEV) shiftVol(s *volShift) Model {
	m.Nu = m.Nu.each(s.vol)
	return m
}

// pathwise is unsound, since the derivative of a path grows without bound as it nears absorption.
func (CEV) pathwise() facts.Pathwise { return facts.Pathwise{Unsound: true} }
