package cluster

import (
	"context"
	"errors"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/kernels"
)

// beginAndDie is a worker that is lost with a task in hand.
func (r *rig) beginAndDie() {
	w := &worker{queue: r.peer()}
	_, address, _ := r.take(w.queue)
	_ = w.tell(r.ctx, address, newMessage(header{Kind: kindBegun}, nil)) // the client may have had enough
	w.conn.Close()
}

func TestALateWorkerTakesOverFromALostOne(t *testing.T) {
	r := newRig(t, "")
	r.options.timing.takeover = quickTakeover
	j := r.start(r.ctx, r.client(), walks(t, 8, 1))
	r.beginAndDie()
	r.worker(nil)
	j.hasLocalBits()
	r.becomesClean()
}

func TestATaskThatKillsWorkersEnds(t *testing.T) {
	r := newRig(t, "")
	r.options.timing.takeover = 200 * time.Millisecond
	j := r.start(r.ctx, r.client(), walks(t, 1, 1))
	for range maxAttempts + 1 {
		r.beginAndDie()
	}
	j.failsWith("begun 4 times and its worker was lost each time")
	r.becomesClean()
}

func TestATaskThatFailsEverywhereEnds(t *testing.T) {
	r := newRig(t, "")
	d := r.client()
	for _, c := range []struct {
		text  string
		limit time.Duration
		fail  func(context.Context, *kernels.Batch) error
	}{
		{"out of memory", patience, func(context.Context, *kernels.Batch) error { return errors.New("out of memory") }},
		{"panic: a bug", patience, func(context.Context, *kernels.Batch) error { panic("a bug") }},
		{"took more than 100ms", 100 * time.Millisecond, newGate().hold},
	} {
		r.options.timing.task = c.limit
		stop := r.worker(c.fail)
		j := r.start(r.ctx, d, walks(t, 1, 1))
		j.failsWith("a task failed 4 times")
		j.failsWith(c.text)
		stop()
	}
	r.becomesClean()
}

func TestABrokenWorkerLeavesItsTasksToOthers(t *testing.T) {
	r := newRig(t, "")
	d, q, handedBack := r.client(), r.peer(), r.handedBack()
	r.options.timing.heartbeat = patience // which is its rest too
	r.threads = 8                         // so it has free slots for what it hands back
	r.worker(func(context.Context, *kernels.Batch) error { return errors.New("the card has gone") })
	j := r.start(r.ctx, d, walks(t, 1, 1))
	r.await(handedBack)
	r.until("the broken worker rests", func() bool { return r.asking(q) == 0 || j.ended() })
	r.worker(nil)
	j.hasLocalBits()
}

func TestABatchThatNoDeviceRunsIsRefused(t *testing.T) {
	r := newRig(t, "")
	r.worker(nil)
	batch := walks(t, 1, 1)
	for range 5000 {
		batch.Table.Observe()
	}
	batch.Lanes = 1
	r.start(r.ctx, r.client(), batch).failsWith("a worker refused a task: a lane has 5001 outputs")
}

func TestATaskThatIsDeliveredTwiceCountsOnce(t *testing.T) {
	r := newRig(t, "")
	j := r.start(r.ctx, r.client(), walks(t, 4, 1))
	w := &worker{queue: r.peer(), local: oneThread()}
	msg, address, task := r.take(w.queue)
	must(w.js.Publish(r.ctx, msg.Subject(), msg.Data()))
	result := must(w.compute(r.ctx, address, task))
	if first, second := w.tell(r.ctx, address, result), w.tell(r.ctx, address, result); first != nil || !errors.Is(second, errUnwanted) {
		t.Errorf("the client answered a result with %v, and its copy with %v", first, second)
	}
	if err := msg.Nak(); err != nil { // as if its acknowledgement were lost
		t.Fatal(err)
	}
	if err := w.tell(r.ctx, address+"99", result); !errors.Is(err, errUnwanted) {
		t.Errorf("the client answered the result of no task with %v", err)
	}
	r.worker(nil)
	j.hasLocalBits()
	r.becomesClean()
}

func TestACopyIsTurnedDownWhileTheResultIsRead(t *testing.T) {
	f, result := &flight{news: make(chan news, 1)}, newMessage(header{Kind: kindResult}, nil)
	first := f.hear(result, nil)
	if len(f.news) > 0 {
		<-f.news
	}
	if second := f.hear(result, nil); !first || second {
		t.Errorf("the result is wanted: %v, and its copy: %v", first, second)
	}
}

