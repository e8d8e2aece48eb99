package capture

import (
	"cmp"
	"errors"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
)

// Source prints the first batch that work sends to its device, which runs nothing.
func Source(printer func(*kernels.Batch) (string, error), work func(device.Device) error) (source string, err error) {
	err = work(Device{device.Default(), func(batch *kernels.Batch) error {
		if source, err = printer(batch); err != nil {
			return err
		}
		return errors.New("captured")
	}})
	if source != "" {
		return source, nil
	}
	return "", cmp.Or(err, errors.New("this work has no kernel"))
}
