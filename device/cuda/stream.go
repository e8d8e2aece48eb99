//go:build cuda && linux

package cuda

import (
	"cmp"
	"context"
	"fmt"
	"unsafe"

	"gorgonia.org/cu"

	"github.com/pathwise/pathwise/internal/launch"
)

// maxBufferBytes bounds a stream's buffer, unless the smallest piece needs more.
const maxBufferBytes = 128 << 20

// stream is a CUDA stream with the memory that its work uses. The zero value is
// ready; its methods need the card's context to be current.
type stream struct {
	handle           cu.Stream
	schedule, buffer cardMemory
	staging          []uint64 // page-locked
}

type cardMemory struct {
	address cu.DevicePtr
	words   int64
}

func (m *cardMemory) reserve(words int64) error {
	if m.words >= max(words, 1) {
		return nil
	}
	if err := m.free(); err != nil {
		return err
	}
	words = max(words, 1<<12)
	address, err := cu.MemAlloc(8 * words)
	if err != nil {
		return failed(fmt.Sprintf("allocating %d bytes", 8*words), err)
	}
	*m = cardMemory{address, words}
	return nil
}

func (m *cardMemory) free() error {
	old := *m
	if *m = (cardMemory{}); old.words == 0 {
		return nil
	}
	return failed("freeing memory", cu.MemFree(old.address))
}

// stage returns so many words of page-locked memory.
func (s *stream) stage(words int64) (staged []uint64, err error) {
	if int64(len(s.staging)) < words {
		if err = s.freeStaging(); err == nil {
			s.staging, err = allocPinned(max(words, 1<<12))
		}
	}
	if err != nil {
		return nil, err
	}
	return s.staging[:words], nil
}

func (s *stream) freeStaging() error {
	old := s.staging
	if s.staging = nil; old == nil {
		return nil
	}
	return failed("freeing page-locked memory", cu.MemFreeHost(unsafe.Pointer(&old[0])))
}

func (s *stream) free() error {
	err := cmp.Or(s.schedule.free(), s.buffer.free(), s.freeStaging())
	if s.handle != cu.NoStream {
		err = cmp.Or(err, failed("destroying a stream", s.handle.Destroy()))
	}
	return err
}

func (s *stream) upload(to cu.DevicePtr, staged []uint64) error {
	if len(staged) == 0 {
		return nil
	}
	return failed("copying to the card", cu.MemcpyHtoDAsync(to, unsafe.Pointer(&staged[0]), int64(8*len(staged)), s.handle))
}

// wait returns when the stream is idle. It is called after a failure too, since
// memory that queued work uses must not be touched.
func (s *stream) wait(err error) error {
	return cmp.Or(err, failed("running a kernel", s.handle.Synchronize()))
}

// begin puts a job's schedule on the card.
func (s *stream) begin(schedule []uint64) (err error) {
	if s.handle == cu.NoStream {
		if s.handle, err = cu.MakeStream(cu.NonBlocking); err != nil {
			s.handle = cu.NoStream
			return failed("making a stream", err)
		}
	}
	staged, err := s.stage(int64(len(schedule)))
	if err = cmp.Or(err, s.schedule.reserve(int64(len(schedule)))); err != nil {
		return err
	}
	copy(staged, schedule)
	return s.wait(s.upload(s.schedule.address, staged))
}

// run does a piece and returns its results, which last until the stream's next use.
func (s *stream) run(ctx context.Context, m *module, piece *launch.Piece) ([]uint64, error) {
	staged, err := s.stage(piece.InputWords + piece.ResultWords)
	if err = cmp.Or(ctx.Err(), err, s.buffer.reserve(piece.Words)); err != nil {
		return nil, err
	}
	inputs, results := staged[:piece.InputWords], staged[piece.InputWords:]
	piece.WriteInputs(inputs)
	err = s.upload(s.buffer.address, inputs)
	for i, l := range piece.Launches(uint64(s.schedule.address), uint64(s.buffer.address)) {
		// What is queued cannot be withdrawn, so only one long launch is queued at a time.
		if i > 0 && l.Kernel == launch.LaneKernel {
			err = cmp.Or(s.wait(err), ctx.Err())
		}
		if err != nil {
			break
		}
		parameters := make([]unsafe.Pointer, len(l.Parameters))
		for k := range parameters {
			parameters[k] = unsafe.Pointer(&l.Parameters[k])
		}
		err = failed("launching a kernel", m.kernels[l.Kernel].Launch(l.GridX, l.GridY, 1, l.Threads, 1, 1, 0, s.handle, parameters))
	}
	if err == nil && len(results) > 0 {
		from := s.buffer.address + cu.DevicePtr(8*piece.ResultAt)
		err = failed("copying from the card", cu.MemcpyDtoHAsync(unsafe.Pointer(&results[0]), from, int64(8*len(results)), s.handle))
	}
	return results, s.wait(err)
}
