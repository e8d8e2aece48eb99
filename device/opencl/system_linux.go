//go:build (amd64 || arm64) && !static

package opencl

import (
	"fmt"
	"time"

	"github.com/ebitengine/purego"
	"golang.org/x/sys/unix"
)

const libraryName = "libOpenCL.so.1"

// openLibrary returns a function that finds a library's symbols.
func openLibrary(path string) (func(name string) (uintptr, error), error) {
	library, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return nil, fmt.Errorf("%s does not load", path) // the loader's own words are often lost between threads
	}
	return func(name string) (uintptr, error) { return purego.Dlsym(library, name) }, nil
}

// nap sleeps in the kernel, because Go's own timers round a short sleep up to a millisecond.
func nap(d time.Duration) { _ = unix.Nanosleep(new(unix.NsecToTimespec(int64(d))), nil) }
