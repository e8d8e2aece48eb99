//go:build (amd64 || arm64) && !static

package opencl

import (
	"time"

	"github.com/ebitengine/purego"
	"golang.org/x/sys/unix"
)

const libraryName = "libOpenCL.so.1"

// openLibrary returns a function that finds a library's symbols.
func openLibrary(path string) (func(name string) (uintptr, error), error) {
	library, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
	return func(name string) (uintptr, error) { return purego.Dlsym(library, name) }, err
}

// nap sleeps in the kernel, because Go's own timers round a short sleep up to a millisecond.
func nap(d time.Duration) { _ = unix.Nanosleep(new(unix.NsecToTimespec(int64(d))), nil) }
