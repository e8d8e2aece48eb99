package cluster

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// maxSlots is the most tasks that a worker holds at once.
const maxSlots = 64

// census is what a client knows of the workers: their answers to a ping, once a round.
type census struct {
	slots, slotsBefore int  // in this round so far, and in the last
	alive              bool // a worker was heard in this round
	busy               bool // and it spoke of this client's tasks
}

// count takes a worker's answer, which is how many tasks it holds at once.
func (c *census) count(answer []byte) {
	if n, err := strconv.Atoi(string(answer)); err == nil && n > 0 && n <= maxSlots {
		c.slots, c.alive = min(c.slots+n, maxWindow), true
	}
}

// slots returns how many tasks the workers hold at once.
func (d *Device) slots() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return max(d.workers.slots, d.workers.slotsBefore, 2)
}

func (d *Device) pingAddress() string { return d.id + ".workers" }

// watch ends every wait that would otherwise last for ever. It counts a worker's absence
// in rounds, so that a client which was itself held up does not blame the workers.
func (d *Device) watch() {
	q := d.queue
	var absent, stuck, requeuedAt time.Duration
	var downSince time.Time
	absence := q.timing.absence
	if q.clustered { // silent workers may be on their way from a server that has frozen
		absence = max(absence, q.timing.outage)
	}
	for {
		_ = q.conn.PublishRequest(pingSubject, clientPrefix+d.pingAddress(), nil) // a failure shows below
		if !pause(d.life, q.timing.tick) {
			return
		}
		began := time.Now()
		seen, overdue := d.endRound()
		if err := d.audit(overdue, began); err != nil {
			if absent, stuck = 0, 0; downSince.IsZero() {
				downSince = began
			}
			if time.Since(downSince) >= q.outage() {
				d.failAll(fmt.Errorf("the server has not answered for %v: %w", q.outage(), q.explain(err)))
			}
			continue
		}
		downSince, absent, stuck = time.Time{}, absent+q.timing.tick, stuck+q.timing.tick
		if seen.alive {
			absent = 0
		}
		if seen.busy || !seen.alive || len(overdue) == 0 || d.workersAreOccupied() {
			stuck, requeuedAt = 0, 0
		}
		if q.clustered && stuck >= max(2*q.timing.takeover, 2*requeuedAt) {
			requeuedAt = stuck
			d.requeue(overdue)
		}
		switch {
		case absent >= absence:
			d.failAll(fmt.Errorf(`no workers; start one with "mcbench worker --server %s"`, q.name))
		case stuck >= q.outage():
			d.failAll(fmt.Errorf("there are workers, but none has taken a task for %v; see their logs", q.outage()))
		default:
			d.locked(func() { d.down = nil })
		}
	}
}

// endRound returns the round's census, and the tasks of which nothing has been heard for a while.
func (d *Device) endRound() (seen census, overdue []*flight) {
	d.mu.Lock()
	defer d.mu.Unlock()
	seen, d.workers = d.workers, census{slotsBefore: d.workers.slots}
	for _, f := range d.flights {
		if time.Since(f.heard) > 2*d.queue.timing.heartbeat {
			overdue = append(overdue, f)
		}
	}
	return seen, overdue
}

var errDisconnected = errors.New("the connection is lost")

// audit finds the overdue tasks that the server has lost, or returns why the server cannot be asked.
// A task leaves the queue only after its result has come, so one that is in neither place is lost.
func (d *Device) audit(overdue []*flight, began time.Time) error {
	if !d.queue.conn.IsConnected() {
		return errDisconnected
	}
	if len(overdue) == 0 {
		return nil
	}
	var held map[string]uint64
	stream, err := d.queue.js.Stream(d.life, streamName) // Info writes to the handle, so it needs its own
	if err == nil {
		var info *jetstream.StreamInfo
		if info, err = stream.Info(d.life, jetstream.WithSubjectFilter(taskPrefix+d.id+".*")); err == nil {
			held, err = info.State.Subjects, led(info.Cluster)
		}
	}
	if err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
		return err
	}
	d.locked(func() {
		for _, f := range overdue {
			if f.queued && f.heard.Before(began) && held[taskPrefix+f.address] == 0 && d.flights[f.address] == f {
				f.tell(news{err: errLost})
			}
		}
	})
	return nil
}

// requeue has tasks withdrawn and queued anew. A stream and its consumer elect their leaders
// apart, so a task may outlive its acknowledgement, and is then never delivered again.
func (d *Device) requeue(stranded []*flight) {
	// nats-server 2.9 may also leave the consumer without a leader for good. The workers
	// make a new one, which at worst delivers some tasks twice.
	ctx, stop := d.queue.briefly(d.life)
	defer stop()
	_ = d.queue.js.DeleteConsumer(ctx, streamName, consumerName) // if the queue stays stuck, the watch says so
	d.locked(func() {
		for _, f := range stranded {
			if f.queued && !f.answered {
				f.tell(news{err: errStranded})
			}
		}
	})
}

// workersAreOccupied reports whether all workers have tasks, which may be another client's.
func (d *Device) workersAreOccupied() bool {
	ctx, stop := context.WithTimeout(d.life, d.queue.timing.tick)
	defer stop()
	consumer, err := d.queue.js.Consumer(ctx, streamName, consumerName)
	return err == nil && led(consumer.CachedInfo().Cluster) == nil &&
		consumer.CachedInfo().NumWaiting == 0 && consumer.CachedInfo().NumAckPending > 0
}

// failAll ends the batches that are running, and leaves the reason for those to come.
func (d *Device) failAll(err error) {
	d.locked(func() {
		d.down = d.queue.named(err)
		for _, fail := range d.batches {
			fail(d.down)
		}
	})
}

// admit puts a batch under the watch. While the cluster is known to be down it asks once for
// a worker, and does not wait again: a book would otherwise do so for each of its trades.
func (d *Device) admit(ctx context.Context, c *cutter, fail func(error)) (leave func()) {
	var down error
	if d.locked(func() { down = d.down }); down != nil {
		ctx, stop := context.WithTimeout(ctx, d.queue.timing.tick)
		defer stop()
		if _, err := d.queue.conn.RequestWithContext(ctx, pingSubject, nil); err != nil {
			fail(down)
		} else {
			d.locked(func() { d.workers.alive = true })
		}
	}
	d.locked(func() { d.batches[c] = fail })
	return func() { d.locked(func() { delete(d.batches, c) }) }
}
