package elementary

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// The known-answer vectors of Philox4x32-10 that come with Random123 (kat_vectors).
func TestPhiloxKnownAnswers(t *testing.T) {
	for _, c := range []struct {
		counter, want [4]uint32
		key           [2]uint32
	}{
		{want: [4]uint32{0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8}},
		{
			counter: [4]uint32{0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff}, key: [2]uint32{0xffffffff, 0xffffffff},
			want: [4]uint32{0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd},
		},
		{
			counter: [4]uint32{0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344}, key: [2]uint32{0xa4093822, 0x299f31d0},
			want: [4]uint32{0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1},
		},
	} {
		seed, lane := uint64(c.key[1])<<32|uint64(c.key[0]), uint64(c.counter[1])<<32|uint64(c.counter[0])
		if got := PhiloxWords(seed, lane, c.counter[2], c.counter[3]); got != c.want {
			t.Errorf("PhiloxWords gives %08x, want %08x", got, c.want)
		}
		g := ir.NewGraph()
		for i, r := range Philox(g, g.Int(seed), g.Int(lane), g.Int(uint64(c.counter[2])), g.Int(uint64(c.counter[3]))) {
			if got := uint32(g.Nodes[r].Imm); got != c.want[i] {
				t.Errorf("word %d of Philox folds to %08x, want %08x", i, got, c.want[i])
			}
		}
	}
}

func folded(g *ir.Graph, r ir.Ref) float64 {
	if g.Type(r) == ir.F32 {
		return float64(ir.Float32(g.Nodes[r].Imm))
	}
	return ir.Float64(g.Nodes[r].Imm)
}

func TestDrawsFromExtremeWords(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	words := []uint64{0, 1, 2, 255, 1<<31 - 1, 1 << 31, 1<<32 - 129, 1<<32 - 2, 1<<32 - 1}
	for range 2000 {
		words = append(words, uint64(random.Uint32()>>random.IntN(24)))
	}
	for width, tolerance := range map[ir.Type]float64{ir.I64: 2e-13, ir.I32: 3e-7} {
		for _, w := range words {
			g := ir.NewGraph()
			word := g.Fit(g.Int(w|0xabc<<40), width) // the high half is junk
			want := (float64(w) + 0.5) / (1 << 32)
			u := folded(g, Unit(g, word))
			if !(u > 0 && u < 1) || math.Abs(u-want) > tolerance*want+0x1p-33*float64(width&1) {
				t.Errorf("%d bytes: the uniform of %#x is %v, want %v", width.Bytes(), w, u, want)
			}
			if r := radiusUnit * folded(g, Radius(g, word)); !(math.Abs(r*r+2*math.Log(u)) <= tolerance*(1+r*r)) {
				t.Errorf("%d bytes: the radius of %#x is %v, want %v", width.Bytes(), w, r, math.Sqrt(-2*math.Log(u)))
			}
			z := folded(g, Quantile(g, Unit(g, word)))
			// One step of Newton's method, in the nearer tail, gives its error.
			if miss := (math.Erfc(math.Abs(z)/math.Sqrt2)/2 - min(u, 1-u)) * math.Sqrt(2*math.Pi) * math.Exp(z*z/2); !(math.Abs(miss) <= 1.5*tolerance*math.Abs(z)+1e-15) || z*(u-0.5) < 0 {
				t.Errorf("%d bytes: the quantile of %#x is %v, which is off by %v", width.Bytes(), w, z, miss)
			}
			sign := 1 - 2*float64(w&1)
			sin, cos := math.Sincos(math.Pi * (float64(w)/(1<<32) - 0.5))
			z0, z1 := BoxMuller(g, g.Fit(g.Float(1/radiusUnit), width), word)
			if !(math.Hypot(folded(g, z0)-sign*sin, folded(g, z1)-sign*cos) <= tolerance) {
				t.Errorf("%d bytes: the direction of %#x is (%v, %v), want (%v, %v)", width.Bytes(), w, folded(g, z0), folded(g, z1), sign*sin, sign*cos)
			}
		}
	}
}

func TestLogOfABoundedValueHasTheSameBits(t *testing.T) {
	for _, width := range []ir.Type{ir.F64, ir.F32} {
		g := ir.NewGraph()
		x := g.Leaf(ir.Slot, width, 0)
		bounded := g.Intern(ir.Node{Op: ir.Max, Type: width, A: g.Fit(g.Float(0x1p-100), width), B: x})
		short := Log(g, bounded)
		full := Log(g, g.Intern(ir.Node{Op: ir.Copy, Type: width, A: bounded}))
		for _, value := range []float64{-1, 0, 1e-40, 1e-20, 0.7, 1, 1.5, 3e38, math.Inf(1), math.NaN()} {
			bits := make([]uint64, len(g.Nodes))
			for r, n := range g.Nodes {
				if bits[r], _ = ir.Eval(n, bits[n.A], bits[n.B], bits[n.C]); n.Op == ir.Const {
					bits[r] = n.Imm
				} else if ir.Ref(r) == x {
					bits[r], _ = ir.Eval(ir.Node{Op: []ir.Op{ir.Copy, ir.Narrow}[width], Type: width}, math.Float64bits(value), 0, 0)
				}
			}
			if bits[short] != bits[full] && !math.IsNaN(value) || math.IsNaN(value) && bits[short] != bits[x] {
				t.Errorf("%d bytes: the logarithm of %v has the bits %#x, want %#x", width.Bytes(), value, bits[short], bits[full])
			}
		}
	}
}
