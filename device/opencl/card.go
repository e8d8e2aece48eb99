//go:build (linux || windows) && (amd64 || arm64) && !static

package opencl

import (
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/pathwise/pathwise/device/internal/gpu"
	"github.com/pathwise/pathwise/internal/launch"
	"github.com/pathwise/pathwise/kernels"
	_ "github.com/pathwise/pathwise/kernels/opencl" // sets launch.NewOpenCLJob
)

var kind = gpu.Kind{Name: "opencl", Cards: find, NewJob: launch.NewOpenCLJob}

const (
	nvidiaVendorID = 0x10de
	// residentLanes is about how many a compute unit runs at once. OpenCL does not tell.
	residentLanes = 1024
)

// card is one OpenCL device, and its [gpu.Driver].
type card struct {
	cl               *api
	platform, device handle
	context          handle
}

// finding admits one listing at a time. PoCL sets its devices up during the first, and would hand a second one that is half made.
var finding sync.Mutex

// find lists the devices of all platforms, the GPUs first.
func find() ([]gpu.Found, error) {
	finding.Lock()
	defer finding.Unlock()
	cl, err := library()
	if err != nil {
		return nil, err
	}
	var gpus, others []gpu.Found
	for _, platform := range list(cl.GetPlatformIDs) {
		devices := list(func(room uint32, devices *handle, count *uint32) status {
			return cl.GetDeviceIDs(platform, typeAll, room, devices, count)
		})
		for _, device := range devices {
			c := &card{cl: cl, platform: platform, device: device}
			found := gpu.Found{
				Description: c.describe(), Unusable: c.obstacle(), Open: c.open,
				Emulated: !c.isGPU(), NVIDIA: c.number(deviceVendorID) == nvidiaVendorID,
			}
			if found.Emulated {
				others = append(others, found)
			} else {
				gpus = append(gpus, found)
			}
		}
	}
	if len(gpus)+len(others) == 0 {
		return nil, gpu.Absent("the OpenCL library finds no device; a card's driver brings its own")
	}
	return append(gpus, others...), nil
}

func (c *card) number(question uint32) uint64 { return c.cl.GetDeviceInfo.number(c.device, question) }

func (c *card) text(question uint32) string { return c.cl.GetDeviceInfo.text(c.device, question) }

// isGPU does not believe a simulator, which claims to be of every type.
func (c *card) isGPU() bool { return c.number(deviceType)&(typeGPU|typeCPU) == typeGPU }

func (c *card) describe() string {
	what := "not a GPU"
	if c.isGPU() {
		what = "GPU"
	}
	return fmt.Sprintf("%s: %s, %d compute units, %.0f GiB, %s %s", c.text(deviceName), what, c.number(deviceComputeUnits),
		float64(c.number(deviceMemory))/(1<<30), c.cl.GetPlatformInfo.text(c.platform, platformName), c.text(deviceDriverVersion))
}

// obstacle returns why the card cannot run a kernel, or nil.
func (c *card) obstacle() error {
	switch version := c.text(deviceVersion); {
	case strings.HasPrefix(version, "OpenCL 1.0"), strings.HasPrefix(version, "OpenCL 1.1"):
		return gpu.Unfit("its driver has " + version + ", and 1.2 is needed")
	case c.number(deviceDoubleConfig) == 0:
		return gpu.Unfit("it has no double precision, which even single-precision runs need for their sums")
	case c.number(deviceHasCompiler) == 0:
		return gpu.Unfit("its driver has no compiler")
	case c.number(deviceLittleEndian) == 0:
		return gpu.Unfit("it is big-endian")
	case c.number(deviceWorkGroupSize) < launch.BlockThreads:
		return gpu.Unfit(fmt.Sprintf("its work groups have at most %d items, and %d are needed", c.number(deviceWorkGroupSize), launch.BlockThreads))
	case c.number(deviceAvailable) == 0:
		return errors.New("its driver says that it is not available")
	}
	return nil
}

func (c *card) open() (gpu.Driver, error) {
	var s status
	properties := []uintptr{contextPlatform, c.platform, 0}
	if c.context = c.cl.CreateContext(&properties[0], 1, &c.device, 0, 0, &s); s != 0 {
		return nil, s.failed("making a context")
	}
	return c, nil
}

func (c *card) Close() error { return c.cl.ReleaseContext(c.context).failed("releasing the context") }

func (*card) Within(work func() error) error { return work() }

// Memory takes all of the memory as free, since OpenCL does not tell how much is.
func (c *card) Memory() (free, largest int64) {
	return int64(c.number(deviceMemory)), int64(c.number(deviceLargestBuffer))
}

func (c *card) Supports(precision kernels.Precision) error {
	const exact = floatDenormals | floatInfinityAndNaN | floatRoundsToNearest
	if precision == kernels.Single && c.number(deviceSingleConfig)&exact != exact {
		return gpu.Unfit("in single precision it flushes to zero or rounds otherwise than the CPU; use double precision")
	}
	return nil
}
