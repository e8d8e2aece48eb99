package elementary

import (
	"math"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// The constants of Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011).
const (
	philoxRounds = 10
	philoxMul0   = 0xd2511f53
	philoxMul1   = 0xcd9e8d57
	philoxWeyl0  = 0x9e3779b9
	philoxWeyl1  = 0xbb67ae85
)

// Philox returns the four words of Philox4x32-10 with the key seed and the
// counter (lane, draw, stream). Each word is the low half of an I64 whose high
// half is junk: a widening multiply ignores that half, which saves the shuffles
// that packed words would need.
func Philox(g *ir.Graph, seed, lane, draw, stream ir.Ref) [4]ir.Ref {
	// The two operands that are known earliest meet first, so that hoisting
	// takes most of the first three rounds out of the loop.
	xor := func(a, b, c ir.Ref) ir.Ref {
		if g.Level(a) < g.Level(b) {
			a, b = b, a
		}
		return g.Op(ir.Xor, a, g.Op(ir.Xor, b, c))
	}
	c := [4]ir.Ref{lane, g.Shift(ir.Shr, lane, 32), draw, stream}
	k0, k1 := seed, g.Shift(ir.Shr, seed, 32)
	for range philoxRounds {
		p0 := g.Op(ir.MulWide, c[0], g.Int(philoxMul0))
		p1 := g.Op(ir.MulWide, c[2], g.Int(philoxMul1))
		c0 := xor(g.Shift(ir.Shr, p1, 32), c[1], k0)
		c2 := xor(g.Shift(ir.Shr, p0, 32), c[3], k1)
		c = [4]ir.Ref{c0, p1, c2, p0}
		k0, k1 = g.Op(ir.IAdd, k0, g.Int(philoxWeyl0)), g.Op(ir.IAdd, k1, g.Int(philoxWeyl1))
	}
	return c
}

// PhiloxWords is Philox in plain Go.
func PhiloxWords(seed, lane uint64, draw, stream uint32) [4]uint32 {
	c := [4]uint32{uint32(lane), uint32(lane >> 32), draw, stream}
	k0, k1 := uint32(seed), uint32(seed>>32)
	for range philoxRounds {
		p0, p1 := philoxMul0*uint64(c[0]), philoxMul1*uint64(c[2])
		c = [4]uint32{uint32(p1>>32) ^ c[1] ^ k0, uint32(p1), uint32(p0>>32) ^ c[3] ^ k1, uint32(p0)}
		k0, k1 = k0+philoxWeyl0, k1+philoxWeyl1
	}
	return c
}

// above returns the F64 base + w 2^-52 base for the word w and a power of two base.
func (b builder) above(base float64, w ir.Ref) ir.Ref {
	return b.asFloat(b.Op(ir.Or, b.Op(ir.And, w, b.word(math.MaxUint32)), b.bitsOf(base)))
}

// midpoint returns x and n such that x 2^-n is the middle of the word's cell of
// (0, 1). In single precision it has 31 bits before rounding, and may round to 1.
func (b builder) midpoint(w ir.Ref) (x ir.Ref, n int) {
	if b.float == ir.F32 {
		return b.add(b.Op(ir.Convert, b.Shift(ir.Shr, w, 1)), b.num(0.5)), 31
	}
	return b.sub(b.above(0x1p52, w), b.num(0x1p52-0.5)), 32
}

// Unit returns the uniform number (w + 1/2)/2^32, which is never 0 or 1.
func Unit(g *ir.Graph, w ir.Ref) ir.Ref {
	b := newBuilder(g, g.Type(w))
	if b.float == ir.F64 {
		return b.sub(b.above(0x1p20, w), b.num(0x1p20-0x1p-33))
	}
	x, n := b.midpoint(w)
	return b.Op(ir.Min, b.mul(x, b.num(math.Ldexp(1, -n))), b.num(1-0x1p-24))
}

var (
	// -4 atanh(s)/s in s^2, for |s| <= 3 - 2 sqrt(2).
	radiusDouble = []float64{
		-4.000000000000001, -1.333333333331057, -0.8000000012354611, -0.571428320319513,
		-0.4444686984281641, -0.36243844007787285, -0.33675627137797287,
	}
	radiusSingle = []float64{-3.999999997261528, -1.3333363076695426, -0.7994969075175454, -0.5984906074946941}

	// sin(pi t)/t and cos(pi t) in t^2, for |t| <= 1/2.
	sinPiDouble = []float64{
		3.141592653589635, -5.167712779987959, 2.550164035906745, -0.5992644339357286,
		0.08214479467064854, -0.007364005472115722, 0.0004474920849077101,
	}
	sinPiSingle = []float64{3.1415926400772034, -5.167710076668315, 2.550077386528912, -0.5982904112834275, 0.07765591227601387}
	cosPiDouble = []float64{
		0.9999999999999981, -4.934802200543686, 4.058712126333295, -1.3352627661817635,
		0.23533058831317874, -0.025806531975921563, 0.0019278700526981333, -0.0001004164642205389,
	}
	cosPiSingle = []float64{0.9999999530275123, -4.934792802489459, 4.058410790762598, -1.331872972787485, 0.21968242357537815}
)

// radiusUnit is sqrt(2 ln 2). In that unit a radius takes a binary logarithm, whose exponent needs no product.
const radiusUnit = 1.1774100225154747

// scaled returns the coefficients of factor times a polynomial.
func scaled(c []float64, factor float64) []float64 {
	products := make([]float64, len(c))
	for i := range c {
		products[i] = c[i] * factor
	}
	return products
}

// Radius returns sqrt(-2 ln u) over radiusUnit, for the uniform u of the word w.
func Radius(g *ir.Graph, w ir.Ref) ir.Ref {
	b := newBuilder(g, g.Type(w))
	return b.Op(ir.Sqrt, b.minusLog2(b.midpoint(w)))
}

// minusLog2 returns minus the binary logarithm of x 2^-n, for a positive, normal x.
func (b builder) minusLog2(x ir.Ref, n int) ir.Ref {
	m, e := b.splitLog(x, n)
	s := b.Op(ir.Div, b.sub(m, b.num(1)), b.add(m, b.num(1)))
	return b.Op(ir.FMS, s, b.polynomial(b.mul(s, s), scaled(pick(b, radiusDouble, radiusSingle), math.Log2E/2)), e)
}

// BoxMuller returns two independent standard normals, r sin(pi t) and r cos(pi t), for a Radius.
// t is w/2^32 - 1/2, and the lowest bit of w gives r its sign, so that half a
// turn covers the circle and the angle needs no reduction.
func BoxMuller(g *ir.Graph, radius, w ir.Ref) (z0, z1 ir.Ref) {
	b := newBuilder(g, g.Type(w))
	var t ir.Ref
	if b.float == ir.F32 {
		t = b.mul(b.Op(ir.Convert, b.Op(ir.Xor, w, b.signBit())), b.num(0x1p-32))
	} else {
		t = b.sub(b.above(0x1p20, w), b.num(0x1p20+0.5))
	}
	q := b.mul(t, t)
	sin := b.mul(t, b.polynomial(q, scaled(pick(b, sinPiDouble, sinPiSingle), radiusUnit)))
	cos := b.polynomial(q, scaled(pick(b, cosPiDouble, cosPiSingle), radiusUnit))
	r := b.flip(radius, b.Shift(ir.Shl, w, b.bits-1))
	return b.mul(r, sin), b.mul(r, cos)
}

// The normal quantile of p, over p - 1/2, is this rational function of -log2(4p(1 - p)).
// Both are minimax fits for p in [2^-33, 1/2], with relative errors of 2e-13 and 1.2e-7.
var (
	quantileDouble = [2][]float64{{
		527257607018.0945, 140204051191.8952, 25699501730.499653, 3334744075.709423, 325430262.1491237, 24563044.38617804,
		1427163.17616983, 62738.10846285869, 2045.9399156585391, 38.94204622684808, 0.05995854054630182,
	}, {
		210345352102.76056, 17762897831.096203, 5712233092.47785, 367152518.06828535, 50038288.74739561, 2254890.0628200374,
		156846.8819221467, 4532.881990864812, 152.3105363879975, 1,
	}}
	quantileSingle = [2][]float64{{
		15543243.825238777, 3889343.0869954857, 535348.1950068583, 49056.73121517649, 2862.014484633939, 58.10036109016077,
	}, {
		6200856.446928351, 426393.76147845853, 97339.75336901312, 4710.480181101906, 243.02039312405725, 1,
	}}
)

// Quantile returns the normal quantile of a uniform number that comes from a word. Its tails
// are short, so one function of the logarithm covers them and the centre, which Giles (2011) does with two.
func Quantile(g *ir.Graph, p ir.Ref) ir.Ref {
	b := newBuilder(g, g.Type(p))
	x := b.minusLog2(b.mul(p, b.sub(b.num(1), p)), -2)
	ratio := pick(b, quantileDouble, quantileSingle)
	return b.Op(ir.Div, b.mul(b.sub(p, b.num(0.5)), b.polynomial(x, ratio[0])), b.polynomial(x, ratio[1]))
}
