// Package device finds what can run a batch of lanes. A device knows no
// finance, and every device gives the same bits for the same batch.
package device

import (
	"context"
	"fmt"
	"runtime"
	"strconv"
	"strings"
	"sync"

	"github.com/klauspost/cpuid/v2"

	"github.com/pathwise/pathwise/device/cpu"
	"github.com/pathwise/pathwise/device/internal/auto"
	"github.com/pathwise/pathwise/device/internal/gpu"
	"github.com/pathwise/pathwise/kernels"
)

// Device runs batches. Its methods are safe for concurrent use, and return soon
// after their context ends.
//
// Other modules may implement it, so it will gain no method. Such a device wraps
// another, runs a [kernels.Job], or sends the bytes of [kernels.Batch.MarshalBinary] elsewhere.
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

	// Concurrency returns how many batches are worth having in flight at once, if each is small.
	Concurrency() int

	// Close releases what the device holds.
	Close() error
}

// Options tune a device. The zero value is a good choice.
type Options struct {
	Threads int // of the CPU; zero takes all
}

// Open returns a device by name: "cpu" for the fastest CPU back end, "cuda" or "opencl" for
// all GPUs of that kind together, or one of the names in [List]. A device that is named and
// missing is an error, never a fallback. OpenCL needs an import of the package device/opencl.
//
// "auto", or "", shares the work among the CPU and all GPUs by their measured speeds. It
// starts the GPUs in the background, once there is enough to do. If one fails, the others
// finish the batch with the same result, and the report has a warning.
func Open(name string, options Options) (Device, error) {
	var d Device
	var err error
	kind, detail, _ := strings.Cut(name, ":")
	switch index, notIndex := strconv.ParseUint(detail, 10, 16); {
	case name == "" || name == "auto":
		d, err = openAuto(options)
	case name == "cpu" || kind == "cpu" && detail != "":
		d, err = cpu.Open(detail, options.Threads)
	case name == "cuda" || name == "opencl":
		d, err = gpu.Lookup(kind).Open(gpu.AllCards)
	case (kind == "cuda" || kind == "opencl") && notIndex == nil:
		d, err = gpu.Lookup(kind).Open(int(index))
	default:
		return nil, fmt.Errorf("device is %q, must be one of auto, cpu, cpu:%s, cuda, cuda:N, opencl, opencl:N", name, strings.Join(kernels.Backends(), ", cpu:"))
	}
	if err != nil {
		return nil, fmt.Errorf("device %s: %w", name, err)
	}
	return d, nil
}

// What a thread is taken to do in a second, until it has been timed.
const (
	generatedOperations   = 3e10
	interpretedOperations = 1.2e9
)

func openAuto(options Options) (Device, error) {
	processor, err := cpu.Open("", options.Threads)
	if err != nil || gpu.Lookup("cuda").Missing != nil && gpu.Lookup("opencl").Missing != nil {
		return processor, err
	}
	speed := generatedOperations
	if processor.Name() == "cpu:go" {
		speed = interpretedOperations
	}
	return auto.New(processor, speed*float64(min(processor.Concurrency(), runtime.NumCPU())), openCards), nil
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
	Auto        bool  // whether "auto" uses it
}

// List returns the devices that [Open] knows, the fastest first.
func List() []Info {
	list, others := listCards()
	chosen := false
	processor := strings.TrimSpace(cpuid.CPU.BrandName)
	if processor == "" {
		processor = "this processor"
	}
	for _, backend := range kernels.Backends() {
		how := "generated " + strings.ToUpper(backend) + " code"
		if backend == "go" {
			how = "portable interpreter"
		}
		missing := kernels.CheckBackend(backend)
		list = append(list, Info{"cpu:" + backend, how + " on " + processor, missing, missing == nil && !chosen})
		chosen = chosen || missing == nil
	}
	return append(list, others...)
}
