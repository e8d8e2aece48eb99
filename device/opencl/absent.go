//go:build !(linux || windows) || !(amd64 || arm64) || static

package opencl

import "github.com/pathwise/pathwise/device/internal/gpu"

var kind = gpu.Kind{Name: "opencl", Missing: gpu.Absent("this build has no OpenCL support; those for Linux and Windows have, unless they are static")}
