package ir

import (
	"math"

	"golang.org/x/exp/constraints"
)

// Eval returns the bits of an exactly rounded operation on the bits of its
// operands. It defines what every back end must compute, apart from which NaN
// stands for a NaN. It reports false for any other operation.
func Eval(n Node, a, b, c uint64) (uint64, bool) {
	bits, ok := evalBits(n, a, b, c)
	if !ok {
		if n.Type.IsNarrow() {
			bits, ok = evalFloat(n.Op, Float32(a), Float32(b), Float32(c), FMA32, bits32)
		} else {
			bits, ok = evalFloat(n.Op, Float64(a), Float64(b), Float64(c), fma64, math.Float64bits)
		}
	}
	if n.Type.IsNarrow() {
		bits &= math.MaxUint32
	}
	return bits, ok
}

// Float64 returns the F64 with these bits.
func Float64(bits uint64) float64 { return math.Float64frombits(bits) }

// Float32 returns the F32 with these bits.
func Float32(bits uint64) float32 { return math.Float32frombits(uint32(bits)) }

// fma64 compiles to the processor's instruction, where math.FMA as a value is its emulation.
func fma64(a, b, c float64) float64 { return math.FMA(a, b, c) }

func bits32(x float32) uint64 { return uint64(math.Float32bits(x)) }

func evalBits(n Node, a, b, c uint64) (uint64, bool) {
	switch n.Op {
	case And, Both:
		return a & b, true
	case Or, Either:
		return a | b, true
	case Xor:
		return a ^ b, true
	case Not:
		return ^a, true
	case Select:
		return a&b | ^a&c, true
	case IAdd:
		return a + b, true
	case ISub:
		return a - b, true
	case Shl:
		return a << n.Imm, true
	case Shr:
		return a >> n.Imm, true
	case MulWide:
		return uint64(uint32(a)) * uint64(uint32(b)), true
	case Convert:
		return bits32(float32(int32(a))), true
	case AsFloat, AsInt, Copy, Keep:
		return a, true
	case Narrow:
		if n.Type == F32 {
			return bits32(float32(Float64(a))), true
		}
		return a, true
	}
	return 0, false
}

func evalFloat[F constraints.Float](op Op, a, b, c F, fma func(a, b, c F) F, bits func(F) uint64) (uint64, bool) {
	var x F
	switch op {
	case Add:
		x = a + b
	case Sub:
		x = a - b
	case Mul:
		x = a * b
	case Div:
		x = a / b
	case Sqrt:
		x = F(math.Sqrt(float64(a)))
	case Floor:
		x = F(math.Floor(float64(a)))
	case FMA:
		x = fma(a, b, c)
	case FMS:
		x = fma(a, b, -c)
	case FNMA:
		x = fma(-a, b, c)
	case Min:
		if x = b; a < b {
			x = a
		}
	case Max:
		if x = b; a > b {
			x = a
		}
	case Less:
		return Mask[uint64](a < b), true
	case LessEq:
		return Mask[uint64](a <= b), true
	case Equal:
		return Mask[uint64](a == b), true
	default:
		return 0, false
	}
	return bits(x), true
}

// Mask returns all ones for true and all zeros for false.
func Mask[U uint32 | uint64](on bool) U {
	var m U
	if on {
		m = 1
	}
	return -m
}

// FMA32 returns a*b + c, rounded once. The product is exact in float64; an
// inexact sum is rounded to odd there, which makes the second rounding
// harmless (Boldo and Melquiond 2008).
func FMA32(a, b, c float32) float32 {
	p, q := float64(float64(a)*float64(b)), float64(c)
	sum := p + q
	bits := math.Float64bits(sum)
	// Only a sum that looks like a float32 or a tie between two needs care.
	if bits&(1<<28-1) != 0 {
		return float32(sum)
	}
	part := sum - p
	rest := (p - (sum - part)) + (q - part)
	switch {
	case rest > 0 && sum > 0, rest < 0 && sum < 0:
		bits++
	case rest > 0, rest < 0:
		bits--
	}
	return float32(math.Float64frombits(bits))
}
