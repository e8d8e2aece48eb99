package kernels

import (
	"embed"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/kernels/internal/adjoint"
)

//go:embed adjoint_test.go
var adjointSource embed.FS

func init() { Register[brink](adjointSource) }

func reduced(t *testing.T, b *Batch) (m Moments) {
	t.Helper()
	job, err := b.Job("go")
	if err == nil {
		err = job.Reduce(t.Context(), 0, b.Lanes, m.Merge)
	}
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func adjointOf(t testing.TB, b *Batch, output int, directions []Direction, tables ...[]float64) *Batch {
	t.Helper()
	made, err := b.Adjoint(output, directions, tables...)
	if err != nil {
		t.Fatal(err)
	}
	return made
}

func batchFor(t testing.TB, kernel any, lanes int64) *Batch {
	t.Helper()
	b, err := NewBatch(kernel)
	if err != nil {
		t.Fatal(err)
	}
	b.Lanes = lanes
	return b
}

// brink has outputs that are NaN, infinite or steep where it does not matter. They are taken at x = 2p, for p = 1.
type brink struct {
	p, infinite float64
	zero        float64 `kernel:"lane"`
	x, spoilt   float64
}

func (k *brink) Step(*Lane) {
	k.x += k.p + k.zero
	k.spoilt = math.Sqrt(k.spoilt-k.x) * k.p
}

func unless(never bool, bad float64) float64 {
	if never {
		return bad
	}
	return 0
}

func (k *brink) Finish(lane *Lane) {
	x := k.x
	lane.Output(x + unless(x < 0, math.Log(-x)*x+x/k.zero))
	lane.Output(x + unless(x < 0, k.spoilt*x))
	lane.Output(x + unless(x < 0, x*math.Sqrt(-k.p)))
	lane.Output(x + math.Sqrt(max(1-x, 0)) + math.Sqrt(x*k.zero))
	lane.Output(x + math.Exp(-x/k.zero))
	lane.Output(x + 1/(1+math.Exp(1000*x)))
	lane.Output(min(x, x*k.infinite))
	lane.Output(x + math.Floor(x+0.5) + math.Atan2(x*k.zero, x*k.zero))
}

func TestWhatIsNotUsedDoesNotPoisonAnAdjoint(t *testing.T) {
	b := batchFor(t, &brink{p: 1, infinite: math.Inf(1)}, 1)
	b.Inputs = []float64{0}
	b.Table.Step()
	b.Table.Step()
	for _, b.Precision = range []Precision{Double, Single} {
		for output := range b.Outputs() {
			made := adjointOf(t, b, output, []Direction{{Kernel: &brink{p: 1.5, infinite: math.Inf(1)}, Step: 0.5}})
			if got := math.Float64frombits(outputBits(t, made)[b.Outputs()]); got != 2 {
				t.Errorf("output %d in %v precision has the derivative %v, want 2", output, b.Precision, got)
			}
		}
	}
}

type factor struct{ rate, x float64 }

// product is linear in each rate, and the compiler merges factors that are alike.
type product struct {
	factors []factor `kernel:"alike"`
}

func (k *product) Step(*Lane) {
	for i := range k.factors {
		k.factors[i].x += k.factors[i].rate
	}
}

func (k *product) Finish(lane *Lane) { lane.Output(k.factors[0].x * k.factors[1].x * k.factors[1].x) }

func TestADirectionPartsParametersThatAreAlike(t *testing.T) {
	b := batchFor(t, &product{[]factor{{rate: 3}, {rate: 3}}}, 1)
	b.Table.Step()
	got := reduced(t, adjointOf(t, b, 0, []Direction{
		{Kernel: &product{[]factor{{rate: 4}, {rate: 3}}}, Step: 1}, {Kernel: &product{[]factor{{rate: 3}, {rate: 2}}}, Step: -1},
	})).Mean
	if want := []float64{27, 9, 18}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// drifter draws in every phase, an odd number of times, and keeps arrays and a mask.
type drifter struct {
	rates  []float64
	grid   []float64 `kernel:"table"`
	bridge []float64 `kernel:"array"`
	memory []float64 `kernel:"array"`
	x, row float64
	high   bool
}

func (k *drifter) Start(lane *Lane) { k.x = k.rates[0] * lane.Normal() }

func (k *drifter) Prepare(lane *Lane, i int) { k.bridge[i] = lane.Sobol(i) + lane.Uniform() }

func (k *drifter) Step(lane *Lane, i int) {
	k.x += 0.1*math.Sin(k.rates[i]*lane.Normal()+k.memory[i]+k.bridge[i]) + 0.1*Gather(k.grid, 2+k.x)
	k.memory[i] = k.x / (10 + k.row)
	k.row += 2
}

func (k *drifter) Observe(lane *Lane) {
	if u := lane.Uniform(); k.high {
		k.x *= u
	}
	k.high = k.x > 0
	k.row++
	lane.Output(k.x)
}

func (k *drifter) Finish(lane *Lane) { lane.Output(k.x * lane.Normal()) }

func drifting(t testing.TB, steps int, nudge float64) (*drifter, *Batch) {
	k := &drifter{rates: []float64{0.5 + nudge, 2 - nudge}, grid: []float64{0.3, -0.1, 0.2, -0.4}, bridge: make([]float64, 2), memory: make([]float64, 2)}
	b := batchFor(t, k, 20)
	b.Table.Prepare(0)
	b.Table.Prepare(1)
	for i := range steps {
		if b.Table.Step(float64(i % 2)); i%7 == 3 && i < 200 {
			b.Table.Observe()
		}
	}
	return k, b
}

func driftingAdjoint(t testing.TB, steps int, precision Precision) *Batch {
	k, b := drifting(t, steps, 0)
	nudged, _ := drifting(t, steps, 0.25)
	b.Precision = precision
	return adjointOf(t, b, b.Outputs()-1, []Direction{{Kernel: nudged, Step: 0.25}}, k.grid)
}

func withCheckpoints(build func() *Batch) *Batch {
	defer func(usual int) { adjoint.LongestTape = usual }(adjoint.LongestTape)
	adjoint.LongestTape = 0
	return build()
}

func TestCheckpointsChangeNoBit(t *testing.T) {
	for i, steps := range []int{1, 6, 37, 150} {
		made := func() *Batch { return driftingAdjoint(t, steps, Precision(i%2)) }
		whole, cut := made(), withCheckpoints(made)
		if whole.program == cut.program {
			t.Fatal("there are no checkpoints")
		}
		if !slices.Equal(outputBits(t, cut), outputBits(t, whole)) || !slices.Equal(reduced(t, cut).Sums, reduced(t, whole).Sums) {
			t.Errorf("%d steps: checkpoints change the results", steps)
		}
	}
}

func TestShortAndLongAdjointsMatchABump(t *testing.T) {
	matchesABump(t, 12)
	matchesABump(t, 40_000) // more than a tape holds without checkpoints
}

func matchesABump(t *testing.T, steps int) {
	const bump = 1e-6
	long := driftingAdjoint(t, steps, Double).Slice(0, 2)
	_, up := drifting(t, steps, bump)
	_, down := drifting(t, steps, -bump)
	last := func(b *Batch) float64 {
		job, err := b.job(fastestBackend())
		outputs := make([]float64, b.Outputs())
		if err != nil || job.Run(t.Context(), 1, 2, outputs) != nil {
			t.Fatal(err)
		}
		return outputs[len(outputs)-1]
	}
	if got, want := last(long), (last(up)-last(down))/(2*bump); !(math.Abs(got-want) < 1e-6*math.Abs(want)) {
		t.Errorf("%d steps: the adjoint gives %v, and a bump %v", steps, got, want)
	}
}

// payer pays a multiple of an element, in those lanes whose uniform number is below a chance.
type payer struct {
	size, chance float64
	table        []float64 `kernel:"table"`
}

func (k *payer) Finish(lane *Lane) {
	value := k.size * Gather(k.table, 2*lane.Uniform())
	if lane.Uniform() > k.chance {
		value = 0
	}
	lane.Output(value)
}

func TestGradientsKeepTheirDigitsAtAnySize(t *testing.T) {
	for _, k := range []payer{{size: 1, chance: 1}, {size: -1e-15, chance: 1}, {size: 1e15, chance: 0.5}, {size: 1e4, chance: 2e-4}, {size: 1}} {
		k.table = []float64{1, 0, 5}
		b := batchFor(t, &k, 30_000)
		for _, b.Precision = range []Precision{Double, Single} {
			made := adjointOf(t, b, 0, nil, k.table)
			m := reduced(t, made)
			got, err := made.Gradients(m)
			// The output is the first element times its derivative.
			if err != nil || !(math.Abs(got[0][0]-m.Mean[0]) <= 1e-6*math.Abs(m.Mean[0])) || got[0][2] != 0 {
				t.Errorf("%+v in %v precision: got %v and the error %v, want %v first", k, b.Precision, got, err, m.Mean[0])
			}
		}
	}
}

func TestBadAdjointsAreRefused(t *testing.T) {
	k, b := drifting(t, 3, 0)
	good := driftingAdjoint(t, 3, Double)
	adjointError := func(b *Batch, output int, d Direction, tables ...[]float64) error {
		_, err := b.Adjoint(output, []Direction{d}, tables...)
		return err
	}
	gradientsError := func(b *Batch, change func(*Moments)) error {
		m := reduced(t, b)
		change(&m)
		_, err := b.Gradients(m)
		return err
	}
	same, longer := Direction{Kernel: k, Step: 1}, *k
	longer.grid = make([]float64, 9)
	_, more := drifting(t, 4, 0)
	broken := payer{size: math.Inf(1), chance: 1, table: k.grid}
	hoarder := *k
	hoarder.memory = make([]float64, 4000)
	large := batchFor(t, &hoarder, 1)
	for range 400_000 {
		large.Table.Step(0)
	}
	for want, err := range map[string]error{
		"output is 1":             adjointError(b, 1, same),
		"must come from NewBatch": adjointError(good, 0, same),
		"step is 0":               adjointError(b, 0, Direction{Kernel: k}),
		"must be a pointer":       adjointError(b, 0, Direction{Step: 1}),
		"its kernel differs":      adjointError(b, 0, Direction{Kernel: &brink{}, Step: 1}),
		"has 9 values":            adjointError(b, 0, Direction{Kernel: &longer, Step: 1}),
		"other rows":              adjointError(b, 0, Direction{Kernel: k, Table: more.Table, Step: 1}),
		"is not the slice":        adjointError(b, 0, same, slices.Clone(k.grid)),
		"even with checkpoints":   adjointError(large, 0, Direction{Kernel: &hoarder, Step: 1}, k.grid),
		"must come from Adjoint":  gradientsError(b, func(*Moments) {}),
		"must pass them on":       gradientsError(good, func(m *Moments) { m.Sums = nil }),
		"must be over all 21":     gradientsError(good, func(m *Moments) { m.Count++ }),
		"not finite":              gradientsError(adjointOf(t, batchFor(t, &broken, 5), 0, nil, k.grid), func(*Moments) {}),
	} {
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got the error %v, want one with %q", err, want)
		}
	}
}
