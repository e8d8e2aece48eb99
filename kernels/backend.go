package kernels

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/klauspost/cpuid/v2"

	"github.com/pathwise/pathwise/kernels/internal/amd64"
	"github.com/pathwise/pathwise/kernels/internal/arm64"
	"github.com/pathwise/pathwise/kernels/internal/block"
	"github.com/pathwise/pathwise/kernels/internal/interp"
	"github.com/pathwise/pathwise/kernels/internal/jit"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

// backend is one way to run a plan on the CPU.
type backend struct {
	name      string
	supported func() error
	compile   func(*lower.Plan) (block.Code, error)

	checks [2]struct { // by Precision
		sync.Once
		err error
	}
}

// check says why the back end cannot be used in a precision, or returns nil.
func (b *backend) check(precision Precision) error {
	c := &b.checks[precision]
	c.Do(func() {
		if b == portable {
			return
		}
		if c.err = b.supported(); c.err == nil {
			c.err = checkKnownAnswer(b, precision)
		}
	})
	return c.err
}

// in returns the back end if it works in a precision, and else the portable one, whose bits are the same.
func (b *backend) in(precision Precision) *backend {
	if b.check(precision) != nil {
		return portable
	}
	return b
}

var portable = &backend{
	name:    "go",
	compile: func(p *lower.Plan) (block.Code, error) { return interp.Compile(p), nil },
}

var backends = []*backend{
	{
		name: "avx512",
		supported: func() error {
			if runtime.GOARCH != "amd64" || !cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512DQ) {
				return errors.New("this processor has no AVX-512 F and DQ")
			}
			return nil
		},
		compile: func(p *lower.Plan) (block.Code, error) { return jit.Load(amd64.AVX512(p)) },
	},
	{
		name: "avx2",
		supported: func() error {
			if runtime.GOARCH != "amd64" || !cpuid.CPU.Supports(cpuid.AVX2, cpuid.FMA3) {
				return errors.New("this processor has no AVX2 and FMA")
			}
			return nil
		},
		compile: func(p *lower.Plan) (block.Code, error) { return jit.Load(amd64.AVX2(p)) },
	},
	{
		name: "neon",
		supported: func() error {
			// Go itself needs NEON on arm64.
			if runtime.GOARCH != "arm64" {
				return errors.New("this processor has no NEON")
			}
			return nil
		},
		compile: func(p *lower.Plan) (block.Code, error) { return jit.Load(arm64.NEON(p)) },
	},
	portable,
}

// Backends returns the names of the CPU back ends, the fastest first. The last,
// "go", works everywhere; [CheckBackend] tells about the others.
func Backends() []string {
	var names []string
	for _, b := range backends {
		names = append(names, b.name)
	}
	return names
}

// CheckBackend says why a CPU back end cannot be used here, or returns nil. The
// first call for generated code runs a short program and checks the answer.
// The first job in single precision does the same, and is interpreted if that fails.
func CheckBackend(name string) error {
	_, err := findBackend(name)
	return err
}

func findBackend(name string) (*backend, error) {
	for _, b := range backends {
		if b.name == name {
			return b, b.check(Double)
		}
	}
	return nil, fmt.Errorf("there is no CPU back end %q, only %s", name, strings.Join(Backends(), ", "))
}

func fastestBackend() *backend {
	return backends[slices.IndexFunc(backends, func(b *backend) bool { return CheckBackend(b.name) == nil })]
}
