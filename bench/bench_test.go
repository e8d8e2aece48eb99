package bench

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// truePrice is the standard workload's, from its characteristic function.
const truePrice = 10.361869

var precisions = []kernels.Precision{kernels.Double, kernels.Single}

func TestStandardWorkload(t *testing.T) {
	if price, err := Suite()[0].Exact(t.Context()); err != nil || math.Abs(price-truePrice) > 1e-6 {
		t.Errorf("price = %v, %v, want %v", price, err, truePrice)
	}
}

// twoDevices is like "auto" with a GPU: large batches go to another device, whose first one compiles.
type twoDevices struct {
	device.Device
	large int
}

func (d *twoDevices) Reduce(ctx context.Context, batch *kernels.Batch, each func(kernels.Moments)) (kernels.Report, error) {
	report, err := d.Device.Reduce(ctx, batch, each)
	if batch.Lanes > 100 {
		d.large++
		report.Device = "other"
	}
	return report, err
}

func TestTheFirstRunOnAnotherDeviceDoesNotCount(t *testing.T) {
	d := &twoDevices{Device: device.Default()}
	r, err := Meter{Device: d, Paths: 5000, Budget: time.Nanosecond}.Measure(t.Context(), Suite()[0])
	if err != nil || d.large != 2 || r.Device != "other" {
		t.Errorf("%d runs on %s, error %v; want 2 on the other device", d.large, r.Device, err)
	}
}

func TestToTolerance(t *testing.T) {
	r, err := Meter{Budget: time.Nanosecond}.ToTolerance(t.Context(), Suite()[0], 0.02)
	if err != nil || r.StdErr > 0.02 || r.Scheme != sim.QE || math.Abs(r.Price-truePrice) > 0.06 {
		t.Errorf("got %+v, %v", r, err)
	}
	if _, err := (Meter{}).ToTolerance(t.Context(), Suite()[0], 0); err == nil {
		t.Error("a tolerance of 0 was taken")
	}
}

func TestSecondsToError(t *testing.T) {
	if got := SecondsToError(pricer.Result{StdErr: 0.5, Elapsed: 2 * time.Second}, 0.125); got != 32 {
		t.Errorf("a quarter of the error takes %v s, want 32", got)
	}
}

func TestSizesAreHonoured(t *testing.T) {
	for _, model := range sim.Models() {
		r, err := Meter{Paths: 1001, Steps: 7, Seed: 3, Precision: kernels.Single}.Measure(t.Context(), Standard(model))
		if err != nil || r.Paths != 1001 || r.Steps != 7 || r.Seed != 3 || r.Precision != kernels.Single || r.Scheme != sim.Euler {
			t.Errorf("%s: %+v, %v", model.Info().Name, r, err)
		}
	}
}

func TestSuiteIsSizedByThePilot(t *testing.T) {
	for _, c := range Suite() {
		r, err := Meter{Budget: 20 * time.Millisecond}.Measure(t.Context(), c)
		if err != nil || r.Steps != 252 || r.Paths < kernels.ChunkLanes || r.Paths&(r.Paths-1) != 0 || r.Price <= 0 {
			t.Errorf("%s: %+v, %v", c.Name, r, err)
		}
	}
}

func TestRepeatsOnlyWithinTheBudget(t *testing.T) {
	for budget, want := range map[time.Duration]int{-1: 0, time.Hour: maxRuns} {
		runs := 0
		m := Meter{Paths: 100, Budget: budget, Progress: func(int64, int64) { runs++ }}
		if _, err := m.Measure(t.Context(), Suite()[0]); runs != want || (err != nil) != (budget < 0) {
			t.Errorf("budget %v: %d runs and error %v, want %d runs", budget, runs, err, want)
		}
	}
	runs := 0
	overrun := Meter{Paths: 100, Budget: time.Millisecond, Progress: func(int64, int64) { runs++; time.Sleep(20 * time.Millisecond) }}
	if _, err := overrun.Measure(t.Context(), Suite()[0]); runs != 1 || err != nil {
		t.Errorf("a run beyond the budget was made %d times, error %v", runs, err)
	}
}

func TestErrors(t *testing.T) {
	if _, err := (Meter{}).Measure(t.Context(), Standard(nil)); err == nil || !strings.Contains(err.Error(), "model is nil") {
		t.Errorf("no model: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	m := Meter{Budget: time.Hour, Progress: func(int64, int64) { cancel() }}
	if _, err := m.Measure(ctx, Suite()[0]); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}

func TestThroughput(t *testing.T) {
	for elapsed, want := range map[time.Duration]float64{0: 0, 500 * time.Millisecond: 504_000} {
		if got := Throughput(pricer.Result{Paths: 1000, Steps: 252, Elapsed: elapsed}); got != want {
			t.Errorf("in %v: %v, want %v", elapsed, got, want)
		}
	}
}

const benchmarkPaths = 1 << 13

func reportThroughput(b *testing.B) {
	b.ReportMetric(float64(b.N)*benchmarkPaths*days/b.Elapsed().Seconds()/1e6, "Mpath-steps/s")
}

// BenchmarkSuite runs every case on one thread of every device here.
func BenchmarkSuite(b *testing.B) {
	for _, info := range device.List() {
		if info.Missing != nil {
			continue
		}
		d := open(b, info.Name, 1)
		for _, c := range Suite() {
			for _, precision := range precisions {
				b.Run(strings.Join([]string{info.Name, c.Model.Info().Name, c.Name, precision.String()}, "/"), func(b *testing.B) {
					mc := pricer.MonteCarlo{Paths: benchmarkPaths, Steps: days, Scheme: sim.Euler, Precision: precision, Device: d}
					run := func() {
						if _, err := mc.Price(b.Context(), market.Flat(spot, rate, 0), c.Model, c.Product); err != nil {
							b.Fatal(err)
						}
					}
					run() // compiles
					b.ReportAllocs()
					for b.Loop() {
						run()
					}
					reportThroughput(b)
				})
			}
		}
	}
}

func open(b *testing.B, name string, threads int) device.Device {
	d, err := device.Open(name, device.Options{Threads: threads})
	if err != nil {
		b.Skip(err)
	}
	b.Cleanup(func() { _ = d.Close() })
	return d
}
