package cluster

import (
	"context"
	"embed"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/dev/natstest"
	"github.com/pathwise/pathwise/kernels"
)

var (
	_ device.Device = (*Device)(nil)
	_ Local         = device.Device(nil)
)

//go:embed rig_test.go
var source embed.FS

func init() { kernels.Register[walk](source) }

type walk struct{ x float64 }

func (w *walk) Step(lane *kernels.Lane)    { w.x += lane.Uniform() }
func (w *walk) Observe(lane *kernels.Lane) { lane.Output(w.x) }
func (w *walk) Finish(lane *kernels.Lane)  { lane.Output(w.x) }

// walks returns a batch that is worth about so many of the smallest tasks.
func walks(t testing.TB, tasks int64, seed uint64) *kernels.Batch {
	t.Helper()
	batch, err := kernels.NewBatch(&walk{})
	if err != nil {
		t.Fatal(err)
	}
	for range 50 {
		batch.Table.Step()
	}
	batch.Seed, batch.Lanes = seed, tasks*leastCost/batch.Cost()
	return batch
}

// patience ends a test that would hang.
const patience = 3 * time.Minute

// quickTakeover is for a test that waits for one. A stall may then bring another, which the test must not mind.
const quickTakeover = 600 * time.Millisecond

// rig is a server, with time-outs that are short where a test must wait for them and long where it must not meet them.
type rig struct {
	*natstest.Server
	url     string // that the next client or worker is given
	t       testing.TB
	ctx     context.Context
	options Options
	threads int // that the next worker claims
}

func newRig(t testing.TB, config string) *rig {
	if t, ok := t.(*testing.T); ok {
		t.Parallel()
	}
	server := natstest.Start(t, config)
	r := rigAt(t, server.URL())
	r.Server = server
	return r
}

func rigAt(t testing.TB, url string) *rig {
	ctx, stop := context.WithTimeout(t.Context(), patience)
	t.Cleanup(stop)
	r := &rig{url: url, t: t, ctx: ctx, options: Options{timing: defaultTiming}, threads: 1}
	r.options.timing.tick, r.options.timing.heartbeat = 50*time.Millisecond, 100*time.Millisecond
	r.options.timing.connect, r.options.timing.absence = patience, patience
	return r
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (r *rig) client() *Device {
	r.t.Helper()
	d, err := Open(r.ctx, r.url, r.options)
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(func() { _ = d.Close() })
	return d
}

// unwatched is a client that pings once and has no rounds, so that no clock changes what it believes.
func (r *rig) unwatched() *Device {
	r.t.Helper()
	defer func(tick time.Duration) { r.options.timing.tick = tick }(r.options.timing.tick)
	r.options.timing.tick = patience
	return r.client()
}

// peer is a bare connection, with which a test plays a worker or a client.
func (r *rig) peer() *queue {
	r.t.Helper()
	q, err := connect(r.ctx, r.url, "test", r.options)
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(q.conn.Close)
	return q
}

// take pulls the next task as a worker would.
func (r *rig) take(q *queue) (msg jetstream.Msg, address string, task message) {
	r.t.Helper()
	msg, err := must(q.consumer(r.ctx)).Next(jetstream.FetchContext(r.ctx))
	if err != nil {
		r.t.Fatal(err)
	}
	return msg, strings.TrimPrefix(msg.Subject(), taskPrefix), must(decode(msg.Data()))
}

// hooked is one thread of the CPU, which calls a test's function before each sum.
type hooked struct {
	device.Device
	before  func(context.Context, *kernels.Batch) error
	threads int // that it claims
}

func (h hooked) Concurrency() int { return h.threads }

func (h hooked) Reduce(ctx context.Context, b *kernels.Batch, each func(kernels.Moments)) (kernels.Report, error) {
	if h.before != nil {
		if err := h.before(ctx, b); err != nil {
			return kernels.Report{}, err
		}
	}
	return h.Device.Reduce(ctx, b, each)
}

func oneThread() device.Device { return must(device.Open("cpu", device.Options{Threads: 1})) }

// worker starts one, and returns what stops it and waits for that.
func (r *rig) worker(before func(context.Context, *kernels.Batch) error) (stop func()) {
	return r.workerUntil(r.ctx, before)
}

func (r *rig) workerUntil(ctx context.Context, before func(context.Context, *kernels.Batch) error) (stop func()) {
	r.peer().conn.Close() // makes the queue, for which only TestManyJoinANewServerAtOnce lets several race
	ctx, cancel := context.WithCancel(ctx)
	done, url, options, threads := make(chan error), r.url, r.options, r.threads
	go func() { done <- Serve(ctx, url, hooked{oneThread(), before, threads}, options) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil && !strings.Contains(err.Error(), context.Canceled.Error()) {
			r.t.Errorf("the worker ended with %v", err)
		}
	})
	r.t.Cleanup(stop)
	return stop
}

