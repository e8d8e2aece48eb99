//go:build (amd64 || arm64) && !static

package opencl

import (
	"fmt"
	"time"

	"golang.org/x/sys/windows"
)

const libraryName = "OpenCL.dll"

// openLibrary returns a function that finds a library's symbols. It does not look in the current folder.
func openLibrary(path string) (func(name string) (uintptr, error), error) {
	library, err := windows.LoadLibraryEx(path, 0, windows.LOAD_LIBRARY_SEARCH_DEFAULT_DIRS)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return func(name string) (uintptr, error) { return windows.GetProcAddress(library, name) }, nil
}

func nap(d time.Duration) { time.Sleep(d) }
