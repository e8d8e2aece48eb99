//go:build (linux || windows) && (amd64 || arm64) && !static

package opencl

import (
	"cmp"
	"fmt"
	"os"
	"reflect"
	"strings"
	"sync"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/pathwise/pathwise/device/internal/gpu"
)

// handle is any of OpenCL's objects.
type handle = uintptr

// status is a cl_int that is zero or an error.
type status int32

// getInfo is the form of the functions that answer a question about an object.
type getInfo func(object handle, question uint32, size uintptr, answer unsafe.Pointer, answerSize *uintptr) status

// api is the part of OpenCL 1.2 that the device uses. Each field is the function whose name is "cl" and the field's.
type api struct {
	GetPlatformIDs func(room uint32, platforms *handle, count *uint32) status
	GetDeviceIDs   func(platform handle, kinds uint64, room uint32, devices *handle, count *uint32) status

	GetPlatformInfo, GetDeviceInfo, GetProgramInfo, GetEventInfo getInfo

	CreateContext      func(properties *uintptr, count uint32, devices *handle, notify, data uintptr, failure *status) handle
	CreateCommandQueue func(context, device handle, properties uint64, failure *status) handle
	CreateBuffer       func(context handle, flags uint64, size, host uintptr, failure *status) handle

	CreateProgramWithSource func(context handle, count uint32, texts **byte, lengths *uintptr, failure *status) handle
	CreateProgramWithBinary func(context handle, count uint32, devices *handle, lengths *uintptr, images **byte, each, failure *status) handle
	BuildProgram            func(program handle, count uint32, devices *handle, options string, notify, data uintptr) status
	GetProgramBuildInfo     func(program, device handle, question uint32, size uintptr, answer unsafe.Pointer, answerSize *uintptr) status
	CreateKernel            func(program handle, name string, failure *status) handle
	SetKernelArg            func(kernel handle, index uint32, size uintptr, value unsafe.Pointer) status

	EnqueueWriteBuffer, EnqueueReadBuffer func(queue, buffer handle, blocking uint32, offset, size uintptr, host *uint64, waits uint32, after, event *handle) status

	EnqueueNDRangeKernel func(queue, kernel handle, dimensions uint32, offset, global, local *uintptr, waits uint32, after, event *handle) status

	Flush, ReleaseEvent, ReleaseMemObject, ReleaseKernel, ReleaseProgram, ReleaseCommandQueue, ReleaseContext func(handle) status
}

// Constants of the OpenCL headers.
const (
	platformName    = 0x0902
	contextPlatform = 0x1084

	typeCPU = 1 << 1
	typeGPU = 1 << 2
	typeAll = 0xffffffff

	deviceType             = 0x1000
	deviceVendorID         = 0x1001
	deviceComputeUnits     = 0x1002
	deviceWorkGroupSize    = 0x1004
	deviceLargestBuffer    = 0x1010
	deviceSingleConfig     = 0x101b
	deviceMemory           = 0x101f
	deviceLittleEndian     = 0x1026
	deviceAvailable        = 0x1027
	deviceHasCompiler      = 0x1028
	deviceName             = 0x102b
	deviceDriverVersion    = 0x102d
	deviceVersion          = 0x102f
	deviceDoubleConfig     = 0x1032
	floatDenormals         = 1 << 0
	floatInfinityAndNaN    = 1 << 1
	floatRoundsToNearest   = 1 << 2
	floatRoundsDivideExact = 1 << 7

	memoryReadWrite    = 1 << 0
	programBinarySizes = 0x1165
	programBinaries    = 0x1166
	programBuildLog    = 0x1183
	eventStatus        = 0x11d3
	eventComplete      = 0
)

var explanations = map[status]string{
	-2: "the device is not available", -4: "out of memory", -5: "out of resources", -6: "out of memory on the host",
	-11: "the build failed", -14: "earlier work failed", -36: "the queue is not valid", -42: "the binary is not valid",
	-54: "the work group is too large", -61: "the buffer is too large",
}

// failed returns nil, or an error that says what was being done.
func (s status) failed(doing string) error {
	if s == 0 {
		return nil
	}
	return fmt.Errorf("%s: %s (OpenCL error %d)", doing, cmp.Or(explanations[s], "the driver refused"), s)
}

// library loads OpenCL, once.
var library = sync.OnceValues(func() (*api, error) {
	symbol, err := openLibrary(cmp.Or(os.Getenv("PATHWISE_OPENCL"), libraryName))
	if err != nil {
		return nil, gpu.Absent("no OpenCL library: " + err.Error())
	}
	cl := &api{}
	for field, function := range reflect.ValueOf(cl).Elem().Fields() {
		address, err := symbol("cl" + field.Name)
		if err != nil {
			return nil, fmt.Errorf("the OpenCL library has no function cl%s", field.Name)
		}
		purego.RegisterFunc(function.Addr().Interface(), address)
	}
	return cl, nil
})

// number returns an answer that is an integer of up to 64 bits, or zero if there is none.
func (ask getInfo) number(object handle, question uint32) uint64 {
	var answer uint64 // both processors are little-endian
	if ask(object, question, 8, unsafe.Pointer(&answer), nil) != 0 {
		return 0
	}
	return answer
}

// text returns an answer that is a string, or "" if there is none.
func (ask getInfo) text(object handle, question uint32) string {
	var size uintptr
	if ask(object, question, 0, nil, &size) != 0 || size == 0 {
		return ""
	}
	answer := make([]byte, size)
	if ask(object, question, size, unsafe.Pointer(&answer[0]), nil) != 0 {
		return ""
	}
	return strings.Join(strings.Fields(strings.ReplaceAll(string(answer), "\x00", "")), " ")
}

// list returns the handles that a function gives when it is asked twice. Having none counts as an error in OpenCL, and gives nil.
func list(get func(room uint32, handles *handle, count *uint32) status) []handle {
	var count uint32
	if get(0, nil, &count) != 0 || count == 0 {
		return nil
	}
	handles := make([]handle, count)
	if get(count, &handles[0], nil) != 0 {
		return nil
	}
	return handles
}
