package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market/chain"
	"github.com/pathwise/pathwise/sim"
)

// Limits of calib.Genetic.
const (
	minPopulation  = 4
	maxPopulation  = 100_000
	maxGenerations = 100_000
)

type calibrateCommand struct {
	*app
	models    []sim.Transform
	out       string
	optimizer string
	search    calib.Genetic
	market    marketSpec
	file      quoteFlags
	device    deviceFlags
}

func newCalibrateCommand(a *app) *cobra.Command {
	c := &calibrateCommand{app: a, optimizer: "ga"}
	cmd := &cobra.Command{
		Use:   "calibrate FILE",
		Short: "Fit models to a file of option quotes",
		Long: `Calibrate fits a model to the option quotes in a CSV file, or with - in standard
input. It minimises the squared error in implied volatility by a genetic
algorithm and then least squares, and needs no starting guess.

The file has one quote a row: a strike, a maturity or expiry, and a volatility,
a price, or a bid and an ask. The flags from --spot to --columns supply what it
lacks. Each model is fitted to each day in the file. With more than one fit,
--out fit.json writes a file for each, such as fit-heston-2026-01-30.json.`,
		Example: `  # Compare two models.
  mcbench calibrate examples/dax-2002-07-05.csv --model heston,bates

  # Save a fit, and price on it.
  mcbench calibrate examples/dax-2002-07-05.csv --model heston --out fit.json
  mcbench price --fit fit.json --maturity 0.5 --strike 4400 --type put`,
		Args: func(_ *cobra.Command, args []string) error {
			switch {
			case len(args) == 0 || args[0] == "":
				return errors.New("calibrate needs a file of quotes, or - for standard input")
			case len(args) > 1:
				return fmt.Errorf("calibrate takes one file, not also %.60q", args[1])
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error { return c.run(cmd.Context(), args[0]) },
	}
	f := flagSet{cmd}
	cmd.Flags().Var(setter{kind: "LIST", set: c.addModels}, "model", "one or more of "+join(modelNames()))
	f.complete("model", completeList(modelNames, ""))
	f.file(&c.out, "out", `where to save the fit, for "mcbench price --fit"`)
	choiceFlag(f, &c.optimizer, "optimizer", []string{"ga"}, "the search")
	wholeFlag(f, &c.search.Population, "population", minPopulation, maxPopulation, "candidates in a generation (default 64)")
	wholeFlag(f, &c.search.Generations, "generations", 1, maxGenerations, "at most; a stalled search ends sooner (default 200)")
	cmd.Flags().BoolVar(&c.search.NoPolish, "no-polish", false, "leave out the closing least squares")
	c.market.declare(f)
	c.file.declare(f)
	c.device.declare(f)
	// Scripts pass the same device flags to every command, but a fit has no choice of precision.
	cmd.Flags().Lookup("precision").Hidden = true
	return cmd
}

func (c *calibrateCommand) addModels(list string) error {
	names := splitList(list)
	if len(names) == 0 {
		return errEmpty
	}
	for _, given := range names {
		name, err := choose(given, modelNames())
		if err != nil {
			return fmt.Errorf("%.40q %w", given, err)
		}
		if slices.ContainsFunc(c.models, func(m sim.Transform) bool { return m.Info().Name == name }) {
			return fmt.Errorf("%s is given twice", name)
		}
		model, err := fittable(name)
		if err != nil {
			return err
		}
		c.models = append(c.models, model)
	}
	return nil
}

func (c *calibrateCommand) run(ctx context.Context, path string) error {
	if len(c.models) == 0 {
		return usagef("%w: one or more of %s", missingError("model"), join(modelNames()))
	}
	if err := c.file.check(c.market); err != nil {
		return usage(err)
	}
	if err := checkOut(c.out, path, c.stdin); err != nil {
		return err
	}
	return c.device.with(func(d device.Device) error {
		c.search.Device, c.search.Seed = d, c.device.seed
		days, err := c.file.read(path, c.stdin, c.market)
		if err != nil {
			return err
		}
		jobs, err := c.plan(days, path)
		if err != nil {
			return err
		}
		return c.fitAll(ctx, jobs)
	})
}

// fitJob is one model on one day.
type fitJob struct {
	model sim.Transform
	day   chain.Day
	out   string
}

// plan lists the fits to make, and gives each a file of its own if they are to be saved.
func (c *calibrateCommand) plan(days []chain.Day, input string) ([]fitJob, error) {
	if n := len(days) * len(c.models); n > 1 && isStream(c.out) {
		return nil, usagef("--out is %s, must be a regular file's name to save %d fits", c.out, n)
	}
	var jobs []fitJob
	for _, day := range days {
		for _, model := range c.models {
			job := fitJob{model, day, c.out}
			if c.out != "" && len(c.models) > 1 {
				job.out = withSuffix(job.out, model.Info().Name)
			}
			if c.out != "" && len(days) > 1 {
				job.out = withSuffix(job.out, day.Surface.Date)
			}
			if err := checkOut(job.out, input, c.stdin); err != nil {
				return nil, err
			}
			jobs = append(jobs, job)
		}
	}
	return jobs, nil
}

// fitAll saves and shows each fit as soon as it is made, so that a later failure loses none.
func (c *calibrateCommand) fitAll(ctx context.Context, jobs []fitJob) error {
	var general []string
	if c.device.precision != kernels.Double {
		general = append(general, "--precision is ignored: a fit is always made in double precision")
	}
	if c.out != "" && len(jobs) > 1 {
		general = append(general, fmt.Sprintf("%s is not written: each of the %d fits has its own file, such as %s", c.out, len(jobs), jobs[0].out))
	}
	var reports []*fitReport
	for _, job := range jobs {
		label := ""
		if len(jobs) > 1 {
			label = fitLabel(job.model, job.day.Surface.Date) + ": "
		}
		report, err := c.fit(ctx, c.search, job.model, job.day)
		if err == nil && job.out != "" {
			report.file, err = job.out, report.fit.Save(job.out)
		}
		if err != nil {
			return fmt.Errorf("%s%w", label, err)
		}
		c.warn(general...)
		for _, warning := range report.warnings {
			c.warn(label + warning)
		}
		report.warnings = slices.Concat(general, report.warnings)

		var p page
		if len(reports) > 0 {
			p.row()
		}
		report.describe(&p)
		if reports = append(reports, report); len(jobs) > 1 && len(reports) == len(jobs) {
			p.row()
			compareFits(&p, reports)
		}
		if err := show(c.app, &p, report.object()); err != nil {
			return err
		}
	}
	return nil
}

func compareFits(p *page, reports []*fitReport) {
	p.row("FIT", "QUOTES", "RMS VOL POINTS", "SUM OF SQUARES", "RMS PRICE", "TIME")
	for _, r := range reports {
		f := r.fit
		p.row(fitLabel(f.Model, f.Date), grouped(int64(f.Quotes)), significant(volPoints*f.Errors.RMSEVol, 3),
			formatSquares(r.sse()), significant(f.Errors.RMSEPrice, 3), formatSeconds(f.Elapsed.Seconds()))
	}
}
