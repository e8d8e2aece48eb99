//go:build !cuda || !linux

package cuda

import "github.com/pathwise/pathwise/device/internal/gpu"

// Built reports whether this program has CUDA support.
const Built = false

var kind = gpu.Kind{Name: "cuda", Missing: gpu.Absent("this build has no CUDA support; on Linux, ./build.sh --cuda makes one that has")}
