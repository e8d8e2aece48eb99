// Package cuda prints a batch's program as CUDA C++. It needs neither cgo nor a
// GPU; package device/cuda does the launching.
//
// The files under generated/ show what it prints.
package cuda

import (
	_ "embed"

	"github.com/pathwise/pathwise/internal/launch"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/kernels/internal/csource"
)

//go:embed dialect.cu
var prelude string

var dialect = csource.Dialect{
	Prelude: prelude,
	// Asking for only one resident block keeps ptxas from spilling to fit more.
	LaneKernel:     `extern "C" __global__ void __launch_bounds__(%d, 1)`,
	ReduceKernel:   `extern "C" __global__ void __launch_bounds__(%d)`,
	PoolParameters: 480, // within the 4 KB that every card allows
}

// Source returns a batch's complete source, which includes no header. Batches with
// the same [kernels.Batch.Key] have the same source. It is for reading: its
// kernels and their parameters may differ between releases.
func Source(batch *kernels.Batch) (string, error) { return dialect.Source(batch) }

// NewJob validates a batch and does the host's share of it, for package device/cuda.
// The result's type is internal, so other modules must not rely on its fields or methods.
func NewJob(batch *kernels.Batch) (*launch.Job, error) { return dialect.NewJob(batch) }
