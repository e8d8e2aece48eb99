// Package capture shows the batches that a pricer or a calibrator makes.
package capture

import (
	"context"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
)

// Device passes each batch to Seen, and then, unless that fails, to another device.
type Device struct {
	device.Device
	Seen func(*kernels.Batch) error
}

// Run implements device.Device.
func (d Device) Run(ctx context.Context, batch *kernels.Batch) ([]float64, kernels.Report, error) {
	if err := d.Seen(batch); err != nil {
		return nil, kernels.Report{}, err
	}
	return d.Device.Run(ctx, batch)
}

// Reduce implements device.Device.
func (d Device) Reduce(ctx context.Context, batch *kernels.Batch, each func(kernels.Moments)) (kernels.Report, error) {
	if err := d.Seen(batch); err != nil {
		return kernels.Report{}, err
	}
	return d.Device.Reduce(ctx, batch, each)
}
