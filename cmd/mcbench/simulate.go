package main

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/cmd/internal/outfile"
	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/internal/atomicfile"
)

type simulateCommand struct {
	*app
	request           *service.SimulateRequest
	outPath, plotPath string
	charts            []chartName

	simulator *service.Simulator
	runs      []service.SimulationJSON
}

func newSimulateCommand(a *app) *cobra.Command {
	c := &simulateCommand{app: a, request: service.NewSimulateRequest()}
	cmd := &cobra.Command{
		Use:   "simulate",
		Short: "Write a model's paths as CSV, or plot them",
		Long: `Simulate writes paths of a model as CSV, with the columns path, time, spot and
variance, or with --json as one line a path. They go to standard output, unless
--out or --plot names a file.

--plot draws the first paths, the density of the log return at maturity, and the
smile of implied volatility. The last two are shown beside their exact values.

The model and its market come from --params, with --model and --spot, or from
--fit, a file saved by "mcbench calibrate --out", or from a trade file. If that
has several assets, spot is their index and variance the mean of theirs, and the
columns spot_NAME and variance_NAME follow for each.`,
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
	ks := &c.request.Keys
	ks.After("dates", func() {
		ks.File(&c.outPath, "out", "where to write the paths")
		ks.File(&c.plotPath, "plot", "a picture to draw: .svg, .png, .pdf or .html")
		request.ListKey(ks, &c.charts, "charts", "what to plot (default all): "+words.Join(chartNames), parseChart, words.Texts(chartNames)...)
	})
	tradePath := a.addTradeFlags(cmd, &c.request.TradeRequest, `a trade file of "mcbench price", which may have several assets`)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := c.checkFiles(*tradePath); err != nil {
			return err
		}
		c.request.OnlyDrawn = c.plotPath != "" && c.outPath == ""
		defer limitThreads(c.request.Device.Threads)()
		return a.service.Simulate(cmd.Context(), c.request, func(s *service.Simulator) error {
			if c.simulator = s; s.Basket != nil {
				if c.charts != nil && c.samples() {
					return usagef("--charts has a density or a smile, which belong to one asset; of a basket, only paths are drawn")
				}
				c.charts = []chartName{pathsChart}
			}
			return c.write(cmd.Context())
		})
	}
	return cmd
}

// checkFiles refuses outputs that cannot be written, or that do not go together.
func (c *simulateCommand) checkFiles(tradePath string) error {
	switch {
	case outfile.Same(c.outPath, c.plotPath):
		return usagef("--out and --plot are both %s, must be two files", c.outPath)
	case report.CheckFigureName(c.outPath) == nil:
		return usagef("--out is %.60q, but it takes paths as text; for a picture use --plot", c.outPath)
	}
	r := &c.request.TradeRequest
	return cmp.Or(checkPlot(c.plotPath), c.checkCharts(), checkOutput("out", c.outPath, tradePath, r), checkOutput("plot", c.plotPath, tradePath, r))
}

// write makes the files and says what they hold, or without any prints the paths.
func (c *simulateCommand) write(ctx context.Context) error {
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
			r.File, r.Content, words.Counted(r.Paths, "path"), words.Counted(r.Steps, "step"), r.Scheme, r.Seed, r.Device))
	}
	return show(c.app, text, c.runs...)
}

// simulate passes so many paths, with their values at times, and notes the run as a file's content.
func (c *simulateCommand) simulate(ctx context.Context, file, content string, paths int64, times []float64, each func(service.PathJSON) error) error {
	run, err := c.simulator.Run(ctx, paths, times, each)
	run.File, run.Content = file, content
	c.runs = append(c.runs, run)
	return err
}
