//go:build (linux || windows) && (amd64 || arm64) && !static

package opencl_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/device/opencl"
	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// These tests need an OpenCL driver, such as Debian's pocl-opencl-icd. Its compiler is slow, so they are long tests.

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "pathwise-opencl")
	if err != nil {
		log.Fatal(err)
	}
	goCache, err := exec.Command("go", "env", "GOCACHE").Output()
	if err != nil {
		log.Fatal(err)
	}
	// PoCL would compile each kernel a second time, for the size of its work groups.
	for name, value := range map[string]string{
		"XDG_CACHE_HOME": dir, "POCL_CACHE_DIR": dir, "GOCACHE": strings.TrimSpace(string(goCache)), "POCL_WORK_GROUP_SPECIALIZATION": "0",
	} {
		err = errors.Join(err, os.Setenv(name, value))
	}
	if err != nil {
		log.Fatal(err)
	}
	code := m.Run()
	_ = os.RemoveAll(dir)
	os.Exit(code)
}

func newDriver(t *testing.T) *opencl.Driver {
	testtool.NeedLong(t)
	return opencl.NewDriver(t)
}

func open(t *testing.T, name string) device.Device {
	t.Helper()
	d, err := device.Open(name, device.Options{Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = d.Close() })
	return d
}

func price(ctx context.Context, mc pricer.MonteCarlo) (pricer.Result, error) {
	mc.Steps = 50
	return mc.Price(ctx, market.Flat(100, 0.05, 0), sim.BlackScholes{Sigma: 0.2}, pricer.European{Strike: 100, Maturity: 1})
}

func expectCPUBits(t *testing.T, mc pricer.MonteCarlo) pricer.Result {
	t.Helper()
	got, err := price(t.Context(), mc)
	mc.Device, mc.Progress = open(t, "cpu"), nil
	want, cpuErr := price(t.Context(), mc)
	if err != nil || cpuErr != nil || got.Price != want.Price || got.StdErr != want.StdErr {
		t.Fatalf("got %+v and the error %v; the CPU gives %+v and %v", got, err, want, cpuErr)
	}
	return got
}

func TestFaultsOfANamedDeviceAreErrors(t *testing.T) {
	for fault, want := range map[string]string{
		"build":  "opencl:0: compiling a kernel: the build failed (OpenCL error -11): error: ",
		"memory": "bytes: out of memory (OpenCL error -4)",
		"launch": "opencl:0: passing a kernel's arguments: out of resources",
		"lost":   "opencl:0: running a kernel: out of resources (OpenCL error -5)",
	} {
		t.Run(fault, func(t *testing.T) {
			driver := newDriver(t)
			set, mc := driver.Inject(fault), pricer.MonteCarlo{Paths: 50_000, Device: open(t, "opencl:0")}
			if fault == "build" {
				t.Setenv("XDG_CACHE_HOME", t.TempDir())
			}
			set(true)
			if _, err := price(t.Context(), mc); !strings.Contains(fmt.Sprint(err), want) || strings.Contains(err.Error(), "\n") {
				t.Errorf("error is %v, want one line with %q", err, want)
			}
			set(false)
			expectCPUBits(t, mc)
			if err := mc.Device.Close(); err != nil || driver.Held() != 0 {
				t.Errorf("%d objects are left, and the error is %v", driver.Held(), err)
			}
		})
	}
}

// openAuto returns the auto device with its cards open.
func openAuto(t *testing.T) device.Device {
	d := open(t, "auto")
	d.(interface{ OpenCards(context.Context) }).OpenCards(t.Context())
	return d
}

// until prices on auto until a result has a property. A card that is still compiling takes no part in the first.
func until(t *testing.T, mc pricer.MonteCarlo, has func(pricer.Result) bool) pricer.Result {
	for {
		if got := expectCPUBits(t, mc); has(got) {
			return got
		}
	}
}

func warned(r pricer.Result) bool { return len(r.Warnings) > 0 }

