package expansion

import (
	"math"

	"github.com/pathwise/pathwise/sim"
)

// msvExpansion is equation 15 of Date and Islyayev: Taylor's series of Black's
// price in the variance, averaged over the level up to its fourth moment.
type msvExpansion struct {
	model sim.MSV `kernel:"lane"`
	spread
}

func (e *msvExpansion) At(maturity, _ float64) { e.spread = spreadOf(e.model.TotalVariance(maturity)) }

func (e *msvExpansion) Price(strike float64) float64 {
	kk := e.model.K * e.model.K
	g := 1 + kk
	m2, m3, m4 := kk, kk*kk*(3+kk), kk*kk*(g*g*(g*(g+2)+3)-3)

	x := math.Log(strike)
	distance, z := clamp(x*e.inverse), e.score(x)
	y := distance * distance
	a, b := y/2-e.sd*e.sd/8-0.5, 0.5-y
	series := a*m2/2 + (a*a+b)*m3/6 + (a*(a*a+3*b)+3*y-1)*m4/24
	return e.black(side(strike), 1, strike, z) + strike*density(z)*e.sd/2*series
}

// msvExact averages Black's price over the level's normal variable by the
// trapezoid rule, which converges geometrically. Its nodes follow the peak of
// the integrand, which in the wings lies beyond those of Gauss and Hermite's rule.
type msvExact struct {
	model    sim.MSV `kernel:"lane"`
	nodes    int
	variance float64
}

// newMSVExact sizes the rule for strikes up to the given |ln(K/F)|. The
// integrand is analytic within π/2s of the real line, where s is the standard
// deviation of ln L, and it steepens with the root of the log strike.
func newMSVExact(model sim.MSV, moneyness float64) *msvExact {
	s := math.Sqrt(math.Log1p(model.K * model.K))
	return &msvExact{model: model, nodes: 24 + 8*int(math.Ceil(6*s*math.Sqrt(max(moneyness/4, 1))))}
}

func (e *msvExact) At(maturity, _ float64) { e.variance = e.model.TotalVariance(maturity) }

func (e *msvExact) Price(strike float64) float64 {
	x, s := math.Log(strike), math.Sqrt(math.Log1p(e.model.K*e.model.K))
	from, to := e.window(min(math.Abs(x), 1000), max(s, 1e-9))
	step := (to - from) / float64(e.nodes-1)
	node, growth, sum := spreadOf(e.variance*e.model.Level(from)), math.Exp(s*step/2), 0.0
	for i := range e.nodes {
		sum += density(from+float64(i)*step) * node.black(side(strike), 1, strike, node.score(x))
		node = spread{node.sd * growth, node.inverse / growth}
	}
	return min(sum*step, strike, 1) // the weights add up to 1 only up to rounding
}

// window returns where the integrand is within e^-32 of its peak. Its log is
// about -z^2/2 - x^2/(2 w L), so s times the peak is a value of Lambert's W.
func (e *msvExact) window(x, s float64) (from, to float64) {
	const width = 8
	median := max(e.variance, leastVariance) * math.Exp(-s*s/2)
	l := math.Log1p(s * s * x * x / (2 * median))
	lambert := l * (1 - math.Log1p(l)/(2+l)) // Winitzki's approximation
	// Past a variance of 2x the price nears its bound, and pulls the peak no further.
	lambert = min(lambert, math.Log(max(2*x/median, 1)), farthest*s)
	peak := lambert / s

	// Above the peak the fall is convex, so Newton's method stays on the safe side.
	above := float64(width)
	for range 2 {
		decay := math.Expm1(-s * above)
		above -= (above*above/2 + peak*(decay/s+above) - width*width/2) / (above - peak*decay)
	}
	narrowing := 1 / math.Sqrt(1+lambert)
	return peak - width*narrowing, peak + above + s*narrowing
}