func TestWrongResultsAreErrors(t *testing.T) {
	r := newRig(t, "")
	d, w := r.client(), &worker{queue: r.peer(), local: oneThread()}
	for text, spoil := range map[string]func(m *message){
		"lanes from 1024": func(m *message) { m.First += 1024 },
		"values in":       func(m *message) { *m = newMessage(m.header, m.body[16:]) },
		"checksum":        func(m *message) { m.body[3]++ },
		"version 3":       func(m *message) { m.Version++ },
		"it is a task":    func(m *message) { m.Kind = kindRun },
		"below zero":      func(m *message) { m.body[15] |= 0x80; *m = newMessage(m.header, m.body) },
	} {
		j := r.start(r.ctx, d, walks(t, 1, 1))
		msg, address, task := r.take(w.queue)
		result := must(w.compute(r.ctx, address, task))
		spoil(&result)
		_ = errors.Join(w.tell(r.ctx, address, result), msg.Ack()) // the job's error says what matters
		j.failsWith(text)
	}
}

func TestMalformedTasksAreRefused(t *testing.T) {
	r := newRig(t, "")
	r.worker(nil)
	q := r.peer()
	answers := must(q.conn.SubscribeSync(clientPrefix + "test.1"))
	batch := walks(t, 1, 1)
	h, body := must(taskHeader(kindReduce, batch, 1)), must(batch.MarshalBinary())
	edited := func(edit func(h *header)) []byte {
		m := newMessage(h, body)
		edit(&m.header)
		return m.encode()
	}
	batch.Lanes = kernels.MaxLanes
	endless := must(batch.MarshalBinary())
	batch.Lanes = maxBody
	for text, data := range map[string][]byte{
		"has 0 bytes":         nil,
		"version 104":         []byte("hello"),
		"kind 99":             edited(func(h *header) { h.Kind = 99 }),
		"must be a task":      edited(func(h *header) { h.Kind = kindResult }),
		"checksum":            edited(func(h *header) { h.Sum++ }),
		"its header says":     edited(func(h *header) { h.Values-- }),
		"has -1 values":       edited(func(h *header) { h.Values = -1 }),
		"between 0 and 2684":  edited(func(h *header) { h.Size, h.Object = 1<<40, 1 }),
		"batch":               newMessage(h, body[:len(body)/2]).encode(),
		"operations in all":   newMessage(h, endless).encode(),
		"task has a result o": newMessage(header{Kind: kindRun}, must(batch.MarshalBinary())).encode(),
	} {
		must(q.js.Publish(r.ctx, taskPrefix+"test.1", data))
		var m message
		for m.Kind == 0 || m.Kind == kindBegun || m.Kind == kindWorking {
			answer := must(answers.NextMsgWithContext(r.ctx))
			m = must(decode(answer.Data))
			_ = answer.Respond([]byte(wanted))
		}
		if m.Kind != kindRefused || !strings.Contains(m.reason(), text) {
			t.Errorf("the answer is of kind %d, %q; want a refusal with %q", m.Kind, m.reason(), text)
		}
	}
	r.start(r.ctx, r.client(), walks(t, 1, 1)).hasLocalBits()
	r.becomesClean()
}

func TestTheServerRestarts(t *testing.T) {
	for _, store := range []string{"kept", "wiped"} {
		t.Run(store, func(t *testing.T) {
			r := newRig(t, smallPayload)
			r.options.timing.takeover, r.options.timing.request = quickTakeover, 2*time.Second // for what was on its way
			g := newGate()
			r.worker(g.hold)
			d := r.client()
			small, large := r.start(r.ctx, d, walks(t, 6, 1)), r.start(r.ctx, d, long(t))
			r.await(g.reached)
			if r.Kill(); store == "wiped" {
				if err := os.RemoveAll(r.Store); err != nil {
					t.Fatal(err)
				}
			}
			close(g.open)
			r.Restart()
			small.hasLocalBits()
			large.hasLocalBits()
		})
	}
}

func TestTheQueueIsDeleted(t *testing.T) {
	r := newRig(t, "")
	g := newGate()
	r.worker(g.hold)
	d, operator := r.client(), r.peer()
	j := r.start(r.ctx, d, walks(t, 6, 1))
	// A stream that is made while nats-server 2.9 still deletes its namesake loses its files.
	// So until that is over the worker has both its slots full, and the client is held up.
	r.await(g.reached)
	r.await(g.reached)
	var err error
	if d.locked(func() { err = operator.js.DeleteStream(r.ctx, streamName) }); err != nil {
		t.Fatal(err)
	}
	close(g.open)
	j.hasLocalBits()
}

func TestTheServerGoesForGood(t *testing.T) {
	r := newRig(t, "")
	r.options.timing.outage, r.options.timing.request = 300*time.Millisecond, 2*time.Second
	g := newGate()
	r.worker(g.hold)
	j := r.start(r.ctx, r.client(), walks(t, 4, 1))
	r.await(g.reached)
	r.Kill()
	close(g.open)
	j.failsWith("the server has not answered")
	if _, err := Open(r.ctx, r.URL(), r.options); err == nil || !strings.Contains(err.Error(), "no server answers") {
		t.Errorf("Open returned %v", err)
	}
}

