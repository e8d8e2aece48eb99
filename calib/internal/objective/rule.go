package objective

import (
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/pathwise/pathwise/sim"
)

// rule is the surrogate's quadrature at one maturity. With φ(u) = e^C(1/2 + iu), the
// price at log-strike k is Lewis's integral with a Black control variate:
//
//	Black + e^{k/2}/π ∫ Re[e^{-iuk} (φ_Black(u) - φ(u))/(u^2 + 1/4)] du,   u > 0
//
// In Filon's manner, the factor after e^{-iuk} is interpolated on each panel and
// the product is integrated exactly, so the same nodes serve every strike.
type rule struct {
	grade
	maturity, vol float64 // of the control variate
	edges         []float64
	u             []float64
	control       []float64 // φ_Black, which is real
}

// grade is how much work a rule does, and what it gets for it.
type grade struct {
	panels int
	// reach is where the integral is cut, over where φ_Black starts to fall.
	// With a large volatility of variance, φ falls far more slowly.
	reach float64
	// span bounds the last edge over the first, and so the growth of the panels.
	span float64
	// accuracy is about the worst error in price, over the deviation of X, for
	// the models that fit real surfaces.
	accuracy float64
}

var (
	fine   = grade{panels: panels, reach: 48, span: 1e4, accuracy: 1e-6}
	coarse = grade{panels: coarsePanels, reach: 24, span: 30, accuracy: 1e-4}
)

// newRule returns the rule for models whose volatility at the money is near vol.
func newRule(g grade, maturity, vol float64) *rule {
	r := &rule{grade: g, maturity: maturity, vol: vol}
	r.edges, r.u, r.control = make([]float64, g.panels+1), make([]float64, g.panels*order), make([]float64, g.panels*order)
	// The diffusion shapes φ around u = 1/deviation, but jumps and heavy tails
	// shape it around u = 1 however short the maturity: the panels span both.
	deviation := r.deviation()
	last := g.reach / deviation
	first := max(1/(0.5+deviation), last/g.span)
	edge, growth := first, math.Pow(last/first, 1/float64(g.panels-1))
	for p := range g.panels {
		r.edges[p+1], edge = edge, edge*growth
		middle, half := r.panel(p)
		for j, x := range legendre().x {
			u := middle + half*x
			r.u[p*order+j] = u
			r.control[p*order+j] = math.Exp(real(sim.BlackScholes{Sigma: vol}.Cumulant(complex(0.5, u), maturity)))
		}
	}
	return r
}

func (r *rule) deviation() float64 { return r.vol * math.Sqrt(r.maturity) }

func (r *rule) panel(p int) (middle, half float64) {
	return (r.edges[p+1] + r.edges[p]) / 2, (r.edges[p+1] - r.edges[p]) / 2
}

// noise returns the size of the rule's error in the price of q.
func (r *rule) noise(q Quote) float64 {
	return r.accuracy * r.deviation() * math.Sqrt(q.Strike)
}

// weigh sets the weights, and returns the offset, such that the price of q out of
// the money, times scale, is the offset plus a dot product with the real and
// imaginary parts of φ at the nodes.
func (r *rule) weigh(weights []float64, q Quote, scale float64) (offset float64) {
	k := math.Log(q.Strike)
	offset = scale * q.black(r.maturity, r.vol)
	for p := range r.panels {
		middle, half := r.panel(p)
		factor := cmplx.Rect(scale*half*math.Sqrt(q.Strike)/math.Pi, -k*middle)
		for j, w := range filon(k * half) {
			i := p*order + j
			w *= factor
			poles := 1 / (r.u[i]*r.u[i] + 0.25)
			weights[2*i], weights[2*i+1] = -real(w)*poles, imag(w)*poles
			offset -= weights[2*i] * r.control[i]
		}
	}
	return offset
}

// basis is Gauss's nodes, rising on [-1, 1], and for each the Legendre series of
// the polynomial that is 1 there and 0 at the others.
type basis struct {
	x      [order]float64
	series [order][order]float64
}

var legendre = sync.OnceValue(func() *basis {
	var b basis
	var w [order]float64
	quad.Legendre{}.FixedLocations(b.x[:], w[:], -1, 1)
	slices.Sort(b.x[:]) // the weights are the same from either end
	for j, x := range b.x {
		before, p := 0.0, 1.0
		for i := range order {
			n := float64(i)
			b.series[j][i] = (n + 0.5) * w[j] * p
			before, p = p, ((2*n+1)*x*p-n*before)/(n+1)
		}
	}
	return &b
})

// filon returns the weights for ∫ f(x) e^{-izx} dx over [-1, 1]. For Legendre's
// polynomial of degree n that integral is 2 (-i)^n j_n(z). The weights of
// opposite nodes are conjugates.
func filon(z float64) (weights [order]complex128) {
	b, bessel := legendre(), sphericalBessel(z)
	for j := range order / 2 {
		var even, odd float64
		for n, sign := 0, 2.0; n < order; n, sign = n+2, -sign {
			even += sign * bessel[n] * b.series[j][n]
			odd += sign * bessel[n+1] * b.series[j][n+1]
		}
		weights[j], weights[order-1-j] = complex(even, -odd), complex(even, odd)
	}
	return weights
}

// sphericalBessel returns j_n(z) for n below order, by their recurrence in the
// direction in which it is stable (DLMF 10.51.1).
func sphericalBessel(z float64) (j [order]float64) {
	if math.Abs(z) >= order {
		sin, cos := math.Sincos(z)
		inverse := 1 / z
		j[0] = sin * inverse
		j[1] = (j[0] - cos) * inverse
		for n := 2; n < order; n++ {
			j[n] = float64(2*n-1)*inverse*j[n-1] - j[n-2]
		}
		return j
	}
	// Downwards, for j_n over z^n/(2n+1)!!, from two power series (DLMF 10.53.1).
	above, here := 0.0, 0.0
	for m, term := 0.0, 1.0; math.Abs(term) > 1e-18; m++ {
		above, here = above+term, here+term*(1+2*m/(2*order+1))
		term *= -z * z / (2 * (m + 1) * (2*(order+m) + 3))
	}
	for n := order - 1; n >= 0; n-- {
		j[n], above, here = here, here, here-z*z/float64((2*n+1)*(2*n+3))*above
	}
	for n, lead := 0, 1.0; n < order; n++ {
		j[n] *= lead
		lead *= z / float64(2*n+3)
	}
	return j
}
