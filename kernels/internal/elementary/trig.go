package elementary

import (
	"math"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

var (
	halfPiDouble = []float64{1.5707963267948966, 6.123233995736766e-17, -1.4973849048591698e-33}
	halfPiSingle = []float64{1.5707963705062866, -4.371138828673793e-08, -1.7151245100058819e-15}

	// (sin(r)/r - 1)/r^2 and (cos(r) - 1)/r^2 in r^2, for |r| <= 1.02 pi/4.
	sinDouble = []float64{
		-0.16666666666666663, 0.008333333333330428, -0.00019841269835985584,
		2.7557315709635293e-06, -2.505105158684691e-08, 1.5912461499839467e-10,
	}
	sinSingle = []float64{-0.16666664410207002, 0.008332700249708166, -0.00019577721430072252}
	cosDouble = []float64{
		-0.5, 0.04166666666666663, -0.0013888888888879001, 2.4801587292340917e-05,
		-2.755731510594113e-07, 2.0875815217557377e-09, -1.136386615384583e-11,
	}
	cosSingle = []float64{-0.4999999996383201, 0.041666648629828815, -0.0013887482493566393, 2.4450232286048453e-05}

	// (atan(t)/t - 1)/t^2 in t^2, for |t| <= tan(pi/8).
	atanDouble = []float64{
		-0.3333333333333333, 0.1999999999999548, -0.14285714284657894, 0.11111111014561013,
		-0.09090904549884611, 0.07692182535116648, -0.06664502215671447, 0.058580687568615106,
		-0.05085030492810941, 0.03921955253255129, -0.019162068915902577,
	}
	atanSingle = []float64{
		-0.3333333175381697, 0.1999953879477192, -0.14263897112598675, 0.1074309966767457, -0.06449835224591496,
	}
)

// Sincos returns the sine and cosine of x, or NaN where |x| is above 2^45
// (2^18 in single precision) and the argument cannot be reduced.
func Sincos(g *ir.Graph, x ir.Ref) (sin, cos ir.Ref) {
	b := newBuilder(g, g.Type(x))
	rounded := b.fma(x, b.num(2/math.Pi), b.num(b.rounder()))
	r := b.reduce(x, b.sub(rounded, b.num(b.rounder())), pick(b, halfPiDouble, halfPiSingle))
	r = b.when(b.Op(ir.LessEq, Abs(g, x), b.num(pick(b, 0x1p45, 0x1p18))), r, b.num(math.NaN()))
	q := b.mul(r, r)
	s := b.fma(b.mul(r, q), b.polynomial(q, pick(b, sinDouble, sinSingle)), r)
	c := b.fma(q, b.polynomial(q, pick(b, cosDouble, cosSingle)), b.num(1))

	quadrant := b.asInt(rounded)
	odd := b.less(b.flip(b.num(1), b.Shift(ir.Shl, quadrant, b.bits-1)), b.num(0))
	secondBit := func(n ir.Ref) ir.Ref { return b.Op(ir.And, b.Shift(ir.Shl, n, b.bits-2), b.signBit()) }
	sin = b.flip(b.when(odd, c, s), secondBit(quadrant))
	cos = b.flip(b.when(odd, s, c), secondBit(b.Op(ir.IAdd, quadrant, b.word(1))))
	return sin, cos
}

// Atan2 returns the angle of the point (x, y), with the special cases of math.Atan2.
func Atan2(g *ir.Graph, y, x ir.Ref) ir.Ref {
	b := newBuilder(g, g.Type(x)|g.Type(y))
	x, y = b.Fit(x, b.float), b.Fit(y, b.float)
	zero, ax, ay := b.num(0), Abs(g, x), Abs(g, y)
	steep := b.less(ax, ay)
	low, high := b.when(steep, ax, ay), b.when(steep, ay, ax)

	// Beyond pi/8, measure the angle from the diagonal. The scale averts overflow.
	diagonal := b.Op(ir.Equal, low, high)
	far := b.Op(ir.Either, b.less(b.mul(high, b.num(math.Sqrt2-1)), low), b.Op(ir.Both, diagonal, b.less(zero, high)))
	scale := b.when(b.less(b.num(1), high), b.num(0.5), b.num(1))
	scaled := b.mul(high, scale)
	t := b.Op(ir.Div, b.when(far, b.Op(ir.FMS, low, scale, scaled), low), b.when(far, b.fma(low, scale, scaled), high))
	t = b.when(diagonal, zero, t)
	q := b.mul(t, t)
	angle := b.fma(b.mul(t, q), b.polynomial(q, pick(b, atanDouble, atanSingle)), t)

	angle = b.add(angle, b.when(far, b.num(math.Pi/4), zero))
	angle = b.when(steep, b.sub(b.num(math.Pi/2), angle), angle)
	angle = b.when(b.less(b.flip(b.num(1), b.sign(x)), zero), b.sub(b.num(math.Pi), angle), angle)
	return b.flip(angle, b.sign(y))
}
