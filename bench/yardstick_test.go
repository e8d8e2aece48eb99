package bench

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
)

const (
	yardstickSource = "../../shared/yardstick/heston_limit.c"
	yardstickPaths  = 1 << 18 // a thread
	yardstickRounds = 5
)

// BenchmarkYardstick sets the standard workload beside a hand-tuned C kernel
// that is built for the same instruction set. The two take turns, so that both
// meet the same noise, and the best of each counts. "ratio" is ours over the
// yardstick's on one thread; "scaling" is the gain from a second thread, and
// "yardstick-scaling" that from a second copy.
func BenchmarkYardstick(b *testing.B) {
	if _, err := os.Stat(yardstickSource); err != nil {
		b.Skip(err)
	}
	if _, err := exec.LookPath("cc"); err != nil {
		b.Skip(err)
	}
	devices := []device.Device{open(b, "cpu:avx2", 1), open(b, "cpu:avx2", 2)}
	program := filepath.Join(b.TempDir(), "yardstick")
	build := exec.Command("cc", "-O3", "-march=haswell", "-fno-math-errno", yardstickSource, "-o", program, "-lm")
	if out, err := build.CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	for _, precision := range precisions {
		b.Run(precision.String(), func(b *testing.B) {
			var ours, theirs [2]float64
			for b.Loop() {
				for range yardstickRounds {
					for i, d := range devices {
						threads := i + 1
						once := Meter{Device: d, Precision: precision, Seed: 1, Paths: int64(threads) * yardstickPaths, Budget: time.Nanosecond}
						r, err := once.Measure(b.Context(), Suite()[0])
						if err != nil {
							b.Fatal(err)
						}
						ours[i] = max(ours[i], Throughput(r))
						theirs[i] = max(theirs[i], runYardstick(b, program, precision, threads))
					}
				}
			}
			b.ReportMetric(0, "ns/op") // hides it
			b.ReportMetric(ours[0]/1e6, "Mpath-steps/s")
			b.ReportMetric(theirs[0]/1e6, "yardstick-Mpath-steps/s")
			b.ReportMetric(ours[0]/theirs[0], "ratio")
			b.ReportMetric(ours[1]/ours[0], "scaling")
			b.ReportMetric(theirs[1]/theirs[0], "yardstick-scaling")
		})
	}
}

// runYardstick returns the path-steps a second of copies that run at once,
// until the last of them ends.
func runYardstick(b *testing.B, program string, precision kernels.Precision, copies int) float64 {
	speeds := make([]float64, copies)
	var group errgroup.Group
	for i := range speeds {
		group.Go(func() error {
			out, err := exec.Command(program, precision.String(), strconv.Itoa(yardstickPaths), strconv.Itoa(days)).Output()
			if err != nil {
				return err
			}
			var mode string
			var price, stdErr float64
			_, err = fmt.Sscan(string(out), &mode, &price, &stdErr, &speeds[i])
			return err
		})
	}
	if err := group.Wait(); err != nil {
		b.Fatal(err)
	}
	return float64(copies) * slices.Min(speeds)
}