func TestNoWorkers(t *testing.T) {
	r := newRig(t, "")
	r.options.timing.absence = 300 * time.Millisecond
	d := r.client()
	j := r.start(r.ctx, d, walks(t, 4, 1))
	j.failsWith("no workers")
	r.becomesClean()

	// A worker comes, and then goes with a task. A stall may end a job before that.
	w := r.idler()
	tasks := must(w.consumer(r.ctx))
	r.until("the worker has a task", func() bool {
		if j.ended() {
			j = r.start(r.ctx, d, walks(t, 4, 1))
		}
		_, err := tasks.Next(jetstream.FetchMaxWait(r.options.timing.tick))
		return err == nil
	})
	w.conn.Close()
	j.failsWith("no workers")
}

// A book's trades must not each wait for a worker, nor miss one that has come.
func TestAClusterThatIsDownIsAskedOnce(t *testing.T) {
	r := newRig(t, "")
	d := r.unwatched()
	d.failAll(errors.New("no workers"))
	r.start(r.ctx, d, walks(t, 4, 1)).failsWith("no workers")
	r.becomesClean()
	r.idler()
	r.worker(nil)
	r.start(r.ctx, d, walks(t, 4, 1)).hasLocalBits()
}

// idler answers pings as a worker does, and takes no task.
func (r *rig) idler() *queue {
	w := r.peer()
	must(w.conn.Subscribe(pingSubject, func(ping *nats.Msg) { _ = ping.Respond([]byte("2")) }))
	must(w.conn.RTT())
	return w
}

func TestWorkersThatTakeNothing(t *testing.T) {
	r := newRig(t, "")
	r.options.timing.outage = 300 * time.Millisecond
	r.idler()
	r.start(r.ctx, r.client(), walks(t, 1, 1)).failsWith("none has taken a task")
}

func TestAFullServer(t *testing.T) {
	r := newRig(t, "jetstream { max_file_store: 1000 }")
	r.options.timing.outage = 300 * time.Millisecond // for which a client waits for room
	r.start(r.ctx, r.client(), long(t)).failsWith("the server does not take a task")
}

func TestWhatAKilledClientLeavesGoes(t *testing.T) {
	for _, by := range []string{"a worker", "age"} {
		t.Run(by, func(t *testing.T) {
			r := newRig(t, smallPayload)
			if by == "age" {
				r.options.timing.retention = time.Second
			}
			d, q := r.client(), r.peer()
			batch := long(t)
			batch.Lanes = 1
			r.start(r.ctx, d, batch)
			r.until("a task waits", func() bool { tasks, _ := r.held(q); return tasks > 0 })
			d.queue.conn.Close()
			var runs atomic.Int64
			if by == "a worker" {
				r.worker(func(context.Context, *kernels.Batch) error { runs.Add(1); return nil })
			}
			if r.becomesClean(); runs.Load() > 0 {
				t.Error("a task ran for nobody")
			}
		})
	}
}

func TestAWorkerDrains(t *testing.T) {
	r := newRig(t, "")
	g, q := newGate(), r.peer()
	ctx, terminate := context.WithCancel(r.ctx)
	stop := r.workerUntil(ctx, g.hold)
	j := r.start(r.ctx, r.client(), walks(t, 1, 1))
	r.await(g.reached)
	terminate()
	r.until("the worker asks for no more", func() bool { return r.asking(q) == 0 })
	close(g.open)
	stop()
	j.hasLocalBits() // and there is no other worker
}

func TestAWorkerHandsBackWhatItCannotFinish(t *testing.T) {
	r := newRig(t, "")
	r.options.timing.drain = 50 * time.Millisecond
	g, handedBack := newGate(), r.handedBack()
	stop := r.worker(g.hold)
	j := r.start(r.ctx, r.client(), walks(t, 1, 1))
	r.await(g.reached)
	stop()
	r.await(handedBack)
	r.worker(nil)
	j.hasLocalBits()
}

func TestManyJoinANewServerAtOnce(t *testing.T) {
	r := newRig(t, "")
	var joining errgroup.Group
	for range 8 {
		joining.Go(func() error {
			q, err := connect(r.ctx, r.URL(), "test", r.options)
			if err == nil {
				defer q.conn.Close()
				_, err = q.consumer(r.ctx)
			}
			return err
		})
	}
	if err := joining.Wait(); err != nil {
		t.Fatal(err)
	}
	r.worker(nil)
	r.start(r.ctx, r.client(), walks(t, 1, 1)).hasLocalBits()
}
