package auto

import (
	"context"
	"embed"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pathwise/pathwise/kernels"
)

//go:embed standin_test.go
var source embed.FS

func init() { kernels.Register[walk](source) }

type walk struct{ x float64 }

func (w *walk) Step(lane *kernels.Lane) { w.x += lane.Normal() }

func (w *walk) Finish(lane *kernels.Lane) { lane.Output(w.x) }

func newWalk(t testing.TB, lanes int64) *kernels.Batch {
	b, err := kernels.NewBatch(&walk{})
	if err != nil {
		t.Fatal(err)
	}
	for range 1000 {
		b.Table.Step()
	}
	b.Lanes = lanes
	return b
}

var errLost = errors.New("lost")

// standIn takes the time that a device would, and computes nothing: a lane's one output is its index.
type standIn struct {
	name             string
	speed            float64 // lanes a second
	latency          time.Duration
	opening, compile time.Duration
	stallsAt, lostAt int64 // the call, from 1 on
	refuses          bool
	sums             bool // whether its last chunk counts all its lanes, as an adjoint's sums do

	calls  atomic.Int64
	closed atomic.Bool
	once   sync.Once
	busy   chan struct{}
}

func (s *standIn) Name() string     { return s.name }
func (s *standIn) Concurrency() int { return 2 }

func (s *standIn) Close() error {
	s.closed.Store(true)
	return nil
}

func (s *standIn) spend(ctx context.Context, lanes int64) error {
	s.once.Do(func() { s.busy = make(chan struct{}, 1) })
	select {
	case s.busy <- struct{}{}:
		defer func() { <-s.busy }()
	case <-ctx.Done():
		return ctx.Err()
	}
	call, takes := s.calls.Add(1), max(s.latency, duration(float64(lanes)/s.speed))
	switch {
	case s.refuses:
		return errors.ErrUnsupported
	case s.lostAt > 0 && call >= s.lostAt:
		return errLost
	case call == s.stallsAt:
		takes = 1000 * time.Hour
	case call == 1:
		takes += s.compile
	}
	select {
	case <-time.After(takes):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *standIn) Run(ctx context.Context, b *kernels.Batch) (outputs []float64, _ kernels.Report, _ error) {
	for i := range b.Lanes {
		outputs = append(outputs, float64(b.First)+float64(i))
	}
	return outputs, kernels.Report{Device: s.name}, s.spend(ctx, b.Lanes)
}

func (s *standIn) Reduce(ctx context.Context, b *kernels.Batch, each func(kernels.Moments)) (kernels.Report, error) {
	err := s.spend(ctx, b.Lanes)
	for at := int64(0); at < b.Lanes && err == nil; at += kernels.ChunkLanes {
		chunk := kernels.Moments{Count: min(b.Lanes-at, kernels.ChunkLanes), Mean: []float64{float64(b.First) + float64(at)}, Squares: []float64{0}}
		if s.sums && at+chunk.Count == b.Lanes {
			chunk.Sums = []int64{b.Lanes}
		}
		each(chunk)
	}
	return kernels.Report{Device: s.name}, err
}

// withCards returns a device whose CPU is taken to do so many lanes of a walk in a second.
func withCards(t testing.TB, cpu Runner, speed float64, cards ...*standIn) *Device {
	var d *Device
	d = New(cpu, speed*float64(newWalk(t, 1).Cost()), func(add func(Runner)) []string {
		var opened sync.WaitGroup
		for _, card := range cards {
			opened.Go(func() {
				select {
				case <-time.After(card.opening):
				case <-d.life.Done():
				}
				add(card)
			})
		}
		opened.Wait()
		return nil
	})
	return d
}

// scene is a job and the cards that may help with it. Their speeds are multiples of the CPU's.
type scene struct {
	name             string
	batches, callers int
	cards            func() []*standIn
}

func oneCard(speed float64, opening, compile time.Duration) func() []*standIn {
	return func() []*standIn {
		return []*standIn{{name: "card", speed: speed, latency: 200 * time.Microsecond, opening: opening, compile: compile}}
	}
}

var scenes = []scene{
	{"no card", 1, 1, func() []*standIn { return nil }},
	{"20 times faster", 1, 1, oneCard(20, 0, 0)},
	{"5 times slower", 1, 1, oneCard(0.2, 0, 0)},
	{"slow to start", 1, 1, oneCard(20, 500*time.Millisecond, 2*time.Second)},
	{"too slow to start", 1, 1, oneCard(20, 500*time.Millisecond, 9*time.Second)},
	{"three cards", 1, 1, func() []*standIn {
		return []*standIn{{name: "a", speed: 5}, {name: "b", speed: 0.2}, {name: "c", speed: 20, compile: time.Second}}
	}},
	{"20 times faster, 50 batches in turn", 50, 1, oneCard(20, 0, 0)},
	{"5 times slower, 50 batches in turn", 50, 1, oneCard(0.2, 0, 0)},
	{"20 times faster, 48 batches from 4 callers", 48, 4, oneCard(20, 0, 0)},
	{"5 times slower, 48 batches from 4 callers", 48, 4, oneCard(0.2, 0, 0)},
}

// ratio runs a job that takes the CPU alone so long. It returns the time over that of the ideal
// split, in which every card works from when it could be ready and all end together.
func (s scene) ratio(t testing.TB, cpu Runner, speed float64, alone time.Duration) float64 {
	cards := s.cards()
	early, late := 0.0, alone.Seconds()
	for range 50 {
		middle := (early + late) / 2
		done := middle
		for _, card := range cards {
			done += card.speed * max(middle-(card.opening+card.compile).Seconds(), 0)
		}
		if done < alone.Seconds() {
			early = middle
		} else {
			late = middle
		}
	}
	for _, card := range cards {
		card.speed *= speed
	}
	d, began := withCards(t, cpu, speed, cards...), time.Now()
	var callers sync.WaitGroup
	for range s.callers {
		callers.Go(func() {
			for range s.batches / s.callers {
				if _, err := d.Reduce(context.Background(), newWalk(t, int64(speed*alone.Seconds())/int64(s.batches)), func(kernels.Moments) {}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	callers.Wait()
	if err := d.Close(); err != nil {
		t.Error(err)
	}
	return time.Since(began).Seconds() / late
}
