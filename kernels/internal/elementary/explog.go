package elementary

import (
	"math"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

var (
	ln2Double = []float64{0.6931471805599453, 2.3190468138462996e-17}
	ln2Single = []float64{0.6931471824645996, -1.9046542121259336e-09}

	// (e^r - 1 - r)/r^2 for |r| <= ln(2)/2.
	expDouble = []float64{
		0.5, 0.1666666666666667, 0.04166666666666667, 0.008333333333326136, 0.0013888888888883748,
		0.00019841269874820627, 2.4801587325547743e-05, 2.7557255400206422e-06, 2.75572736431103e-07,
		2.5105217004720745e-08, 2.0914686968086876e-09,
	}
	expSingle = []float64{0.5, 0.16666576989698775, 0.041666554617204574, 0.008363179052722578, 0.0013926183587713494}

	// (2 atanh(s)/s - 2)/s^2 in s^2, for |s| <= 3 - 2 sqrt(2).
	logDouble = []float64{
		0.666666666666667, 0.39999999999899444, 0.2857142862600327, 0.22222211130259878,
		0.18182889455674947, 0.15331710618210773, 0.14616585424888623,
	}
	logSingle = []float64{0.6666668504515603, 0.39988778282162807, 0.2958005304318844}
)

// splitExp returns p, s1 and s2 with e^x = (1 + p) s1 s2. The power of two comes
// in halves so that overflow and subnormal results need no special case.
func (b builder) splitExp(x ir.Ref) (p, s1, s2 ir.Ref) {
	x = b.Op(ir.Max, b.num(pick(b, -746.0, -104)), b.Op(ir.Min, b.num(pick(b, 710.0, 89)), x))
	magic := b.num(b.rounder() + float64(2*b.bias))
	biased := b.fma(x, b.num(math.Log2E), magic)
	n := b.sub(biased, magic)
	r := b.reduce(x, n, pick(b, ln2Double, ln2Single))
	p = b.fma(b.mul(r, r), b.polynomial(r, pick(b, expDouble, expSingle)), r)

	half := b.Shift(ir.Shl, b.asInt(b.fma(n, b.num(0.5), b.num(b.rounder()+float64(b.bias)))), b.mantissa)
	rest := b.Op(ir.ISub, b.Shift(ir.Shl, b.asInt(biased), b.mantissa), half)
	return p, b.asFloat(half), b.asFloat(rest)
}

// Exp returns e^x.
func Exp(g *ir.Graph, x ir.Ref) ir.Ref {
	b := newBuilder(g, g.Type(x))
	p, s1, s2 := b.splitExp(x)
	return b.mul(b.fma(p, s1, s1), s2)
}

// Expm1 returns e^x - 1.
func Expm1(g *ir.Graph, x ir.Ref) ir.Ref {
	b := newBuilder(g, g.Type(x))
	p, s1, s2 := b.splitExp(x)
	s := b.mul(s1, s2)
	return b.when(b.less(b.num(40), x), Exp(g, x), b.fma(p, s, b.sub(s, b.num(1))))
}

// splitLog returns m in [sqrt(1/2), sqrt(2)) and e with x = m 2^(e+shift), for a
// positive, normal x.
func (b builder) splitLog(x ir.Ref, shift int) (m, e ir.Ref) {
	low := b.bitsOf(math.Sqrt2 / 2)
	moved := b.Op(ir.IAdd, b.asInt(x), b.Op(ir.ISub, b.bitsOf(1), low))
	m = b.asFloat(b.Op(ir.IAdd, b.Op(ir.And, moved, b.word(1<<b.mantissa-1)), low))
	whole := math.Ldexp(1, b.mantissa)
	e = b.asFloat(b.Op(ir.Or, b.Shift(ir.Shr, moved, b.mantissa), b.bitsOf(whole)))
	return m, b.sub(e, b.num(whole+float64(b.bias+shift)))
}

// Log returns the natural logarithm of x. It is cheaper for the higher of a value and a positive constant.
func Log(g *ir.Graph, x ir.Ref) ir.Ref {
	b := newBuilder(g, g.Type(x))
	smallest, zero := math.Ldexp(1, 1-b.bias), b.num(0)
	if b.isAtLeast(x, smallest) {
		m, e := b.splitLog(x, 0)
		return b.logOfParts(x, m, e)
	}
	subnormal := b.less(x, b.num(smallest))
	m, e := b.splitLog(b.when(subnormal, b.mul(x, b.num(math.Ldexp(1, b.mantissa))), x), 0)
	y := b.logOfParts(x, m, b.sub(e, b.when(subnormal, b.num(float64(b.mantissa)), zero)))
	return b.when(b.less(zero, x), y, b.when(b.Op(ir.Equal, x, zero), b.num(math.Inf(-1)), b.num(math.NaN())))
}

// isAtLeast reports whether x is known to be NaN or at least a bound.
func (b builder) isAtLeast(x ir.Ref, bound float64) bool {
	n := b.Nodes[x]
	if n.Op != ir.Max || b.Nodes[n.A].Op != ir.Const {
		return false
	}
	bits := b.Nodes[n.A].Imm
	return pick(b, ir.Float64(bits), float64(ir.Float32(bits))) >= bound
}

// logOfParts returns the logarithm of x, which is m 2^e unless it is infinite or NaN.
func (b builder) logOfParts(x, m, e ir.Ref) ir.Ref {
	// ln m = 2 atanh(s) = f - s (f - s^2 P(s^2)), with f = m - 1 and s = f/(2 + f).
	f := b.sub(m, b.num(1))
	s := b.Op(ir.Div, f, b.add(m, b.num(1)))
	q := b.mul(s, s)
	y := b.Op(ir.FNMA, s, b.Op(ir.FNMA, q, b.polynomial(q, pick(b, logDouble, logSingle)), f), f)
	ln2 := pick(b, ln2Double, ln2Single)
	y = b.fma(e, b.num(ln2[0]), b.fma(e, b.num(ln2[1]), y))
	return b.when(b.less(x, b.num(math.Inf(1))), y, x)
}
