//go:build cuda && linux

package cuda_test

import (
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"
)

// TestCommand builds mcbench with CUDA, and runs it in processes that each see another machine.
func TestCommand(t *testing.T) {
	binary := filepath.Join(t.TempDir(), "mcbench")
	if output, err := exec.Command("go", "build", "-tags", "cuda", "-o", binary, "../../cmd/mcbench").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	// expect checks the status of a call, and that its output has the pattern, whose match it returns.
	expect := func(t *testing.T, args string, status int, pattern string) string {
		t.Helper()
		c := exec.Command(binary, strings.Fields(args)...)
		output, _ := c.CombinedOutput()
		match := regexp.MustCompile(pattern).Find(output)
		if c.ProcessState.ExitCode() != status || match == nil {
			t.Errorf("mcbench %s: status %d, want %d and %q in:\n%s", args, c.ProcessState.ExitCode(), status, pattern, output)
		}
		return string(match)
	}
	t.Setenv("PATHWISE_OPENCL", "/no/libOpenCL.so")
	const price = "price --model black-scholes --params sigma=0.2 --spot 100 --maturity 1 --strike 100 --json "

	t.Run("links no CUDA library", func(t *testing.T) {
		file, err := elf.Open(binary)
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = file.Close() }()
		if needed, err := file.ImportedLibraries(); err != nil || regexp.MustCompile(`cuda|nvrtc`).MatchString(strings.Join(needed, " ")) {
			t.Errorf("it needs %v; error %v", needed, err)
		}
	})
	t.Run("no driver", func(t *testing.T) {
		t.Setenv("PATHWISE_CUDA_DRIVER", "/no/libcuda.so.1")
		expect(t, "devices", 0, `cuda +missing .*no NVIDIA driver: /no/libcuda.so.1`)
		expect(t, price+"--threads 1 --steps 1500", 0, `^\{.*"device":"cpu:`)
		expect(t, price+"--device cuda", 1, `^mcbench: device cuda: no NVIDIA driver.*\n$`)
	})
	t.Run("a driver that does not start", func(t *testing.T) {
		newScene(t, "FAULT=init:803")
		expect(t, "devices", 0, `cuda +missing .*did not start: .*803`)
	})
	t.Run("no NVRTC", func(t *testing.T) {
		newScene(t)
		t.Setenv("PATHWISE_NVRTC", "/no/libnvrtc.so.12")
		expect(t, "devices", 0, `cuda:0 +missing +Stand-in.*no NVRTC.*build.sh --cuda`)
		expect(t, price+"--threads 1 --steps 1500", 0, `(?s)warning: the GPU is not used: cuda:0: no NVRTC.*"device":"cpu:`)
		expect(t, "selftest", 1, `mcbench: cuda:0 cannot be used: no NVRTC`)
	})
	t.Run("the real NVRTC is found", func(t *testing.T) {
		newScene(t)
		t.Setenv("PATHWISE_NVRTC", "")
		t.Setenv("LD_LIBRARY_PATH", filepath.Dir(realNVRTC))
		expect(t, "devices", 0, `cuda:0 +available \(auto\) +Stand-in.*NVRTC 12`)
	})
	t.Run("processes share a cache", func(t *testing.T) {
		dir := t.TempDir()
		t.Setenv("XDG_CACHE_HOME", dir)
		s, call := newScene(t), price+"--paths 5000 --device "
		want := regexp.QuoteMeta(expect(t, call+"cpu", 0, `"price":.*?"stderr":[^,]+`))
		var group errgroup.Group
		for range 4 {
			group.Go(func() error { expect(t, call+"cuda", 0, want); return nil })
		}
		_ = group.Wait()
		compiled := len(s.events("compile"))
		expect(t, call+"cuda", 0, want)
		if files, _ := os.ReadDir(filepath.Join(dir, "pathwise/kernels")); len(files) != 2 || len(s.events("compile")) != compiled {
			t.Errorf("the cache holds %v, after %d and then %d compilations", files, compiled, len(s.events("compile")))
		}
	})
}
