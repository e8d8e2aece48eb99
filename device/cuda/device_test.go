//go:build cuda && linux

package cuda_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"gorgonia.org/cu"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/device/cuda"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

const knownAnswerLaunches = 3

func price(t *testing.T, d device.Device, paths int64, steps int) (pricer.Result, error) {
	model := sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.7}
	mc := pricer.MonteCarlo{Paths: paths, Steps: steps, Scheme: sim.Euler, Device: d}
	result, err := mc.Price(t.Context(), market.Flat(100, 0.05, 0), model, pricer.European{Strike: 100, Maturity: 1})
	result.Warnings = slices.DeleteFunc(result.Warnings, func(w string) bool { return strings.Contains(w, "steps are fewer") })
	return result, err
}

// expectCPUBits prices on d and on the CPU.
func (s scene) expectCPUBits(d device.Device, paths int64, steps int) pricer.Result {
	s.t.Helper()
	got, err := price(s.t, d, paths, steps)
	want, cpuErr := price(s.t, s.open("cpu"), paths, steps)
	if err != nil || cpuErr != nil || got.Price != want.Price || got.StdErr != want.StdErr {
		s.t.Fatalf("got %+v and the error %v; the CPU gives %+v and %v", got, err, want, cpuErr)
	}
	return got
}

func TestCardsShareABatchAndOnlyMomentsComeBack(t *testing.T) {
	s := newScene(t, "CARDS=3", "MEMORY=2000000")
	d := s.open("cuda")
	s.set("TOGETHER=1")
	tested := len(s.events("download")) // by the known-answer tests
	s.expectCPUBits(d, 300<<10+1, 8)
	for card := range 3 {
		if len(s.events(fmt.Sprint("launch on ", card))) <= knownAnswerLaunches {
			t.Errorf("card %d did nothing", card)
		}
	}
	total := 0
	for _, event := range s.events("download")[tested:] {
		var bytes int
		if _, err := fmt.Sscan(event, &bytes); err != nil {
			t.Fatal(err)
		}
		total += bytes
	}
	if total != 301*24 {
		t.Errorf("%d bytes came back from 301 chunks", total)
	}
}

func TestOneCardOfSeveral(t *testing.T) {
	s := newScene(t, "CARDS=2")
	if got := s.expectCPUBits(s.open("cuda:1"), 5000, 3); got.Device != "cuda:1" || len(s.events("launch on 0")) > 0 {
		t.Errorf("the device is %s, and card 0 had %d launches", got.Device, len(s.events("launch on 0")))
	}
	if _, err := device.Open("cuda:2", device.Options{}); !errors.Is(err, cuda.ErrAbsent) {
		t.Errorf("error is %v", err)
	}
}

func TestLongPathsTakeShortLaunches(t *testing.T) {
	s := newScene(t)
	s.expectCPUBits(s.open("cuda"), 100, 20_001)
	if launches := len(s.events("launch")); launches < knownAnswerLaunches+7 {
		t.Errorf("%d launches", launches)
	}
}

func TestFaultsOfANamedDeviceAreErrors(t *testing.T) {
	for fault, want := range map[string]string{
		"alloc:1":   " bytes: out of memory (CUDA error 2)",
		"launch:3":  "cuda:0: launching a kernel: ",
		"lost:3":    "unspecified launch failure (CUDA error 719)",
		"compile:1": "cuda:0: NVRTC 12.9 made no CUBIN for sm_80: error 6: ",
	} {
		t.Run(fault, func(t *testing.T) {
			s := newScene(t, "MEMORY=1000000")
			d := s.open("cuda")
			t.Setenv("XDG_CACHE_HOME", t.TempDir())
			s.set("FAULT=" + fault)
			if _, err := price(t, d, 50_000, 4); !strings.Contains(fmt.Sprint(err), want) || strings.Contains(err.Error(), "\n") {
				t.Errorf("error is %v, want one line with %q", err, want)
			}
			if fault == "alloc:1" || fault == "launch:3" { // these pass
				s.expectCPUBits(d, 50_000, 4)
			}
		})
	}
}

// A batch for which auto compiles.
const manyPaths, manySteps = 200_001, 252

// until prices on auto until a result has a property. A card that is still compiling takes no part in the first.
func (s scene) until(d device.Device, has func(pricer.Result) bool) pricer.Result {
	for {
		if got := s.expectCPUBits(d, manyPaths, manySteps); has(got) {
			return got
		}
	}
}

func TestAutoSharesWithEveryCard(t *testing.T) {
	s := newScene(t, "CARDS=2")
	d, used := s.open("auto"), ""
	s.until(d, func(r pricer.Result) bool {
		used += r.Device
		return strings.Contains(used, "cuda:0+") && strings.Contains(used, "cuda:1+")
	})
	if d.Concurrency() != 1+2*8 {
		t.Errorf("a thread and two cards have the concurrency %d", d.Concurrency())
	}
}

