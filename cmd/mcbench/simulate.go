package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/atomicfile"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

const (
	defaultWrittenPaths = 10
	defaultTimes        = 252
)

type simulateCommand struct {
	*app
	spec   spec
	dates  []float64
	charts []chartName

	fitPath, outPath, plotPath string
	fitWarnings                []string

	device deviceFlags
	mc     pricer.MonteCarlo

	trade trade // whose model and market are simulated
	runs  []simulationJSON
}

// simulationJSON describes one simulation, and what it was for.
type simulationJSON struct {
	File      string     `json:"file"`
	Content   string     `json:"content"`
	Paths     int64      `json:"paths"`
	Steps     int        `json:"steps"`
	Scheme    sim.Scheme `json:"scheme"`
	Device    string     `json:"device"`
	Precision string     `json:"precision"`
	Seed      uint64     `json:"seed"`
	Warnings  []string   `json:"warnings,omitempty"`
}

func newSimulateCommand(a *app) *cobra.Command {
	c := &simulateCommand{app: a, spec: spec{product: defaultProduct, terms: map[string]string{"strike": "1"}, method: pricer.Simulation}}
	cmd := &cobra.Command{
		Use:   "simulate",
		Short: "Write a model's paths as CSV, or plot them",
		Long: `Simulate writes paths of a model as CSV, with the columns path, time, spot and
variance, or with --json as one line a path. They go to standard output, unless
--out or --plot names a file.

--plot draws the first paths, the density of the log return at maturity, and the
smile of implied volatility. The last two are shown beside their exact values.

The model and its market come from --params, with --model and --spot, or from
--fit, a file saved by "mcbench calibrate --out".`,
		Example: `  # Three monthly paths of Heston.
  mcbench simulate --model heston --params v0=0.04,kappa=1.5,theta=0.04,xi=0.3,rho=-0.7 \
    --spot 100 --rate 0.05 --maturity 1 --steps 12 --paths 3

  # Scenarios at two horizons.
  mcbench simulate --model black-scholes --params sigma=0.2 --spot 100 --dates 0.5,1 \
    --paths 1000 --out scenarios.csv

  # Paths, density and smile under jumps.
  mcbench simulate --model merton --params sigma=0.15,lambda=1,mu_j=-0.1,sigma_j=0.1 \
    --spot 100 --maturity 0.5 --plot merton.svg`,
	}
	f, s := flagSet{cmd}, &c.spec
	choiceFlag(f, &s.model, "model", modelNames(), "the model")
	pairsFlag(f, &s.params, "params", parsePieces, func() []string { return parameterNames(s.model) }, "its parameters, such as sigma=0.2")
	f.file(&c.fitPath, "fit", "a saved fit")
	s.declare(f)
	f.number(&s.maturity, "maturity", "in years (default the last of --dates)")
	f.add("dates", setter{kind: "LIST", set: nonEmpty(c.addDates)}, "the times to write, in years (default every one of --steps, or else 252)")
	f.file(&c.outPath, "out", "where to write the paths")
	f.file(&c.plotPath, "plot", "a picture to draw: .svg, .png, .pdf or .html")
	f.add("charts", setter{kind: "LIST", set: nonEmpty(c.addCharts)}, "what to plot (default all): "+join(chartNames), texts(chartNames)...)
	wholeFlag(f, &c.mc.Paths, "paths", 1, limit.Paths, "to simulate (default 10 to write or draw, 262144 for a density or a smile)")
	wholeFlag(f, &c.mc.Steps, "steps", 1, sim.MaxSteps, "over the whole life (default chosen from the model)")
	choiceFlag(f, &c.mc.Scheme, "scheme", schemeNames(), "the time step, by default the model's best")
	c.device.declare(f)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := c.checkFlags(f); err != nil {
			return usage(err)
		}
		return c.run(cmd.Context())
	}
	return cmd
}

func (c *simulateCommand) addDates(text string) error {
	for _, item := range splitList(text) {
		date, err := parseNumber(item)
		if err != nil || date < 0 {
			return errors.New("must be times in years, none negative, such as 0.25,0.5,1")
		}
		if n := len(c.dates); n > 0 && date <= c.dates[n-1] {
			return fmt.Errorf("must increase, but %v follows %v", date, c.dates[n-1])
		}
		c.dates = append(c.dates, date)
	}
	if c.dates == nil {
		return errEmpty
	}
	return nil
}

// checkFlags refuses flags that do not go together.
func (c *simulateCommand) checkFlags(f flagSet) error {
	if err := checkParamsOrFit(f, c.fitPath); err != nil {
		return err
	}
	switch {
	case sameFile(c.outPath, c.plotPath):
		return fmt.Errorf("--out and --plot are both %s, must be two files", c.outPath)
	case report.CheckFigureName(c.outPath) == nil:
		return fmt.Errorf("--out is %.60q, but it takes paths as text; for a picture use --plot", c.outPath)
	case c.mc.Steps > limit.RecordedDates && c.dates == nil && (c.outPath != "" || c.plotPath == ""):
		return fmt.Errorf("--steps is %d, but at most %d times can be written; choose them with --dates", c.mc.Steps, limit.RecordedDates)
	}
	if n := len(c.dates); n > 0 {
		if c.spec.maturity = cmp.Or(c.spec.maturity, &c.dates[n-1]); c.dates[n-1] > *c.spec.maturity {
			return fmt.Errorf("--dates has %v, must not pass the maturity %v", c.dates[n-1], *c.spec.maturity)
		}
	}
	return c.checkPlot()
}

