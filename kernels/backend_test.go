package kernels

import (
	"runtime"
	"strings"
	"testing"

	"github.com/klauspost/cpuid/v2"

	"github.com/pathwise/pathwise/kernels/internal/block"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

// unregistered is a kernel in a file that is not embedded.
type unregistered struct{}

func (*unregistered) Finish(lane *Lane) { lane.Output(1) }

// Other tests skip a back end that is missing, so this one says when it must not be.
func TestGeneratedCodeIsUsedWhereItCanRun(t *testing.T) {
	want := runtime.GOARCH == "amd64" && cpuid.CPU.Supports(cpuid.AVX2, cpuid.FMA3)
	if err := CheckBackend("avx2"); (err == nil) != want {
		t.Errorf("the processor has AVX2: %v; the back end's error: %v", want, err)
	}
}

func TestNEONIsUsedOnArm64(t *testing.T) {
	if err := CheckBackend("neon"); (err == nil) != (runtime.GOARCH == "arm64") {
		t.Errorf("on %s the back end's error is %v", runtime.GOARCH, err)
	}
}

// forgetful is a back end that leaves out the pool.
type forgetful struct{ block.Code }

func (f forgetful) Prepare(frame *block.Frame, pool []uint64) {
	f.Code.Prepare(frame, make([]uint64, len(pool)))
}

func TestKnownAnswerCatchesAFaultyBackend(t *testing.T) {
	faulty := &backend{name: "faulty", compile: func(p *lower.Plan) (block.Code, error) {
		code, err := portable.compile(p)
		return forgetful{code}, err
	}}
	faulty.supported = func() error { return nil }
	for _, precision := range []Precision{Double, Single} {
		if err := faulty.check(precision); err == nil || !strings.Contains(err.Error(), "wrong answer") || faulty.in(precision) != portable {
			t.Errorf("%v: error is %v", precision, err)
		}
	}
}
