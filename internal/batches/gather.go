package batches

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/device/cpu"
	"github.com/pathwise/pathwise/kernels"
)

// A round goes to the device when it has so many lanes, which fill the largest cards, or so
// many batches, or when no batch has come for a while. As many again are being prepared meanwhile.
const (
	roundLanes   = 1 << 18
	roundBatches = 128
	quiet        = time.Millisecond
)

// gatherer is a device that holds small batches back for a moment, to join them with those of other goroutines.
type gatherer struct {
	device.Device
	ctx     context.Context
	callers int // that make two rounds

	mu     sync.Mutex
	rounds map[roundKey]*round // that can take another batch
}

type roundKey struct {
	code    any
	reduced bool
}

// round is batches that go to the device together.
type round struct {
	batches []*kernels.Batch
	lanes   int64
	timer   *time.Timer

	done    chan struct{} // closed when the rest is set
	outputs [][]float64
	chunks  [][]kernels.Moments
	report  kernels.Report
	err     error
}

// Gather returns a device for many trades of so many paths or with a tolerance, which are priced side by side until ctx ends.
// Its Concurrency says how many should be. It is d itself if nothing would be gained.
func Gather(ctx context.Context, d device.Device, trades int, paths int64, tolerance float64) device.Device {
	const fewestTrades = 8
	lanes := cmp.Or(paths, roundLanes) // the default paths fill a card
	if tolerance > 0 {
		lanes = min(lanes, roundLanes/8) // about the first lanes of a run to a tolerance
	}
	switch d.(type) {
	case *gatherer, *cpu.Device:
		return d
	}
	if trades < fewestTrades || lanes > roundLanes/2 {
		return d
	}
	return &gatherer{Device: d, ctx: ctx, callers: 2 * int(min(roundLanes/max(lanes, 1), roundBatches)), rounds: map[roundKey]*round{}}
}

// gains is false while the device is only the CPU, which a small batch fills.
func (g *gatherer) gains() bool {
	auto, ok := g.Device.(interface{ HasCards() bool })
	return !ok || auto.HasCards()
}

func (g *gatherer) Concurrency() int {
	if !g.gains() {
		return g.Device.Concurrency()
	}
	return max(g.Device.Concurrency(), g.callers)
}

func (g *gatherer) Run(ctx context.Context, batch *kernels.Batch) ([]float64, kernels.Report, error) {
	if r, i := g.together(ctx, batch, false); r != nil {
		return r.outputs[i], r.report, nil
	}
	return g.Device.Run(ctx, batch)
}

func (g *gatherer) Reduce(ctx context.Context, batch *kernels.Batch, each func(kernels.Moments)) (kernels.Report, error) {
	r, i := g.together(ctx, batch, true)
	if r == nil {
		return g.Device.Reduce(ctx, batch, each)
	}
	for _, chunk := range r.chunks[i] {
		each(chunk)
	}
	return r.report, nil
}

// together runs a batch in a round, and returns its place there. It returns nil if the batch
// is to run alone: because it is large, or because after an error that shows whose fault it was.
func (g *gatherer) together(ctx context.Context, batch *kernels.Batch, reduced bool) (*round, int) {
	const mostOutputs = heldOutputs / roundBatches
	if batch.Cost() == 0 || batch.Lanes == 0 || batch.Lanes > roundLanes/2 || !g.gains() || !reduced && batch.Lanes*int64(batch.Outputs()) > mostOutputs {
		return nil, 0
	}
	own := *batch // the round may outlast the call
	own.Inputs = slices.Clone(own.Inputs)
	r, place := g.add(roundKey{batch.Key(), reduced}, &own)
	select {
	case <-r.done:
		if r.err == nil {
			return r, place
		}
	case <-ctx.Done():
	}
	return nil, 0
}

func (g *gatherer) add(key roundKey, batch *kernels.Batch) (r *round, place int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if r = g.rounds[key]; r == nil {
		r = &round{done: make(chan struct{})}
		r.timer = time.AfterFunc(quiet, sync.OnceFunc(func() { g.send(key, r) }))
		g.rounds[key] = r
	}
	r.batches, r.lanes = append(r.batches, batch), r.lanes+batch.Lanes
	if r.timer.Reset(quiet); r.lanes >= roundLanes || len(r.batches) == roundBatches {
		delete(g.rounds, key)
		r.timer.Reset(0)
	}
	return r, len(r.batches) - 1
}

func (g *gatherer) send(key roundKey, r *round) {
	defer close(r.done)
	g.mu.Lock()
	if g.rounds[key] == r {
		delete(g.rounds, key)
	}
	g.mu.Unlock()
	if key.reduced {
		r.chunks = make([][]kernels.Moments, len(r.batches))
		r.report, r.err = Reduce(g.ctx, g.Device, r.batches, func(i int, chunk kernels.Moments) {
			var own kernels.Moments
			own.Merge(chunk)
			r.chunks[i] = append(r.chunks[i], own)
		})
	} else {
		r.outputs = make([][]float64, len(r.batches))
		r.report, r.err = Run(g.ctx, g.Device, r.batches, func(i int, outputs []float64, stride int) {
			for width := r.batches[i].Outputs(); len(outputs) > 0; outputs = outputs[stride:] {
				r.outputs[i] = append(r.outputs[i], outputs[:width]...)
			}
		})
	}
	r.report.Warnings = slices.Clip(r.report.Warnings) // its callers may each append to them
}
