package sim

import (
	"math"
	"math/cmplx"
)

// riccati is the equation D' = a - b D + c D^2 with D(0) = 0, which gives the
// transform of a square-root variance.
type riccati struct {
	a, b         complex128
	c            float64
	discriminant complex128 // b^2 - 4 a c
}

// solve returns D(t) and its integral from 0 to t. With d the principal root of
// the discriminant, h = (b-d)/2, n = (b+d)/2 and E = (1 - e^{-dt})/d,
//
//	D = a E / (1 + h E),   ∫D = a (t - ln(1 + h E)/h) / n.
//
// In this form the logarithm stays on its principal branch, and nothing is
// divided by c or b, either of which may be zero.
func (r riccati) solve(t float64) (value, integral complex128) {
	if r.a == 0 {
		return 0, 0
	}
	d := cmplx.Sqrt(r.discriminant)
	h, n := r.roots(d)

	dt := scale(t, d)
	decay, decayM1 := exponentials(-dt)
	e := quotient(-decayM1, d)
	if norm(dt) < 1e-18 {
		e = scale(t, shift(1, scale(-0.5, dt)))
	}
	ne := n * e
	denominator := decay + ne // 1 + h E, without cancellation
	value = r.a * quotient(e, denominator)

	// The integral is symmetric under d -> -d, which swaps h and n and turns E
	// into E e^{dt}. That twin is used where dividing by a small n would cancel.
	p, q := h, n
	if norm(n) < norm(h) && norm(ne) < 0.25*norm(decay) {
		p, q, e = n, h, quotient(e, decay)
	}
	g := quotient(shift(t, -e*logRatio(p*e, denominator)), q)
	if (norm(h)+norm(n))*t*t < 5e-5 {
		g = r.shortIntegral(t)
	}
	return value, r.a * g
}

// roots returns (b-d)/2 and (b+d)/2, the smaller from their product a c.
func (r riccati) roots(d complex128) (h, n complex128) {
	aligned := real(r.b)*real(d)+imag(r.b)*imag(d) >= 0
	if !aligned {
		d = -d
	}
	large := scale(0.5, r.b+d)
	small := quotient(scale(r.c, r.a), large)
	if norm(large) < 1e-36 {
		small = 0 // both are negligible, and the quotient may be 0/0
	}
	if aligned {
		return small, large
	}
	return large, small
}

// shortIntegral returns the Taylor series of ∫D/a, for when h t and n t are
// both so small that the closed form cancels. With x = b t and y = a c t^2 it is
//
//	t^2 (1/2 - x/6 + (x^2+2y)/24 - x (x^2+8y)/120 + (x^4 + 22 x^2 y + 16 y^2)/720).
func (r riccati) shortIntegral(t float64) complex128 {
	x, y := scale(t, r.b), scale(r.c*t*t, r.a)
	sum := shift(1.0/24, scale(22.0/720, y)) + x*shift(-1.0/120, scale(1.0/720, x))
	sum = shift(-1.0/6, scale(-8.0/120, y)) + x*sum
	sum = shift(0.5, y*shift(2.0/24, scale(16.0/720, y))) + x*sum
	return scale(t*t, sum)
}

// explosionTime returns when D becomes infinite, for real coefficients with
// a >= 0 (Andersen and Piterbarg 2007).
func (r riccati) explosionTime() float64 {
	b, q := real(r.b), real(r.discriminant)
	root := math.Sqrt(math.Abs(q))
	switch {
	case q < 0:
		return 2 * math.Atan2(root, -b) / root
	case b >= 0:
		return math.Inf(1)
	case q == 0:
		return -2 / b
	}
	// 2 atanh(root/-b) / root, in a form that holds as a c vanishes.
	return math.Log1p(root*(root-b)/math.Abs(2*real(r.a)*r.c)) / root
}
