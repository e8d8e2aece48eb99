package calib

import (
	"math"
	"math/cmplx"
	"sync"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/pathwise/pathwise/sim"
)

// rule is the cheap quadrature at one maturity. With φ(u) = e^C(1/2 + iu), the
// price at log-strike k is Lewis's integral with a Black control variate:
//
//	Black + e^{k/2}/π ∫ Re[e^{-iuk} (φ_Black(u) - φ(u))/(u^2 + 1/4)] du,   u > 0
//
// In Filon's manner, the factor after e^{-iuk} is interpolated on each panel and
// the product is integrated exactly, so the same nodes serve every strike.
type rule struct {
	maturity, vol float64 // of the control variate
	edges         [panels + 1]float64
	u             [nodes]float64
	control       [nodes]float64 // φ_Black, which is real
}

const (
	// reach is where the integral is cut, over where φ_Black starts to fall.
	// With a large volatility of variance, φ falls far more slowly.
	reach = 48
	// maxSpan bounds the last edge over the first, and so the growth of the panels.
	maxSpan = 1e4
	// accuracy is about the worst error in price, over the deviation of X, for
	// the models that fit real surfaces.
	accuracy = 1e-6
)

// newRule returns the rule for models whose volatility at the money is near vol.
func newRule(maturity, vol float64) *rule {
	r := &rule{maturity: maturity, vol: vol}
	// The diffusion shapes φ around u = 1/deviation, but jumps and heavy tails
	// shape it around u = 1 however short the maturity: the panels span both.
	deviation := r.deviation()
	last := reach / deviation
	first := max(1/(0.5+deviation), last/maxSpan)
	for p := range panels {
		r.edges[p+1] = first * math.Pow(last/first, float64(p)/(panels-1))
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
func (r *rule) noise(q target) float64 {
	return accuracy * r.deviation() * math.Sqrt(q.strike)
}

// weights returns the price of q out of the money as an offset plus a dot
// product with the real and imaginary parts of φ at the nodes.
func (r *rule) weights(q target) (weights [2 * nodes]float64, offset float64) {
	k := math.Log(q.strike)
	offset = q.black(r.maturity, r.vol)
	for p := range panels {
		middle, half := r.panel(p)
		factor := cmplx.Rect(half*math.Sqrt(q.strike)/math.Pi, -k*middle)
		for j, w := range filon(k * half) {
			i := p*order + j
			w *= factor / complex(r.u[i]*r.u[i]+0.25, 0)
			weights[2*i], weights[2*i+1] = -real(w), imag(w)
			offset += real(w) * r.control[i]
		}
	}
	return weights, offset
}

// basis is Gauss's nodes on [-1, 1], and for each the Legendre series of the
// polynomial that is 1 there and 0 at the others.
type basis struct {
	x      [order]float64
	series [order][order]float64
}

var legendre = sync.OnceValue(func() *basis {
	var b basis
	var w [order]float64
	quad.Legendre{}.FixedLocations(b.x[:], w[:], -1, 1)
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
// polynomial of degree n that integral is 2 (-i)^n j_n(z).
func filon(z float64) (weights [order]complex128) {
	turn := complex(2, 0)
	for n, bessel := range sphericalBessel(z) {
		for j := range weights {
			weights[j] += turn * complex(bessel*legendre().series[j][n], 0)
		}
		turn *= -1i
	}
	return weights
}

// sphericalBessel returns j_n(z) for n below order: by recurrence where that is
// stable, and else by the power series (DLMF 10.51.1 and 10.53.1).
func sphericalBessel(z float64) (j [order]float64) {
	if math.Abs(z) >= order {
		j[0] = math.Sin(z) / z
		j[1] = (j[0] - math.Cos(z)) / z
		for n := 2; n < order; n++ {
			j[n] = float64(2*n-1)/z*j[n-1] - j[n-2]
		}
		return j
	}
	lead := 1.0
	for n := range order {
		for m, term := 1, lead; math.Abs(term) > 1e-18; m++ {
			j[n] += term
			term *= -z * z / float64(2*m*(2*(n+m)+1))
		}
		lead *= z / float64(2*n+3)
	}
	return j
}
