// Package device finds what can run a batch of lanes. A device knows no
// finance, and every device gives the same bits for the same batch.
package device

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/klauspost/cpuid/v2"

	"github.com/pathwise/pathwise/device/cpu"
	"github.com/pathwise/pathwise/kernels"
)

// Device runs batches. Its methods are safe for concurrent use, and return soon
// after their context ends.
type Device interface {
	// Name returns the name under which [Open] gives this device.
	Name() string

	// Run returns the outputs of all lanes, lane after lane.
	Run(ctx context.Context, batch *kernels.Batch) ([]float64, kernels.Report, error)

	// Reduce passes the moments of every [kernels.ChunkLanes] lanes to each: in
	// order, one call at a time, and in slices that are reused after the call.
	// Its memory does not grow with the lanes. Pass the Merge method of a
	// [kernels.Moments] to get the total; after an error, that total still
	// counts the lanes that were finished.
	Reduce(ctx context.Context, batch *kernels.Batch, each func(chunk kernels.Moments)) (kernels.Report, error)

	// Close releases what the device holds.
	Close() error
}

// Options tune a device. The zero value is a good choice.
type Options struct {
	Threads int // of the CPU; zero takes all
}

var errNoCUDA = errors.New("this build has no CUDA support")

// Open returns a device by name: "auto" or "" for the fastest here, "cpu" for
// the fastest CPU back end, or one of the names in [List]. A device that is
// named and missing is an error, never a fallback.
func Open(name string, options Options) (Device, error) {
	var d Device
	var err error
	switch kind, detail, hasDetail := strings.Cut(name, ":"); {
	case name == "" || name == "auto" || name == "cpu" || kind == "cpu" && hasDetail && detail != "":
		d, err = cpu.Open(detail, options.Threads)
	case kind == "cuda":
		err = errNoCUDA
	default:
		names := []string{"auto", "cpu"}
		for _, info := range List() {
			names = append(names, info.Name)
		}
		return nil, fmt.Errorf("device is %q, must be one of %s", name, strings.Join(names, ", "))
	}
	if err != nil {
		return nil, fmt.Errorf("device %s: %w", name, err)
	}
	return d, nil
}

// Default returns the "auto" device that the whole process shares. Do not close it.
func Default() Device { return defaultDevice() }

var defaultDevice = sync.OnceValue(func() Device {
	d, _ := Open("auto", Options{}) // with these options it cannot fail
	return d
})

// Info describes a device that may or may not be here.
type Info struct {
	Name        string
	Description string
	Missing     error // why it cannot be opened, or nil
}

// List returns the devices that [Open] knows, the fastest first.
func List() []Info {
	list := []Info{{Name: "cuda", Description: "NVIDIA GPU", Missing: errNoCUDA}}
	processor := strings.TrimSpace(cpuid.CPU.BrandName)
	if processor == "" {
		processor = "this processor"
	}
	for _, backend := range kernels.Backends() {
		how := "generated " + strings.ToUpper(backend) + " code"
		if backend == "go" {
			how = "portable interpreter"
		}
		list = append(list, Info{"cpu:" + backend, how + " on " + processor, kernels.CheckBackend(backend)})
	}
	return list
}
