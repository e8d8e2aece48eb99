package device

import (
	"context"
	"embed"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/device/cuda"
	"github.com/pathwise/pathwise/kernels"
)

//go:embed auto_test.go
var source embed.FS

func init() { kernels.Register[shifted](source) }

type shifted struct {
	x float64 `kernel:"lane"`
}

func (s *shifted) Finish(lane *kernels.Lane) { lane.Output(s.x + lane.Normal()) }

func newBatch(t *testing.T, lanes int64) *kernels.Batch {
	b, err := kernels.NewBatch(&shifted{})
	if err != nil {
		t.Fatal(err)
	}
	for b.First = 5; b.Lanes < lanes; b.Lanes++ {
		b.Inputs = append(b.Inputs, float64(b.Lanes))
	}
	return b
}

// flaky stands for a GPU that is lost after so many chunks.
type flaky struct {
	Device
	chunks int64
}

var errLost = errors.New("lost")

func (f flaky) Reduce(ctx context.Context, b *kernels.Batch, each func(kernels.Moments)) (kernels.Report, error) {
	part := b.Slice(0, f.chunks*kernels.ChunkLanes)
	_, err := f.Device.Reduce(ctx, part, each)
	if part.Lanes < b.Lanes {
		err = errLost
	}
	return kernels.Report{Device: "gpu"}, err
}

// newAuto returns a device whose CPU takes a second for the given batch.
func newAuto(t *testing.T, second *kernels.Batch, open func(cpu Device) (Device, error)) *auto {
	cpu, err := Open("cpu:go", Options{})
	if err != nil {
		t.Fatal(err)
	}
	return &auto{cpu: cpu, speed: float64(second.Cost() * second.Lanes), openGPU: func() (Device, error) { return open(cpu) }}
}

func total(t *testing.T, d Device, b *kernels.Batch) (m kernels.Moments, report kernels.Report) {
	report, err := d.Reduce(t.Context(), b, m.Merge)
	if err != nil {
		t.Fatal(err)
	}
	return m, report
}

func TestAutoStartsTheGPUOnceItPays(t *testing.T) {
	a := newAuto(t, newBatch(t, 25_000), func(cpu Device) (Device, error) { return flaky{cpu, 1000}, nil })
	var got []string
	for _, lanes := range []int64{4000, 4000, 4000, 4000, 5000, 5000, 5000, 5000, 4000} {
		_, report := total(t, a, newBatch(t, lanes))
		got = append(got, report.Device[:3])
	}
	// Too few lanes never go. Fifths of a second go once they add up to a half.
	if want := strings.Fields("cpu cpu cpu cpu cpu cpu gpu gpu cpu"); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	a.speed *= 1000
	if _, report := total(t, a, newBatch(t, 5000)); report.Device == "gpu" {
		t.Error("a fifth of a millisecond went to the GPU")
	}
}

func TestAutoFinishesWhatTheGPULeaves(t *testing.T) {
	b := newBatch(t, 7001)
	for chunks := range int64(7) {
		a := newAuto(t, b, func(cpu Device) (Device, error) { return flaky{cpu, chunks}, nil })
		got, report := total(t, a, b)
		if want, _ := total(t, a.cpu, b); got.Count != want.Count || got.Mean[0] != want.Mean[0] || got.Squares[0] != want.Squares[0] {
			t.Errorf("lost after %d chunks: got %v, want %v", chunks, got, want)
		}
		if report.Device != "gpu+cpu:go" || len(report.Warnings) != 1 {
			t.Errorf("lost after %d chunks: the report is %+v", chunks, report)
		}
	}
}

func TestAutoWarnsOnlyOfAGPUThatIsThere(t *testing.T) {
	b := newBatch(t, 5000)
	for cause, want := range map[error]int{cuda.ErrAbsent: 0, errLost: 1} {
		a := newAuto(t, b, func(Device) (Device, error) { return nil, cause })
		_, first := total(t, a, b)
		if _, second := total(t, a, b); len(first.Warnings) != want || len(second.Warnings) != 0 {
			t.Errorf("%v: the warnings are %q and then %q", cause, first.Warnings, second.Warnings)
		}
	}
}
