package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// The measurements of a call share sweepBudget, as far as each gets between the least and a second.
const sweepBudget, leastBudget = 13 * time.Second, 200 * time.Millisecond

type benchJSON struct {
	Model       string            `json:"model"`
	Product     string            `json:"product"`
	Assets      int               `json:"assets,omitempty"` // of a workload
	Scheme      sim.Scheme        `json:"scheme"`
	Device      string            `json:"device"`
	Precision   kernels.Precision `json:"precision"`
	Threads     int               `json:"threads"`
	Paths       int64             `json:"paths"`
	Steps       int               `json:"steps"`
	Seed        uint64            `json:"seed"`
	Seconds     float64           `json:"seconds"`
	Throughput  float64           `json:"path_steps_per_second"`
	Price       float64           `json:"price"`
	StdErr      float64           `json:"stderr"`
	Exact       *float64          `json:"exact,omitempty"`
	Bias        *float64          `json:"bias,omitempty"`
	TargetError float64           `json:"target_error"`
	ToError     float64           `json:"seconds_to_error"`
	ToTolerance *toleranceJSON    `json:"to_tolerance,omitempty"`
	Warnings    []string          `json:"warnings,omitempty"`
}

type toleranceJSON struct {
	Tolerance float64        `json:"tolerance"` // in price units
	Relative  float64        `json:"relative_tolerance,omitempty"`
	Seconds   float64        `json:"seconds"`
	Scheme    sim.Scheme     `json:"scheme"`
	Sampler   pricer.Sampler `json:"sampler"`
	Paths     int64          `json:"paths"`
	Steps     int            `json:"steps"`
	Price     float64        `json:"price"`
	StdErr    float64        `json:"stderr"`
	Bias      *float64       `json:"bias,omitempty"`
}