func TestAutoFinishesOnTheCPU(t *testing.T) {
	for _, fault := range []string{"alloc:1", "launch:4", "lost:5"} {
		t.Run(fault, func(t *testing.T) {
			s := newScene(t)
			d := s.open("auto")
			s.set("FAULT=" + fault)
			got := s.until(d, func(r pricer.Result) bool { return len(r.Warnings) > 0 })
			if len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], "the GPU failed") {
				t.Errorf("the warnings are %q", got.Warnings)
			}
			if got = s.expectCPUBits(d, 20_000, manySteps); !strings.HasPrefix(got.Device, "cpu:") || len(got.Warnings) > 0 {
				t.Errorf("the next batch ran on %s, with the warnings %q", got.Device, got.Warnings)
			}
		})
	}
}

func TestUnusableCards(t *testing.T) {
	for want, settings := range map[string][]string{
		"the driver supports CUDA 11.8, which is too old for NVRTC 12.9": {"DRIVER=11080"},
		"the driver supports CUDA 12.4, which is too old":                {"DRIVER=12040", "CAPABILITY=110"},
		"a card as old as compute capability 3.5":                        {"CAPABILITY=35"},
		"making a context": {"FAULT=context:0"},
		"finds no card":    {"CARDS=0"},
	} {
		t.Run(want, func(t *testing.T) {
			newScene(t, settings...)
			if _, err := device.Open("cuda", device.Options{}); !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("error is %v", err)
			}
		})
	}
}

func TestAutoWarnsOfAnOldDriver(t *testing.T) {
	s := newScene(t, "DRIVER=11080")
	got := s.expectCPUBits(s.open("auto"), manyPaths, manySteps)
	if !strings.HasPrefix(got.Device, "cpu:") || len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], "too old") {
		t.Errorf("the device is %s, with the warnings %q", got.Device, got.Warnings)
	}
}

func TestABusyCardIsLeftOut(t *testing.T) {
	s := newScene(t, "CARDS=2", "FAULT=context:0")
	if got := s.expectCPUBits(s.open("cuda"), 5000, 3); len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], "card 0 is not used") {
		t.Errorf("warnings are %q", got.Warnings)
	}
}

func TestTargets(t *testing.T) {
	for want, settings := range map[string][]string{
		"sm_80":       {"DRIVER=12000"}, // an older minor release takes a CUBIN
		"sm_86":       {"CAPABILITY=87", "DRIVER=13000"},
		"compute_120": {"CAPABILITY=130", "DRIVER=14000"},
	} {
		t.Run(want, func(t *testing.T) {
			t.Setenv("XDG_CACHE_HOME", t.TempDir())
			s := newScene(t, settings...)
			if s.expectCPUBits(s.open("cuda"), 100, 2); !slices.Equal(s.events("compile"), []string{want, want}) {
				t.Errorf("compiled for %q", s.events("compile"))
			}
		})
	}
}

func TestCaches(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("XDG_CACHE_HOME", dir)
	s := newScene(t)
	expect := func(when string, d device.Device, compilations int) {
		if s.expectCPUBits(d, 100, 2+compilations); len(s.events("compile")) != 2*compilations { // with the known-answer test's
			t.Errorf("%s: %d compilations so far, want %d", when, len(s.events("compile")), 2*compilations)
		}
	}
	first := s.open("cuda")
	expect("at first", first, 1)
	expect("from the disk", s.open("cuda"), 1)
	files, _ := filepath.Glob(filepath.Join(dir, "pathwise/kernels/*"))
	if len(files) != 2 || os.Truncate(files[0], 1000) != nil || os.Truncate(files[1], 10) != nil {
		t.Fatalf("the cache holds %q", files)
	}
	expect("from memory", first, 1)
	expect("with a damaged file", s.open("cuda"), 2)
	expect("once it is replaced", s.open("cuda"), 2)
	t.Setenv("XDG_CACHE_HOME", files[0])
	expect("with no cache folder", s.open("cuda"), 3)
}

// The other tests mean little unless the stand-in notices these mistakes.
func TestStandInIsStrict(t *testing.T) {
	s := newScene(t, "CARDS=2")
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	must := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	refused := func(what string, err error) {
		if t.Helper(); err == nil || len(s.events("violation")) != 1 {
			t.Errorf("%s: error %v, violations %q", what, err, s.events("violation"))
		}
		s.forgive()
	}
	_, err := cu.MemAlloc(64)
	refused("no context", err)

	var contexts [2]cu.CUContext
	for i := range contexts {
		contexts[i], err = cu.Device(i).RetainPrimaryCtx()
		must(err)
	}
	must(cu.SetCurrentContext(contexts[0]))
	memory, err := cu.MemAlloc(64)
	must(err)
	stream, err := cu.MakeStream(cu.NonBlocking)
	must(err)
	refused("a bad copy", cu.MemcpyHtoDAsync(memory, unsafe.Pointer(new([72]byte)), 72, stream))
	refused("a bad launch", cu.Function{}.Launch(0, 1, 1, 2048, 1, 1, 0, stream, nil))
	must(cu.SetCurrentContext(contexts[1]))
	refused("another card's memory", cu.MemFree(memory))
	must(cu.SetCurrentContext(cu.CUContext{}))
	must(cu.Device(1).ReleasePrimaryCtx())
	refused("a leak", cu.Device(0).ReleasePrimaryCtx())
}
