//go:build cuda && linux

package cuda_test

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/device/cuda"
	"github.com/pathwise/pathwise/internal/capture"
	"github.com/pathwise/pathwise/internal/conformance"
	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/internal/launch"
	"github.com/pathwise/pathwise/kernels"
	program "github.com/pathwise/pathwise/kernels/cuda"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// These tests use NVIDIA's own NVRTC, ptxas and nvdisasm, which need no card.

var architectures = []int{70, 80, 90, 120}

type toolchain struct {
	nvrtc      func(source string, arch int, ptx bool) ([]byte, error)
	ptxas, dir string
}

func newToolchain(t *testing.T) toolchain {
	nvrtc, err := cuda.Compiler(realNVRTC)
	if err != nil {
		testtool.Missing(t, err)
	}
	return toolchain{nvrtc, testtool.Need(t, "ptxas"), t.TempDir()}
}

type built struct {
	ptx, cubin string // the first is text, the second a path
	registers  int    // the most of any pass over the lanes
	spilled    int    // bytes, likewise
}

var laneKernelReport = regexp.MustCompile(`(?s)properties for run_lanes\w*\s+(\d+) bytes stack frame, (\d+) bytes spill stores.*?Used (\d+) registers`)

// build compiles a source to PTX with NVRTC, and on to a CUBIN with ptxas.
func (c toolchain) build(source string, arch int) (b built, err error) {
	ptx, err := c.nvrtc(source, arch, true)
	if err != nil {
		return b, err
	}
	dir, err := os.MkdirTemp(c.dir, "")
	if err != nil {
		return b, err
	}
	b.ptx, b.cubin = string(bytes.TrimRight(ptx, "\x00")), filepath.Join(dir, "k.cubin")
	if err := os.WriteFile(filepath.Join(dir, "k.ptx"), []byte(b.ptx), 0o600); err != nil {
		return b, err
	}
	output, err := exec.Command(c.ptxas, "-v", "--fmad=false", fmt.Sprint("-arch=sm_", arch), "-o", b.cubin, filepath.Join(dir, "k.ptx")).CombinedOutput()
	reports := laneKernelReport.FindAllStringSubmatch(string(output), -1)
	if err != nil || reports == nil {
		return b, fmt.Errorf("ptxas for sm_%d: %w\n%s", arch, err, output)
	}
	for _, report := range reports {
		var stack, stored, registers int
		if _, err := fmt.Sscan(strings.Join(report[1:], " "), &stack, &stored, &registers); err != nil {
			return b, err
		}
		b.spilled, b.registers = max(b.spilled, stack, stored), max(b.registers, registers)
	}
	return b, nil
}

// builtInSources returns the source of each batch in the conformance checks of models, products and calibration.
func builtInSources(t *testing.T) (paths, fitness map[string]bool) {
	var mu sync.Mutex
	sources := map[string]map[string]bool{"models and products": {}, "estimators": {}, "calibration": {}}
	cpu, err := device.Open("cpu", device.Options{})
	for _, check := range conformance.Checks() {
		if found := sources[check.Name]; found != nil && err == nil {
			err = check.Run(t.Context(), capture.Device{Device: cpu, Seen: func(batch *kernels.Batch) error {
				source, err := program.Source(batch)
				if err == nil {
					mu.Lock()
					defer mu.Unlock()
					found[source] = true
				}
				return err
			}})
		}
	}
	paths, fitness = sources["models and products"], sources["calibration"]
	maps.Copy(paths, sources["estimators"])
	if err != nil || len(paths) < 40 || len(fitness) < 4 {
		t.Fatalf("%d path kernels, %d fitness kernels, and the error %v", len(paths), len(fitness), err)
	}
	return paths, fitness
}

// inexact matches PTX arithmetic that approximates, flushes to zero, or lacks a rounding mode and so may be fused.
var inexact = regexp.MustCompile(`\.approx|\.ftz|\bdiv\.full|\b(add|sub|mul|mad)\.f(32|64)`)