// run prints each result as it comes. A case that cannot be priced does not stop the others.
func (b *benchCommand) run(ctx context.Context, trials []trial) error {
	// A missing device should not show only after the others have run.
	for _, name := range b.sweep.devices[min(len(b.sweep.devices), 1):] {
		on := b.device
		on.Name = name
		if err := b.withDevice(ctx, on, func(device.Device) error { return nil }); err != nil {
			return err
		}
	}
	bar := b.Begin("measuring")
	defer bar.Stop()
	table, budget := b.table(trials), min(max(sweepBudget/time.Duration(len(trials)), leastBudget), time.Second)
	var measured []trial
	for done := 0; done < len(trials); {
		on := b.device
		on.Name, on.Threads = trials[done].device, trials[done].threads
		threads := cmp.Or(on.Threads, runtime.GOMAXPROCS(0))
		err := b.withDevice(ctx, on, func(d device.Device) error {
			for ; done < len(trials) && trials[done].device == on.Name && trials[done].threads == on.Threads; done++ {
				t := &trials[done]
				meter := t.meter
				if meter.Device, meter.Seed, meter.Budget = d, b.device.Seed, budget; len(trials) == 1 {
					meter.Progress = bar.Set
				}
				if err := b.measure(ctx, meter, t, trials[max(done-1, 0)]); err != nil {
					if len(trials) == 1 || ctx.Err() != nil {
						return err
					}
					b.complain(fmt.Errorf("%s by the %s scheme in %v precision: %w", t.Name, t.scheme(), meter.Precision, err))
					continue
				}
				t.result.Threads = threads
				b.Warn(t.result.Warnings...)
				if err := show(b.app, table.row(t.result.cells()...), t.result); err != nil {
					return err
				}
				measured = append(measured, *t)
				bar.Set(int64(done+1), int64(len(trials)))
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	if b.plotPath != "" && len(measured) > 0 {
		if err := b.figure(measured).Save(b.plotPath); err != nil {
			return err
		}
	}
	if len(measured) < len(trials) {
		return fmt.Errorf("%d of %d cases could not be priced", len(trials)-len(measured), len(trials))
	}
	return nil
}

func (b *benchCommand) resultOf(t *trial, r pricer.Result) benchJSON {
	return benchJSON{
		Model: t.Model.Info().Name, Product: t.Name, Scheme: r.Scheme, Device: r.Device, Precision: r.Precision,
		Paths: r.Paths, Steps: r.Steps, Seed: r.Seed, Seconds: r.Elapsed.Seconds(), Throughput: bench.Throughput(r),
		Price: r.Price, StdErr: r.StdErr, TargetError: b.stdErr, ToError: bench.SecondsToError(r, b.stdErr), Warnings: r.Warnings,
	}
}

func (b *benchCommand) measure(ctx context.Context, meter bench.Meter, t *trial, before trial) error {
	if w := t.workload; w != nil {
		r, err := meter.Time(ctx, *w)
		t.result = b.resultOf(t, r)
		t.result.Assets = len(w.Basket.Assets)
		return err
	}
	r, err := meter.Measure(ctx, t.Case)
	if err != nil {
		return err
	}
	j := b.resultOf(t, r)
	// The transform of the fractional model is not that of its equation with memory.
	if exact, err := t.Exact(ctx); err == nil && r.Scheme != sim.Memory {
		j.Exact, j.Bias = &exact, new(r.Price-exact)
	}
	// The paths vary fastest, and a price to a tolerance does not depend on them.
	if j.ToTolerance = before.result.ToTolerance; b.tolerance != nil && (j.ToTolerance == nil || b.sweep.paths == nil || meter.Paths == b.sweep.paths[0]) {
		if r, err = b.toTolerance(ctx, meter, t.Case); err != nil {
			return err
		}
		wanted := max(b.tolerance.Absolute, b.tolerance.Relative*math.Abs(r.Price))
		j.ToTolerance = &toleranceJSON{wanted, b.tolerance.Relative, r.Elapsed.Seconds(), r.Scheme, r.Sampler, r.Paths, r.Steps, r.Price, r.StdErr, nil}
		if j.Warnings = slices.Compact(slices.Concat(j.Warnings, r.Warnings)); j.Exact != nil {
			j.ToTolerance.Bias = new(r.Price - *j.Exact)
		}
	}
	t.result = j
	return ctx.Err()
}

func (b *benchCommand) toTolerance(ctx context.Context, meter bench.Meter, c bench.Case) (pricer.Result, error) {
	if b.tolerance.Relative > 0 {
		return meter.ToRelativeTolerance(ctx, c, b.tolerance.Relative)
	}
	return meter.ToTolerance(ctx, c, b.tolerance.Absolute)
}

func (b *benchCommand) table(trials []trial) *stream {
	model, product, scheme := len("MODEL"), len("PRODUCT"), len("SCHEME")
	for _, t := range trials {
		model, product, scheme = max(model, len(t.Model.Info().Name)), max(product, len(t.Name)), max(scheme, len(t.scheme()))
	}
	s := &stream{
		fmt.Sprintf("%%-%ds  %%-%ds  %%-%ds  %%-9s  %%7v  %%11s  %%5v  %%-%ds  %%14s  %%8s  %%7s  %%8s  %%9s", model, product, deviceWidth(b.sweep.devices), scheme),
		[]any{"MODEL", "PRODUCT", "DEVICE", "PRECISION", "THREADS", "PATHS", "STEPS", "SCHEME", "M PATH-STEPS/S", "PRICE", "STDERR", "BIAS", fmt.Sprint("TO ", b.stdErr)},
	}
	if b.sweep.workloads != nil {
		s.layout, s.header = s.layout+"  %6v  %8s", append(s.header, "ASSETS", "TIME")
	}
	if b.tolerance != nil {
		s.layout, s.header = s.layout+"  %15s  %9s  %s", append(s.header, fmt.Sprint("TOLERANCE ", b.tolerance), "ITS BIAS", "BY")
	}
	return s
}

func (j benchJSON) cells() []any {
	bias := func(x *float64) string {
		if x == nil {
			return "-"
		}
		return words.Significant(*x, 2)
	}
	cells := []any{
		j.Model, j.Product, j.Device, j.Precision, j.Threads, words.Grouped(j.Paths), j.Steps, j.Scheme, words.Significant(j.Throughput/1e6, 3),
		formatPrice(j.Price, j.StdErr), formatStdErr(j.StdErr), bias(j.Bias), formatSeconds(j.ToError),
	}
	if j.Assets > 0 {
		cells = append(cells, j.Assets, formatSeconds(j.Seconds))
	}
	if t := j.ToTolerance; t != nil {
		cells = append(cells, formatSeconds(t.Seconds), bias(t.Bias), words.Join([]string{string(t.Scheme), string(t.Sampler), words.Counted(t.Steps, "step")}))
	}
	return cells
}
