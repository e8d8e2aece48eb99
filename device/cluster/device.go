package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/pathwise/pathwise/device/internal/share"
	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/kernels"
)

const (
	// maxWindow is the most tasks that a client has in the queue, and maxHeld the most
	// bytes of its tasks and of results that wait for earlier ones.
	maxWindow = 4096
	maxHeld   = 256 << 20
	// wholeWindow is the weight of a window. A task weighs its share, so the window can follow the workers.
	wholeWindow = 1 << 30
	// farewell is how long a batch that is given up waits for its tasks to be withdrawn.
	farewell = 300 * time.Millisecond
)

var errClosed = errors.New("the device is closed")

// Device sends batches to the workers of a server. It is safe for concurrent use.
type Device struct {
	queue *queue
	id    string

	life context.Context
	end  context.CancelFunc

	window, held *semaphore.Weighted
	stored       *semaphore.Weighted // bytes on the server, up to room
	room         int64
	numbers      atomic.Uint64
	results      atomic.Uint64 // that have come, which shows that the queue moves

	mu      sync.Mutex
	flights map[string]*flight      // by address
	batches map[*cutter]func(error) // that are running, each with what ends it
	workers census
	down    error // why batches fail at present
}

// Open connects to the server at nats://HOST:PORT or tls://HOST:PORT. The URL may
// be a list of the servers of one NATS cluster, with commas between them. Open
// gives each two seconds to answer, and waits for them to elect a leader. Workers
// may come and go later; a batch fails when there has been none for four seconds,
// or twenty with several servers. The context is for connecting only.
func Open(ctx context.Context, url string, options Options) (*Device, error) {
	if ctx == nil {
		return nil, guard.ErrNilContext
	}
	q, err := connect(ctx, url, "client", options)
	if err != nil {
		return nil, err
	}
	d := &Device{
		queue: q, id: rand.Text(), flights: map[string]*flight{}, batches: map[*cutter]func(error){},
		window: semaphore.NewWeighted(wholeWindow), held: semaphore.NewWeighted(maxHeld),
		stored: semaphore.NewWeighted(q.room()), room: q.room(),
	}
	q.replicate(ctx, q.streams)
	if _, err = q.conn.Subscribe(clientPrefix+d.id+".*", d.hear); err != nil {
		q.conn.Close()
		return nil, q.named(err)
	}
	d.life, d.end = context.WithCancel(context.Background())
	go d.watch()
	return d, nil
}

// Name returns the servers' URLs, without credentials.
func (d *Device) Name() string { return d.queue.name }

// Concurrency returns how many batches a caller should keep in flight.
func (d *Device) Concurrency() int { return min(max(2*d.slots(), 64), 256) }

// taskBytes is the size that a task aims at. Several must fit in a small queue.
func (d *Device) taskBytes() int64 { return min(taskBytes, d.room/4) }

// Close ends the batches that are running, and the connection.
func (d *Device) Close() error {
	d.end()
	// All that is held is free once the last task has been withdrawn.
	ctx, stop := context.WithTimeout(context.Background(), farewell/3)
	defer stop()
	if d.held.Acquire(ctx, maxHeld) == nil {
		d.held.Release(maxHeld)
	}
	d.queue.conn.Close()
	return nil
}

// Run returns the outputs of all lanes, lane after lane.
func (d *Device) Run(ctx context.Context, batch *kernels.Batch) ([]float64, kernels.Report, error) {
	report := kernels.Report{Device: d.Name()}
	c, err := newCutter(kindRun, batch, d.taskBytes())
	if err != nil {
		return nil, report, err
	}
	outputs, err := share.Outputs(batch.Lanes, int(c.outputs))
	if err != nil {
		return nil, report, err
	}
	rest := outputs
	err = d.spread(ctx, c, func(task header, result []byte) error {
		readFloats(rest[:task.Values], result)
		rest = rest[task.Values:]
		return nil
	})
	if err != nil {
		return nil, report, err
	}
	return outputs, report, nil
}

// Reduce passes the moments of each chunk to each: in order, and one call at a time.
func (d *Device) Reduce(ctx context.Context, batch *kernels.Batch, each func(kernels.Moments)) (kernels.Report, error) {
	report := kernels.Report{Device: d.Name()}
	c, err := newCutter(kindReduce, batch, d.taskBytes())
	if err != nil {
		return report, err
	}
	done := int64(0)
	return report, d.spread(ctx, c, func(task header, result []byte) error {
		done += task.Lanes
		return readChunks(result, c.batch.Slice(done-task.Lanes, done), each)
	})
}

