//go:build !cuda || !linux

package cuda

import (
	"context"

	"github.com/pathwise/pathwise/kernels"
)

// Built reports whether this program has CUDA support.
const Built = false

var errNotBuilt = absentError{"this build has no CUDA support; on Linux, ./build.sh --cuda makes one that has"}

// Device is one or more cards.
type Device struct{}

// Cards lists the GPUs by index.
func Cards() ([]Card, error) { return nil, errNotBuilt }

// Open returns the card with the given index, or [AllCards].
func Open(int) (*Device, error) { return nil, errNotBuilt }

// Name returns "cuda", or with one card asked for, "cuda:" and its index.
func (*Device) Name() string { return "cuda" }

// Run returns the outputs of all lanes, lane after lane.
func (*Device) Run(context.Context, *kernels.Batch) ([]float64, kernels.Report, error) {
	return nil, kernels.Report{}, errNotBuilt
}

// Reduce passes the moments of each chunk to each: in order, and one call at a time.
func (*Device) Reduce(context.Context, *kernels.Batch, func(kernels.Moments)) (kernels.Report, error) {
	return kernels.Report{}, errNotBuilt
}

// Close frees all that the device holds on its cards.
func (*Device) Close() error { return nil }
