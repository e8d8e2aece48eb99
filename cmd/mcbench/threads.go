package main

import (
	"cmp"
	"context"
	"runtime"

	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/device"
)

// limitThreads makes work that is ordinary Go, such as the exact pricers', keep to --threads too.
// The limit is the whole process's, which is why it is the command's business.
func limitThreads(threads int) (restore func()) {
	all := runtime.GOMAXPROCS(0)
	runtime.GOMAXPROCS(min(cmp.Or(threads, all), all))
	return func() { runtime.GOMAXPROCS(all) }
}

// withDevice runs work on a device, and on no more threads than it has.
func (a *app) withDevice(ctx context.Context, spec service.DeviceSpec, work func(device.Device) error) error {
	return a.service.WithDevice(ctx, spec, func(d device.Device) error {
		defer limitThreads(spec.Threads)()
		return work(d)
	})
}
