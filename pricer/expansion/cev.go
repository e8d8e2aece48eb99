package expansion

import (
	"math"

	"github.com/pathwise/pathwise/sim"
)

// cevIntegrals are the coefficients of Benhamou, Gobet and Miri's expansions.
// With w(t) the integral of nu^2, they are the integrals of nu^2 times
//
//	c1: e1 w(t)     c2: e1 t     a1: e2 w(t)     a2: e2 w(t)^2     a3: e1 c1(t),
//
// where e1 and e2 come from the slope and curvature of the local volatility.
type cevIntegrals struct{ w, c1, c2, a1, a2, a3 float64 }

// integrate returns the coefficients around the lognormal proxy, or the normal one.
func integrate(m sim.CEV, maturity float64, normal bool) cevIntegrals {
	var c cevIntegrals
	for i := range m.Times.Pieces() {
		t, h := m.Times.Piece(i, maturity)
		nu, beta := m.Nu.At(i), m.Beta.At(i)
		s, e1, e2 := nu*nu*h, beta-1, (beta-1)*(beta-1)
		if normal {
			e1, e2 = beta, beta*(beta-0.5)
		}
		c.a3 += e1 * s * (c.c1 + e1*s*(c.w/2+s/6))
		c.a2 += e2 * s * (c.w*c.w + c.w*s + s*s/3)
		c.a1 += e2 * s * (c.w + s/2)
		c.c1 += e1 * s * (c.w + s/2)
		c.c2 += e1 * s * (t + h/2)
		c.w += s
	}
	return c
}

// slope returns the constant beta - 1 that gives the same c1 around the lognormal proxy.
func (c cevIntegrals) slope() float64 {
	w := max(c.w, leastVariance)
	return 2 * c.c1 / w / w
}

// second returns the greeks of the second order around the lognormal proxy.
func (c cevIntegrals) second() greeks { return greeks{-c.c1 / 2, c.c1, 0, 0, 0} }

// third returns those of the second and third orders together.
func (c cevIntegrals) third() greeks {
	g, square := c.second(), c.c1*c.c1/2
	bend := c.a2 + 3*c.a3 + square/4
	return greeks{g[0] + c.a1 + c.a2/4 + c.a3/2, g[1] - bend, bend + square, -2 * square, square}
}

// Averaged returns the model with constant parameters that has the same total
// variance and, to first order, the same skew at the maturity: Gobet's parameter
// averaging. The model must be valid. Without variance, it returns today's parameters.
func Averaged(model sim.CEV, maturity float64) sim.CEV {
	nu, beta := model.Nu.At(0), model.Beta.At(0)
	if c := integrate(model, maturity, false); c.w >= leastVariance && len(model.Times) > 0 {
		// Rounding must not take a mean outside the valid range.
		valid := model.Info().Parameters
		nu, beta = min(math.Sqrt(c.w/maturity), valid[0].Max), max(1+c.slope(), valid[1].Min)
	}
	return sim.CEV{Nu: sim.Piecewise{nu}, Beta: sim.Piecewise{beta}}
}

// cevExpansion expands around Black's price, or Bachelier's if normal.
type cevExpansion struct {
	model         sim.CEV `kernel:"lane"`
	third, normal bool
	spread
	greeks greeks
}

func (e *cevExpansion) At(maturity, _ float64) {
	c := integrate(e.model, maturity, e.normal)
	e.spread = spreadOf(c.w)
	switch {
	case e.normal:
		e.greeks = greeks{c.w + c.a1, c.c1, c.a2 + 3*c.a3, 0, c.c1 * c.c1 / 2}
	case e.third:
		e.greeks = c.third()
	default:
		e.greeks = c.second()
	}
}

func (e *cevExpansion) Price(strike float64) float64 {
	if !e.normal {
		return e.corrected(e.greeks, strike)
	}
	if strike == 0 {
		return 0 // the proxy goes below zero, but the model does not
	}
	z := (strike - 1) * e.inverse
	return density(z)*e.hermite(e.greeks, z) - math.Abs(strike-1)*cumulative(-math.Abs(z))
}
