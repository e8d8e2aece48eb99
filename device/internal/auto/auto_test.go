package auto

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pathwise/pathwise/device/cpu"
	"github.com/pathwise/pathwise/kernels"
)

// The tests run on a simulated clock, so they take no time and do not depend on the machine.

const cpuSpeed = 2e6 // lanes a second

func newCPU() *standIn { return &standIn{name: "cpu", speed: cpuSpeed} }

func TestTheSplitIsNearlyIdeal(t *testing.T) {
	for _, s := range scenes {
		synctest.Test(t, func(t *testing.T) {
			if ratio := s.ratio(t, newCPU(), cpuSpeed, 8*time.Second); ratio > 1.15 || ratio < 0.99 {
				t.Errorf("%s: it takes %.3f times as long as the ideal split", s.name, ratio)
			}
		})
	}
}

// BenchmarkSplit has the real CPU, the real clock, and cards that sleep. docs/gpu.md has its figures.
func BenchmarkSplit(b *testing.B) {
	processor, err := cpu.Open("", 0)
	if err != nil {
		b.Fatal(err)
	}
	// The speed of a shared machine drifts, so it is measured just before each job.
	speed := func() float64 {
		batch, began := newWalk(b, 1<<22), time.Now()
		if _, err := processor.Reduce(b.Context(), batch, func(kernels.Moments) {}); err != nil {
			b.Fatal(err)
		}
		return float64(batch.Lanes) / time.Since(began).Seconds()
	}
	for _, s := range scenes {
		b.Run(s.name, func(b *testing.B) {
			best := math.Inf(1)
			for b.Loop() {
				best = min(best, s.ratio(b, processor, speed(), 8*time.Second))
			}
			b.ReportMetric(best, "x-ideal")
		})
	}
}

// expectAllLanes reduces or runs a batch, and checks that every lane arrives once and in order.
func expectAllLanes(t *testing.T, d *Device, lanes int64, reduce bool) (report kernels.Report) {
	t.Helper()
	var next int64
	var err error
	if reduce {
		report, err = d.Reduce(t.Context(), newWalk(t, lanes), func(chunk kernels.Moments) {
			if chunk.Mean[0] == float64(next) {
				next += chunk.Count
			} else {
				next = math.MinInt64
			}
		})
	} else {
		var outputs []float64
		for outputs, report, err = d.Run(t.Context(), newWalk(t, lanes)); next < int64(len(outputs)) && outputs[next] == float64(next); {
			next++
		}
	}
	if err != nil || next != lanes {
		t.Fatalf("%d of %d lanes came in order, and the error is %v", next, lanes, err)
	}
	return report
}

func TestRandomCardsLoseNoLaneAndLittleTime(t *testing.T) {
	random := rand.New(rand.NewPCG(14, 14))
	spread := func(low, high float64) float64 { return low * math.Pow(high/low, random.Float64()) }
	for trial := range 100 {
		synctest.Test(t, func(t *testing.T) {
			var cards []*standIn
			for range 1 + random.IntN(3) {
				cards = append(cards, &standIn{
					name: "card", speed: cpuSpeed * spread(0.001, 100), latency: duration(spread(1e-5, 1)), compile: duration(spread(1e-3, 1)),
					stallsAt: random.Int64N(20), lostAt: random.Int64N(30),
				})
			}
			d, began, total := withCards(t, newCPU(), cpuSpeed, cards...), time.Now(), int64(0)
			for range 4 {
				lanes := int64(spread(1e3, 1e6))
				expectAllLanes(t, d, lanes, trial%4 > 0)
				total += lanes
			}
			if err := d.Close(); err != nil {
				t.Error(err)
			}
			if took, alone := time.Since(began).Seconds(), float64(total)/cpuSpeed; took > 1.001*alone {
				t.Errorf("trial %d took %.4f s, and the CPU alone would take %.4f", trial, took, alone)
			}
			synctest.Wait()
		})
	}
}

