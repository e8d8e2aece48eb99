//go:build cuda && linux

package cuda_test

import (
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/conformance"
)

// TestConformance runs the whole suite on the PTX that NVIDIA's NVRTC makes.
func TestConformance(t *testing.T) {
	s := newScene(t, "CARDS=2")
	output, err := exec.Command("go", "run", "-tags", "cuda", "../../cmd/mcbench", "selftest", "--device", "cuda").CombinedOutput()
	if passed := regexp.MustCompile(`(?m)^ok +cuda`).FindAll(output, -1); err != nil || len(passed) != len(conformance.Checks()) {
		t.Errorf("%d checks passed, and the error is %v:\n%s", len(passed), err, output)
	}
	if first, second := len(s.events("launch on 0")), len(s.events("launch on 1")); min(first, second) <= 2*knownAnswerLaunches {
		t.Errorf("the cards had %d and %d launches", first, second)
	}
	t.Logf("%d sources were compiled", len(s.events("compile")))
}

// TestConformance means little unless it fails for PTX that is wrong, or whose bits are open.
func TestAlteredPTXFails(t *testing.T) {
	for edit, want := range map[string]string{
		"sub.rn.f64>add.rn.f64":     "the portable device gives",
		"fma.rn.f32>fma.rn.ftz.f32": "inexact instruction fma.rn.ftz.f32",
		"div.rn.f32>div.approx.f32": "inexact instruction div.approx.f32",
		"mul.rn.f64>mul.f64":        "inexact instruction mul.f64",
		"fma.rn.f64>fma.rz.f64":     "inexact instruction fma.rz.f64",
		"ld.global>ld.global.new":   "inexact instruction ld.global.new",
		"xor.b64>xor.b32":           "is a b64, and not a b32",
		".address_size 64>.new 64;": "unknown directive",
	} {
		t.Run(edit, func(t *testing.T) {
			s := newScene(t)
			d := s.open("cuda")
			t.Setenv("XDG_CACHE_HOME", t.TempDir())
			s.set("ALTER=" + edit)
			if err := conformance.RandomPrograms(t.Context(), d, 0, 12); !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("error is %v, want %q", err, want)
			}
		})
	}
}

func TestWrongArithmeticFailsTheKnownAnswerTest(t *testing.T) {
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	newScene(t, "ALTER=sqrt.rn.f64>abs.f64")
	if _, err := device.Open("cuda", device.Options{}); !strings.Contains(fmt.Sprint(err), "failed the known-answer test in double precision") {
		t.Errorf("error is %v", err)
	}
}
