package conformance

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
)

var adjoints = flag.Uint64("adjoints", 40, "how many random programs to differentiate")

func ok[T any](t *testing.T) func(T, error) T {
	return func(value T, err error) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func outputsOf(t *testing.T, d device.Device, batch *kernels.Batch) [][]float64 {
	t.Helper()
	outputs, _, err := d.Run(t.Context(), batch)
	if err != nil {
		t.Fatal(err)
	}
	return slices.Collect(slices.Chunk(outputs, batch.Outputs()))
}

// againstBumps checks an adjoint lane by lane, and returns how many derivatives were smooth and not zero.
func againstBumps(t *testing.T, d device.Device, s *setting, lanes int64, choose func(*kernels.Batch) int) (telling int) {
	t.Helper()
	const bump = 1e-7
	batch := ok[*kernels.Batch](t)(s.batch(lanes))
	output := choose(batch)
	adjoint := ok[*kernels.Batch](t)(s.adjoint(batch, output))
	base, got := outputsOf(t, d, batch), outputsOf(t, d, adjoint)
	for direction := range numDirections {
		up := outputsOf(t, d, ok[*kernels.Batch](t)(s.nudged(direction, bump).batch(lanes)))
		down := outputsOf(t, d, ok[*kernels.Batch](t)(s.nudged(direction, -bump).batch(lanes)))
		for lane, old := range base {
			if err := sameBits("the old outputs", got[lane][:len(old)], old); err != nil {
				t.Fatal(err)
			}
			right, left := (up[lane][output]-old[output])/bump, (old[output]-down[lane][output])/bump
			want, tolerance := (right+left)/2, 1e-5*(1+math.Abs(right))
			if !(math.Abs(right-left) < tolerance) {
				continue // a kink or a jump
			}
			if derivative := got[lane][len(old)+direction]; !(math.Abs(derivative-want) < tolerance) {
				t.Fatalf("output %d, direction %d, lane %d: the adjoint gives %v and a bump %v", output, direction, lane, derivative, want)
			}
			if want != 0 {
				telling++
			}
		}
	}
	var m kernels.Moments
	ok[kernels.Report](t)(d.Reduce(t.Context(), adjoint, m.Merge))
	sum, size := 0.0, 1.0
	for i, derivative := range ok[[][]float64](t)(adjoint.Gradients(m))[0] {
		sum, size = sum+weight(i)*derivative, size+math.Abs(derivative)
	}
	if want := m.Mean[batch.Outputs()+alongTable]; !(math.Abs(sum-want) < 1e-6*size) {
		t.Fatalf("the table's gradient gives %v along a direction, and the lanes %v", sum, want)
	}
	return telling
}

func TestAdjointsMatchBumps(t *testing.T) {
	const lanes = 16
	telling := 0
	for seed := range *adjoints {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			choose := pathOutput
			if seed%3 == 0 {
				choose = func(b *kernels.Batch) int { return int(seed) % max(b.Outputs()-numRegisters, 1) }
			}
			telling += againstBumps(t, portable(), newSetting(seed, int(seed%9)), lanes, choose)
		})
	}
	if all := int(*adjoints) * lanes * numDirections; telling < all/5 {
		t.Errorf("only %d of %d derivatives were smooth and not zero", telling, all)
	}
}

func TestAdjointsHaveTheInterpretersBits(t *testing.T) {
	for _, backend := range kernels.Backends() {
		d, err := device.Open("cpu:"+backend, device.Options{Threads: 3})
		for seed := uint64(0); err == nil && backend != "go" && seed < *adjoints/8; seed++ {
			s := newSetting(seed, 7)
			batch := ok[*kernels.Batch](t)(s.batch(kernels.ChunkLanes + 77))
			batch.Precision = precisions[seed%2]
			if err := sameTotals(t.Context(), d, fmt.Sprintf("program %d on %s", seed, backend), ok[*kernels.Batch](t)(s.adjoint(batch, pathOutput(batch))), batch.Lanes); err != nil {
				t.Error(err)
			}
		}
	}
}
