package market

import "math"

// Every Black price is intrinsic value plus min(F, K)·c, where, with
// k = |ln(F/K)|, s = σ√T, a = k/s, t = s/2 and d = t - a,
//
//	c     = Φ(d) - exp(k)·Φ(d - s) = φ(d)·[R(a - t) - R(a + t)]
//	1 - c =                          φ(d)·[R(t - a) + R(a + t)]
//
// and R(z) = Φ(-z)/φ(z) is Mills' ratio. Taking φ(d) out leaves brackets that
// neither underflow nor, summed as a series where they would, cancel.

const (
	sqrt2Pi = math.Sqrt2 * math.SqrtPi
	// Beyond this |d|, φ(d) times the largest float64 is below the smallest.
	maxD = 55
)

// Black returns the undiscounted price of a European option on a lognormal
// forward (Black 1976): ω·[F·Φ(ω·d₁) - K·Φ(ω·d₂)] with ω = typ.Sign() and
// d₁, d₂ = ln(F/K)/(σ√T) ± σ√T/2.
//
// It keeps its relative accuracy far out of the money and at tiny variance: the
// error is what a few roundings of the inputs would cause. A zero forward,
// strike, maturity or volatility gives the intrinsic value. As in package math,
// an argument outside the domain (negative or NaN) gives NaN.
func Black(typ OptionType, forward, strike, maturity, vol float64) float64 {
	lo, a, t := blackTerms(forward, strike, maturity, vol)
	if math.IsNaN(t) || typ.Validate() != nil {
		return math.NaN()
	}
	intrinsic := max(typ.Sign()*(forward-strike), 0)
	switch d := t - a; {
	case lo == 0 || t == 0 || d < -maxD:
		return intrinsic
	case d > 1:
		upper := forward
		if typ == Put {
			upper = strike
		}
		return upper - timesDensity(lo, d)*millsSum(a, t)
	default:
		return intrinsic + timesDensity(lo, d)*millsDifference(a, t)
	}
}

// BlackVega returns the derivative of [Black] by volatility, F·φ(d₁)·√T, which
// is the same for a call and a put.
func BlackVega(forward, strike, maturity, vol float64) float64 {
	lo, a, t := blackTerms(forward, strike, maturity, vol)
	return timesDensity(lo, t-a) * math.Sqrt(maturity)
}

// blackTerms returns min(F, K), a and t, with t NaN outside the domain.
func blackTerms(forward, strike, maturity, vol float64) (lo, a, t float64) {
	lo, hi := min(forward, strike), max(forward, strike)
	if !(lo >= 0 && hi <= math.MaxFloat64 && maturity >= 0 && vol >= 0) {
		return 0, 0, math.NaN()
	}
	s := math.Abs(vol * math.Sqrt(maturity)) // -0 would flip the sign of a
	if lo > 0 && lo < hi {
		a = logRatio(hi, lo) / s
	}
	return lo, a, s / 2
}

// logRatio returns ln(hi/lo) to full relative accuracy, also for close arguments.
func logRatio(hi, lo float64) float64 {
	if excess := (hi - lo) / lo; !math.IsInf(excess, 0) {
		return math.Log1p(excess)
	}
	return (math.Log2(hi) - math.Log2(lo)) * math.Ln2
}

// timesDensity returns x·φ(d), also where φ(d) alone would underflow.
func timesDensity(x, d float64) float64 {
	root := math.Exp(-d * d / 4)
	return x * root * root / sqrt2Pi
}

// mills returns R(z) and its negated derivative 1 - z·R(z).
func mills(z float64) (r, slope float64) {
	if z > 8 {
		// Laplace's continued fraction R = 1/(z + 1/(z + 2/(z + ...))).
		tail := 0.0
		for n := 18.0; n > 0; n-- {
			tail = n / (z + tail)
		}
		r = 1 / (z + tail)
		return r, r * tail
	}
	// The fma recovers the rounding of u², which exp would magnify.
	u := z / math.Sqrt2
	uu := float64(u * u)
	r = sqrt2Pi / 2 * math.Erfc(u) * math.Exp(uu) * (1 + math.FMA(u, u, -uu))
	return r, 1 - z*r
}

// millsSum returns R(t - a) + R(a + t).
func millsSum(a, t float64) float64 {
	r1, _ := mills(t - a)
	r2, _ := mills(a + t)
	return r1 + r2
}

// millsDifference returns R(a - t) - R(a + t).
func millsDifference(a, t float64) float64 {
	if t > 0.25 || a*t > 1 {
		r1, _ := mills(a - t)
		r2, _ := mills(a + t)
		return r1 - r2
	}
	// The Taylor series about a is 2t·(q₁ + q₃ + ...) with qₙ = |R⁽ⁿ⁾(a)|·tⁿ⁻¹/n!,
	// and R' = z·R - 1 gives (n+1)·qₙ₊₁ = t²·qₙ₋₁ - a·t·qₙ.
	r, odd := mills(a)
	even := t * (r - a*odd) / 2
	sum := odd
	for n := 3.0; math.Abs(odd) > 0x1p-54*sum; n += 2 {
		odd = t * (t*odd - a*even) * (1 / n)
		even = t * (t*even - a*odd) * (1 / (n + 1))
		sum += odd
	}
	return 2 * t * sum
}
