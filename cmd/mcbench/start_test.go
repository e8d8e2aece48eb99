package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pathwise/pathwise/internal/dev/testtool"
)

// buildBoth builds the command of release 407bcfa and today's, as build.sh does without CUDA.
func buildBoth(b *testing.B) (binaries [2]string) {
	dir := b.TempDir()
	do := func(in, name string, args ...string) {
		cmd := exec.Command(testtool.Need(b, name), args...)
		cmd.Dir, cmd.Env = in, append(os.Environ(), "CGO_ENABLED=0")
		if out, err := cmd.CombinedOutput(); err != nil {
			b.Fatalf("%v: %v\n%s", cmd, err, out)
		}
	}
	do("../..", "git", "archive", "--output", filepath.Join(dir, "release.tar"), "407bcfa")
	do(dir, "tar", "-xf", "release.tar")
	for i, tree := range []string{dir, "../.."} {
		out := b.TempDir()
		do(tree, "go", "build", "-o", out+"/", "./cmd/mcbench")
		binaries[i] = filepath.Join(out, "mcbench")
	}
	return binaries
}

// BenchmarkStart runs short jobs as whole processes, under release 407bcfa and today in turn. It reports
// today's median time, and its share of the release's, by the clock and in CPU time. The goal for price is 0.5.
func BenchmarkStart(b *testing.B) {
	const call = "price --model heston --params v0=0.04,kappa=1.5,theta=0.04,xi=0.3,rho=-0.7 --spot 100 --rate 0.05 --maturity 1 --strike 100"
	binaries := buildBoth(b)
	for _, job := range [][2]string{
		{"version", "version"},
		{"price", call + " --paths 1024"},
		{"greeks", call + " --paths 1024 --greeks"},
		{"tolerance", call + " --tolerance 0.001"},
		{"calibrate", "calibrate ../../examples/dax-2002-07-05.csv --model heston"},
	} {
		b.Run(job[0], func(b *testing.B) {
			var clock, cpu [2][]float64
			for b.Loop() {
				for i, binary := range binaries {
					cmd, began := exec.Command(binary, strings.Fields(job[1])...), time.Now()
					if out, err := cmd.CombinedOutput(); err != nil {
						b.Fatalf("%v: %v\n%s", cmd, err, out)
					}
					clock[i] = append(clock[i], time.Since(began).Seconds())
					cpu[i] = append(cpu[i], (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds())
				}
			}
			median := func(times []float64) float64 { return slices.Sorted(slices.Values(times))[len(times)/2] }
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(1e3*median(clock[1]), "ms")
			b.ReportMetric(median(clock[1])/median(clock[0]), "of-release")
			b.ReportMetric(median(cpu[1])/median(cpu[0]), "of-release-cpu")
		})
	}
}
