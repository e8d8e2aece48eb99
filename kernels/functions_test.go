package kernels

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mathext"
)

// function is a kernel that applies a named function to its lane's inputs.
type function struct {
	name string
	in   pair `kernel:"lane"`
}

func (f *function) Finish(lane *Lane) {
	z := apply(f.name, f.in.a, f.in.b)
	lane.Output(real(z))
	lane.Output(imag(z))
}

func apply(name string, x, y float64) complex128 {
	switch z := complex(x, y); name {
	case "cexp":
		return cmplx.Exp(z)
	case "clog":
		return cmplx.Log(z)
	case "csqrt":
		return cmplx.Sqrt(z)
	case "cdiv":
		return (3 - 2i) / z
	case "cpow":
		return cmplx.Pow(z, 0.5-0.25i)
	}
	return complex(applyReal(name, x, y), 0)
}

func applyReal(name string, x, y float64) float64 {
	switch name {
	case "exp":
		return math.Exp(x)
	case "expm1":
		return math.Expm1(x)
	case "log":
		return math.Log(x)
	case "log1p":
		return math.Log1p(x)
	case "log10":
		return math.Log10(x)
	case "sin":
		return math.Sin(x)
	case "cos":
		return math.Cos(x)
	case "tan":
		return math.Tan(x)
	case "asin":
		return math.Asin(x)
	case "acos":
		return math.Acos(x)
	case "atan2":
		return math.Atan2(x, y)
	case "sinh":
		return math.Sinh(x)
	case "cosh":
		return math.Cosh(x)
	case "tanh":
		return math.Tanh(x)
	case "erf":
		return math.Erf(x)
	case "erfc":
		return math.Erfc(x)
	case "hypot":
		return math.Hypot(x, y)
	case "pow":
		return math.Pow(x, y)
	case "cube":
		return math.Pow(x, -3)
	case "round":
		return math.Round(x) + math.Ceil(x)/4 + math.Trunc(x)/16
	case "min":
		return min(x, y)
	case "max0":
		return max(x, 0)
	}
	return InverseNormal(x)
}

// expected is Go's own value, but for the arguments where Go's is the less accurate.
func expected(name string, x, y float64) complex128 {
	switch {
	case name == "quantile" && x >= 0 && x <= 1:
		return complex(mathext.NormalQuantile(x), 0)
	case name == "exp" && x > 709: // amd64's overflows early
		return complex(math.Exp(x/2)*math.Exp(x/2), 0)
	case name == "log" && x < 1e-300: // amd64's is wrong for subnormal numbers
		return complex(math.Log(x*0x1p100)-100*math.Ln2, 0)
	case name == "acos":
		return complex(2*math.Atan2(math.Sqrt(1-x), math.Sqrt(1+x)), 0)
	case name == "asin":
		return complex(math.Atan2(x, math.Sqrt(1-x)*math.Sqrt(1+x)), 0)
	}
	return apply(name, x, y)
}

func evaluate(t *testing.T, name string, precision Precision, inputs []float64) []float64 {
	b := newBatch(t, &function{name: name})
	b.Precision, b.Inputs, b.Lanes = precision, inputs, int64(len(inputs)/2)
	return run(t, b)
}

