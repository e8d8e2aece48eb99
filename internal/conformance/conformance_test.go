package conformance

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

func eachCPU(t *testing.T, threads int, test func(*testing.T, device.Device)) {
	for _, backend := range kernels.Backends() {
		t.Run(fmt.Sprintf("%s/%d", backend, threads), func(t *testing.T) {
			d, err := device.Open("cpu:"+backend, device.Options{Threads: threads})
			if err != nil {
				t.Skip(err)
			}
			test(t, d)
		})
	}
}

func TestCPUsConform(t *testing.T) {
	for _, threads := range []int{1, 5} {
		if threads == 1 && !testtool.Long() {
			continue
		}
		eachCPU(t, threads, func(t *testing.T, d device.Device) {
			for _, check := range Checks() {
				if err := check.Run(t.Context(), d); err != nil {
					t.Errorf("%s: %v", check.Name, err)
				}
			}
		})
	}
}

func TestManyRandomPrograms(t *testing.T) {
	testtool.NeedLong(t)
	eachCPU(t, 2, func(t *testing.T, d device.Device) {
		if err := RandomPrograms(t.Context(), d, 1000, 150); err != nil {
			t.Error(err)
		}
	})
}

func FuzzRandomPrograms(f *testing.F) {
	f.Add(uint64(1))
	f.Fuzz(func(t *testing.T, seed uint64) {
		if err := RandomPrograms(t.Context(), device.Default(), seed, 1); err != nil {
			t.Error(err)
		}
	})
}

// The comparison of back ends would prove little if everything were NaN.
func TestRandomProgramsMostlyGiveNumbers(t *testing.T) {
	var all, finite int
	for seed := range uint64(30) {
		p, err := newRandomProgram(seed, false)
		if err != nil {
			t.Fatal(err)
		}
		outputs, _, err := portable().Run(t.Context(), p.batch)
		if err != nil {
			t.Fatal(err)
		}
		all += len(outputs)
		finite += len(slices.DeleteFunc(outputs, func(x float64) bool { return math.IsNaN(x - x) }))
	}
	if finite < all*3/4 || finite == all {
		t.Errorf("%d of %d outputs are finite, want most but not all", finite, all)
	}
}

func TestRandomProgramsAgreeWithGo(t *testing.T) {
	programs := uint64(40)
	if testtool.Long() {
		programs = 150
	}
	for seed := range programs {
		p, err := newRandomProgram(seed, true)
		if err != nil {
			t.Fatal(err)
		}
		for precision, tolerance := range map[kernels.Precision]float64{kernels.Double: 1e-11, kernels.Single: 1e-4} {
			p.batch.Precision = precision
			outputs, _, err := device.Default().Run(t.Context(), p.batch)
			if err != nil {
				t.Fatal(err)
			}
			for _, lane := range []int{0, int(p.batch.Lanes) - 1} {
				want, err := p.batch.Native(p.kernel(p.batch.Inputs[lane*numInputs:]), p.batch.First+uint64(lane))
				if err != nil || len(want)*int(p.batch.Lanes) != len(outputs) {
					t.Fatalf("program %d: %d outputs of one lane, %d of all; error %v", seed, len(want), len(outputs), err)
				}
				for i, x := range want {
					if got := outputs[lane*len(want)+i]; !(math.Abs(got-x) <= tolerance) {
						t.Fatalf("program %d, %v, lane %d: output %d is %v, Go gives %v", seed, precision, lane, i, got, x)
					}
				}
			}
		}
	}
}

func TestRandomGathersAgreeWithSelects(t *testing.T) {
	gathers := 0
	for seed := range uint64(30) {
		p, err := newRandomProgram(seed, false)
		if err != nil {
			t.Fatal(err)
		}
		for _, code := range [][]instruction{p.machine.start, p.machine.step, p.machine.observe, p.machine.finish} {
			for i := range code {
				if code[i].op >= opGather {
					code[i].op = opSelects
					gathers++
				}
			}
		}
		oracle, err := kernels.NewBatch(p.kernel(nil))
		if err != nil {
			t.Fatal(err)
		}
		b := p.batch
		oracle.Table, oracle.Seed, oracle.First, oracle.Lanes, oracle.Inputs = b.Table, b.Seed, b.First, b.Lanes, b.Inputs
		for _, b.Precision = range precisions {
			oracle.Precision = b.Precision
			got, _, err := device.Default().Run(t.Context(), b)
			want, _, oracleErr := portable().Run(t.Context(), oracle)
			if err := cmp.Or(err, oracleErr, sameBits("outputs", got, want)); err != nil {
				t.Fatalf("program %d in %v precision: %v", seed, b.Precision, err)
			}
		}
	}
	if gathers < 60 {
		t.Errorf("the programs have only %d gathers", gathers)
	}
}

// offByOne spoils the last bit of every result of a device.
type offByOne struct{ device.Device }

func (d offByOne) Run(ctx context.Context, b *kernels.Batch) ([]float64, kernels.Report, error) {
	outputs, report, _ := d.Device.Run(ctx, b)
	if len(outputs) > 0 {
		outputs[0] = math.Nextafter(outputs[0], 1e9)
	}
	return outputs, report, nil
}

func (d offByOne) Reduce(ctx context.Context, b *kernels.Batch, each func(kernels.Moments)) (kernels.Report, error) {
	return d.Device.Reduce(ctx, b, func(chunk kernels.Moments) {
		chunk.Mean[0] = math.Nextafter(chunk.Mean[0], 1e9)
		each(chunk)
	})
}

func TestEveryCheckCanFail(t *testing.T) {
	for _, check := range Checks() {
		if check.Run(t.Context(), offByOne{device.Default()}) == nil {
			t.Errorf("%s passed a faulty device", check.Name)
		}
	}
}

func TestEveryModelIsChecked(t *testing.T) {
	for _, model := range sim.Models() {
		name := model.Info().Name
		if !slices.ContainsFunc(Models(), func(m sim.Model) bool { return m.Info().Name == name }) {
			t.Errorf("%s is missing from Models", name)
		}
	}
}

func TestEveryModelAndProductIsCheckedInBothPrecisions(t *testing.T) {
	turns := map[string]int{}
	for i, trade := range trades() {
		turns[trade.model.Info().Name] |= 1 << (i % len(precisions))
		turns[fmt.Sprintf("%T", trade.product)] |= 1 << (i % len(precisions))
	}
	for name, seen := range turns {
		if seen != 3 {
			t.Errorf("%s is checked in one precision only", name)
		}
	}
}