// gate holds up a worker's tasks until it is opened.
type gate struct{ reached, open chan struct{} }

func newGate() gate { return gate{make(chan struct{}, maxWindow), make(chan struct{})} }

func (g gate) hold(ctx context.Context, _ *kernels.Batch) error {
	g.reached <- struct{}{}
	receive(ctx, g.open)
	return ctx.Err()
}

func (r *rig) await(event <-chan struct{}) {
	r.t.Helper()
	if receive(r.ctx, event); r.ctx.Err() != nil {
		r.t.Fatal("what the test waits for did not happen")
	}
}

func (r *rig) until(what string, holds func() bool) {
	r.t.Helper()
	for !holds() {
		if !pause(r.ctx, 20*time.Millisecond) {
			r.t.Fatal("never true: " + what)
		}
	}
}

// chunkBits lists the count and moments of every chunk, so a lane counted twice or out of order shows.
func chunkBits(ctx context.Context, d Local, batch *kernels.Batch) (bits []uint64, err error) {
	_, err = d.Reduce(ctx, batch, func(chunk kernels.Moments) {
		bits = append(bits, uint64(chunk.Count), math.Float64bits(chunk.Mean[0]), math.Float64bits(chunk.Squares[0]))
	})
	return bits, err
}

// job is a batch on its way through the cluster.
type job struct {
	t     testing.TB
	batch *kernels.Batch
	done  chan struct{}
	bits  []uint64
	err   error
}

func (r *rig) start(ctx context.Context, d *Device, batch *kernels.Batch) *job {
	j := &job{t: r.t, batch: batch, done: make(chan struct{})}
	go func() {
		defer close(j.done)
		j.bits, j.err = chunkBits(ctx, d, batch)
	}()
	return j
}

func (j *job) ended() bool {
	select {
	case <-j.done:
		return true
	default:
		return false
	}
}

func (j *job) hasLocalBits() {
	j.t.Helper()
	if <-j.done; j.err != nil {
		j.t.Fatal(j.err)
	}
	if want := must(chunkBits(context.Background(), oneThread(), j.batch)); !slices.Equal(j.bits, want) {
		j.t.Fatalf("the %d chunks differ from the %d of a local run", len(j.bits)/3, len(want)/3)
	}
}

func (j *job) failsWith(text string) {
	j.t.Helper()
	if <-j.done; j.err == nil || !strings.Contains(j.err.Error(), text) {
		j.t.Fatalf("the error is %v, want one with %q", j.err, text)
	}
}

// held counts the tasks, and the pieces of objects, on the server.
func (r *rig) held(q *queue) (tasks, pieces int) {
	objects := must(must(q.js.Stream(r.ctx, "OBJ_"+bucketName)).Info(r.ctx, jetstream.WithSubjectFilter("$O."+bucketName+".C.>")))
	return int(must(q.js.Stream(r.ctx, streamName)).CachedInfo().State.Msgs), len(objects.State.Subjects)
}

// asking counts the requests for a task that workers have open.
func (r *rig) asking(q *queue) int { return must(q.consumer(r.ctx)).CachedInfo().NumWaiting }

// handedBack hears of each task that a worker hands back from now on.
func (r *rig) handedBack() <-chan struct{} {
	q, events := r.peer(), make(chan struct{}, maxWindow)
	must(q.conn.Subscribe("$JS.EVENT.ADVISORY.CONSUMER.MSG_NAKED.>", func(*nats.Msg) { events <- struct{}{} }))
	must(q.conn.RTT())
	return events
}

func (r *rig) becomesClean() {
	r.t.Helper()
	q := r.peer()
	r.until("the server holds nothing", func() bool { tasks, pieces := r.held(q); return tasks+pieces == 0 })
}