func checkKernel(c toolchain, source string, arch int, maySpill bool) error {
	b, err := c.build(source, arch)
	if err != nil {
		return err
	}
	lanes, _, found := strings.Cut(b.ptx, ".entry "+launch.ReduceKernel)
	switch {
	case !found || !strings.Contains(lanes, ".entry "+launch.LaneKernel):
		return fmt.Errorf("sm_%d: the PTX lacks a kernel, or has them in another order", arch)
	case inexact.MatchString(b.ptx):
		return fmt.Errorf("sm_%d: the PTX has %q", arch, inexact.FindString(b.ptx))
	case strings.Contains(source, "typedef float real") && strings.Contains(lanes, ".f64"):
		return fmt.Errorf("sm_%d: a single-precision kernel has double arithmetic", arch)
	case b.spilled > 0 && !maySpill:
		return fmt.Errorf("sm_%d: a path kernel spills, with %d registers", arch, b.registers)
	}
	return os.RemoveAll(filepath.Dir(b.cubin))
}

func TestNVIDIACompilesEveryKernel(t *testing.T) {
	c := newToolchain(t)
	paths, fitness := builtInSources(t)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, sources := range []map[string]bool{paths, fitness} {
		// Each kernel takes every other architecture, and its neighbour in this order, which is much like it, the rest.
		for i, source := range slices.Sorted(maps.Keys(sources)) {
			for j := i % 2; j < len(architectures); j += 2 {
				group.Go(func() error { return checkKernel(c, source, architectures[j], fitness[source]) })
			}
		}
	}
	if err := group.Wait(); err != nil {
		t.Error(err)
	}
	t.Logf("%d path kernels and %d fitness kernels, for sm_%v", len(paths), len(fitness), architectures)
}

func standardSource(t *testing.T, model sim.Model, precision kernels.Precision) string {
	c := bench.Standard(model)
	source, err := capture.Source(program.Source, func(d device.Device) error {
		mc := pricer.MonteCarlo{Steps: 252, Scheme: sim.Euler, Precision: precision, Device: d}
		_, err := mc.Price(t.Context(), market.Flat(100, 0.05, 0), c.Model, c.Product)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return source
}

// With -v this prints the figures in docs/gpu.md.
func TestGreeksDoNotSpill(t *testing.T) {
	c, models := newToolchain(t), conformance.Models()
	asian := pricer.Asian{Strike: 100, Maturity: 1, Fixings: 12}
	note := pricer.Autocallable{Maturity: 1, Fixings: 4, Trigger: []float64{100}, Coupon: 0.02, Memory: true, Strike: 100, Barrier: 70}
	barrier := pricer.Barrier{Strike: 100, Maturity: 1, Barrier: 80, Kind: pricer.DownOut}
	for _, trade := range []struct {
		model   sim.Model
		product pricer.Product
		mc      pricer.MonteCarlo
	}{
		{models[2], asian, pricer.MonteCarlo{}},
		{models[3], barrier, pricer.MonteCarlo{}},
		{models[3], note, pricer.MonteCarlo{Sampler: pricer.Sobol}},
		{models[4], asian, pricer.MonteCarlo{Antithetic: true}},
		{models[4], barrier, pricer.MonteCarlo{Sampler: pricer.Sobol, Antithetic: true}},
		{models[7], note, pricer.MonteCarlo{}},
	} {
		name := fmt.Sprintf("%s %T %v", trade.model.Info().Name, trade.product, trade.mc.Sampler)
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var dearest *kernels.Batch
			mc := trade.mc
			mc.Greeks, mc.Paths, mc.Steps = true, 64, 24
			mc.Device = capture.Device{Device: cpuDevice(t), Seen: func(batch *kernels.Batch) error {
				if dearest == nil || batch.Cost() > dearest.Cost() {
					dearest = batch
				}
				return nil
			}}
			if _, err := mc.Price(t.Context(), market.Flat(100, 0.05, 0), trade.model, trade.product); err != nil {
				t.Fatal(err)
			}
			job, err := program.NewJob(dearest)
			if err != nil {
				t.Fatal(err)
			}
			b, err := c.build(job.Source, 80)
			t.Logf("%d passes; at most %d registers and %d bytes spilled", len(job.Kernels), b.registers, b.spilled)
			if err != nil || b.spilled > 256 {
				t.Errorf("%d bytes spill; error %v", b.spilled, err)
			}
		})
	}
}

