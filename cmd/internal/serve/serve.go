// Package serve answers the service layer's requests over a pair of byte streams,
// several at once. docs/serve.md describes the protocol.
package serve

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/tidwall/gjson"

	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
)

// Protocol changes only if an old client would break.
const Protocol = 1

const maxUnfinished = 1024

// Options are what the program lends to its server.
type Options struct {
	Version string
	// Finish makes the end of the input wait for the requests that have been read.
	Finish bool
	// OnPage gives a fit the tables of its HTML page.
	OnPage func(*service.FitReport) report.Fit
}

type server struct {
	Options
	stop    context.CancelCauseFunc
	devices service.Pool
	memo    request.Memo
	busy    sync.WaitGroup

	writing sync.Mutex
	out     io.Writer

	mu    sync.Mutex
	calls map[uint64]*call // the unfinished ones
}

// Serve answers requests until the input or the context ends, or a stream fails.
// It then cancels those that are unfinished, and does not wait for them.
func Serve(ctx context.Context, in io.Reader, out io.Writer, options Options) error {
	work, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	s := &server{Options: options, stop: stop, out: out, calls: map[uint64]*call{}}
	hello, err := marshal(map[string]any{"hello": map[string]any{"protocol": Protocol, "version": s.Version}})
	if err != nil {
		return err
	}
	s.writing.Lock() // the hello comes first, but the reader must not wait for it
	s.busy.Go(func() {
		defer s.writing.Unlock()
		s.write(0, hello, nil)
	})
	go func() { stop(s.read(work, newDecoder(in))) }()
	<-work.Done()
	if err := context.Cause(work); !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return err
	}
	return nil
}

// read never waits for the output, so that a client may write without reading.
func (s *server) read(ctx context.Context, frames *decoder) error {
	for ctx.Err() == nil {
		f, err := frames.next()
		if err != nil {
			if s.Finish {
				s.busy.Wait()
			}
			return fmt.Errorf("cannot read a request: %w", err)
		}
		if isCancel(f) {
			s.cancel(f.id)
			continue
		}
		c, err := s.begin(ctx, f.id)
		if err != nil {
			f = frame{fault: err}
		}
		s.busy.Go(func() { c.run(f) })
	}
	return nil
}

func isCancel(f frame) bool {
	const longest = 200
	return len(f.json) < longest && gjson.GetBytes(f.json, "command").Str == "cancel"
}

// begin returns the call that answers a frame, also if that must be refused.
func (s *server) begin(ctx context.Context, id uint64) (*call, error) {
	c := &call{server: s, id: id}
	c.ctx, c.cancel = context.WithCancel(ctx)
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case id == 0: // the frame says why
	case s.calls[id] != nil:
		c.id = 0
		return c, fmt.Errorf("the ID %d is that of an unfinished request", id)
	case len(s.calls) >= maxUnfinished:
		return c, fmt.Errorf("%d requests are unfinished, which is the limit", maxUnfinished)
	default:
		s.calls[id] = c
	}
	return c, nil
}

// cancel answers at once, because some work, such as reading a file, does not notice.
func (s *server) cancel(id uint64) {
	s.mu.Lock()
	c := s.calls[id]
	s.mu.Unlock()
	if c != nil && c.ctx.Err() == nil {
		c.cancel()
		s.busy.Go(func() { c.finish(nil, cancelled) })
	}
}

func (s *server) forget(c *call) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.calls[c.id] == c {
		delete(s.calls, c.id)
	}
}

// write needs the lock on writing.
func (s *server) write(id uint64, object, data []byte) {
	_, err := s.out.Write(appendLine(make([]byte, 0, len(object)+40), id, len(data), object))
	if err == nil && len(data) > 0 {
		_, err = s.out.Write(data)
	}
	if err != nil {
		s.stop(fmt.Errorf("cannot write a response: %w", err))
	}
}
