//go:build (linux || windows) && (amd64 || arm64) && !static

package opencl

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"runtime"
	"sync"
	"unsafe"

	"github.com/pathwise/pathwise/device/internal/gpu"
)

// optionVariables are those through which drivers take more options for their compilers.
var optionVariables = []string{"POCL_EXTRA_BUILD_FLAGS", "AMD_OCL_BUILD_OPTIONS", "AMD_OCL_BUILD_OPTIONS_APPEND", "OCLGRIND_BUILD_OPTIONS"}

func (c *card) options() string {
	if c.number(deviceSingleConfig)&floatRoundsDivideExact == 0 {
		return "-cl-std=CL1.2 -D INEXACT_SINGLE_QUOTIENTS"
	}
	return "-cl-std=CL1.2 -cl-fp32-correctly-rounded-divide-sqrt"
}

func (c *card) Compiler() string {
	name := fmt.Sprintln(c.cl.GetPlatformInfo.text(c.platform, platformName), c.text(deviceName), c.text(deviceVersion), c.text(deviceDriverVersion), c.options())
	for _, variable := range optionVariables {
		name += fmt.Sprintln(os.Getenv(variable))
	}
	return name
}

// pinned returns the address of a pointer to data, which C may follow until unpin is called.
func pinned(data []byte) (address **byte, unpin func()) {
	var pinner runtime.Pinner
	pinner.Pin(&data[0])
	return new(&data[0]), pinner.Unpin
}

func (c *card) Compile(source string) ([]byte, error) {
	var s status
	text, unpin := pinned([]byte(source))
	defer unpin()
	program := c.cl.CreateProgramWithSource(c.context, 1, text, new(uintptr(len(source))), &s)
	if s != 0 {
		return nil, s.failed("taking a kernel's source")
	}
	defer c.cl.ReleaseProgram(program)
	if err := c.build(program, "compiling a kernel"); err != nil {
		return nil, err
	}
	image := make([]byte, c.cl.GetProgramInfo.number(program, programBinarySizes))
	if len(image) == 0 {
		return nil, errors.New("compiling a kernel: the driver gave no binary")
	}
	into, unpinImage := pinned(image)
	defer unpinImage()
	return image, c.cl.GetProgramInfo(program, programBinaries, 8, unsafe.Pointer(into), nil).failed("fetching a compiled kernel")
}

func (c *card) build(program handle, doing string) error {
	err := c.cl.BuildProgram(program, 1, &c.device, c.options(), 0, 0).failed(doing)
	if err == nil {
		return nil
	}
	log := getInfo(func(program handle, question uint32, size uintptr, answer unsafe.Pointer, answerSize *uintptr) status {
		return c.cl.GetProgramBuildInfo(program, c.device, question, size, answer, answerSize)
	}).text(program, programBuildLog)
	if log == "" {
		return err
	}
	return fmt.Errorf("%w: %.300s", err, log)
}

type module struct {
	cl       *api
	program  handle
	resident int64

	mu      sync.Mutex // a kernel holds its arguments from when they are set until it is queued
	kernels map[string]handle
}

func (c *card) Load(image []byte, kernels []string) (gpu.Module, error) {
	var s status
	binary, unpin := pinned(image)
	defer unpin()
	m := &module{cl: c.cl, kernels: map[string]handle{}, resident: residentLanes * int64(max(c.number(deviceComputeUnits), 1))}
	if m.program = c.cl.CreateProgramWithBinary(c.context, 1, &c.device, new(uintptr(len(image))), binary, nil, &s); s != 0 {
		return nil, s.failed("loading a kernel")
	}
	if err := c.build(m.program, "loading a kernel"); err != nil {
		return nil, cmp.Or(err, m.Unload())
	}
	for _, name := range kernels {
		kernel := c.cl.CreateKernel(m.program, name, &s)
		if s != 0 {
			return nil, cmp.Or(s.failed("preparing a kernel"), m.Unload())
		}
		m.kernels[name] = kernel
	}
	return m, nil
}

func (m *module) Resident() int64 { return m.resident }

func (m *module) Unload() error {
	var s status
	for _, kernel := range m.kernels {
		s = cmp.Or(s, m.cl.ReleaseKernel(kernel))
	}
	return cmp.Or(s, m.cl.ReleaseProgram(m.program)).failed("unloading a kernel")
}
