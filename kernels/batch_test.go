package kernels

import (
	"math"
	"math/big"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
)

// echo gives its lane's input, scaled.
type echo struct {
	x     float64 `kernel:"lane"`
	scale float64
}

func (e *echo) Finish(lane *Lane) { lane.Output(e.x * e.scale) }

func reduce(t *testing.T, b *Batch, from, to int64, total *Moments) {
	t.Helper()
	job, err := b.Job("go")
	if err == nil {
		err = job.Reduce(t.Context(), from, to, total.Merge)
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestMomentsSurviveALargeMean(t *testing.T) {
	b, random := newBatch(t, &echo{scale: 1}), rand.New(rand.NewPCG(3, 4))
	b.Lanes = 5003
	var sum, squares big.Rat
	for range b.Lanes {
		x := 1e9 + random.NormFloat64()
		b.Inputs = append(b.Inputs, x)
		exact := new(big.Rat).SetFloat64(x)
		sum.Add(&sum, exact)
		squares.Add(&squares, exact.Mul(exact, exact))
	}
	mean := new(big.Rat).Quo(&sum, big.NewRat(b.Lanes, 1))
	wantMean, _ := mean.Float64()
	wantSquares, _ := squares.Sub(&squares, sum.Mul(&sum, mean)).Float64()

	var whole, cut Moments
	reduce(t, b, 0, b.Lanes, &whole)
	if math.Abs(whole.Mean[0]/wantMean-1) > 1e-15 || math.Abs(whole.Squares[0]/wantSquares-1) > 1e-8 || whole.Count != b.Lanes {
		t.Errorf("got %+v, want the mean %v and the squares %v", whole, wantMean, wantSquares)
	}
	if want := math.Sqrt(wantSquares / 5002 / 5003); math.Abs(whole.StdErr(0)/want-1) > 1e-8 {
		t.Errorf("standard error is %v, want %v", whole.StdErr(0), want)
	}
	reduce(t, b, 0, 2*ChunkLanes, &cut)
	reduce(t, b, 2*ChunkLanes, b.Lanes, &cut)
	if !slices.Equal(cut.Mean, whole.Mean) || !slices.Equal(cut.Squares, whole.Squares) {
		t.Errorf("cut at a chunk: %+v, whole: %+v", cut, whole)
	}
}

func TestFloatsAreInputsAndIntsAreCompiledIn(t *testing.T) {
	if a, b := newBatch(t, &echo{scale: 1}), newBatch(t, &echo{scale: 2}); a.program != b.program {
		t.Error("another float made another program")
	}
	if a, b := newBatch(t, &draws{normals: 1}), newBatch(t, &draws{normals: 2}); a.program == b.program {
		t.Error("another int gave the same program")
	}
}

// walker is a random walk.
type walker struct{ x float64 }

func (w *walker) Step(lane *Lane) { w.x += lane.Normal() }

func (w *walker) Finish(lane *Lane) { lane.Output(w.x) }

func TestAllocationsDoNotGrowWithLanes(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	b := newBatch(t, &walker{})
	b.Lanes = 200 * ChunkLanes
	b.Table.Step()
	for _, backend := range Backends() {
		job, err := b.Job(backend)
		if err != nil {
			continue
		}
		var total Moments
		// A new workspace is a handful of allocations; one a chunk would be 200.
		if n := testing.AllocsPerRun(3, func() { err = job.Reduce(t.Context(), 0, b.Lanes, total.Merge) }); n > 10 || err != nil {
			t.Errorf("%s: %v allocations, error %v", backend, n, err)
		}
	}
}

type indexed struct {
	memory []float64 `kernel:"array"`
}

func (k *indexed) Step(lane *Lane, i int) { k.memory[i] = lane.Uniform(); lane.Output(k.memory[0]) }

func TestIndicesFromTheTableAreChecked(t *testing.T) {
	for _, index := range []float64{-1, 3, 0.5, math.NaN(), 1e300} {
		b := newBatch(t, &indexed{make([]float64, 3)})
		b.Table.Step(2)
		b.Table.Step(index)
		if _, err := b.Job("go"); err == nil || !strings.Contains(err.Error(), "table row 1: index") {
			t.Errorf("index %v: error is %v", index, err)
		}
	}
}

func TestBadKernelsAreErrors(t *testing.T) {
	type cycle struct{ next *cycle }
	loop := &cycle{}
	loop.next = loop
	for want, kernel := range map[string]any{
		"kernel is <nil>":   nil,
		"is kernels.echo":   echo{},
		"is *kernels.echo":  (*echo)(nil),
		"two pointers":      loop,
		"the limit is":      &indexed{make([]float64, 1<<20)},
		"is not registered": &unregistered{},
		`tag kernel:"lanes"`: &struct {
			x float64 `kernel:"lanes"`
		}{x: 1},
	} {
		if _, err := NewBatch(kernel); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%T: error is %v, want one with %q", kernel, err, want)
		}
	}
}
