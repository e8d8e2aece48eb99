// Package prefetch asks the processor to bring memory into its cache.
package prefetch

import "unsafe"

// Slice prefetches some values.
func Slice[T any](values []T) {
	if len(values) > 0 {
		lines(unsafe.Pointer(&values[0]), uintptr(len(values))*unsafe.Sizeof(values[0]))
	}
}
