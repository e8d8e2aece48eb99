package mathlib

import "math"

// Quotient returns a/b by Smith's method (1962), which neither squares nor overflows.
func Quotient(a, b complex128) complex128 {
	// Multiplying both by -i makes the real part of b the larger one.
	if math.Abs(real(b)) < math.Abs(imag(b)) {
		a, b = complex(imag(a), -real(a)), complex(imag(b), -real(b))
	}
	ratio := imag(b) / real(b)
	scale := 1 / (real(b) + imag(b)*ratio)
	return complex((real(a)+imag(a)*ratio)*scale, (imag(a)-real(a)*ratio)*scale)
}

// ComplexAbs is cmplx.Abs.
func ComplexAbs(z complex128) float64 { return math.Hypot(real(z), imag(z)) }

// ComplexPhase is cmplx.Phase.
func ComplexPhase(z complex128) float64 { return math.Atan2(imag(z), real(z)) }

// ComplexConj is cmplx.Conj.
func ComplexConj(z complex128) complex128 { return complex(real(z), -imag(z)) }

// ComplexIsNaN reports whether either part of z is NaN.
func ComplexIsNaN(z complex128) bool { return math.IsNaN(real(z)) || math.IsNaN(imag(z)) }

// ComplexIsInf is cmplx.IsInf.
func ComplexIsInf(z complex128) bool { return math.IsInf(real(z), 0) || math.IsInf(imag(z), 0) }

// ComplexRect is cmplx.Rect. At radius zero the angle plays no part.
func ComplexRect(r, angle float64) complex128 {
	if r == 0 {
		angle = 0
	}
	return complex(r*math.Cos(angle), r*math.Sin(angle))
}

// ComplexExp is cmplx.Exp.
func ComplexExp(z complex128) complex128 { return ComplexRect(math.Exp(real(z)), imag(z)) }

// ComplexLog is cmplx.Log.
func ComplexLog(z complex128) complex128 { return complex(math.Log(ComplexAbs(z)), ComplexPhase(z)) }

// ComplexPow is cmplx.Pow, for a base other than zero.
func ComplexPow(z, power complex128) complex128 { return ComplexExp(power * ComplexLog(z)) }

// ComplexSqrt is cmplx.Sqrt. The larger part comes first, without cancellation.
func ComplexSqrt(z complex128) complex128 {
	large := math.Sqrt(0.5*math.Abs(real(z)) + 0.5*ComplexAbs(z))
	small := 0.5 * math.Abs(imag(z)) / large
	if large == 0 {
		small = 0
	}
	if real(z) < 0 {
		large, small = small, large
	}
	return complex(large, math.Copysign(small, imag(z)))
}