func TestAutoSharesWithAGPUAndOutlivesIt(t *testing.T) {
	for _, fault := range []string{"launch", "lost"} {
		t.Run(fault, func(t *testing.T) {
			driver := newDriver(t)
			driver.BeGPU()
			set, mc := driver.Inject(fault), pricer.MonteCarlo{Paths: 2_000_000, Device: openAuto(t)}
			until(t, mc, func(r pricer.Result) bool { return strings.HasPrefix(r.Device, "opencl:0+cpu:") })
			mc.Progress = func(done, total int64) { set(done > total/4) }
			if got := until(t, mc, warned); len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], "the GPU failed") {
				t.Errorf("the warnings are %q", got.Warnings)
			}
			if got := expectCPUBits(t, mc); !strings.HasPrefix(got.Device, "cpu:") || warned(got) {
				t.Errorf("the next price ran on %s, with the warnings %q", got.Device, got.Warnings)
			}
		})
	}
}

func TestAutoTakesOnlyRealGPUsThatAreFit(t *testing.T) {
	for name, change := range map[string]func(*opencl.Driver){
		"no GPU":     func(*opencl.Driver) {},
		"no doubles": func(d *opencl.Driver) { d.BeGPU(); d.LackDoubles() },
	} {
		t.Run(name, func(t *testing.T) {
			change(newDriver(t))
			for _, info := range device.List() {
				if info.Auto && strings.HasPrefix(info.Name, "opencl") {
					t.Skip("this machine has a GPU")
				}
			}
			d := openAuto(t)
			if got := expectCPUBits(t, pricer.MonteCarlo{Device: d}); d.Concurrency() != 1 || warned(got) {
				t.Errorf("the concurrency is %d, and the warnings are %q", d.Concurrency(), got.Warnings)
			}
		})
	}
}

func TestACardWithoutDoublesIsRefused(t *testing.T) {
	newDriver(t).LackDoubles()
	if _, err := device.Open("opencl", device.Options{}); !strings.Contains(fmt.Sprint(err), "device opencl: it has no double precision") {
		t.Errorf("error is %v", err)
	}
}

func TestACardWithInexactSinglesKeepsItsDoubles(t *testing.T) {
	driver := newDriver(t)
	driver.FlushSingles()
	driver.BeGPU()
	mc := pricer.MonteCarlo{Paths: 1_000_000, Device: open(t, "opencl:0")}
	expectCPUBits(t, mc)
	mc.Precision = kernels.Single
	if _, err := price(t.Context(), mc); !strings.Contains(fmt.Sprint(err), "opencl:0: in single precision it flushes to zero") {
		t.Errorf("error is %v", err)
	}
	mc.Device = openAuto(t)
	if got := until(t, mc, warned); !strings.Contains(got.Warnings[0], "the GPU is not used: opencl:0: in single precision") || mc.Device.Concurrency() == 1 {
		t.Errorf("the warnings are %q, and the concurrency is %d", got.Warnings, mc.Device.Concurrency())
	}
}

func TestLooseArithmeticFailsTheKnownAnswerTest(t *testing.T) {
	for _, option := range []string{"-cl-fast-relaxed-math", "-cl-finite-math-only", "-cl-unsafe-math-optimizations"} {
		t.Run(option, func(t *testing.T) {
			t.Setenv("XDG_CACHE_HOME", t.TempDir())
			driver := newDriver(t)
			driver.AddOptions(option)
			if _, err := device.Open("opencl:0", device.Options{}); !strings.Contains(fmt.Sprint(err), "failed the known-answer test in double precision") || driver.Held() != 0 {
				t.Errorf("error is %v, and %d objects are left", err, driver.Held())
			}
			driver.BeGPU()
			if got := expectCPUBits(t, pricer.MonteCarlo{Device: openAuto(t)}); !strings.Contains(fmt.Sprint(got.Warnings), "the GPU is not used: opencl:0: it failed") {
				t.Errorf("the warnings are %q", got.Warnings)
			}
		})
	}
}
