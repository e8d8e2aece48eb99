package expansion

import (
	"math"

	"github.com/pathwise/pathwise/sim"
)

// hestonExpansion is Benhamou, Gobet and Miri's, of second order in xi. With x
// the log forward and w the total variance, it is
//
//	B + a1 B_xw + a2 B_xxw + b0 B_ww + a1^2/2 B_xxww.
type hestonExpansion struct {
	model sim.TDHeston `kernel:"lane"`
	spread
	a1, a2, b0 float64
}

func (e *hestonExpansion) At(maturity, _ float64) {
	m := e.model
	y := hestonSystem{v: m.V0}
	for i := range m.Times.Pieces() {
		_, h := m.Times.Piece(i, maturity)
		xi := m.Xi.At(i)
		piece := hestonPiece{kappa: m.Kappa, theta: m.Theta.At(i), r: m.Rho.At(i) * xi, xx: xi * xi}
		if m.Kappa*h < 0.1 {
			y = piece.series(y, h)
		} else {
			y = piece.solve(y, h)
		}
	}
	e.spread, e.a1, e.a2, e.b0 = spreadOf(y.w), y.a1, y.a2, y.b0
}

func (e *hestonExpansion) greeks() greeks {
	square := e.a1 * e.a1 / 8
	return greeks{0, e.a1/2 - e.b0/4, e.a2/2 + e.b0/4, -square, square}
}

func (e *hestonExpansion) Price(strike float64) float64 { return e.corrected(e.greeks(), strike) }

// hestonSystem is the state of the linear equations that give the coefficients:
//
//	v' = kappa (theta - v)       w' = v
//	p' = rho xi v - kappa p      a1' = p
//	q' = rho xi p - kappa q      a2' = q
//	s' = xi^2 v - 2 kappa s      z' = s - kappa z      b0' = z
type hestonSystem struct{ v, w, p, a1, q, a2, s, z, b0 float64 }

// hestonPiece has constant parameters, with r = rho xi and xx = xi^2.
type hestonPiece struct{ kappa, theta, r, xx float64 }

// solve advances the system by h in closed form, which cancels for a small kappa h.
func (c hestonPiece) solve(y hestonSystem, h float64) hestonSystem {
	theta, r, d, life := c.theta, c.r, y.v-c.theta, 1/c.kappa
	e := math.Exp(-c.kappa * h)
	f1, g1, g2 := (1-e)*life, h*e, h*h*e/2
	f2, h1 := (f1-g1)*life, (h-f1)*life
	f3, h2 := (f2-g2)*life, (h1-f2)*life
	e0, e1, e2 := f1*(1+e)/2, e*f1, f1*f1/2
	e3, e4, e5 := (g1-e1)*life, (f2-e2)*life, (h1-e2)*life/2
	return hestonSystem{
		v:  theta + d*e,
		w:  y.w + theta*h + d*f1,
		p:  y.p*e + r*(theta*f1+d*g1),
		a1: y.a1 + y.p*f1 + r*(theta*h1+d*f2),
		q:  y.q*e + r*y.p*g1 + r*r*(theta*f2+d*g2),
		a2: y.a2 + y.q*f1 + r*y.p*f2 + r*r*(theta*h2+d*f3),
		s:  y.s*e*e + c.xx*(theta*e0+d*e1),
		z:  y.z*e + y.s*e1 + c.xx*(theta*e2+d*e3),
		b0: y.b0 + y.z*f1 + y.s*e2 + c.xx*(theta*e5+d*e4),
	}
}

// series advances the system by Taylor's series in Horner's form, to rounding error for kappa h < 0.1.
func (c hestonPiece) series(y hestonSystem, h float64) hestonSystem {
	u := y
	for n := 14; n > 0; n-- {
		dt := h / float64(n)
		u = hestonSystem{
			v:  y.v + dt*c.kappa*(c.theta-u.v),
			w:  y.w + dt*u.v,
			p:  y.p + dt*(c.r*u.v-c.kappa*u.p),
			a1: y.a1 + dt*u.p,
			q:  y.q + dt*(c.r*u.p-c.kappa*u.q),
			a2: y.a2 + dt*u.q,
			s:  y.s + dt*(c.xx*u.v-2*c.kappa*u.s),
			z:  y.z + dt*(u.s-c.kappa*u.z),
			b0: y.b0 + dt*u.z,
		}
	}
	return u
}
