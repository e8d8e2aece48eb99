package mathlib

import "math"

// Max is math.Max, except that NaN wins over infinity.
func Max(x, y float64) float64 { return max(x, y) }

// Min is math.Min, except that NaN wins over infinity.
func Min(x, y float64) float64 { return min(x, y) }

// IsNaN is math.IsNaN.
func IsNaN(x float64) bool { return !(math.Abs(x) >= 0) }

// IsInf is math.IsInf.
func IsInf(x float64, sign int) bool {
	return sign >= 0 && x == math.Inf(1) || sign <= 0 && x == math.Inf(-1)
}

// Signbit is math.Signbit, with NaN as positive.
func Signbit(x float64) bool { return math.Copysign(1, x) < 0 }

// Ceil is math.Ceil.
func Ceil(x float64) float64 { return -math.Floor(-x) }

// Trunc is math.Trunc.
func Trunc(x float64) float64 { return math.Copysign(math.Floor(math.Abs(x)), x) }

// Round is math.Round.
func Round(x float64) float64 {
	whole := math.Floor(math.Abs(x))
	if math.Abs(x)-whole >= 0.5 {
		whole++
	}
	return math.Copysign(whole, x)
}

// Sincos is math.Sincos.
func Sincos(x float64) (sin, cos float64) { return math.Sin(x), math.Cos(x) }

// Tan is math.Tan.
func Tan(x float64) float64 { return math.Sin(x) / math.Cos(x) }

// Atan is math.Atan.
func Atan(x float64) float64 { return math.Atan2(x, 1) }

// Asin is math.Asin.
func Asin(x float64) float64 { return math.Atan2(x, math.Sqrt((1-x)*(1+x))) }

// Acos is math.Acos.
func Acos(x float64) float64 { return math.Atan2(math.Sqrt((1-x)*(1+x)), x) }

// Log1p is math.Log1p: the logarithm of the rounded sum, corrected by what the rounding lost.
func Log1p(x float64) float64 {
	sum := 1 + float64(x)
	lost := (float64(x) - (sum - 1)) / sum
	if !(math.Abs(lost) < 1) {
		lost = 0
	}
	return math.Log(sum) + lost
}

// Log2 is math.Log2, though not exact at powers of two.
func Log2(x float64) float64 { return math.Log(x) * math.Log2E }

// Log10 is math.Log10.
func Log10(x float64) float64 { return math.Log(x) * math.Log10E }

// Sinh is math.Sinh, short of the last factor of two before overflow.
func Sinh(x float64) float64 {
	e := math.Expm1(math.Abs(x))
	return math.Copysign(0.5*e*(1+1/(e+1)), x)
}

// Cosh is math.Cosh, short of the last factor of two before overflow.
func Cosh(x float64) float64 {
	e := math.Exp(math.Abs(x))
	return 0.5 * (e + 1/e)
}

// Tanh is math.Tanh.
func Tanh(x float64) float64 {
	e := math.Expm1(-2 * math.Abs(x))
	return math.Copysign(e/(e+2), x)
}

// Pow is math.Pow. Its relative error grows with |y ln x|.
func Pow(x, y float64) float64 {
	z := math.Exp(y * math.Log(math.Abs(x)))
	if x < 0 && math.Floor(y) != y {
		z = math.NaN()
	} else if x < 0 && math.Floor(y/2) != y/2 {
		z = -z
	}
	if y == 0 || x == 1 {
		return 1
	}
	return z
}

// Hypot is math.Hypot, except that NaN wins over infinity.
func Hypot(x, y float64) float64 {
	low, high := math.Abs(x), math.Abs(y)
	if low > high {
		low, high = high, low
	}
	ratio := low / high
	if low == high {
		ratio = 1
	}
	return high * math.Sqrt(1+ratio*ratio)
}

// Polynomial returns c[0] + c[1] x + ..., by Horner's rule.
func Polynomial(x float64, c ...float64) float64 {
	y := c[len(c)-1]
	for i := len(c) - 2; i >= 0; i-- {
		y = y*x + c[i]
	}
	return y
}

