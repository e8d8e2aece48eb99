package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

// suiteBudget is shared by all the measurements of a full benchmark.
const suiteBudget = 13 * time.Second

type benchJSON struct {
	Model      string            `json:"model"`
	Product    string            `json:"product"`
	Device     string            `json:"device"`
	Precision  kernels.Precision `json:"precision"`
	Threads    int               `json:"threads"`
	Paths      int64             `json:"paths"`
	Steps      int               `json:"steps"`
	Seed       uint64            `json:"seed"`
	Seconds    float64           `json:"seconds"`
	Throughput float64           `json:"path_steps_per_second"`
	Price      float64           `json:"price"`
	StdErr     float64           `json:"stderr"`
	Warnings   []string          `json:"warnings,omitempty"`
}

type benchCommand struct {
	*app
	device deviceFlags
	model  string
	meter  bench.Meter
	table  stream
}

func newBenchCommand(a *app) *cobra.Command {
	b := &benchCommand{app: a, model: sim.Heston{}.Info().Name, table: stream{
		"%-13s  %-13s  %-8s  %-9s  %7v  %11s  %5v  %14s  %8s  %6s",
		[]any{"MODEL", "PRODUCT", "DEVICE", "PRECISION", "THREADS", "PATHS", "STEPS", "M PATH-STEPS/S", "PRICE", "STDERR"},
	}}
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure how fast this machine simulates",
		Long: `Bench measures throughput in path-steps a second. A path-step is one path
advanced by one step with its own fresh random numbers.

Without flags it runs a few cases on every device here, in both precisions, in
10 to 15 seconds. With any flag below it runs one case: the one-year call at the
money, by Euler's scheme with 252 steps. Under Heston that is the standard
workload, whose true price is 10.361869.

A figure is the best of up to five runs, and leaves out compiling the kernel.`,
		Example: `  mcbench bench
  mcbench bench --threads 1 --precision single
  mcbench bench --model bates --paths 1e5 --steps 100 --json`,
	}
	cmd.AddCommand(newPapersCommand(a))
	f := flagSet{cmd}
	choiceFlag(f, &b.model, "model", modelNames(), "with standard parameters")
	wholeFlag(f, &b.meter.Paths, "paths", 2, maxPaths, "to simulate (default as many as take about 0.2 s)")
	wholeFlag(f, &b.meter.Steps, "steps", 1, sim.MaxSteps, "of each path (default 252)")
	b.device.declare(f)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		bar := a.startProgress("measuring")
		defer bar.stop()
		b.meter.Seed = b.device.seed
		if len(f.given("model", "paths", "steps", "device", "threads", "precision", "seed")) > 0 {
			return b.runOne(cmd.Context(), bar)
		}
		return b.runSuite(cmd.Context(), bar)
	}
	return cmd
}

func (b *benchCommand) runOne(ctx context.Context, bar *progress) error {
	model, err := sim.Lookup(b.model)
	if err != nil {
		return usage(err)
	}
	return b.device.with(func(d device.Device) error {
		b.meter.Device, b.meter.Precision, b.meter.Progress = d, b.device.precision, bar.set
		return b.measure(ctx, bench.Standard(model))
	})
}

func (b *benchCommand) runSuite(ctx context.Context, bar *progress) error {
	names, cases := presentDevices(), bench.Suite()
	done, total := int64(0), int64(len(names)*len(precisions)*len(cases))
	b.meter.Budget = min(suiteBudget/time.Duration(total), time.Second)
	for _, name := range names {
		err := b.device.withNamed(name, func(d device.Device) error {
			for _, c := range cases {
				for _, precision := range precisions {
					b.meter.Device, b.meter.Precision = d, precision
					if err := b.measure(ctx, c); err != nil {
						return err
					}
					done++
					bar.set(done, total)
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (b *benchCommand) measure(ctx context.Context, c bench.Case) error {
	r, err := b.meter.Measure(ctx, c)
	if err != nil {
		return err
	}
	b.warn(r.Warnings...)
	j := benchJSON{
		Model: c.Model.Info().Name, Product: c.Name, Device: r.Device, Precision: r.Precision, Threads: b.device.threadCount(),
		Paths: r.Paths, Steps: r.Steps, Seed: r.Seed, Seconds: r.Elapsed.Seconds(), Throughput: bench.Throughput(r),
		Price: r.Price, StdErr: r.StdErr, Warnings: r.Warnings,
	}
	return show(b.app, b.table.row(j.Model, j.Product, j.Device, j.Precision, j.Threads, grouped(j.Paths), j.Steps,
		significant(j.Throughput/1e6, 3), formatPrice(j.Price, j.StdErr), formatStdErr(j.StdErr)), j)
}
