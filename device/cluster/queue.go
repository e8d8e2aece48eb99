package cluster

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/singleflight"
)

// What the cluster keeps on the server. A task has the address CLIENT.NUMBER,
// under which it lies in the queue and its client hears of it. A worker thus
// answers where the task came from, and no message can send it elsewhere.
const (
	streamName   = "PATHWISE_TASKS"
	consumerName = "workers"
	bucketName   = "PATHWISE"
	storeName    = "OBJ_" + bucketName

	taskPrefix   = "pathwise.tasks."
	clientPrefix = "pathwise.clients."
	pingSubject  = "pathwise.workers"
	chunkPrefix  = "$O." + bucketName + ".C."
)

// leastPayload is the smallest max_payload in which JetStream's own requests fit with room to spare.
const leastPayload = 2048

// queue is a connection, with the stream of tasks and the store of large bodies.
type queue struct {
	name   string
	timing timing
	log    *slog.Logger

	conn      *nats.Conn
	js        jetstream.JetStream
	clustered bool // the server is one of several, so JetStream may be between leaders
	streams        // only names, so they outlive a server that loses its store
	declaring singleflight.Group
	warned    atomic.Bool // that the queue is not replicated
}

type streams struct{ tasks, store jetstream.Stream }

func (q *queue) named(err error) error { return fmt.Errorf("%s: %w", q.name, err) }

func (q *queue) open(ctx context.Context) (err error) {
	if limit := q.conn.MaxPayload(); limit < leastPayload {
		return fmt.Errorf("the server's max_payload is %d, must be at least %d", limit, leastPayload)
	}
	if q.js, err = jetstream.New(q.conn, jetstream.WithDefaultTimeout(q.timing.request)); err != nil {
		return err
	}
	q.clustered = q.conn.ConnectedClusterName() != ""
	err = q.persist(ctx, func() (err error) {
		q.streams, err = q.declare(ctx)
		return err
	})
	switch {
	case lacksJetStream(err):
		return errors.New(`the server has no JetStream for this account; start it with "nats-server -js"`)
	case err != nil:
		return fmt.Errorf("cannot make the queue: %w", q.explain(err))
	}
	return nil
}

// declare makes the streams, if the server lacks them.
func (q *queue) declare(ctx context.Context) (s streams, err error) {
	s.tasks, err = q.stream(ctx, jetstream.StreamConfig{
		Name: streamName, Subjects: []string{taskPrefix + "*.*"}, Retention: jetstream.WorkQueuePolicy,
		MaxAge: q.timing.retention, Discard: jetstream.DiscardNew,
	})
	if err != nil {
		return s, err
	}
	// The store has the form of an object store, so that an operator can make it with the usual tools.
	s.store, err = q.stream(ctx, jetstream.StreamConfig{
		Name: storeName, Subjects: []string{chunkPrefix + ">", "$O." + bucketName + ".M.>"}, AllowRollup: true,
		MaxAge: q.timing.retention, Discard: jetstream.DiscardNew,
	})
	return s, err
}

// stream keeps the limits of a stream that exists, as an operator may have chosen them.
func (q *queue) stream(ctx context.Context, config jetstream.StreamConfig) (jetstream.Stream, error) {
	stream, err := q.find(ctx, config.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return q.create(ctx, config)
	}
	return stream, err
}

func (q *queue) find(ctx context.Context, name string) (jetstream.Stream, error) {
	ctx, stop := q.briefly(ctx)
	defer stop()
	stream, err := q.js.Stream(ctx, name)
	if err != nil {
		return nil, err
	}
	return stream, led(stream.CachedInfo().Cluster)
}

// briefly limits a request that is better repeated than waited for. When several processes make
// the same thing at once, or a leader is lost, the server may never answer.
func (q *queue) briefly(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, q.timing.request/2)
}

// repair declares again, once for all who ask at the same time.
func (q *queue) repair(ctx context.Context) error {
	_, err, _ := q.declaring.Do("", func() (any, error) { return q.declare(ctx) })
	return err
}

// consumer returns the one consumer that all workers share. It has the replicas of its stream.
func (q *queue) consumer(ctx context.Context) (consumer jetstream.Consumer, err error) {
	err = q.persist(ctx, func() error {
		if err := q.repair(ctx); err != nil {
			return err
		}
		finding, stop := q.briefly(ctx)
		defer stop()
		if consumer, err = q.js.Consumer(finding, streamName, consumerName); !errors.Is(err, jetstream.ErrConsumerNotFound) {
			return err
		}
		making, stop := q.briefly(ctx)
		defer stop()
		// Deliveries have no limit here: at one, JetStream would drop a task without a word
		// to its client. The client counts them instead.
		consumer, err = q.js.CreateConsumer(making, streamName, jetstream.ConsumerConfig{
			Durable: consumerName, AckPolicy: jetstream.AckExplicitPolicy, AckWait: q.timing.takeover,
			MaxAckPending: -1, MaxWaiting: 1 << 16, InactiveThreshold: q.timing.retention,
		})
		return err
	})
	return consumer, err
}

// outage is how long to wait for JetStream. Several servers get more time: one that
// falls silent takes a while to notice, and an election of 4 to 9 s may be tied.
func (q *queue) outage() time.Duration {
	if q.clustered {
		return q.timing.outage * 3 / 2
	}
	return q.timing.outage
}
