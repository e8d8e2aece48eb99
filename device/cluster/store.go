package cluster

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/nats-io/nats.go/jetstream"
)

// A large body lies in the store as numbered chunks, each with a subject of its own, so any
// request can be repeated after an election. nats.go's object store is no use once a server is
// lost: it reads through a new consumer, which nats-server 2.9 may place on that very server.

const chunkBytes = 512 << 10

// objectSubject begins the subjects of a body's chunks.
func objectSubject(address string, m message) string {
	return fmt.Sprintf("%s%s.%x.", chunkPrefix, address, m.Object)
}

// inline returns the largest body that travels in its message.
func (q *queue) inline() int64 { return q.conn.MaxPayload() - leastPayload/2 }

// footprint returns about how much of the server's storage a task and its result take.
func (q *queue) footprint(task, result int64) int64 {
	const envelope = 256 // a header, a subject and the server's own record
	if result <= q.inline() {
		result = 0
	}
	return task + result + envelope*(1+(task+result)/min(q.inline(), chunkBytes))
}

// seal completes a message's header, and moves a body that is too large for the server to the store.
func (q *queue) seal(ctx context.Context, address string, h header, body []byte) (message, error) {
	m, limit := newMessage(h, body), q.inline()
	if m.Size <= limit {
		return m, nil
	}
	if err := fits(ctx, q.store, m.Size); err != nil {
		return message{}, err
	}
	m.Object, m.body, m.reconnects = rand.Uint64()|1, nil, q.conn.Stats().Reconnects
	for i, chunk := range slices.Collect(slices.Chunk(body, int(min(limit, chunkBytes)))) {
		err := q.persist(ctx, func() error {
			// A chunk whose request was cut short could arrive after the rest were discarded.
			receipt, err := q.js.Publish(context.WithoutCancel(ctx), fmt.Sprint(objectSubject(address, m), i), chunk)
			if err == nil {
				m.chunks = append(m.chunks, receipt.Sequence)
			}
			return cmp.Or(err, ctx.Err())
		})
		if err != nil {
			q.discard(address, m)
			return message{}, err
		}
	}
	return m, nil
}

// errUnfetched marks a body that could not be had from the store, as opposed to a wrong one.
var errUnfetched = errors.New("cannot read from the object store")

// unseal returns a message's body, checked against its header.
func (q *queue) unseal(ctx context.Context, address string, m *message) ([]byte, error) {
	if m.Object == 0 {
		return m.body, nil
	}
	body := make([]byte, 0, m.Size)
	m.reconnects = q.conn.Stats().Reconnects
	for i := 0; int64(len(body)) < m.Size; i++ {
		err := q.persist(ctx, func() error {
			chunk, err := q.chunk(ctx, fmt.Sprint(objectSubject(address, *m), i))
			if err == nil {
				body, m.chunks = append(body, chunk.Data...), append(m.chunks, chunk.Seq)
			}
			return err
		})
		if err != nil {
			return nil, fmt.Errorf("%w: %w", errUnfetched, err)
		}
	}
	return body, m.check(body)
}

var errNoChunk = errors.New("a part of the message is missing")

type storedChunk struct {
	Seq  uint64
	Data []byte
}

// chunk asks the store's leader for the last message that matches a subject. Where a
// stream allows it, nats.go would ask any replica, which may lag.
func (q *queue) chunk(ctx context.Context, subject string) (storedChunk, error) {
	ctx, stop := context.WithTimeout(ctx, q.timing.transfer(chunkBytes))
	defer stop()
	request, _ := json.Marshal(map[string]string{"last_by_subj": subject}) // strings always encode
	reply, err := q.conn.RequestWithContext(ctx, jetstream.DefaultAPIPrefix+"STREAM.MSG.GET."+storeName, request)
	if err != nil {
		return storedChunk{}, err
	}
	var answer struct {
		Error   *jetstream.APIError
		Message storedChunk
	}
	switch err := json.Unmarshal(reply.Data, &answer); {
	case err != nil:
		return storedChunk{}, err
	case answer.Error != nil && answer.Error.ErrorCode != jetstream.JSErrCodeMessageNotFound:
		return storedChunk{}, answer.Error
	case len(answer.Message.Data) == 0:
		return storedChunk{}, errNoChunk
	}
	return answer.Message, nil
}

// discard removes a message's body from the store. Should that fail, it expires.
func (q *queue) discard(address string, m message) {
	if m.Object == 0 {
		return
	}
	// The chunks are deleted one by one, because nats-server 2.9 goes on counting a purged subject against the account.
	ctx, reconnects := context.Background(), q.conn.Stats().Reconnects
	for _, sequence := range m.chunks {
		if reconnects != m.reconnects || q.store.DeleteMsg(ctx, sequence) != nil {
			break
		}
	}
	sweep := func() error { return q.sweep(ctx, objectSubject(address, m)+"*") }
	if q.betweenLeaders(sweep()) { // in a small account, what is left would block other tasks
		go func() { _ = q.persist(ctx, sweep) }()
	}
}

// sweep deletes the chunks that match a subject. It has to read each to learn its number.
func (q *queue) sweep(ctx context.Context, subject string) error {
	for {
		chunk, err := q.chunk(ctx, subject)
		if errors.Is(err, errNoChunk) {
			return nil
		}
		if err == nil {
			err = q.store.DeleteMsg(ctx, chunk.Seq)
		}
		if err != nil {
			return err
		}
	}
}