func cpuDevice(t *testing.T) device.Device {
	cpu, err := device.Open("cpu", device.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return cpu
}

// The device asks NVRTC itself for a CUBIN, and reports its errors.
func TestNVRTCMakesCUBINs(t *testing.T) {
	c := newToolchain(t)
	for _, arch := range architectures {
		if cubin, err := c.nvrtc(standardSource(t, sim.Heston{}, kernels.Single), arch, false); !bytes.HasPrefix(cubin, []byte("\x7fELF")) {
			t.Errorf("sm_%d: %d bytes and the error %v", arch, len(cubin), err)
		}
	}
	if _, err := c.nvrtc("nonsense", 80, false); !strings.Contains(fmt.Sprint(err), "pathwise.cu(1): error") {
		t.Errorf("error is %v", err)
	}
}

var sassLine = regexp.MustCompile(`^\s+/\*[0-9a-f]+\*/\s+(?:@!?U?P\w+ )?([A-Z0-9]+)\S* ?(?:.*\x60\((\S+)\))?`)

// pathLoop returns the opcodes from the head to the end of the lane kernel's longest loop.
func pathLoop(listing string) (longest []string) {
	_, listing, _ = strings.Cut(listing, ".text."+launch.LaneKernel+":")
	listing, _, _ = strings.Cut(listing, "\t.type") // slow paths of division and square root follow
	var opcodes []string
	labels := map[string]int{}
	for line := range strings.Lines(listing) {
		if label, ok := strings.CutSuffix(strings.TrimSpace(line), ":"); ok {
			labels[label] = len(opcodes)
		} else if m := sassLine.FindStringSubmatch(line); m != nil {
			opcodes = append(opcodes, m[1])
			if head, back := labels[m[2]]; back && m[1] == "BRA" && len(opcodes)-head > len(longest) {
				longest = opcodes[head:]
			}
		}
	}
	return longest
}

// With -v this prints the figures in docs/gpu.md.
func TestInstructionsAPathStep(t *testing.T) {
	c, disassembler := newToolchain(t), testtool.Need(t, "nvdisasm")
	for _, model := range []sim.Model{sim.Heston{}, sim.Bates{}} {
		for _, precision := range []kernels.Precision{kernels.Single, kernels.Double} {
			for _, arch := range []int{80, 90} {
				source := standardSource(t, model, precision)
				b, err := c.build(source, arch)
				if err != nil {
					t.Fatal(err)
				}
				listing, err := exec.Command(disassembler, "-c", b.cubin).Output()
				if err != nil {
					t.Fatal(err)
				}
				loop := pathLoop(string(listing))
				steps, doubles := float64(strings.Count(source, "INLINE u32 step")), 0.0
				for _, opcode := range loop {
					if regexp.MustCompile(`^D(ADD|MUL|FMA|SETP|MNMX)$`).MatchString(opcode) {
						doubles++
					}
				}
				t.Logf("%s, %v, sm_%d: %d registers; a path-step has %.0f instructions, %.0f of them double",
					model.Info().Name, precision, arch, b.registers, float64(len(loop))/steps, doubles/steps)
				if b.spilled > 0 || len(loop) < 100 || (doubles > 0) != (precision == kernels.Double) {
					t.Errorf("%d bytes spill; the loop has %d instructions, %v of them double", b.spilled, len(loop), doubles)
				}
			}
		}
	}
}
