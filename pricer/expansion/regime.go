package expansion

import (
	"math"

	"github.com/pathwise/pathwise/sim"
)

// regimeExpansion is He and Zhu's formula for short maturities (equations 2.11
// and 4.2), with rho xi/(2 v0) where they print rho xi. In currency,
//
//	put = sd/2 n(z) (S + K - rho xi (S-K)/(2 v0)) - (S - K + rT K) N(-z),
//
// where sd^2 = v0 T, z = (S-K)/(K sd), and xi is the mean over today's state.
type regimeExpansion struct {
	model sim.RegimeHeston `kernel:"lane"`
	spread
	skew, interest float64
	growth         float64 // e^rT - 1
}

func (e *regimeExpansion) At(maturity, interest float64) {
	m := e.model
	e.spread, e.interest, e.growth = spreadOf(m.V0*maturity), interest, math.Expm1(interest)
	e.skew = m.Rho * (m.Pi*m.Xi1 + (1-m.Pi)*m.Xi2) / (2 * max(m.V0, leastVariance))
}

func (e *regimeExpansion) Price(strike float64) float64 {
	k := strike + strike*e.growth // over the spot, net of dividends
	z, sign := (1-k)/k*e.inverse, side(strike)
	price := density(z)*e.sd/2*(1+k-e.skew*(1-k)) + sign*(1-k+e.interest*k)*cumulative(sign*z)
	if sign > 0 {
		// The formula discounts to first order only, which parity leaves in the call.
		price += strike*e.growth - k*e.interest
	}
	return price
}