func TestAFaultIsReportedOnce(t *testing.T) {
	for want, card := range map[string]*standIn{
		"the GPU failed, and the rest of the work is done without it: lost": {lostAt: 4},
		"the GPU failed":      {lostAt: 1},
		"the GPU is not used": {refuses: true},
	} {
		synctest.Test(t, func(t *testing.T) {
			card.name, card.speed = "card", cpuSpeed
			d := withCards(t, newCPU(), cpuSpeed, card)
			first := expectAllLanes(t, d, 2e6, true)
			calls := card.calls.Load()
			second := expectAllLanes(t, d, 2e6, true)
			if len(first.Warnings) != 1 || !strings.Contains(first.Warnings[0], want) || (first.Device == "card+cpu") != (card.lostAt > 2) {
				t.Errorf("the first report is %+v, want %q", first, want)
			}
			if second.Device != "cpu" || second.Warnings != nil || card.calls.Load() != calls {
				t.Errorf("the second report is %+v, after %d more calls", second, card.calls.Load()-calls)
			}
		})
	}
}

func TestABadBatchIsNotTheCardsFault(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		processor := newCPU()
		processor.lostAt = 9
		d := withCards(t, processor, cpuSpeed, &standIn{name: "card", speed: cpuSpeed, lostAt: 2})
		if _, err := d.Reduce(t.Context(), newWalk(t, 2e6), func(kernels.Moments) {}); !errors.Is(err, errLost) || !d.HasCards() {
			t.Errorf("the error is %v, and a card is left: %v", err, d.HasCards())
		}
	})
}

func TestCardsOpenOnlyForEnoughWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		card := &standIn{name: "card", speed: cpuSpeed}
		d := withCards(t, newCPU(), cpuSpeed, card)
		for batch := 1; batch <= 30; batch++ { // of 4 ms each
			expectAllLanes(t, d, 8000, true)
			if d.HasCards() != (batch >= 25) {
				t.Errorf("after %d batches it has cards: %v", batch, d.HasCards())
			}
		}
		synctest.Wait()
		if err := d.Close(); err != nil || d.HasCards() {
			t.Errorf("the error is %v", err)
		}
		if synctest.Wait(); !card.closed.Load() {
			t.Error("the card is still open")
		}
	})
}

func TestOpenCardsAddsTheirSlots(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := withCards(t, newCPU(), cpuSpeed, &standIn{opening: time.Second}, &standIn{})
		if d.OpenCards(t.Context()); d.Concurrency() != 6 {
			t.Errorf("the concurrency is %d", d.Concurrency())
		}
	})
}

func TestCancellingEndsTheBatchAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := withCards(t, newCPU(), cpuSpeed, &standIn{speed: cpuSpeed, stallsAt: 5})
		ctx, stop := context.WithTimeout(t.Context(), 5*time.Second)
		defer stop()
		began, lanes := time.Now(), int64(0)
		_, err := d.Reduce(ctx, newWalk(t, kernels.MaxLanes), func(chunk kernels.Moments) { lanes += chunk.Count })
		// The stalled card has not held back the CPU's results either.
		if !errors.Is(err, context.DeadlineExceeded) || d.Close() != nil || time.Since(began) != 5*time.Second || lanes < 4.9*cpuSpeed {
			t.Errorf("the error is %v, after %v and %d lanes", err, time.Since(began), lanes)
		}
	})
}

// The CPU races a card for its last slice, and the card's sums cannot be cut where the CPU has got to.
func TestSumsCountEachLaneOnce(t *testing.T) {
	for i, speed := range []float64{0.2, 0.5, 1, 2, 5} {
		synctest.Test(t, func(t *testing.T) {
			processor := newCPU()
			processor.sums = true
			d := withCards(t, processor, cpuSpeed, &standIn{name: "card", speed: speed * cpuSpeed, latency: 30 * time.Millisecond, sums: true})
			t.Cleanup(func() { _ = d.Close() })
			for lanes := int64(2e6 + 1111*i); lanes < 4e6; lanes += 3e5 {
				var total kernels.Moments
				if _, err := d.Reduce(t.Context(), newWalk(t, lanes), total.Merge); err != nil || total.Count != lanes || total.Sums[0] != lanes {
					t.Errorf("of %d lanes the moments have %d and the sums %d, and the error is %v", lanes, total.Count, total.Sums, err)
				}
			}
		})
	}
}
