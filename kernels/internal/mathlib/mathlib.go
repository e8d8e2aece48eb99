// Package mathlib holds the functions of math and math/cmplx that are not
// operations of the kernel program, written as formulas. The front end inlines
// math.F as F and cmplx.F as ComplexF.
package mathlib

import "embed"

// Source is the text of the formulas.
//
//go:embed real.go complex.go
var Source embed.FS
