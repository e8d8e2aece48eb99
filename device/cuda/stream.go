//go:build cuda && linux

package cuda

import (
	"cmp"
	"fmt"
	"unsafe"

	"gorgonia.org/cu"

	"github.com/pathwise/pathwise/device/internal/gpu"
	"github.com/pathwise/pathwise/internal/launch"
)

// stream is a [gpu.Stream]. Its methods need the card's context to be current.
type stream struct {
	handle cu.Stream
	// idle is what Wait sleeps on. To synchronise the stream itself would spin a core, unless
	// the flags of a context that others share were changed.
	idle cu.Event
}

func (*card) NewStream() (gpu.Stream, error) {
	handle, err := cu.MakeStream(cu.NonBlocking)
	if err != nil {
		return nil, failed("making a stream", err)
	}
	idle, err := cu.MakeEvent(cu.BlockingSyncEvent | cu.DisableTiming)
	if err != nil {
		return nil, cmp.Or(failed("making an event", err), handle.Destroy())
	}
	return &stream{handle, idle}, nil
}

func (s *stream) Close() error {
	return failed("destroying a stream", cmp.Or(cu.DestroyEvent(&s.idle), s.handle.Destroy()))
}

func (*stream) Allocate(words int64) (gpu.Memory, error) {
	address, err := cu.MemAlloc(8 * words)
	return gpu.Memory(address), failed(fmt.Sprintf("allocating %d bytes", 8*words), err)
}

func (*stream) Free(m gpu.Memory) error { return failed("freeing memory", cu.MemFree(cu.DevicePtr(m))) }

func (*stream) Stage(words int64) ([]uint64, error) { return allocPinned(words) }

func (*stream) Unstage(staged []uint64) error {
	return failed("freeing page-locked memory", cu.MemFreeHost(unsafe.Pointer(&staged[0])))
}

func (s *stream) Upload(to gpu.Memory, staged []uint64) error {
	return failed("copying to the card", cu.MemcpyHtoDAsync(cu.DevicePtr(to), unsafe.Pointer(&staged[0]), int64(8*len(staged)), s.handle))
}

func (s *stream) Download(staged []uint64, from gpu.Memory, word int64) error {
	address := cu.DevicePtr(from) + cu.DevicePtr(8*word)
	return failed("copying from the card", cu.MemcpyDtoHAsync(unsafe.Pointer(&staged[0]), address, int64(8*len(staged)), s.handle))
}

func (s *stream) Launch(m gpu.Module, call launch.Call, buffers ...gpu.Memory) error {
	var parameters []unsafe.Pointer
	for i := range buffers {
		parameters = append(parameters, unsafe.Pointer(&buffers[i]))
	}
	for i := range call.Parameters {
		parameters = append(parameters, unsafe.Pointer(&call.Parameters[i]))
	}
	kernel := m.(*module).kernels[call.Kernel]
	return failed("launching a kernel", kernel.Launch(call.GridX, call.GridY, 1, call.Threads, 1, 1, 0, s.handle, parameters))
}

func (s *stream) Wait() error {
	err := s.idle.Record(s.handle)
	if err == nil {
		err = s.idle.Synchronize()
	}
	return failed("running a kernel", err)
}
