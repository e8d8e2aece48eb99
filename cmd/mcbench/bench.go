package main

import (
	"cmp"
	"errors"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

const (
	defaultBenchError = 0.001
	// Beyond these, the seconds to an error could overflow.
	leastBenchError, mostBenchError = 1e-12, 1e12
)

type benchCommand struct {
	*app
	sweep     sweep
	device    deviceFlags // for its seed and login
	stdErr    float64
	tolerance float64
	plotPath  string
}

func newBenchCommand(a *app) *cobra.Command {
	b := &benchCommand{app: a, stdErr: defaultBenchError}
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure how fast this machine simulates",
		Long: `Bench measures throughput in path-steps a second, and the time to a given error.
A path-step is one path advanced by one step with its own fresh random numbers.

Without flags it runs a few cases on every device here, in both precisions, in
10 to 15 seconds. Flags choose other cases, starting from the standard workload:
the one-year call at the money under Heston, by Euler's scheme with 252 steps,
whose true price is 10.361869. Lists run in every combination that exists, and
"all" stands for every name.

A figure is the best of up to five runs, and leaves out compiling the kernel.`,
		Example: `  mcbench bench
  mcbench bench --threads 1 --precision single
  mcbench bench --model bates --paths 1e5 --steps 100 --json
  mcbench bench --scheme euler,qe --steps 4,16,64 --plot steps.svg
  mcbench bench --product digital --tolerance 0.005`,
	}
	cmd.AddCommand(newPapersCommand(a))
	f, s := flagSet{cmd}, &b.sweep
	choicesFlag(f, &s.models, "model", modelNames(), "with standard parameters (default heston)")
	choicesFlag(f, &s.schemes, "scheme", schemeNames(), "the time step (default euler)")
	choicesFlag(f, &s.products, "product", productNames(), "on standard terms (default european)")
	choicesFlag(f, &s.precisions, "precision", []string{kernels.Double.String(), kernels.Single.String()}, "of the simulation (default double)")
	wholesFlag(f, &s.paths, "paths", 2, limit.Paths, "to simulate (default as many as take about 0.2 s)")
	wholesFlag(f, &s.steps, "steps", 1, sim.MaxSteps, "of each path (default 252)")
	wholesFlag(f, &s.threads, "threads", 1, limit.Threads, "CPU threads (default all)")
	listFlag(f, &s.devices, "device", devicesNamed, func() []string { return append([]string{"auto", "cpu"}, presentDevices()...) }, deviceHelp)
	b.device.declareLogin(f)
	b.device.declareSeed(f)
	errorFlag(f, &b.stdErr, "error", "the standard error for which to work out the time of plain paths (default 0.001)")
	errorFlag(f, &b.tolerance, "tolerance", "also time a price to this standard error, with all the pricer's means")
	f.file(&b.plotPath, "plot", "a picture to draw: .svg, .png, .pdf or .html")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := report.CheckFigureName(b.plotPath); err != nil && b.plotPath != "" {
			return usagef("--plot is %.60q, %w", b.plotPath, err)
		}
		s.suite = len(f.given("model", "scheme", "product", "precision", "paths", "steps", "threads", "device", "seed", "tolerance")) == 0
		trials, err := s.trials()
		if err := cmp.Or(err, checkWritable(b.plotPath)); err != nil {
			return err
		}
		return b.run(cmd.Context(), trials)
	}
	return cmd
}

func devicesNamed(item string) ([]string, error) {
	if isAll(item) {
		return presentDevices(), nil
	}
	return []string{item}, nil
}

func errorFlag(f flagSet, p *float64, name, help string) {
	f.add(name, setter{kind: "X", set: func(text string) (err error) {
		if *p, err = parseNumber(text); err == nil && (*p < leastBenchError || *p > mostBenchError) {
			return errors.New("must be in " + formatRange(leastBenchError, mostBenchError))
		}
		return err
	}}, help)
}
