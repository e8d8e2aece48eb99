package interp

import (
	"math"
	"unsafe"

	"golang.org/x/exp/constraints"

	"github.com/pathwise/pathwise/kernels/internal/block"
	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// execute is ir.Eval over columns of n lanes. F and U have the same width.
func execute[F constraints.Float, U uint32 | uint64](f *block.Frame, in *instruction, n int) {
	switch in.op {
	case ir.FMA, ir.FMS, ir.FNMA:
		fused(f, in, n)
	case ir.Add, ir.Sub, ir.Mul, ir.Div, ir.Sqrt, ir.Floor:
		arithmetic(in.op, block.View[F](f, in.dst, n), block.View[F](f, in.a, n), block.View[F](f, in.b, n))
	case ir.Min, ir.Max, ir.Less, ir.LessEq, ir.Equal:
		compare(in.op, block.View[U](f, in.dst, n), block.View[F](f, in.a, n), block.View[F](f, in.b, n),
			block.View[U](f, in.a, n), block.View[U](f, in.b, n))
	case ir.Convert:
		d := block.View[F](f, in.dst, n)
		for i, x := range block.View[uint32](f, in.a, n) {
			d[i] = F(int32(x))
		}
	case ir.Fetch:
		view, d := f.Views[in.imm], block.View[U](f, in.dst, n)
		table := unsafe.Slice((*U)(unsafe.Pointer(&view[0])), len(view)/in.typ.Bytes())
		for i, x := range block.View[F](f, in.a, n) {
			d[i] = table[int(x)]
		}
	case ir.Narrow:
		d := block.View[U](f, in.dst, n)
		for i, x := range block.View[uint64](f, in.a, n) {
			d[i] = U(x)
		}
	default:
		bitwise(in, block.View[U](f, in.dst, n), block.View[U](f, in.a, n), block.View[U](f, in.b, n), block.View[U](f, in.c, n))
	}
}

func fused(f *block.Frame, in *instruction, n int) {
	productSign, addendSign := 1.0, 1.0
	if in.op == ir.FNMA {
		productSign = -1
	}
	if in.op == ir.FMS {
		addendSign = -1
	}
	if in.typ.IsNarrow() {
		d, a, b, c := block.View[float32](f, in.dst, n), block.View[float32](f, in.a, n), block.View[float32](f, in.b, n), block.View[float32](f, in.c, n)
		for i := range d {
			d[i] = ir.FMA32(float32(productSign)*a[i], b[i], float32(addendSign)*c[i])
		}
		return
	}
	d, a, b, c := block.View[float64](f, in.dst, n), block.View[float64](f, in.a, n), block.View[float64](f, in.b, n), block.View[float64](f, in.c, n)
	for i := range d {
		d[i] = math.FMA(productSign*a[i], b[i], addendSign*c[i])
	}
}

func arithmetic[F constraints.Float](op ir.Op, d, a, b []F) {
	a, b = a[:len(d)], b[:len(d)]
	switch op {
	case ir.Add:
		for i := range d {
			d[i] = a[i] + b[i]
		}
	case ir.Sub:
		for i := range d {
			d[i] = a[i] - b[i]
		}
	case ir.Mul:
		for i := range d {
			d[i] = a[i] * b[i]
		}
	case ir.Div:
		for i := range d {
			d[i] = a[i] / b[i]
		}
	case ir.Sqrt:
		for i := range d {
			d[i] = F(math.Sqrt(float64(a[i])))
		}
	case ir.Floor:
		for i := range d {
			d[i] = F(math.Floor(float64(a[i])))
		}
	}
}

// compare takes its operands both as floats and as bits, so that it can select without a branch.
func compare[F constraints.Float, U uint32 | uint64](op ir.Op, d []U, a, b []F, aBits, bBits []U) {
	a, b, aBits, bBits = a[:len(d)], b[:len(d)], aBits[:len(d)], bBits[:len(d)]
	switch op {
	case ir.Min:
		for i := range d {
			d[i] = bBits[i] ^ (aBits[i]^bBits[i])&ir.Mask[U](a[i] < b[i])
		}
	case ir.Max:
		for i := range d {
			d[i] = bBits[i] ^ (aBits[i]^bBits[i])&ir.Mask[U](a[i] > b[i])
		}
	case ir.Less:
		for i := range d {
			d[i] = ir.Mask[U](a[i] < b[i])
		}
	case ir.LessEq:
		for i := range d {
			d[i] = ir.Mask[U](a[i] <= b[i])
		}
	case ir.Equal:
		for i := range d {
			d[i] = ir.Mask[U](a[i] == b[i])
		}
	}
}

func bitwise[U uint32 | uint64](in *instruction, d, a, b, c []U) {
	a, b, c = a[:len(d)], b[:len(d)], c[:len(d)]
	switch shift := in.imm & 63; in.op {
	case ir.And, ir.Both:
		for i := range d {
			d[i] = a[i] & b[i]
		}
	case ir.Or, ir.Either:
		for i := range d {
			d[i] = a[i] | b[i]
		}
	case ir.Xor:
		for i := range d {
			d[i] = a[i] ^ b[i]
		}
	case ir.Not:
		for i := range d {
			d[i] = ^a[i]
		}
	case ir.Select:
		for i := range d {
			d[i] = a[i]&b[i] | ^a[i]&c[i]
		}
	case ir.IAdd:
		for i := range d {
			d[i] = a[i] + b[i]
		}
	case ir.ISub:
		for i := range d {
			d[i] = a[i] - b[i]
		}
	case ir.Shl:
		for i := range d {
			d[i] = a[i] << shift
		}
	case ir.Shr:
		for i := range d {
			d[i] = a[i] >> shift
		}
	case ir.MulWide:
		for i := range d {
			d[i] = U(uint64(uint32(a[i])) * uint64(uint32(b[i])))
		}
	default: // Copy, AsFloat and AsInt
		copy(d, a)
	}
}
