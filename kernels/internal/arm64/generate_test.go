//go:build arm64

package arm64

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pathwise/pathwise/kernels/internal/block"
	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/jit"
	"github.com/pathwise/pathwise/kernels/internal/lower"
	"github.com/pathwise/pathwise/kernels/internal/vector"
)

// newFrame compiles routines over eight slots, and returns the code and a frame for it.
func newFrame(t *testing.T, unit vector.Unit, elements int, pool []uint64, routines ...lower.Routine) (*jit.Code, *block.Frame) {
	t.Helper()
	g := &generator{}
	vector.Generate(&lower.Plan{Program: &ir.Program{}, Slots: make([]ir.Type, 8), Routines: routines}, unit, &g.Output, g)
	code, err := jit.Load(g.Code, g.Layout, g.Header)
	if err != nil {
		t.Fatal(err)
	}
	f := &block.Frame{Layout: g.Layout}
	f.Resize(elements)
	code.Prepare(f, pool)
	return code, f
}

func routine(nodes []ir.Node, stores ...lower.Store) lower.Routine {
	return lower.Routine{Segments: []lower.Segment{{Width: nodes[len(nodes)-1].Type, Nodes: nodes, Stores: stores}}}
}

func slot(t ir.Type, i int) ir.Node { return ir.Node{Op: ir.Slot, Type: t, Imm: uint64(i)} }

func get(f *block.Frame, t ir.Type, column, lane int) uint64 {
	if t.IsNarrow() {
		return uint64(block.View[uint32](f, column, f.Lanes)[lane])
	}
	return f.Words[column+lane]
}

func put(f *block.Frame, t ir.Type, column, lane int, bits uint64) {
	if t.IsNarrow() {
		block.View[uint32](f, column, f.Lanes)[lane] = uint32(bits)
	} else {
		f.Words[column+lane] = bits
	}
}

func isNaN(t ir.Type, bits uint64) bool {
	return t == ir.F64 && math.IsNaN(ir.Float64(bits)) || t == ir.F32 && math.IsNaN(float64(ir.Float32(bits)))
}

// awkward returns the values at which NEON's own operations differ from a plan's.
func awkward(t ir.Type) (values []uint64) {
	for _, x := range []float64{0, math.Copysign(0, -1), 1, -1, -1.0 / 3, math.Inf(1), math.NaN()} {
		if t.IsNarrow() {
			values = append(values, uint64(math.Float32bits(float32(x))))
		} else {
			values = append(values, math.Float64bits(x))
		}
	}
	return append(values, 3) // subnormal
}

// Each operation takes every triple of awkward values, with operands that are
// spent, repeated, read again or uniform, since each gives other instructions.
func TestOperationsMatchEval(t *testing.T) {
	operations := []ir.Node{{Op: ir.Convert, Type: ir.F32}, {Op: ir.MulWide, Type: ir.I64}}
	for narrow := range ir.Type(2) {
		for kind, ops := range map[ir.Type][]ir.Op{
			ir.F64: {ir.Add, ir.Sub, ir.Mul, ir.Div, ir.Sqrt, ir.Floor, ir.FMA, ir.FMS, ir.FNMA, ir.Min, ir.Max},
			ir.M64: {ir.Less, ir.LessEq, ir.Equal, ir.Both, ir.Either, ir.Not},
			ir.I64: {ir.Select, ir.And, ir.Or, ir.Xor, ir.IAdd, ir.ISub, ir.Copy},
		} {
			for _, op := range ops {
				operations = append(operations, ir.Node{Op: op, Type: kind | narrow})
			}
		}
		for _, by := range []uint64{0, 1, 63 >> narrow} {
			operations = append(operations, ir.Node{Op: ir.Shl, Type: ir.I64 | narrow, Imm: by}, ir.Node{Op: ir.Shr, Type: ir.I64 | narrow, Imm: by})
		}
	}
	for _, n := range operations {
		// Nodes 4 to 6 are copies of the slots 1 to 3; node 7 is zero and node 8 is one.
		for _, args := range [][3]ir.Ref{{1, 2, 3}, {4, 5, 6}, {4, 4, 4}, {4, 5, 4}, {4, 5, 5}, {4, 5, 7}, {4, 7, 6}, {8, 5, 8}} {
			clear(args[n.Op.Operands():])
			n.A, n.B, n.C = args[0], args[1], args[2]
			for _, kept := range [][]ir.Ref{nil, {6}, {4, 5, 6}} {
				checkOperation(t, n, kept)
			}
		}
	}
}