// run does what is cheap and can fail before what takes long.
func (c *simulateCommand) run(ctx context.Context) error {
	fit, err := loadFit(c.fitPath)
	if err != nil {
		return err
	}
	// An option stands in for the paths, to check the maturity. The user did not name it.
	if c.trade, err = c.spec.trade(fit); err != nil {
		return usagef("%s", strings.TrimPrefix(err.Error(), defaultProduct+": "))
	}
	c.fitWarnings = slices.Concat(warningsOf(fit), c.trade.doubts)
	if err := c.checkSimulation(); err != nil {
		return usage(err)
	}
	if err := cmp.Or(checkOut("out", c.outPath, c.fitPath, nil), checkOut("plot", c.plotPath, c.fitPath, nil)); err != nil {
		return err
	}
	return c.device.with(func(d device.Device) error {
		c.mc.Device, c.mc.Precision, c.mc.Seed = d, c.device.precision, c.device.seed
		if c.outPath == "" && c.plotPath == "" {
			return c.writePaths(ctx, c.console)
		}
		if c.outPath != "" {
			if err := atomicfile.Write(c.outPath, func(w io.Writer) error { return c.writePaths(ctx, w) }); err != nil {
				return err
			}
		}
		if c.plotPath != "" {
			if err := c.plot(ctx); err != nil {
				return err
			}
		}
		text := &page{}
		for _, r := range c.runs {
			text.row(fmt.Sprintf("%s: %s, from %s of %s, %s scheme, seed %d, on %s",
				printable(r.File), r.Content, counted(r.Paths, "path"), counted(r.Steps, "step"), r.Scheme, r.Seed, r.Device))
		}
		return show(c.app, text, c.runs...)
	})
}

// keptTimes returns zero and the times at which paths are written or drawn.
func (c *simulateCommand) keptTimes() []float64 {
	if c.dates != nil {
		return slices.Compact(append([]float64{0}, c.dates...))
	}
	n, maturity := cmp.Or(c.mc.Steps, defaultTimes), *c.spec.maturity
	if n > limit.RecordedDates { // for a plot
		n = defaultTimes
	}
	times := make([]float64, 0, n+1)
	for i := range n {
		times = append(times, maturity*float64(i)/float64(n))
	}
	return append(times, maturity)
}

// datesFor returns the times after zero, and the maturity, because --steps is over the whole life.
func (c *simulateCommand) datesFor(times []float64) []float64 {
	return slices.DeleteFunc(slices.Compact(append(slices.Clone(times), *c.spec.maturity)), func(t float64) bool { return t == 0 })
}

func (c *simulateCommand) checkSimulation() error {
	return dryRun(func(ctx context.Context) error {
		_, err := c.mc.Simulate(ctx, c.trade.market, c.trade.model, c.datesFor(c.keptTimes()), func(pricer.Path) error { return ctx.Err() })
		return err
	})
}

// simulate passes so many paths, with their values at times, and notes the run as a file's content.
func (c *simulateCommand) simulate(ctx context.Context, file, content string, paths int64, times []float64, each func(pricer.Path) error) error {
	mc, bar, done := c.mc, c.startProgress("simulating"), int64(0)
	mc.Paths = paths
	kept, first := pricer.Path{Spot: make([]float64, len(times)), Variance: make([]float64, len(times))}, 0
	r, err := mc.Simulate(ctx, c.trade.market, c.trade.model, c.datesFor(times), func(p pricer.Path) error {
		if times[0] == 0 {
			kept.Spot[0], kept.Variance[0], first = c.trade.market.Spot, c.varianceToday(done), 1
		}
		copy(kept.Spot[first:], p.Spot)
		copy(kept.Variance[first:], p.Variance)
		done++
		bar.set(done, paths)
		return each(kept)
	})
	bar.stop()
	r.Warnings = slices.Concat(c.fitWarnings, r.Warnings)
	c.warn(r.Warnings...)
	c.runs = append(c.runs, simulationJSON{file, content, paths, r.Steps, r.Scheme, r.Device, r.Precision.String(), r.Seed, r.Warnings})
	return err
}

// varianceToday is that after an Euler step of no length. Under msv each path draws its own.
func (c *simulateCommand) varianceToday(path int64) float64 {
	process, lane := c.trade.model.(sim.Dynamics).Process(sim.Euler, &sim.Grid{}), kernels.NewLane(c.mc.Seed, uint64(path))
	process.Start(lane)
	return process.Step(lane, sim.Now{}).Ending
}
