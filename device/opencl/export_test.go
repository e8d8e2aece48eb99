//go:build (linux || windows) && (amd64 || arm64) && !static

package opencl

import (
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/pathwise/pathwise/internal/dev/testtool"
)

// Driver changes what the real driver does, for the length of a test.
type Driver struct {
	cl   *api
	held atomic.Int64 // objects that have been made and not released
}

// NewDriver ends a test for which there is no OpenCL device. The test fails if it leaks an object.
func NewDriver(t *testing.T) *Driver {
	if _, err := find(); err != nil {
		testtool.Missing(t, err)
	}
	cl, _ := library()
	d, own := &Driver{cl: cl}, *cl
	t.Cleanup(func() { *cl = own })
	made := func(h handle) handle {
		if h != 0 {
			d.held.Add(1)
		}
		return h
	}
	cl.CreateBuffer = func(context handle, flags uint64, size, host uintptr, failure *status) handle {
		return made(own.CreateBuffer(context, flags, size, host, failure))
	}
	cl.CreateCommandQueue = func(context, device handle, properties uint64, failure *status) handle {
		return made(own.CreateCommandQueue(context, device, properties, failure))
	}
	cl.CreateKernel = func(program handle, name string, failure *status) handle {
		return made(own.CreateKernel(program, name, failure))
	}
	cl.EnqueueNDRangeKernel = func(queue, kernel handle, dimensions uint32, offset, global, local *uintptr, waits uint32, after, event *handle) status {
		defer func() { made(*event) }()
		return own.EnqueueNDRangeKernel(queue, kernel, dimensions, offset, global, local, waits, after, event)
	}
	for _, release := range []*func(handle) status{&cl.ReleaseMemObject, &cl.ReleaseCommandQueue, &cl.ReleaseKernel, &cl.ReleaseEvent} {
		inner := *release
		*release = func(h handle) status {
			d.held.Add(-1)
			return inner(h)
		}
	}
	return d
}

// Held returns how many buffers, queues, kernels and events are not released.
func (d *Driver) Held() int64 { return d.held.Load() }

func (d *Driver) answer(question uint32, value uint64) {
	inner := d.cl.GetDeviceInfo
	d.cl.GetDeviceInfo = func(object handle, asked uint32, size uintptr, answer unsafe.Pointer, answerSize *uintptr) status {
		if asked != question {
			return inner(object, asked, size, answer, answerSize)
		}
		*(*uint64)(answer) = value
		return 0
	}
}

// BeGPU makes every device claim to be a GPU.
func (d *Driver) BeGPU() { d.answer(deviceType, typeGPU) }

// LackDoubles makes every device deny that it has double precision.
func (d *Driver) LackDoubles() { d.answer(deviceDoubleConfig, 0) }

// FlushSingles makes every device deny that it has denormal numbers in single precision.
func (d *Driver) FlushSingles() {
	d.answer(deviceSingleConfig, floatInfinityAndNaN|floatRoundsToNearest)
}

// AddOptions gives the compiler more options.
func (d *Driver) AddOptions(more string) {
	inner := d.cl.BuildProgram
	d.cl.BuildProgram = func(program handle, count uint32, devices *handle, options string, notify, data uintptr) status {
		return inner(program, count, devices, options+" "+more, notify, data)
	}
}

// Inject returns a function that sets off a fault: "build", "memory", "launch" or "lost". It lasts until that is called with false.
func (d *Driver) Inject(fault string) (set func(bool)) {
	var on atomic.Bool
	inner := *d.cl
	switch fault {
	case "build":
		d.cl.BuildProgram = func(program handle, count uint32, devices *handle, options string, notify, data uintptr) status {
			if on.Load() {
				options += " -D mul_wide=4"
			}
			return inner.BuildProgram(program, count, devices, options, notify, data)
		}
	case "memory":
		d.cl.CreateBuffer = func(context handle, flags uint64, size, host uintptr, failure *status) handle {
			if *failure = -4; on.Load() {
				return 0
			}
			return inner.CreateBuffer(context, flags, size, host, failure)
		}
	case "launch":
		d.cl.SetKernelArg = func(kernel handle, index uint32, size uintptr, value unsafe.Pointer) status {
			if on.Load() {
				return -5
			}
			return inner.SetKernelArg(kernel, index, size, value)
		}
	case "lost":
		d.cl.GetEventInfo = func(event handle, question uint32, size uintptr, answer unsafe.Pointer, answerSize *uintptr) status {
			failure := inner.GetEventInfo(event, question, size, answer, answerSize)
			if state := (*status)(answer); on.Load() && *state == eventComplete {
				*state = -5
			}
			return failure
		}
	}
	return on.Store
}
