package cluster

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pathwise/pathwise/internal/conformance"
	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/kernels"
)

const smallPayload = "max_payload: 2048"

func TestConforms(t *testing.T) {
	r := newRig(t, "")
	r.worker(nil)
	r.worker(nil)
	d := r.client()
	checks := conformance.Checks()
	if !testtool.Long() {
		checks = checks[:5] // the rest mostly compile
	}
	for _, check := range checks {
		if err := check.Run(r.ctx, d); err != nil {
			t.Errorf("%s: %v", check.Name, err)
		}
	}
	r.becomesClean()
}

// long has a table that no small message holds.
func long(t *testing.T) *kernels.Batch {
	batch := walks(t, 1, 1)
	for range 3000 {
		batch.Table.Step()
	}
	batch.Lanes = 3000
	return batch
}

func TestLargeBodiesGoThroughTheObjectStore(t *testing.T) {
	r := newRig(t, smallPayload)
	r.worker(nil)
	d, batch := r.client(), long(t)
	got, _, err := d.Run(r.ctx, batch)
	if err != nil {
		t.Fatal(err)
	}
	if want, _, _ := oneThread().Run(r.ctx, batch); !slices.Equal(got, want) {
		t.Error("the outputs differ from a local run's")
	}
	r.becomesClean()
}

func TestTwoClientsShareTheWorkers(t *testing.T) {
	r := newRig(t, "")
	g := newGate()
	r.worker(g.hold)
	endless := walks(t, 1, 1)
	endless.Lanes = 1e12
	ctx, stop := context.WithCancel(r.ctx)
	first := r.start(ctx, r.unwatched(), endless) // late answers to pings would widen its window
	r.await(g.reached)
	second := r.start(r.ctx, r.client(), walks(t, 1, 2))
	q := r.peer()
	r.until("each client has its window in the queue", func() bool { tasks, _ := r.held(q); return tasks == 4+1 })
	close(g.open)
	<-second.done
	stop()
	second.hasLocalBits()
	first.failsWith(context.Canceled.Error())

	// Tasks that differ in their seed alone must not be mixed up.
	one, other := r.client(), r.client()
	first, second = r.start(r.ctx, one, walks(t, 4, 3)), r.start(r.ctx, other, walks(t, 4, 4))
	first.hasLocalBits()
	second.hasLocalBits()
}

func TestASmallBatchSpreads(t *testing.T) {
	r := newRig(t, "")
	gates := []gate{newGate(), newGate()}
	r.worker(gates[0].hold)
	r.worker(gates[1].hold)
	j := r.start(r.ctx, r.client(), walks(t, 8, 1))
	for _, g := range gates {
		r.await(g.reached)
	}
	for _, g := range gates {
		close(g.open)
	}
	j.hasLocalBits()
}

func TestCancellingWithdrawsTheTasks(t *testing.T) {
	r := newRig(t, smallPayload)
	ctx, stop := context.WithCancel(r.ctx)
	j, q := r.start(ctx, r.client(), long(t)), r.peer()
	r.until("tasks wait", func() bool { tasks, pieces := r.held(q); return tasks > 0 && pieces > 0 })
	stop()
	if <-j.done; !errors.Is(j.err, context.Canceled) {
		t.Fatal(j.err)
	}
	r.becomesClean() // with no worker to help
}

func TestAWorkerDropsWhatIsNoLongerWanted(t *testing.T) {
	r := newRig(t, "")
	begun, dropped := make(chan struct{}), make(chan struct{})
	begin, drop := sync.OnceFunc(func() { close(begun) }), sync.OnceFunc(func() { close(dropped) })
	r.worker(func(ctx context.Context, _ *kernels.Batch) error {
		begin()
		<-ctx.Done()
		drop()
		return ctx.Err()
	})
	d := r.client()
	j := r.start(r.ctx, d, walks(t, 1, 1))
	r.await(begun)
	_ = d.Close()
	j.failsWith("closed")
	r.await(dropped)
	r.start(r.ctx, d, walks(t, 1, 1)).failsWith("closed")
}

func TestALongTaskRunsOnce(t *testing.T) {
	r := newRig(t, "")
	r.options.timing.takeover = 2500 * time.Millisecond // the longest stall that the test outlasts
	var runs atomic.Int64
	r.worker(func(ctx context.Context, _ *kernels.Batch) error {
		runs.Add(1)
		pause(ctx, r.options.timing.takeover+time.Second)
		return nil
	})
	if r.start(r.ctx, r.client(), walks(t, 1, 1)).hasLocalBits(); runs.Load() != 1 {
		t.Errorf("the task ran %d times", runs.Load())
	}
	if 4*defaultTiming.heartbeat > defaultTiming.takeover {
		t.Error("a worker that misses a report or two loses its task")
	}
}

func TestCutsCoverABatchOnceAndWithinTheLimits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		batch := walks(t, 1, 1)
		batch.First, batch.Lanes = random.Uint64N(1<<60), 1+random.Int64N(1<<random.IntN(27))
		k := []kind{kindRun, kindReduce}[random.IntN(2)]
		c := must(newCutter(k, batch, taskBytes))
		for at := int64(0); at < batch.Lanes; {
			part := c.cut(random.Int64N(100))
			h, err := taskHeader(k, part, c.outputs)
			if err != nil || part.Lanes == 0 || part.First != batch.First+uint64(at) || 8*h.Values > taskBytes || k == kindReduce && at%kernels.ChunkLanes != 0 {
				t.Fatalf("at lane %d of %d the task is %+v: %v", at, batch.Lanes, h, err)
			}
			at += part.Lanes
			c.learn(part.Lanes, time.Duration(random.Int64()>>random.IntN(64))-1, random.IntN(maxWindow))
		}
		if c.next != batch.Lanes {
			t.Fatalf("%d lanes of %d were cut", c.next, batch.Lanes)
		}
	}
}
