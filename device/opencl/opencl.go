// Package opencl lets package device use NVIDIA, AMD and Intel GPUs through their
// OpenCL drivers, on Linux and Windows. A program opts in as with a database/sql driver:
//
//	import _ "github.com/pathwise/pathwise/device/opencl"
//
// Then device.Open knows "opencl" and "opencl:N", and "auto" shares its work with the cards.
//
// It needs no cgo and no C compiler. The OpenCL library is loaded when a card is first wanted, so the
// program starts without one. On Linux the import makes a program depend on the C library; the
// build tag "static" leaves OpenCL out again. docs/gpu.md says what has and has not been tested.
package opencl

import "github.com/pathwise/pathwise/device/internal/gpu"

func init() { gpu.Register(kind) }