func checkOperation(t *testing.T, n ir.Node, kept []ir.Ref) {
	values := awkward(n.Type)
	nodes := []ir.Node{{}, slot(n.Type, 1), slot(n.Type, 2), slot(n.Type, 3)}
	for r := range ir.Ref(3) {
		nodes = append(nodes, ir.Node{Op: ir.Copy, Type: n.Type, A: 1 + r})
	}
	nodes = append(nodes, ir.Node{Op: ir.Const, Type: n.Type}, ir.Node{Op: ir.Const, Type: n.Type, Imm: values[2]}, n)
	stores := []lower.Store{{To: slot(n.Type, 0), Value: 9}}
	for _, r := range kept {
		stores = append(stores, lower.Store{To: slot(n.Type, int(r)), Value: r})
	}
	code, f := newFrame(t, neon, 0, nil, routine(nodes, stores...))
	operands := func(i int) [9]uint64 {
		a, b, c := values[i%8], values[i/8%8], values[i/64]
		return [9]uint64{0, a, b, c, a, b, c, 0, values[2]}
	}
	for first := 0; first < 8*8*8; first += f.Lanes {
		for lane := range f.Lanes {
			for i, x := 1, operands(first+lane); i <= 3; i++ {
				put(f, n.Type, f.Slot(i), lane, x[i])
			}
		}
		code.Run(f, []uint64{0}, f.Lanes)
		for lane := range f.Lanes {
			x := operands(first + lane)
			want, _ := ir.Eval(n, x[n.A], x[n.B], x[n.C])
			if got := get(f, n.Type, f.Slot(0), lane); got != want && (!isNaN(n.Type, got) || !isNaN(n.Type, want)) {
				t.Fatalf("%+v of %#x, %#x, %#x is %#x, want %#x", n, x[n.A], x[n.B], x[n.C], got, want)
			}
			for _, r := range kept {
				if got := get(f, n.Type, f.Slot(int(r)), lane); got != x[r] {
					t.Fatalf("%+v changed node %d from %#x to %#x", n, r, x[r], got)
				}
			}
		}
	}
}

// Few registers force spills, and loops of one way, in which a product has no twin.
func TestPackedWordsMatchEval(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 200 {
		pool, row := random.Uint64(), random.Uint64()
		nodes := []ir.Node{{}, slot(ir.I64, 1), slot(ir.I64, 2), {Op: ir.Pool, Type: ir.I64}, {Op: ir.Row, Type: ir.I64}, {Op: ir.Const, Type: ir.I64, Imm: random.Uint64()}}
		for range 30 {
			pick := func() ir.Ref { return 1 + ir.Ref(random.IntN(len(nodes)-1)) }
			n := ir.Node{Op: []ir.Op{ir.MulWide, ir.Xor, ir.Shr, ir.IAdd}[random.IntN(4)], Type: ir.I64, A: pick(), B: pick()}
			if n.Op == ir.Shr {
				n.B, n.Imm = 0, []uint64{32, 32, 7}[random.IntN(3)]
			}
			nodes = append(nodes, n)
		}
		stored := ir.I64 | ir.Type(trial%2)
		var stores []lower.Store
		for i := 3; i < 8; i++ {
			stores = append(stores, lower.Store{To: slot(stored, i), Value: ir.Ref(len(nodes) + i - 8)})
		}
		unit, r := neon, routine(nodes, stores...)
		unit.Registers, r.Row = 4+random.IntN(29), make([]ir.Ref, 1)
		code, f := newFrame(t, unit, 0, []uint64{pool}, r)
		for i := f.Slot(1); i < f.Slot(3); i++ {
			f.Words[i] = random.Uint64()
		}
		code.Run(f, []uint64{0, row}, block.MinLanes)
		for lane := range block.MinLanes {
			x := []uint64{0, f.Words[f.Slot(1)+lane], f.Words[f.Slot(2)+lane], pool, row, nodes[5].Imm}
			for _, n := range nodes[len(x):] {
				bits, _ := ir.Eval(n, x[n.A], x[n.B], 0)
				x = append(x, bits)
			}
			for _, s := range stores {
				want, _ := ir.Eval(ir.Node{Op: ir.Copy, Type: stored}, x[s.Value], 0, 0)
				if got := get(f, stored, f.Column(s.To), lane); got != want {
					t.Fatalf("trial %d, lane %d: node %d is %#x, want %#x", trial, lane, s.Value, got, want)
				}
			}
		}
	}
}

