package main

import (
	"cmp"
	"errors"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/cmd/internal/outfile"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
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
	device    service.DeviceSpec // for its seed and login
	stdErr    float64
	tolerance *request.Tolerance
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

--workload times whole jobs on several assets instead, which take some seconds.
"worst-of" is a three-year autocallable on three assets under local volatility,
with a daily barrier, to an error of 1 bp. "best-of" is a Bermudan call on five
Heston assets, with 25,000 paths of 252 QE steps and all Greeks. It is modelled
on the public description of STAC-A2, but it is not that benchmark.

A figure is the best of up to five runs, and leaves out compiling the kernel.`,
		Example: `  mcbench bench
  mcbench bench --threads 1 --precision single
  mcbench bench --model bates --paths 1e5 --steps 100 --json
  mcbench bench --scheme euler,qe --steps 4,16,64 --plot steps.svg
  mcbench bench --product digital --tolerance 0.005
  mcbench bench --workload all`,
	}
	cmd.AddCommand(newPapersCommand(a))
	ks, s := &request.Keys{}, &b.sweep
	choicesFlag(ks, &s.models, "model", service.ModelNames(), "with standard parameters (default heston)")
	choicesFlag(ks, &s.schemes, "scheme", service.SchemeNames(), "the time step (default euler)")
	choicesFlag(ks, &s.products, "product", service.ProductNames(), "on standard terms (default european)")
	choicesFlag(ks, &s.workloads, "workload", workloadNames(), "a whole job on several assets")
	choicesFlag(ks, &s.precisions, "precision", []string{kernels.Double.String(), kernels.Single.String()}, "of the simulation (default double)")
	wholesFlag(ks, &s.paths, "paths", 2, limit.Paths, "to simulate (default as many as take about 0.2 s)")
	wholesFlag(ks, &s.steps, "steps", 1, sim.MaxSteps, "of each path (default 252)")
	wholesFlag(ks, &s.threads, "threads", 1, limit.Threads, "CPU threads (default all)")
	listFlag(ks, &s.devices, "device", devicesNamed, service.DeviceChoices, service.DeviceHelp)
	b.device.Login.Declare(ks)
	b.device.DeclareSeed(ks)
	ks.Add(request.Key{Name: "error", Kind: request.Number, Parse: b.setError, Help: "the standard error for which to work out the time of plain paths (default 0.001)"})
	ks.Add(request.Key{Name: "tolerance", Kind: request.NumberOrPercent, Parse: b.setTolerance, Help: "also time a price to this standard error, such as 0.001 or 0.1%, with all the pricer's means"})
	ks.File(&b.plotPath, "plot", "a picture to draw: .svg, .png, .pdf or .html")
	addFlags(cmd, ks)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := checkPlot(b.plotPath); err != nil {
			return err
		}
		if own := ks.Given("model", "scheme", "product", "tolerance"); s.workloads != nil && len(own) > 0 {
			return usagef("--workload fixes the %s, so leave that flag out", own[0])
		}
		s.suite = len(ks.Given("workload", "model", "scheme", "product", "precision", "paths", "steps", "threads", "device", "seed", "tolerance")) == 0
		trials, err := s.trials()
		if err := cmp.Or(err, outfile.CheckWritable(b.plotPath)); err != nil {
			return err
		}
		return b.run(cmd.Context(), trials)
	}
	return cmd
}

func devicesNamed(item string) ([]string, error) {
	if isAll(item) {
		return service.PresentDevices(), nil
	}
	return []string{item}, nil
}

func (b *benchCommand) setError(text string) (err error) {
	b.stdErr, err = request.ParseNumber(text)
	return cmp.Or(err, checkBenchError(b.stdErr))
}

func (b *benchCommand) setTolerance(text string) error {
	t, err := request.ParseTolerance(text)
	if b.tolerance = &t; err != nil || t.Relative > 0 {
		return err
	}
	return checkBenchError(t.Absolute)
}

func checkBenchError(x float64) error {
	if x < leastBenchError || x > mostBenchError {
		return errors.New("must be in " + formatRange(leastBenchError, mostBenchError))
	}
	return nil
}
