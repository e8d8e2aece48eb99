//go:build cuda && linux

package cuda

/*
#cgo LDFLAGS: -L${SRCDIR} -Wl,--as-needed -ldl -lpthread
#include <cuda.h>

const char *pathwise_driver(int *result);
*/
import "C"

import (
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"unsafe"

	"gorgonia.org/cu"

	"github.com/pathwise/pathwise/device/internal/gpu"
)

// openDriver loads the driver, and returns its CUDA version and the number of cards.
func openDriver() (v version, cards int, err error) {
	var result C.int
	if absence := C.GoString(C.pathwise_driver(&result)); absence != "" {
		return v, 0, gpu.Absent("no NVIDIA driver: " + absence)
	}
	if result == C.CUDA_ERROR_NO_DEVICE || result == C.CUDA_ERROR_STUB_LIBRARY {
		return v, 0, gpu.Absent("the NVIDIA driver finds no card: " + explain(C.CUresult(result)))
	}
	if result != C.CUDA_SUCCESS {
		return v, 0, errors.New("the NVIDIA driver did not start: " + explain(C.CUresult(result)))
	}
	if cards, err = cu.NumDevices(); err != nil {
		return v, 0, failed("counting cards", err)
	}
	if cards == 0 {
		return v, 0, gpu.Absent("the NVIDIA driver finds no card")
	}
	code := cu.Version()
	return version{code / 1000, code % 1000 / 10}, cards, nil
}

func explain(result C.CUresult) string {
	var text *C.char
	if C.cuGetErrorString(result, &text) != C.CUDA_SUCCESS { //nolint:gocritic // cgo's expansion repeats an operand
		return fmt.Sprintf("CUDA error %d", result)
	}
	return fmt.Sprintf("%s (CUDA error %d)", C.GoString(text), result)
}

// failed returns nil, or an error of package cu in the driver's own words.
func failed(doing string, err error) error {
	if err == nil {
		return nil
	}
	if code := reflect.ValueOf(err); code.CanInt() {
		return fmt.Errorf("%s: %s", doing, explain(C.CUresult(code.Int())))
	}
	return fmt.Errorf("%s: %w", doing, err)
}

// allocPinned returns page-locked memory, which an asynchronous copy needs. Package cu can free it but not allocate it.
func allocPinned(words int64) ([]uint64, error) {
	var p unsafe.Pointer
	if result := C.cuMemAllocHost(&p, C.size_t(8*words)); result != C.CUDA_SUCCESS { //nolint:gocritic // as above
		return nil, fmt.Errorf("allocating %d bytes of page-locked memory: %s", 8*words, explain(result))
	}
	return unsafe.Slice((*uint64)(p), words), nil
}

// within runs work with a context current. A context belongs to an OS thread,
// and whatever the thread had before is put back.
func within(context cu.CUContext, work func() error) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	before, err := cu.CurrentContext()
	if err == nil {
		err = cu.SetCurrentContext(context)
	}
	if err != nil {
		return failed("entering the card's context", err)
	}
	defer func() { _ = cu.SetCurrentContext(before) }()
	return work()
}
