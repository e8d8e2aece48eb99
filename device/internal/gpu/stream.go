package gpu

import (
	"cmp"
	"context"

	"github.com/pathwise/pathwise/internal/launch"
)

// leastWords keeps small batches from allocating again and again.
const leastWords = 1 << 12

// stream is a driver's stream, which is made on first use, with the memory that its work uses.
type stream struct {
	driver           Driver
	queue            Stream
	schedule, buffer buffer
	staging          []uint64
}

type buffer struct {
	Memory
	words int64
}

func (s *stream) reserve(b *buffer, words int64) error {
	if b.words >= max(words, 1) {
		return nil
	}
	if err := s.release(b); err != nil {
		return err
	}
	words = max(words, leastWords)
	memory, err := s.queue.Allocate(words)
	if err == nil {
		*b = buffer{memory, words}
	}
	return err
}

func (s *stream) release(b *buffer) error {
	old := *b
	if *b = (buffer{}); old.words == 0 {
		return nil
	}
	return s.queue.Free(old.Memory)
}

// stage returns so many words of memory that copies may use.
func (s *stream) stage(words int64) (staged []uint64, err error) {
	if int64(len(s.staging)) < words {
		if err = s.unstage(); err == nil {
			s.staging, err = s.queue.Stage(max(words, leastWords))
		}
	}
	if err != nil {
		return nil, err
	}
	return s.staging[:words], nil
}

func (s *stream) unstage() error {
	old := s.staging
	if s.staging = nil; old == nil {
		return nil
	}
	return s.queue.Unstage(old)
}

func (s *stream) free() error {
	if s.queue == nil {
		return nil
	}
	return cmp.Or(s.release(&s.schedule), s.release(&s.buffer), s.unstage(), s.queue.Close())
}

// wait returns when the stream is idle. It is called after a failure too, since
// memory that queued work uses must not be touched.
func (s *stream) wait(err error) error { return cmp.Or(err, s.queue.Wait()) }

// begin puts a job's schedule on the card.
func (s *stream) begin(schedule []uint64) error {
	if s.queue == nil {
		queue, err := s.driver.NewStream()
		if err != nil {
			return err
		}
		s.queue = queue
	}
	staged, err := s.stage(int64(len(schedule)))
	if err = cmp.Or(err, s.reserve(&s.schedule, int64(len(schedule)))); err != nil {
		return err
	}
	copy(staged, schedule)
	return s.wait(s.queue.Upload(s.schedule.Memory, staged))
}

// run does a piece and returns its results, which last until the stream's next use.
func (s *stream) run(ctx context.Context, m Module, piece *launch.Piece) ([]uint64, error) {
	staged, err := s.stage(piece.InputWords + piece.ResultWords)
	if err = cmp.Or(ctx.Err(), err, s.reserve(&s.buffer, piece.Words)); err != nil {
		return nil, err
	}
	inputs, results := staged[:piece.InputWords], staged[piece.InputWords:]
	piece.WriteInputs(inputs)
	err = s.queue.Upload(s.buffer.Memory, inputs)
	for i, call := range piece.Launches() {
		buffers := []Memory{s.buffer.Memory}
		if call.Scheduled {
			buffers = []Memory{s.schedule.Memory, s.buffer.Memory}
		}
		// What is queued cannot be withdrawn, so only one long launch is queued at a time.
		if i > 0 && call.Scheduled {
			err = cmp.Or(s.wait(err), ctx.Err())
		}
		if err != nil {
			break
		}
		err = s.queue.Launch(m, call, buffers...)
	}
	if err == nil && len(results) > 0 {
		err = s.queue.Download(results, s.buffer.Memory, piece.ResultAt)
	}
	return results, s.wait(err)
}