// The first routine is one loop that is longer than a conditional branch reaches.
// The second lies behind it, and reads far into the frame and the schedule.
func TestFarCodeAndMemory(t *testing.T) {
	const additions, far, rowWords = reach / 4 / 2, 9000, 5000
	long := []ir.Node{{}, slot(ir.I64, 0), {Op: ir.Const, Type: ir.I64, Imm: 1}, {Op: ir.Copy, Type: ir.I64, A: 1}}
	for range additions {
		long = append(long, ir.Node{Op: ir.IAdd, Type: ir.I64, A: ir.Ref(len(long) - 1), B: 2})
	}
	first := routine(long, lower.Store{To: slot(ir.I32, 1), Value: ir.Ref(len(long) - 1)}) // a segment that packs is not split
	second := routine([]ir.Node{
		{}, slot(ir.I32, 1), {Op: ir.Element, Type: ir.I32, Imm: far}, {Op: ir.Row, Type: ir.I32, Imm: rowWords - 1},
		{Op: ir.IAdd, Type: ir.I32, A: 1, B: 2}, {Op: ir.IAdd, Type: ir.I32, A: 3, B: 4},
	}, lower.Store{To: ir.Node{Op: ir.ElementAt, Type: ir.I32, Imm: rowWords - 2}, Value: 5})
	second.Row = make([]ir.Ref, rowWords)

	code, f := newFrame(t, neon, far+3, nil, first, second)
	for lane := range f.Lanes {
		put(f, ir.I64, f.Slot(0), lane, uint64(lane))
		put(f, ir.I32, f.Element(far), lane, uint64(1000*lane))
	}
	run := func(element, term uint64) []uint64 {
		return slices.Concat([]uint64{1}, make([]uint64, rowWords-2), []uint64{element, term})
	}
	code.Run(f, slices.Concat([]uint64{0}, run(far+1, 1), run(far+2, 2)), block.MinLanes)
	for term := 1; term <= 2; term++ {
		for lane := range block.MinLanes {
			if got, want := get(f, ir.I32, f.Element(far+term), lane), uint64(1001*lane+additions+term); got != want {
				t.Fatalf("run %d, lane %d: got %d, want %d", term, lane, got, want)
			}
		}
	}
}

// Of loops with one form only the first is tried out, so the header must learn of the others' addends from their homes.
func TestLoopsOfOneFormKeepTheirAddends(t *testing.T) {
	addends := []float64{2, 3}
	var routines []lower.Routine
	for i, c := range addends {
		routines = append(routines, routine([]ir.Node{
			{}, slot(ir.F64, 7), {Op: ir.Const, Type: ir.F64, Imm: math.Float64bits(c)}, {Op: ir.FMA, Type: ir.F64, A: 1, B: 1, C: 2},
		}, lower.Store{To: slot(ir.F64, i), Value: 3}))
	}
	code, f := newFrame(t, neon, 0, nil, routines...)
	put(f, ir.F64, f.Slot(7), 0, math.Float64bits(5))
	code.Run(f, []uint64{0, 1}, 1)
	for i, c := range addends {
		if got := ir.Float64(get(f, ir.F64, f.Slot(i), 0)); got != 25+c {
			t.Errorf("5*5 + %v is %v", c, got)
		}
	}
}
