// Package conformance holds the checks that every device must pass. They
// compare it with the portable interpreter on one thread, bit for bit. The
// tests of each device run them, and so does "mcbench selftest".
package conformance

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
)

// Check is one requirement on a device.
type Check struct {
	Name string
	Run  func(context.Context, device.Device) error
}

// Checks returns the whole suite.
func Checks() []Check {
	return []Check{
		{"random programs", func(ctx context.Context, d device.Device) error { return RandomPrograms(ctx, d, 0, 12) }},
		{"moments", checkMoments},
		{"concurrent batches", checkConcurrent},
		{"cancellation", checkCancellation},
		{"bad batches", checkBadBatches},
		{"long and wide batches", checkSizes},
		{"joined batches", checkJoined},
		{"many states", checkManyStates},
		{"gathers", checkGathers},
		{"adjoints", checkAdjoints},
		{"models and products", checkPrices},
		{"estimators", checkEstimators},
		{"baskets", checkBaskets},
		{"calibration", checkCalibration},
	}
}

var precisions = []kernels.Precision{kernels.Double, kernels.Single}

func portable() device.Device {
	d, _ := device.Open("cpu:go", device.Options{Threads: 1}) // it is always there
	return d
}

func sameBits(what string, got, want []float64) error {
	if len(got) != len(want) {
		return fmt.Errorf("%s: got %d values, want %d", what, len(got), len(want))
	}
	for i := range got {
		if math.Float64bits(got[i]) != math.Float64bits(want[i]) {
			return fmt.Errorf("%s: value %d is %v (%x), the portable device gives %v (%x)", what, i, got[i], got[i], want[i], want[i])
		}
	}
	return nil
}

func sameOutputs(ctx context.Context, d device.Device, what string, batch *kernels.Batch) error {
	got, _, err := d.Run(ctx, batch)
	if err != nil {
		return fmt.Errorf("%s: %w", what, err)
	}
	want, _, err := portable().Run(ctx, batch)
	if err != nil {
		return err
	}
	return sameBits(what, got, want)
}

// RandomPrograms runs the programs with the seeds first to first+count-1, in both precisions.
func RandomPrograms(ctx context.Context, d device.Device, first, count uint64) error {
	for seed := first; seed-first < count; seed++ {
		p, err := newRandomProgram(seed, false)
		if err != nil {
			return err
		}
		for _, p.batch.Precision = range precisions {
			if err := sameOutputs(ctx, d, fmt.Sprintf("program %d in %v precision", seed, p.batch.Precision), p.batch); err != nil {
				return err
			}
		}
	}
	return nil
}

// walk returns a batch whose lanes average normals and uniforms over so many steps.
func walk(steps int, lanes int64) (*kernels.Batch, error) {
	batch, err := kernels.NewBatch(&machine{memory: make([]float64, memoryLength), step: []instruction{
		{op: opNormal, to: 4}, {op: opUniform, to: 5}, {op: opAverage, to: 0, a: 0, b: 4}, {op: opMulAdd, to: 1, a: 0, b: 5, c: 1},
	}})
	if err != nil {
		return nil, err
	}
	for range steps {
		batch.Table.Step(0, 0)
	}
	batch.Seed, batch.Lanes, batch.Inputs = 7, lanes, make([]float64, lanes*numInputs)
	for i := range batch.Inputs {
		batch.Inputs[i] = float64(i % 11)
	}
	return batch, nil
}

// chunks returns, of every chunk in the order of delivery, its count and moments.
func chunks(ctx context.Context, d device.Device, batch *kernels.Batch) (values []float64, err error) {
	_, err = d.Reduce(ctx, batch, func(chunk kernels.Moments) {
		values = append(append(append(values, float64(chunk.Count)), chunk.Mean...), chunk.Squares...)
	})
	return values, err
}

