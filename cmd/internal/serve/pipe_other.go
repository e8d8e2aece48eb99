//go:build unix && !linux

package serve

// widen does nothing where a pipe's size is fixed.
func widen(uintptr) {}
