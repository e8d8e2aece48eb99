package prefetch

import "unsafe"

//go:noescape
func lines(first unsafe.Pointer, size uintptr)
