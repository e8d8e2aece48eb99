package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/semaphore"

	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/kernels"
)

// Local is what a worker runs its tasks on. Every device.Device is one, and like that it will gain no method.
type Local interface {
	Name() string
	Concurrency() int
	Run(ctx context.Context, batch *kernels.Batch) ([]float64, kernels.Report, error)
	Reduce(ctx context.Context, batch *kernels.Batch, each func(kernels.Moments)) (kernels.Report, error)
}

// workerMemory bounds the bytes of the tasks that a worker runs at once, and of their results.
const workerMemory = 2 * maxBody

// pullSlack is how long after a request's expiry nats.go gives up on the server. It
// reports that like an empty queue, so only the time tells them apart.
const pullSlack = time.Second

type worker struct {
	*queue
	local  Local
	memory *semaphore.Weighted
	unwell atomic.Bool // a task has just failed here
}

// Serve runs tasks from the server at url on a local device. As for [Open], the
// URL may be a list. Serve fails if it cannot join; after that it outlasts any
// outage of the servers. When the context ends it takes no more tasks, finishes
// those it has or after 20 seconds hands them back, and returns nil.
func Serve(ctx context.Context, url string, local Local, options Options) error {
	if ctx == nil {
		return guard.ErrNilContext
	}
	if local == nil {
		return errors.New("the worker's device is nil")
	}
	q, err := connect(ctx, url, "worker", options)
	if err != nil {
		return err
	}
	defer q.conn.Close()
	w := &worker{queue: q, local: local, memory: semaphore.NewWeighted(workerMemory)}
	consumer, err := q.consumer(ctx)
	if err != nil {
		return q.named(fmt.Errorf("cannot join the queue: %w", q.explain(err)))
	}
	if auto, ok := local.(interface{ OpenCards(context.Context) }); ok {
		auto.OpenCards(ctx) // so that it counts them
	}
	// One more than the device can run, so that it works while messages travel.
	slots := min(max(local.Concurrency(), 1), maxSlots-1) + 1
	_, err = q.conn.Subscribe(pingSubject, func(ping *nats.Msg) { _ = ping.Respond([]byte(strconv.Itoa(slots))) })
	if err != nil {
		return q.named(err)
	}
	q.log.Info("ready", "server", q.name, "device", local.Name())

	working, abort := context.WithCancel(context.WithoutCancel(ctx))
	defer abort()
	defer context.AfterFunc(ctx, func() {
		pause(working, q.timing.drain)
		abort()
	})()
	go q.keepReplicated(working)
	var tasks sync.WaitGroup
	err = w.pull(ctx, consumer, slots, func(msg jetstream.Msg, done func()) {
		tasks.Go(func() {
			defer done()
			w.handle(working, msg)
		})
	})
	tasks.Wait()
	_ = q.conn.FlushTimeout(q.timing.tick) // an acknowledgement that is lost costs only a delivery
	q.log.Info("stopped")
	return err
}

// pull starts a task whenever there is a free slot, until the context ends.
func (w *worker) pull(ctx context.Context, consumer jetstream.Consumer, slots int, start func(msg jetstream.Msg, done func())) error {
	free := semaphore.NewWeighted(int64(slots))
	var trouble string
	for free.Acquire(ctx, 1) == nil {
		// Failing is quick, so without a rest a broken worker would use up a task's attempts.
		if w.unwell.Swap(false) && !pause(ctx, w.timing.heartbeat) {
			break
		}
		// A request is left to expire: cancelling it could strand a task that is on its way.
		began := time.Now()
		msg, err := consumer.Next(jetstream.FetchMaxWait(w.timing.tick))
		if err == nil {
			start(msg, func() { free.Release(1) })
			continue
		}
		free.Release(1)
		switch {
		case w.conn.IsClosed():
			return w.named(fmt.Errorf("the server closed the connection for good: %w", cmp.Or(w.conn.LastError(), err)))
		case errors.Is(err, nats.ErrTimeout) && time.Since(began) < w.timing.tick+pullSlack:
			continue // the queue is empty
		case !pause(ctx, w.timing.tick) || !w.conn.IsConnected():
			continue
		}
		// The server may have lost the consumer.
		if _, err := w.consumer(ctx); err != nil && ctx.Err() == nil && err.Error() != trouble {
			trouble = err.Error()
			w.log.Warn("cannot join the queue", "error", w.explain(err))
		}
	}
	return nil
}
