package contract

import "math"

// Portable rounds a number from package math to 32 bits. That is below any standard
// error, and all but always hides the last bits, in which architectures differ.
func Portable(x float64) float64 {
	fraction, exponent := math.Frexp(x)
	return math.Ldexp(math.Round(fraction*(1<<32)), exponent-32)
}

// PortableSingle rounds a number to 24 bits, for one whose last bits differ by more.
func PortableSingle(x float64) float64 { return float64(float32(x)) }
