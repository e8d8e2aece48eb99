package ir

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func exactFMA(a, b, c float32) float32 {
	exact := func(x float32) *big.Float { return new(big.Float).SetPrec(1000).SetFloat64(float64(x)) }
	sum := exact(a)
	rounded, _ := sum.Add(sum.Mul(sum, exact(b)), exact(c)).Float32()
	return rounded
}

func TestFMA32RoundsOnce(t *testing.T) {
	random, doubleRounded := rand.New(rand.NewPCG(5, 6)), 0
	for range 50_000 {
		// An odd product of 25 bits is a tie, which a tiny addend must break.
		scale := random.IntN(200) - 160
		a := float32(math.Ldexp(float64(4097+2*random.IntN(800)), scale/2))
		b := float32(math.Ldexp(float64(4097+2*random.IntN(800)), scale/2))
		c := float32(math.Ldexp(random.NormFloat64(), scale+30-random.IntN(90)))
		want := exactFMA(a, b, c)
		if got := FMA32(a, b, c); got != want {
			t.Fatalf("FMA32(%x, %x, %x) is %x, want %x", a, b, c, got, want)
		}
		if float32(math.FMA(float64(a), float64(b), float64(c))) != want {
			doubleRounded++
		}
	}
	if doubleRounded < 1000 {
		t.Errorf("only %d cases tell one rounding from two", doubleRounded)
	}
}

func TestGraphFoldsAndMerges(t *testing.T) {
	g := NewGraph()
	x, y := g.Leaf(Input, F64, 0), g.Leaf(Parameter, F64, 0)
	less := g.Op(Less, x, y)
	for name, pair := range map[string][2]Ref{
		"constants":      {g.Op(Add, g.Float(1), g.Op(Sqrt, g.Float(4))), g.Float(3)},
		"commuted":       {g.Op(Mul, x, y), g.Op(Mul, y, x)},
		"times one":      {g.Op(Mul, g.Float(1), x), x},
		"halved":         {g.Op(Div, x, g.Float(2)), g.Op(Mul, x, g.Float(0.5))},
		"negated choice": {g.Op(Select, g.Op(Not, less), x, y), g.Op(Select, less, y, x)},
		"always":         {g.Op(Either, less, g.Op(Not, less)), g.Bool(true)},
	} {
		if pair[0] != pair[1] {
			t.Errorf("%s: %v and %v are different nodes", name, g.Nodes[pair[0]], g.Nodes[pair[1]])
		}
	}
	for name, r := range map[string]Ref{"x*0": g.Op(Mul, x, g.Float(0)), "x-x": g.Op(Sub, x, x), "x==x": g.Op(Equal, x, x)} {
		if g.Nodes[r].Op == Const {
			t.Errorf("%s was folded, though x may be NaN", name)
		}
	}
	if third := g.Op(Div, x, g.Float(3)); g.Nodes[third].Op != Div {
		t.Error("x/3 became an inexact product")
	}
}
