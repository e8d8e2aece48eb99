//go:build (linux || windows) && (amd64 || arm64) && !static

package opencl

import (
	"cmp"
	"fmt"
	"time"
	"unsafe"

	"github.com/pathwise/pathwise/device/internal/gpu"
	"github.com/pathwise/pathwise/internal/launch"
)

// stream is a [gpu.Stream] on a command queue.
//
// Some drivers spin a core in every call that waits for a kernel, and a copy to the host is
// such a call. So the stream asks after its kernels between naps, and copies only when it is idle.
type stream struct {
	*card
	queue    handle
	launched []handle      // the events of the kernels since the last Wait
	download func() status // what to do after those, or nil
}

func (c *card) NewStream() (gpu.Stream, error) {
	var s status
	queue := c.cl.CreateCommandQueue(c.context, c.device, 0, &s)
	return &stream{card: c, queue: queue}, s.failed("making a queue")
}

func (s *stream) Close() error { return s.cl.ReleaseCommandQueue(s.queue).failed("releasing a queue") }

func (s *stream) Allocate(words int64) (gpu.Memory, error) {
	var failure status
	buffer := s.cl.CreateBuffer(s.context, memoryReadWrite, uintptr(8*words), 0, &failure)
	return gpu.Memory(buffer), failure.failed(fmt.Sprintf("allocating %d bytes", 8*words))
}

func (s *stream) Free(m gpu.Memory) error {
	return s.cl.ReleaseMemObject(handle(m)).failed("freeing memory")
}

func (*stream) Stage(words int64) ([]uint64, error) { return make([]uint64, words), nil }

func (*stream) Unstage([]uint64) error { return nil }

const blocking = 1

func (s *stream) Upload(to gpu.Memory, staged []uint64) error {
	return s.cl.EnqueueWriteBuffer(s.queue, handle(to), blocking, 0, uintptr(8*len(staged)), &staged[0], 0, nil, nil).failed("copying to the card")
}

func (s *stream) Download(staged []uint64, from gpu.Memory, word int64) error {
	s.download = func() status {
		return s.cl.EnqueueReadBuffer(s.queue, handle(from), blocking, uintptr(8*word), uintptr(8*len(staged)), &staged[0], 0, nil, nil)
	}
	return nil
}

func (s *stream) Launch(loaded gpu.Module, call launch.Call, buffers ...gpu.Memory) error {
	m := loaded.(*module)
	var arguments []uint64
	for _, b := range buffers {
		arguments = append(arguments, uint64(b))
	}
	arguments = append(arguments, call.Parameters...)
	global, local := []uintptr{uintptr(call.GridX * call.Threads), uintptr(call.GridY)}, []uintptr{uintptr(call.Threads), 1}

	m.mu.Lock()
	defer m.mu.Unlock()
	kernel := m.kernels[call.Kernel]
	for i := range arguments {
		if failure := s.cl.SetKernelArg(kernel, uint32(i), 8, unsafe.Pointer(&arguments[i])); failure != 0 {
			return failure.failed("passing a kernel's arguments")
		}
	}
	var event handle
	failure := s.cl.EnqueueNDRangeKernel(s.queue, kernel, 2, nil, &global[0], &local[0], 0, nil, &event)
	if failure == 0 {
		s.launched = append(s.launched, event)
	}
	return failure.failed("launching a kernel")
}

func (s *stream) Wait() error {
	launched, download := s.launched, s.download
	s.launched, s.download = nil, nil
	failure := s.cl.Flush(s.queue)
	for _, event := range launched {
		if failure == 0 {
			failure = s.await(event)
		}
		failure = cmp.Or(failure, s.cl.ReleaseEvent(event))
	}
	if failure != 0 || download == nil {
		return failure.failed("running a kernel")
	}
	return download().failed("copying from the card")
}

// await returns when an event has ended. Its naps are a sixteenth of the time so far, within limits.
func (s *stream) await(event handle) status {
	const shortest, longest = 20 * time.Microsecond, 2 * time.Millisecond
	for began := time.Now(); ; nap(min(max(time.Since(began)/16, shortest), longest)) {
		var state status
		if failure := s.cl.GetEventInfo(event, eventStatus, 4, unsafe.Pointer(&state), nil); failure != 0 || state <= eventComplete {
			return cmp.Or(failure, state)
		}
	}
}