func checkMoments(ctx context.Context, d device.Device) error {
	for _, lanes := range []int64{0, 1, 255, kernels.ChunkLanes, kernels.ChunkLanes + 1, 20_011} {
		batch, err := walk(5, lanes)
		if err != nil {
			return err
		}
		if err := sameMoments(ctx, d, batch); err != nil {
			return err
		}
	}
	return nil
}

func sameMoments(ctx context.Context, d device.Device, batch *kernels.Batch) error {
	for _, batch.Precision = range precisions {
		got, err := chunks(ctx, d, batch)
		if err != nil {
			return err
		}
		want, err := chunks(ctx, portable(), batch)
		if err != nil {
			return err
		}
		if err := sameBits(fmt.Sprintf("%d lanes in %v precision", batch.Lanes, batch.Precision), got, want); err != nil {
			return err
		}
	}
	return nil
}

// checkSizes runs batches that a device is likely to cut: by steps, by lanes, and with more uniform inputs than fit in parameters.
func checkSizes(ctx context.Context, d device.Device) error {
	long, err := walk(9001, 33)
	if err != nil {
		return err
	}
	if err := sameMoments(ctx, d, long); err != nil {
		return err
	}
	for lanes, terms := range map[int64]int{500_001: 1, 100: 300} {
		kernel := &noise{weights: make([]float64, terms)}
		for i := range kernel.weights {
			kernel.weights[i] = 1 / float64(i+3)
		}
		wide, err := kernels.NewBatch(kernel)
		if err != nil {
			return err
		}
		wide.Lanes = lanes
		if err := sameMoments(ctx, d, wide); err != nil {
			return err
		}
	}
	return nil
}

func checkConcurrent(ctx context.Context, d device.Device) error {
	var group errgroup.Group
	for i := range 6 {
		group.Go(func() error {
			batch, err := walk(3+i, 1500)
			if err != nil {
				return err
			}
			return sameOutputs(ctx, d, fmt.Sprintf("batch %d", i), batch)
		})
	}
	return group.Wait()
}

// checkCancellation cancels a long batch at its first chunk, and then uses the device again.
func checkCancellation(ctx context.Context, d device.Device) error {
	batch, err := kernels.NewBatch(&noise{weights: []float64{1}})
	if err != nil {
		return err
	}
	batch.Lanes = kernels.MaxLanes
	stopped, stop := context.WithCancel(ctx)
	defer stop()
	if _, err := d.Reduce(stopped, batch, func(kernels.Moments) { stop() }); !errors.Is(err, context.Canceled) {
		return fmt.Errorf("a cancelled Reduce returned %v", err) //nolint:errorlint // it may be nil
	}
	batch.Lanes = 100
	if _, _, err := d.Run(stopped, batch); !errors.Is(err, context.Canceled) {
		return fmt.Errorf("a cancelled Run returned %v", err) //nolint:errorlint // it may be nil
	}
	return sameOutputs(ctx, d, "the next batch", batch)
}

func checkBadBatches(ctx context.Context, d device.Device) error {
	good, err := walk(1, 4)
	if err != nil {
		return err
	}
	spoilers := map[string]func(*kernels.Batch){
		"no program":        func(b *kernels.Batch) { *b = kernels.Batch{Lanes: 1} },
		"negative lanes":    func(b *kernels.Batch) { b.Lanes = -1 },
		"too few inputs":    func(b *kernels.Batch) { b.Inputs = slices.Clone(b.Inputs[1:]) },
		"a short row":       func(b *kernels.Batch) { b.Table = kernels.Table{}; b.Table.Step(1) },
		"a third precision": func(b *kernels.Batch) { b.Precision = 2 },
	}
	for what, spoil := range spoilers {
		batch := *good
		spoil(&batch)
		_, _, runErr := d.Run(ctx, &batch)
		_, reduceErr := d.Reduce(ctx, &batch, func(kernels.Moments) {})
		if runErr == nil || reduceErr == nil {
			return fmt.Errorf("a batch with %s was accepted", what)
		}
	}
	return ctx.Err()
}
