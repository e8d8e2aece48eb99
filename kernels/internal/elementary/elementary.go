// Package elementary builds the elementary functions and the random numbers
// from exactly rounded operations, so that they give the same bits everywhere.
//
// Each function works in the width of its argument. The polynomials are
// Chebyshev interpolants, computed to 50 digits, of the function and on the
// interval that their comments name.
package elementary

import (
	"math"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// builder makes nodes of one floating-point format.
type builder struct {
	*ir.Graph
	float    ir.Type
	bits     int // the format's width
	mantissa int // its stored fraction bits
	bias     int // and its exponent bias
}

func newBuilder(g *ir.Graph, t ir.Type) builder {
	if t.IsNarrow() {
		return builder{g, ir.F32, 32, 23, 127}
	}
	return builder{g, ir.F64, 64, 52, 1023}
}

// pick returns the argument for the builder's width.
func pick[T any](b builder, double, single T) T {
	if b.float == ir.F32 {
		return single
	}
	return double
}

func (b builder) num(x float64) ir.Ref       { return b.Fit(b.Float(x), b.float) }
func (b builder) word(x uint64) ir.Ref       { return b.Fit(b.Int(x), b.float) }
func (b builder) asInt(x ir.Ref) ir.Ref      { return b.Op(ir.AsInt, x) }
func (b builder) asFloat(x ir.Ref) ir.Ref    { return b.Op(ir.AsFloat, x) }
func (b builder) bitsOf(x float64) ir.Ref    { return b.asInt(b.num(x)) }
func (b builder) signBit() ir.Ref            { return b.word(1 << (b.bits - 1)) }
func (b builder) add(x, y ir.Ref) ir.Ref     { return b.Op(ir.Add, x, y) }
func (b builder) sub(x, y ir.Ref) ir.Ref     { return b.Op(ir.Sub, x, y) }
func (b builder) mul(x, y ir.Ref) ir.Ref     { return b.Op(ir.Mul, x, y) }
func (b builder) less(x, y ir.Ref) ir.Ref    { return b.Op(ir.Less, x, y) }
func (b builder) fma(x, y, z ir.Ref) ir.Ref  { return b.Op(ir.FMA, x, y, z) }
func (b builder) when(m, x, y ir.Ref) ir.Ref { return b.Op(ir.Select, m, x, y) }

// flip returns x with its sign bit exclusive-ored by sign.
func (b builder) flip(x, sign ir.Ref) ir.Ref { return b.asFloat(b.Op(ir.Xor, b.asInt(x), sign)) }

// rounder is the constant whose addition rounds a float to an integer and
// leaves that integer in the lowest bits.
func (b builder) rounder() float64 { return math.Ldexp(1.5, b.mantissa) }

// polynomial returns c[0] + c[1] x + ..., by Horner's rule.
func (b builder) polynomial(x ir.Ref, c []float64) ir.Ref {
	y, next := b.num(c[len(c)-1]), len(c)-2
	if c[next+1] == 1 && next >= 0 {
		y, next = b.add(x, b.num(c[next])), next-1
	}
	for i := next; i >= 0; i-- {
		y = b.fma(y, x, b.num(c[i]))
	}
	return y
}

// reduce returns x - n*c, where c is the sum of parts (Cody and Waite).
func (b builder) reduce(x, n ir.Ref, parts []float64) ir.Ref {
	for _, part := range parts {
		x = b.Op(ir.FNMA, n, b.num(part), x)
	}
	return x
}

// Neg returns -x.
func Neg(g *ir.Graph, x ir.Ref) ir.Ref {
	b := newBuilder(g, g.Type(x))
	return b.flip(x, b.signBit())
}

// Abs returns |x|.
func Abs(g *ir.Graph, x ir.Ref) ir.Ref {
	b := newBuilder(g, g.Type(x))
	return b.asFloat(b.Op(ir.And, b.asInt(x), b.word(1<<(b.bits-1)-1)))
}

// Copysign returns |x| with the sign of y. A NaN counts as positive, because
// processors disagree on its sign.
func Copysign(g *ir.Graph, x, y ir.Ref) ir.Ref {
	b := newBuilder(g, g.Type(x)|g.Type(y))
	x, y = b.Fit(x, b.float), b.Fit(y, b.float)
	return b.flip(Abs(g, x), b.sign(b.when(b.Op(ir.Equal, y, y), y, b.num(0))))
}

func (b builder) sign(x ir.Ref) ir.Ref { return b.Op(ir.And, b.asInt(x), b.signBit()) }
