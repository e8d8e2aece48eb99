package cluster

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// maxAttempts is how often workers may begin a task. One that kills them must not go round for ever.
	maxAttempts = 4
	// maxLosses is how often a server that is up may lose a task, or refuse to take it.
	maxLosses = 8
)

// errLost says that the server no longer has a task that is unanswered.
var errLost = errors.New("the task vanished from the queue")

// errStranded says that the server has a task, but gives it to no worker.
var errStranded = errors.New("the task is in the queue, but idle workers do not get it")

// flight is a task between its launch and its result.
type flight struct {
	address string
	header  header
	body    []byte
	weight  int64 // in Device.held

	news   chan news     // holds the first that ends the wait
	landed chan struct{} // closed when there is a result, or the batch has failed
	result []byte

	// Under Device.mu.
	queued   bool
	answered bool      // a result has been accepted, though it may have left news already
	heard    time.Time // when it was last queued, or a worker spoke of it
	attempts int
	failure  string // why the last attempt that reported failed
}

// news is a result, or why there will be none.
type news struct {
	message
	err error
}

// tell reports whether this is the first news.
func (f *flight) tell(n news) bool {
	select {
	case f.news <- n:
		return true
	default:
		return false
	}
}

// fly gets a task's result, and returns how long its worker took. Failed workers are JetStream's
// business; the task is queued anew only if the server itself did not take or keep it.
func (d *Device) fly(ctx context.Context, f *flight) (time.Duration, error) {
	d.locked(func() { d.flights[f.address] = f })
	defer func() {
		d.locked(func() { delete(d.flights, f.address) })
		if f.body = nil; len(f.news) > 0 {
			d.queue.discard(f.address, (<-f.news).message)
		}
	}()
	moved, results := time.Now(), d.results.Load()
	for losses := 0; ; {
		n := d.submit(ctx, f)
		if n.err == nil {
			f.result, n.err = d.queue.unseal(ctx, f.address, &n.message)
			d.queue.discard(f.address, n.message)
		}
		if !isAny(n.err, errLost, errStranded, errUnfetched, errUnqueued) || ctx.Err() != nil {
			return n.Elapsed, n.err
		}
		d.locked(func() { f.answered = false })
		if now := d.results.Load(); now != results {
			moved, results = time.Now(), now
		}
		// Room and a new leader come with time, so those are waited for while the queue has lately moved.
		mayPass := (isFull(n.err) || d.queue.betweenLeaders(n.err)) && time.Since(moved) < d.queue.outage()
		if d.queue.conn.IsConnected() { // the watch limits an outage
			if !mayPass {
				losses++
			}
			if losses == maxLosses {
				return 0, fmt.Errorf("gave up after many tries: %w", d.queue.explain(n.err))
			}
			if !isFull(n.err) {
				_ = d.queue.repair(ctx) // if it fails, so does the next try
			}
		}
		pause(ctx, d.queue.timing.tick)
	}
}

var errUnqueued = errors.New("the server does not take a task")

// submit queues a task, waits for news of it, and leaves nothing of it on the server.
func (d *Device) submit(ctx context.Context, f *flight) (n news) {
	if len(f.news) > 0 {
		return <-f.news
	}
	if ctx.Err() != nil {
		return news{err: ctx.Err()}
	}
	// A request that was cut short would leave a task that cannot be withdrawn, for want of its sequence number.
	q, steady := d.queue, context.WithoutCancel(ctx)
	task, err := q.seal(ctx, f.address, f.header, f.body)
	if err == nil {
		defer q.discard(f.address, task)
		err = fits(ctx, q.tasks, int64(len(task.body)))
	}
	var receipt *jetstream.PubAck
	if err == nil {
		receipt, err = q.js.Publish(steady, taskPrefix+f.address, task.encode())
	}
	if err != nil {
		return news{err: fmt.Errorf("%w: %w", errUnqueued, err)}
	}
	d.locked(func() { f.queued, f.heard = true, time.Now() })
	defer d.locked(func() { f.queued = false })
	select {
	case n = <-f.news:
	case <-ctx.Done():
		n.err = ctx.Err()
	}
	if n.err != nil && !errors.Is(n.err, errLost) {
		d.withdraw(steady, f.address, receipt.Sequence)
	}
	return n
}

// withdraw takes a task out of the queue. Should that fail, the worker that gets it hears that it is not wanted.
func (d *Device) withdraw(ctx context.Context, address string, sequence uint64) {
	// A server that has lost its store gives the same numbers to other tasks.
	if held, err := d.queue.tasks.GetMsg(ctx, sequence); err == nil && held.Subject == taskPrefix+address {
		_ = d.queue.tasks.DeleteMsg(ctx, sequence)
	}
}

func (d *Device) locked(do func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	do()
}

// hear takes what workers send to this client.
func (d *Device) hear(msg *nats.Msg) {
	address := strings.TrimPrefix(msg.Subject, clientPrefix)
	if address == d.pingAddress() {
		d.locked(func() { d.workers.count(msg.Data) })
		return
	}
	m, err := decode(msg.Data)
	var reply []byte
	d.mu.Lock()
	defer d.mu.Unlock() // the reply must be on its way before the result can end the program
	if f := d.flights[address]; f != nil {
		d.workers.alive, d.workers.busy, f.heard = true, true, time.Now()
		if f.hear(m, err) {
			reply = []byte(wanted)
		}
	}
	_ = msg.Respond(reply) // without it, JetStream delivers the task again
}

// hear takes a worker's message about the task, and reports whether its work is wanted.
func (f *flight) hear(m message, err error) bool {
	if f.answered {
		return false
	}
	if err == nil && m.Kind == kindResult {
		err = m.answers(f.header)
	}
	switch {
	case err != nil:
		err = fmt.Errorf("a worker's answer is wrong: %w", err)
	case m.Kind == kindResult:
		f.answered = f.tell(news{message: m})
		return f.answered
	case m.Kind == kindFailed && f.attempts < maxAttempts:
		f.failure = m.reason()
	case m.Kind == kindBegun && f.attempts == maxAttempts && f.failure != "":
		// A slow attempt may be delivered again before it reports, but the earlier ones have said why.
		err = fmt.Errorf("a task failed %d times, at last with: %s", f.attempts, f.failure)
	case m.Kind == kindBegun && f.attempts == maxAttempts:
		err = fmt.Errorf("a task was begun %d times and its worker was lost each time; it may be what ends them, so see their logs", f.attempts)
	case m.Kind == kindBegun:
		f.attempts++
	case m.Kind == kindFailed:
		err = fmt.Errorf("a task failed %d times, at last with: %s", f.attempts, m.reason())
	case m.Kind == kindRefused:
		err = fmt.Errorf("a worker refused a task: %s", m.reason())
	case m.Kind != kindWorking:
		err = errors.New("a worker's answer is wrong: it is a task")
	}
	if err != nil {
		f.tell(news{err: err})
	}
	return len(f.news) == 0
}
