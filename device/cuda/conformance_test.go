//go:build cuda && linux

package cuda_test

import (
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/conformance"
)

// TestConformance runs the whole suite on the PTX that NVIDIA's NVRTC makes.
func TestConformance(t *testing.T) {
	s := newScene(t, "CARDS=2")
	output, err := exec.Command("go", "run", "-tags", "cuda", "../../cmd/mcbench", "selftest", "--device", "cuda").CombinedOutput()
	if passed := regexp.MustCompile(`(?m)^ok +cuda`).FindAll(output, -1); err != nil || len(passed) != len(conformance.Checks()) {
		t.Errorf("%d checks passed, and the error is %v:\n%s", len(passed), err, output)
	}
	if first, second := len(s.events("launch on 0")), len(s.events("launch on 1")); first == 0 || second == 0 {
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
			t.Setenv("XDG_CACHE_HOME", t.TempDir())
			d := newScene(t, "ALTER="+edit).open("cuda")
			if err := conformance.RandomPrograms(t.Context(), d, 0, 12); !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("error is %v, want %q", err, want)
			}
		})
	}
}
