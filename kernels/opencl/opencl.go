// Package opencl prints a batch's program as OpenCL C 1.2. It needs neither a
// driver nor a GPU; package device/opencl does the launching.
package opencl

import (
	_ "embed"

	"github.com/pathwise/pathwise/internal/launch"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/kernels/internal/csource"
)

//go:embed dialect.cl
var prelude string

const kernel = "__kernel __attribute__((reqd_work_group_size(%d, 1, 1))) void"

var dialect = csource.Dialect{
	Prelude: prelude, LaneKernel: kernel, ReduceKernel: kernel,
	PoolParameters: 112, // within the 1,024 bytes that every device allows
}

func init() { launch.NewOpenCLJob = dialect.NewJob }

// Source returns a batch's complete source. Batches with the same [kernels.Batch.Key] have the
// same source. It is for reading: its kernels and their parameters may differ between releases.
func Source(batch *kernels.Batch) (string, error) { return dialect.Source(batch) }
