//go:build !linux

package serve

import "os"

// Widen does nothing where a pipe's size is fixed.
func Widen(*os.File) {}
