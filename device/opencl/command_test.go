//go:build linux && (amd64 || arm64) && !static

package opencl_test

import (
	"bufio"
	"debug/elf"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/conformance"
	"github.com/pathwise/pathwise/internal/dev/testtool"
)

const root = "../.."

// build compiles a program without cgo, as a release is.
func build(t *testing.T, folder string, flags ...string) string {
	binary := filepath.Join(t.TempDir(), "program")
	c := exec.Command("go", append(append([]string{"build", "-trimpath", "-buildvcs=false", "-o", binary}, flags...), folder)...)
	c.Dir, c.Env = root, append(os.Environ(), "CGO_ENABLED=0")
	if output, err := c.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return binary
}

// run returns all that a command prints, which must succeed.
func run(t *testing.T, environment []string, program string, args ...string) string {
	t.Helper()
	c := exec.Command(program, args...)
	c.Dir, c.Env = root, append(os.Environ(), environment...)
	output, err := c.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", c, err, output)
	}
	return string(output)
}

func isStatic(t *testing.T, binary string) bool {
	file, err := elf.Open(binary)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	return file.Section(".interp") == nil
}

func mainJob(t *testing.T) string {
	readme, err := os.ReadFile(filepath.Join(root, "README.md"))
	_, job, found := strings.Cut(string(readme), "go run ./cmd/mcbench ")
	if err != nil || !found {
		t.Fatalf("the README has no command; error %v", err)
	}
	job, _, _ = strings.Cut(strings.ReplaceAll(job, "\\\n", " "), "\n")
	return job
}

const smallPrice = "price --model heston --params v0=0.04,kappa=1.5,theta=0.04,xi=0.3,rho=-0.7 --spot 100 --strike 100 --maturity 1 "

// varying matches what differs between two runs that have the same results.
var varying = regexp.MustCompile(`"(device|\w*seconds?|elapsed\w*)":("[^"]*"|[^,}]*)|(?m)^mcbench: note: .*\n`)

func TestCommand(t *testing.T) {
	newDriver(t)
	mcbench := build(t, "./cmd/mcbench")
	t.Run("conforms", func(t *testing.T) {
		t.Parallel()
		output := run(t, nil, mcbench, "selftest", "--device", "opencl")
		if passed := regexp.MustCompile(`(?m)^ok +opencl`).FindAllString(output, -1); len(passed) != len(conformance.Checks()) {
			t.Errorf("%d checks passed:\n%s", len(passed), output)
		}
	})
	t.Run("gives the CPU's results", func(t *testing.T) {
		t.Parallel()
		book, rows := filepath.Join(t.TempDir(), "book.csv"), "product,strike,maturity\n"
		for i := range 40 {
			rows += fmt.Sprintf("%s,%d,%g\n", []string{"european", "digital"}[i%2], 80+i, 0.5+float64(i)/20)
		}
		if err := os.WriteFile(book, []byte(rows), 0o600); err != nil {
			t.Fatal(err)
		}
		for _, job := range []string{
			mainJob(t) + " --paths 32768",
			"calibrate examples/dax-2002-07-05.csv --model bates",
			smallPrice + "--paths 5000 --book " + book,
			smallPrice + "--greeks --antithetic --paths 3000 --product asian --terms fixings=4",
		} {
			args := strings.Fields(job + " --json --device")
			got, want := run(t, nil, mcbench, append(args, "opencl")...), run(t, nil, mcbench, append(args, "cpu")...)
			if !strings.Contains(got, `"device":"opencl"`) || varying.ReplaceAllString(got, "") != varying.ReplaceAllString(want, "") {
				t.Errorf("mcbench %s gives\n%s\nand on the CPU\n%s", job, got, want)
			}
		}
	})
	t.Run("starts without OpenCL", func(t *testing.T) {
		for setting, want := range map[string]string{"PATHWISE_OPENCL=/no/libOpenCL.so": "no OpenCL library: /no/libOpenCL.so", "OCL_ICD_VENDORS=" + t.TempDir(): "finds no device"} {
			if output := run(t, []string{setting}, mcbench, "devices"); !regexp.MustCompile(`opencl +missing .*` + want).MatchString(output) {
				t.Errorf("with %s the devices are:\n%s", setting, output)
			}
			if output := run(t, []string{setting}, mcbench, strings.Fields(smallPrice+"--paths 3000000 --json")...); !regexp.MustCompile(`^\{.*"device":"cpu:`).MatchString(output) {
				t.Errorf("with %s a price is:\n%s", setting, output)
			}
		}
	})
	// A driver's compiler may take the process's signals for its own.
	t.Run("heeds Ctrl-C", func(t *testing.T) {
		c := exec.Command(mcbench, strings.Fields(smallPrice+"--paths 1e11 --device opencl")...)
		c.Env = append(os.Environ(), "XDG_CACHE_HOME="+t.TempDir(), "POCL_CACHE_DIR="+t.TempDir())
		stderr, err := c.StderrPipe()
		if err != nil || c.Start() != nil {
			t.Fatal(err)
		}
		lines := bufio.NewScanner(stderr)
		lines.Scan() // the note on how long it will take
		_ = c.Process.Signal(os.Interrupt)
		var rest string
		for lines.Scan() {
			rest += lines.Text()
		}
		if _ = c.Wait(); c.ProcessState.ExitCode() != 130 {
			t.Errorf("it ended with %v, after %q", c.ProcessState, rest)
		}
	})
}

func TestStaticPrograms(t *testing.T) {
	testtool.NeedLong(t)
	mcbench := build(t, "./cmd/mcbench", "-tags", "static")
	if !isStatic(t, mcbench) || !isStatic(t, build(t, "./examples/library")) {
		t.Error("mcbench with the tag static, or a program that imports only the library, needs a dynamic linker")
	}
	if output := run(t, nil, mcbench, "devices"); !strings.Contains(output, "this build has no OpenCL support") {
		t.Errorf("the devices are:\n%s", output)
	}
}

// Oclgrind interprets kernels, and reports races, accesses out of bounds and wrong calls.
func TestOclgrindFindsNothing(t *testing.T) {
	testtool.NeedLong(t)
	oclgrind := testtool.Need(t, "oclgrind")
	t.Parallel()
	program := build(t, "./device/opencl/testdata/grind")
	grind := func(options string) string {
		// The tool puts its own library ahead of the system's, which a call of dlopen would pass by.
		script := fmt.Sprintf(`PATHWISE_OPENCL=${LD_PRELOAD%%%%:*} exec %q`, program)
		c := exec.Command(oclgrind, "--data-races", "--uniform-writes", "--check-api", "--build-options", options, "sh", "-c", script)
		output, err := c.CombinedOutput()
		return fmt.Sprintf("%s%v", output, err)
	}
	// Optimised, the Sobol scramble becomes an instruction that Oclgrind lacks.
	if output := grind("-cl-opt-disable"); output != "all passed\n<nil>" {
		t.Errorf("%.3000s", output)
	}
	if output := grind("-Dget_local_id=get_group_id"); !strings.Contains(output, "data race") {
		t.Errorf("threads that all take themselves for one give:\n%.1000s", output)
	}
}