// Erfc is math.Erfc. The polynomial is the Chebyshev interpolant of
// (1 + 2a) e^(a^2) erfc(a) in (a - 4)/(a + 4), for a in [0, 28].
func Erfc(x float64) float64 {
	a := min(math.Abs(x), 28)
	scaled := Polynomial((a-4)/(a+4),
		1.2329951186255526, -0.1396211168405629, 0.01537965210262074, 0.06809705425473732,
		-0.10103906603635213, 0.09373283499679412, -0.06633036581152939, 0.03716751556249286,
		-0.016197734059115006, 0.005031969755895426, -0.00075777334141333, -0.00019925550755614952,
		0.000150622243948303, -2.4403169244974074e-05, -1.1224789135154701e-05, 5.7178872846321855e-06,
		3.0135049944875397e-07, -8.351619688696847e-07, 6.270727157198311e-08, 1.1534943745754157e-07,
		-7.71541861441783e-09, -1.3670989863347383e-08, -1.8206098680308682e-09) / (1 + 2*a)
	square := float64(a * a)
	lost := math.FMA(a, a, -square)
	tail := (scaled - scaled*lost) * math.Exp(-square)
	if x < 0 {
		return 2 - tail
	}
	return tail
}

// Erf is math.Erf. The polynomial is the Chebyshev interpolant of erf(x)/x in x^2, for |x| <= 1/2.
func Erf(x float64) float64 {
	if math.Abs(x) < 0.5 {
		return x * Polynomial(x*x,
			1.1283791670955126, -0.3761263890318375, 0.1128379167095487, -0.02686617064499972,
			0.0052239776220169365, -0.0008548326510724796, 0.00012055286202005714,
			-1.4923003368152099e-05, 1.637123442577e-06, -1.462091340945175e-07)
	}
	return math.Copysign(1-Erfc(math.Abs(x)), x)
}

// InverseNormal returns the quantile p of the standard normal distribution. The
// rational functions are those of Wichura's algorithm AS 241 (1988).
func InverseNormal(p float64) float64 {
	q := p - 0.5
	r := math.Sqrt(-math.Log(min(p, 1-p)))
	var above, below float64
	switch {
	case math.Abs(q) <= 0.425:
		t := 0.180625 - q*q
		above = math.Abs(q) * Polynomial(t,
			3.3871328727963666080, 133.14166789178437745, 1971.5909503065514427, 13731.693765509461125,
			45921.953931549871457, 67265.770927008700853, 33430.575583588128105, 2509.0809287301226727)
		below = Polynomial(t,
			1, 42.313330701600911252, 687.18700749205790830, 5394.1960214247511077,
			21213.794301586595867, 39307.895800092710610, 28729.085735721942674, 5226.4952788528545610)
	case r <= 5:
		above = Polynomial(r-1.6,
			1.42343711074968357734, 4.63033784615654529590, 5.76949722146069140550, 3.64784832476320460504,
			1.27045825245236838258, 0.241780725177450611770, 0.0227238449892691845833, 7.74545014278341407640e-4)
		below = Polynomial(r-1.6,
			1, 2.05319162663775882187, 1.67638483018380384940, 0.689767334985100004550,
			0.148103976427480074590, 0.0151986665636164571966, 5.47593808499534494600e-4, 1.05075007164441684324e-9)
	case math.IsInf(r, 1):
		above, below = r, 1
	default:
		above = Polynomial(r-5,
			6.65790464350110377720, 5.46378491116411436990, 1.78482653991729133580, 0.296560571828504891230,
			0.0265321895265761230930, 0.00124266094738807843860, 2.71155556874348757815e-5, 2.01033439929228813265e-7)
		below = Polynomial(r-5,
			1, 0.599832206555887937690, 0.136929880922735805310, 0.0148753612908506148525,
			7.86869131145613259100e-4, 1.84631831751005468180e-5, 1.42151175831644588870e-7, 2.04426310338993978564e-15)
	}
	return math.Copysign(above/below, q)
}
