package expansion

import "math"

const (
	// A smaller total variance counts as none. It moves a price by under 1e-15.
	leastVariance = 1e-30
	// Beyond this many standard deviations the normal density underflows.
	farthest = 60
)

func density(z float64) float64 { return math.Exp(-z*z/2) * (1 / (math.Sqrt2 * math.SqrtPi)) }

func cumulative(z float64) float64 { return math.Erfc(z*(-1/math.Sqrt2)) / 2 }

// clamp keeps powers of z finite where the density that they multiply is zero.
func clamp(z float64) float64 { return min(max(z, -farthest), farthest) }

// side returns -1 where the put is out of the money, and 1 where the call is.
func side(strike float64) float64 {
	if strike < 1 {
		return -1
	}
	return 1
}

// spread is a standard deviation and its inverse, which is finite even if that is zero.
type spread struct{ sd, inverse float64 }

func spreadOf(variance float64) spread {
	sd := math.Sqrt(max(variance, leastVariance))
	if variance < leastVariance {
		return spread{0, 1 / sd}
	}
	return spread{sd, 1 / sd}
}

// score returns Black's -d2, for the log of the strike over the forward.
func (s spread) score(moneyness float64) float64 { return moneyness*s.inverse + s.sd/2 }

// black returns Black's price of the option on the given side, where z is the strike's score.
func (s spread) black(side, forward, strike, z float64) float64 {
	// The difference can round to just under zero.
	return max(side*(forward*cumulative(side*(s.sd-z))-strike*cumulative(-side*z)), 0)
}

// greeks are the weights of H_0 to H_4, where H_j = D^j (D^2 - D) B, B is
// Black's price and D the derivative by the log of the forward.
type greeks [5]float64

// hermite returns the sum of g_j He_j(z) / sd^(j+1). Times strike n(z), that is the sum of g_j H_j.
func (s spread) hermite(g greeks, z float64) float64 {
	if s.sd == 0 {
		return 0
	}
	z = clamp(z)
	zz, r := z*z, s.inverse
	return r * (g[0] + r*(g[1]*z+r*(g[2]*(zz-1)+r*(g[3]*z*(zz-3)+r*g[4]*(zz*(zz-6)+3)))))
}

// corrected returns Black's price out of the money, plus the greeks.
func (s spread) corrected(g greeks, strike float64) float64 {
	z := s.score(math.Log(strike))
	return s.black(side(strike), 1, strike, z) + strike*density(z)*s.hermite(g, z)
}
