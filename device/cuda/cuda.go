// Package cuda runs batches on NVIDIA GPUs. It does so on Linux, in programs
// built with cgo and the tag "cuda"; elsewhere it reports that it cannot. Such a
// program needs neither a driver nor NVRTC to start. docs/gpu.md says how to
// build one, and what has and has not been tested.
package cuda

import (
	"context"

	"github.com/pathwise/pathwise/device/internal/gpu"
	"github.com/pathwise/pathwise/kernels"
)

// AllCards makes [Open] share batches among all cards that work.
const AllCards = gpu.AllCards

// ErrAbsent matches the errors which say that there is no GPU to use, as opposed to one that does not work.
var ErrAbsent = gpu.ErrAbsent

func init() { gpu.Register(kind) }

// Card describes a GPU.
type Card struct {
	Description string
	Unusable    error // why it cannot be opened, or nil
}

// Cards lists the GPUs by index.
func Cards() (cards []Card, err error) {
	found, err := kind.Find()
	for _, f := range found {
		cards = append(cards, Card{f.Description, f.Unusable})
	}
	return cards, err
}

// Device is one or more cards. It is safe for concurrent use.
type Device struct{ cards *gpu.Device }

// Open returns the card with the given index, or [AllCards]. A card must first pass a known-answer test.
func Open(index int) (*Device, error) {
	cards, err := kind.Open(index)
	if err != nil {
		return nil, err
	}
	return &Device{cards}, nil
}

// Name returns "cuda", or with one card asked for, "cuda:" and its index.
func (d *Device) Name() string { return d.cards.Name() }

// Run returns the outputs of all lanes, lane after lane.
func (d *Device) Run(ctx context.Context, batch *kernels.Batch) ([]float64, kernels.Report, error) {
	return d.cards.Run(ctx, batch)
}

// Reduce passes the moments of each chunk to each: in order, and one call at a time.
func (d *Device) Reduce(ctx context.Context, batch *kernels.Batch, each func(kernels.Moments)) (kernels.Report, error) {
	return d.cards.Reduce(ctx, batch, each)
}

// Concurrency returns enough batches to prepare some while others run.
func (d *Device) Concurrency() int { return d.cards.Concurrency() }

// Close frees all that the device holds on its cards, once running batches have ended.
func (d *Device) Close() error { return d.cards.Close() }