// spread runs a batch as tasks, and passes their results to merge in the order of their lanes.
func (d *Device) spread(caller context.Context, c *cutter, merge func(task header, result []byte) error) error {
	if caller == nil {
		return guard.ErrNilContext
	}
	ctx, fail := context.WithCancelCause(caller)
	defer fail(nil)
	if d.life.Err() != nil {
		return errClosed
	}
	defer context.AfterFunc(d.life, func() { fail(errClosed) })()
	defer d.admit(ctx, c, fail)()

	inOrder := make(chan *flight, min(maxWindow, c.batch.Lanes/c.unit+1))
	go func() {
		defer close(inOrder)
		for c.next < c.batch.Lanes {
			f, err := d.launch(ctx, c, fail)
			if err != nil {
				fail(err)
				return
			}
			inOrder <- f
		}
	}()
	for {
		f, more := receive(ctx, inOrder)
		if more {
			receive(ctx, f.landed)
		}
		if ctx.Err() != nil {
			d.abandon(f, inOrder)
			return cmp.Or(caller.Err(), context.Cause(ctx))
		}
		if !more {
			return nil
		}
		if err := merge(f.header, f.result); err != nil {
			fail(d.queue.named(err))
		}
		d.held.Release(f.weight)
	}
}

// receive takes from a channel, unless the context ends first.
func receive[T any](ctx context.Context, from <-chan T) (value T, ok bool) {
	select {
	case value, ok = <-from:
	case <-ctx.Done():
	}
	return value, ok
}

// abandon gives the tasks of a batch that has ended a moment to withdraw. The first may be nil.
func (d *Device) abandon(first *flight, rest <-chan *flight) {
	ctx, done := context.WithTimeout(context.Background(), farewell)
	go func() {
		defer done()
		for f, more := first, true; more; f, more = <-rest {
			if f != nil {
				<-f.landed
				d.held.Release(f.weight)
			}
		}
	}()
	<-ctx.Done()
}

// launch waits for room, and sends the next lanes on their way. A task that fails ends the whole batch.
func (d *Device) launch(ctx context.Context, c *cutter, fail func(error)) (*flight, error) {
	// Twice what the workers hold keeps them fed. Every client has the same window, and
	// the queue is first in, first out, so clients get equal numbers of tasks done.
	place := wholeWindow / int64(min(2*d.slots(), maxWindow))
	if err := d.window.Acquire(ctx, place); err != nil {
		return nil, err
	}
	var running int
	d.locked(func() { running = len(d.batches) })
	f, err := d.board(ctx, c, c.cut(int64(2*d.slots()/max(running, 1))))
	if err != nil {
		d.window.Release(place)
		return nil, err
	}
	stored := min(d.queue.footprint(int64(len(f.body)), 8*f.header.Values), d.room)
	if err := d.stored.Acquire(ctx, stored); err != nil {
		d.window.Release(place)
		d.held.Release(f.weight)
		return nil, err
	}
	go func() {
		defer close(f.landed)
		defer d.stored.Release(stored)
		defer d.window.Release(place)
		elapsed, err := d.fly(ctx, f)
		if err != nil {
			fail(d.queue.named(err))
			return
		}
		d.results.Add(1)
		c.learn(f.header.Lanes, elapsed, d.slots())
	}()
	return f, nil
}

// board reserves memory for some lanes, and encodes them as a task.
func (d *Device) board(ctx context.Context, c *cutter, part *kernels.Batch) (*flight, error) {
	h, err := taskHeader(c.kind, part, c.outputs)
	if err != nil {
		return nil, err
	}
	body, err := part.MarshalBinary()
	if err != nil {
		return nil, err
	}
	if len(body) > maxBody {
		return nil, fmt.Errorf("task of %d lanes has %d bytes, the limit is %d", part.Lanes, len(body), maxBody)
	}
	weight := min(max(int64(len(body))+8*h.Values, maxHeld/maxWindow), maxHeld)
	if err := d.held.Acquire(ctx, weight); err != nil {
		return nil, err
	}
	return &flight{
		address: fmt.Sprintf("%s.%d", d.id, d.numbers.Add(1)), header: h, body: body, weight: weight,
		news: make(chan news, 1), landed: make(chan struct{}),
	}, nil
}
