package kernels

import (
	"embed"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

//go:embed gather_test.go
var gatherSource embed.FS

func init() { Register[lookup](gatherSource) }

type curve interface{ at(x float64) float64 }

type bulkCurve struct {
	values []float64 `kernel:"table"`
}

func (c bulkCurve) at(x float64) float64 { return Gather(c.values, x) }

type listCurve struct{ values []float64 }

func (c *listCurve) at(x float64) float64 { return Gather(c.values, x) }

type literalCurve struct{}

func (literalCurve) at(x float64) float64 { return Gather([]float64{10, 20, 30}, x) }

// digits writes four neighbours as the digits of one number.
func digits(a, b, c, d float64) float64 { return 1000*a + 100*b + 10*c + d }

type bulkFour struct{ bulkCurve }

func (c bulkFour) at(x float64) float64 { return digits(GatherFour(c.values, x)) }

type listFour struct{ values []float64 }

func (c *listFour) at(x float64) float64 { return digits(GatherFour(c.values, x)) }

type arrayCurve struct {
	values []float64 `kernel:"array"`
}

func (c arrayCurve) at(x float64) float64 { return Gather(c.values, x) }

type indexedCurve struct{ bulkCurve }

func (c indexedCurve) at(float64) float64 { return c.values[0] }

// lookup reads some curves at its lane's input.
type lookup struct {
	x      float64 `kernel:"lane"`
	curves []curve `kernel:"alike"`
}

func (k *lookup) Finish(lane *Lane) {
	for _, c := range k.curves {
		lane.Output(c.at(k.x))
	}
}

func lookups(t testing.TB, indices []float64, curves ...curve) *Batch {
	b := newBatch(t, &lookup{curves: curves})
	b.Lanes, b.Inputs = int64(len(indices)), indices
	return b
}

// joinedLookups joins batches that were made apart, each with two fields that hold one table.
func joinedLookups(t testing.TB, table []float64) *Batch {
	var parts []*Batch
	for i := range 3 {
		parts = append(parts, lookups(t, []float64{float64(i)}, bulkCurve{table}, bulkCurve{table}))
	}
	joined, err := Join(parts...)
	if err != nil {
		t.Fatal(err)
	}
	return joined
}

func expectOutputs(t *testing.T, b *Batch, want ...float64) {
	t.Helper()
	var got []float64
	for _, bits := range outputBits(t, b) {
		got = append(got, math.Float64frombits(bits))
	}
	if !slices.Equal(got, want) {
		t.Errorf("in %v precision the outputs are %v, want %v", b.Precision, got, want)
	}
}

func TestGatherClampsItsIndex(t *testing.T) {
	table := []float64{10, 20, 30}
	indices := []float64{math.NaN(), math.Inf(-1), -1e30, -0.5, 0, 0.99, 1, 1.99, 2, 3, 1 << 32, 1e300, math.Inf(1)}
	want := []float64{10, 10, 10, 10, 10, 10, 20, 20, 30, 30, 30, 30, 30}
	for i, x := range indices {
		if got := Gather(table, x); got != want[i] {
			t.Errorf("Go's Gather at %v gives %v, want %v", x, got, want[i])
		}
	}
	for _, c := range []curve{bulkCurve{table}, &listCurve{table}, literalCurve{}} {
		b := lookups(t, indices, c)
		for _, b.Precision = range []Precision{Double, Single} {
			expectOutputs(t, b, want...)
		}
	}
}

func TestGatherFourStaysWithinItsTable(t *testing.T) {
	table := []float64{1, 2, 3, 4, 5, 6}
	indices := []float64{math.NaN(), -1e30, -0.5, 0.99, 1, 1.99, 2, 3, 1 << 32, math.Inf(1)}
	want := []float64{1234, 1234, 1234, 1234, 2345, 2345, 3456, 3456, 3456, 3456}
	for i, x := range indices {
		if got := digits(GatherFour(table, x)); got != want[i] {
			t.Errorf("Go's GatherFour at %v gives %v, want %v", x, got, want[i])
		}
	}
	for _, c := range []curve{bulkFour{bulkCurve{table}}, &listFour{table}} {
		b := lookups(t, indices, c)
		for _, b.Precision = range []Precision{Double, Single} {
			expectOutputs(t, b, want...)
		}
	}
	if _, err := lookups(t, indices, bulkFour{bulkCurve{table[:3]}}).Job("go"); err == nil || !strings.Contains(err.Error(), "has 3 values") {
		t.Errorf("a short table gives the error %v", err)
	}
}

func TestTheLongestTableIsReadToItsEnd(t *testing.T) {
	table := make([]float64, ir.MaxTable+1)
	if _, err := NewBatch(&lookup{curves: []curve{bulkCurve{table}}}); err == nil || !strings.Contains(err.Error(), "bulkCurve.values has 16777217 values") {
		t.Errorf("one value too many gives the error %v", err)
	}
	indices := []float64{1<<23 + 1, ir.MaxTable - 2, ir.MaxTable - 1, ir.MaxTable}
	for i, index := range indices {
		table[int(index)] = float64(i + 1)
	}
	b := lookups(t, indices, bulkCurve{table[:ir.MaxTable]})
	for _, b.Precision = range []Precision{Double, Single} {
		expectOutputs(t, b, 1, 2, 3, 3)
	}
}

func TestATableIsNotCompiledIn(t *testing.T) {
	table := []float64{1, 2, 3}
	short, long := lookups(t, []float64{9}, bulkCurve{table[:1]}), lookups(t, []float64{9}, bulkCurve{table})
	if short.Key() != long.Key() || len(long.parameters) > 0 {
		t.Errorf("another length takes another program, or the values are the parameters %v", long.parameters)
	}
	expectOutputs(t, short, 1)
	expectOutputs(t, long, 3)
	// Slices that begin together are one table only if they also end together.
	expectOutputs(t, lookups(t, []float64{9}, bulkCurve{table}, bulkCurve{table}), 3, 3)
	expectOutputs(t, lookups(t, []float64{9}, bulkCurve{table}, bulkCurve{table[:2]}), 3, 2)
}

func TestAlikeListsAreGatheredOnce(t *testing.T) {
	b := lookups(t, []float64{1}, &listCurve{[]float64{1, 2}}, &listCurve{[]float64{1, 2}}, &listCurve{[]float64{1, 5}})
	expectOutputs(t, b, 2, 2, 5)
	if views := b.program.plans[Double]().Views; len(views) != 2 {
		t.Errorf("the lanes read %v, want two lists", views)
	}
}

func TestJoinedBatchesHoldAndSendATableOnce(t *testing.T) {
	table := make([]float64, 1000)
	table[1], table[2] = 0.1, 2
	sent, received := joinedLookups(t, table), new(Batch)
	sent.Precision = Single
	data := marshalled(t, sent)
	if err := received.UnmarshalBinary(data); err != nil || len(data) > 9000 {
		t.Fatalf("a table of 8000 bytes takes %d, and gives the error %v", len(data), err)
	}
	for _, b := range []*Batch{sent, received} {
		expectOutputs(t, b, 0, 0, float64(float32(0.1)), float64(float32(0.1)), 2, 2)
		rounded := map[*byte]bool{}
		for p := range b.sections() {
			for _, table := range p.tables[:b.program.Tables] {
				rounded[&table.Bytes(ir.F32)[0]] = true
			}
		}
		if len(rounded) != 1 {
			t.Errorf("the table is rounded %d times", len(rounded))
		}
	}
}

func TestAnEmptyTableIsNotReceived(t *testing.T) {
	b := lookups(t, []float64{0}, bulkCurve{[]float64{1}})
	b.tables[0] = &lower.Table{}
	if err := new(Batch).UnmarshalBinary(marshalled(t, b)); err == nil || !strings.Contains(err.Error(), "has 0 values") {
		t.Errorf("the error is %v", err)
	}
}

func TestBadGathersAreErrors(t *testing.T) {
	for _, test := range []struct {
		curve curve
		want  string
	}{
		{bulkCurve{}, "Gather's table is empty"},
		{&listCurve{}, "Gather's table is empty"},
		{&listFour{[]float64{1, 2, 3}}, "has 3 values, must have at least four"},
		{arrayCurve{[]float64{1}}, `cannot read a field tagged "array"`},
		{indexedCurve{bulkCurve{[]float64{1}}}, "read it with kernels.Gather"},
	} {
		_, err := NewBatch(&lookup{curves: []curve{test.curve}})
		if err == nil || !strings.HasPrefix(err.Error(), "gather_test.go:") || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%T: the error is %v, want a place and %q", test.curve, err, test.want)
		}
	}
}