// The bounds are relative errors in units of the precision's epsilon, 2^-52 or
// 2^-23, and include Go's own error. docs/formulas.md repeats them.
func TestFunctionsAreAccurate(t *testing.T) {
	type sampler func(*rand.Rand) float64
	between := func(lo, hi float64) sampler { return func(r *rand.Rand) float64 { return lo + (hi-lo)*r.Float64() } }
	decades := func(lo, hi float64) sampler {
		return func(r *rand.Rand) float64 { return math.Pow(10, between(lo, hi)(r)) }
	}
	signed := func(lo, hi float64) sampler {
		return func(r *rand.Rand) float64 { return math.Copysign(decades(lo, hi)(r), r.NormFloat64()) }
	}
	for _, c := range []struct {
		name           string
		double, single sampler
		bound          float64
	}{
		{"exp", between(-708, 709.7), between(-87, 88.7), 2},
		{"expm1", signed(-20, 2.8), signed(-20, 1.9), 2},
		{"log", decades(-320, 308), decades(-44, 38), 2},
		{"log", between(0.5, 2), nil, 2},
		{"log1p", signed(-20, 0), nil, 2},
		{"log10", decades(-30, 30), nil, 4},
		{"sin", signed(-10, 5), nil, 2},
		{"cos", signed(-10, 5), nil, 2},
		{"atan2", signed(-2, 2), nil, 4},
		{"tan", between(-1.5, 1.5), nil, 4},
		{"asin", between(-1, 1), nil, 4},
		{"acos", between(-1, 1), nil, 4},
		{"sinh", signed(-10, 1.9), nil, 4},
		{"cosh", signed(-10, 1.9), nil, 4},
		{"tanh", signed(-10, 2), nil, 4},
		{"erf", signed(-10, 1), nil, 4},
		{"erfc", between(-6, 26), between(-6, 9), 6},
		{"quantile", between(0, 1), nil, 6},
		{"quantile", decades(-300, 0), decades(-37, 0), 6},
		{"hypot", signed(-300, 300), signed(-37, 37), 2},
		{"pow", between(0, 3), nil, 24},
		{"cube", signed(-5, 5), nil, 4},
		{"round", between(-1000, 1000), nil, 1},
		{"cexp", between(-50, 50), nil, 4},
		{"clog", signed(-10, 10), nil, 4},
		{"csqrt", signed(-300, 300), signed(-37, 37), 4},
		{"cdiv", signed(-300, 300), signed(-30, 30), 4},
		{"cpow", signed(-1, 1), nil, 6},
	} {
		for precision, epsilon := range map[Precision]float64{Double: 0x1p-52, Single: 0x1p-23} {
			random, inputs := rand.New(rand.NewPCG(1, 2)), make([]float64, 2*20_000)
			for i := range inputs {
				if inputs[i] = c.double(random); precision == Single && c.single != nil {
					inputs[i] = c.single(random)
				}
				if precision == Single {
					inputs[i] = float64(float32(inputs[i]))
				}
			}
			got, worst := evaluate(t, c.name, precision, inputs), 0.0
			for i := 0; i < len(inputs); i += 2 {
				want := expected(c.name, inputs[i], inputs[i+1])
				size := cmplx.Abs(want)
				if c.name == "clog" {
					size = max(size, 1) // near z = 1, ln|z| has only absolute accuracy
				}
				if z := complex(got[i], got[i+1]); z != want {
					worst = max(worst, cmplx.Abs(z-want)/size/epsilon)
				}
			}
			if t.Logf("%s in %v: %.2f", c.name, precision, worst); !(worst <= c.bound) {
				t.Errorf("%s in %v precision: error is %.2f epsilons, want at most %v", c.name, precision, worst, c.bound)
			}
		}
	}
}

func TestFunctionsAtSpecialValues(t *testing.T) {
	special := []float64{0, math.Copysign(0, -1), 1, -1, 0.5, -2, 3, 800, -800, math.Inf(1), math.Inf(-1), math.NaN()}
	var inputs []float64
	for _, x := range special {
		for _, y := range special {
			inputs = append(inputs, x, y)
		}
	}
	for _, name := range []string{
		"exp", "expm1", "log", "log1p", "sin", "cos", "asin", "atan2", "sinh", "cosh", "tanh", "erf", "erfc", "quantile", "min", "max0",
	} {
		for _, precision := range []Precision{Double, Single} {
			got := evaluate(t, name, precision, inputs)
			for i := 0; i < len(inputs); i += 2 {
				want := real(expected(name, inputs[i], inputs[i+1]))
				if g := got[i]; g != want && !(math.IsNaN(g) && math.IsNaN(want)) && !(math.Abs(g/want-1) < 1e-6) {
					t.Errorf("%s(%v, %v) in %v precision is %v, want %v", name, inputs[i], inputs[i+1], precision, g, want)
				}
			}
		}
	}
}

func TestSineOfAHugeAngleIsNaN(t *testing.T) {
	for precision, limit := range map[Precision]float64{Double: 0x1p45, Single: 0x1p18} {
		got := evaluate(t, "sin", precision, []float64{limit, 0, 2 * limit, 0})
		if math.Abs(got[0]-math.Sin(limit)) > 1e-6 || !math.IsNaN(got[2]) {
			t.Errorf("%v precision: sin is %v at %v and %v at twice that", precision, got[0], limit, got[2])
		}
	}
}
