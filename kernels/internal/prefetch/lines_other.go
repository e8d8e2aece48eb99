//go:build !amd64

package prefetch

import "unsafe"

// lines does nothing where it has not been measured.
func lines(unsafe.Pointer, uintptr) {}
