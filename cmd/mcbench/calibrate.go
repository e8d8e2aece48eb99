package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/market/chain"
	"github.com/pathwise/pathwise/sim"
)

type calibrateCommand struct {
	*app
	flags                  flagSet
	models                 []sim.Model
	out, report, residuals string
	filters                map[string]string
	search                 searchFlags
	market                 marketSpec
	file                   quoteFlags
	device                 deviceFlags
}

func newCalibrateCommand(a *app) *cobra.Command {
	c := &calibrateCommand{app: a}
	cmd := &cobra.Command{
		Use:   "calibrate FILE",
		Short: "Fit models to a file of option quotes",
		Long: `Calibrate fits models to the option quotes in a file, or with - in standard input.
By default it minimises the squared error in implied volatility by a genetic
algorithm and then least squares, and needs no starting guess. For a chain of
prices the weights are liquid: the strikes near the money decide the fit, the
expiries have equal shares, and those under 20 days and the far wings count
little. For a surface of volatilities every quote counts alike.

"mcbench quotes FILE" shows how a file is read; flags such as --spot and --date
supply what it lacks. Each model is fitted to each day in the file, and tested on
the next. With more than one fit, --out fit.json writes a file for each, such as
fit-heston-2026-01-30.json.

With a list of models, a flag or a parameter's name applies to those that have it.
With --warm or --penalty, each day starts from the day before.`,
		Example: `  # Compare two models, also on quotes that they have not seen, and draw them.
  mcbench calibrate examples/dax-2002-07-05.csv --model heston,bates --holdout 0.2 --report fit.html

  # Hold one parameter, and keep another in a range.
  mcbench calibrate examples/dax-2002-07-05.csv --model heston --fix kappa=2 --bounds xi=0.1:1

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
	c.flags = f
	cmd.Flags().Var(setter{kind: "LIST", set: c.addModels}, "model", "one or more of "+join(modelNames()))
	f.complete("model", completeList(modelNames, ""))
	f.file(&c.out, "out", `where to save the fit, for "mcbench price --fit"`)
	f.file(&c.report, "report", "where to write an HTML page with the fits' charts")
	f.file(&c.residuals, "residuals", "where to write each quote with its implied volatility and the model's, as CSV")
	c.search.declare(f, "method", func() []string { return namesOf(c.models) })
	c.market.declare(f)
	c.file.declare(f)
	c.filters = recordFilters(f)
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
		if slices.ContainsFunc(c.models, func(m sim.Model) bool { return m.Info().Name == name }) {
			return fmt.Errorf("%s is given twice", name)
		}
		model, err := sim.Lookup(name)
		if err != nil {
			return err
		}
		c.models = append(c.models, model)
	}
	return nil
}

// run does what is cheap and can fail before what takes long.
func (c *calibrateCommand) run(ctx context.Context, path string) error {
	if len(c.models) == 0 {
		return usagef("%w: one or more of %s", missingError("model"), join(modelNames()))
	}
	if err := c.file.check(c.market); err != nil {
		return usage(err)
	}
	options, err := c.search.options(c.models)
	if err != nil {
		return err
	}
	if err := cmp.Or(c.checkOut(c.out, path), c.checkSummaries(path)); err != nil {
		return err
	}
	return c.device.with(func(d device.Device) error {
		days, err := c.file.readDays(path, c.stdin, c.market)
		if err != nil {
			return err
		}
		tracks := make([]*track, len(c.models))
		for i, model := range c.models {
			options[i].Device, options[i].Seed = d, c.device.seed
			tracks[i] = &track{model: model, options: options[i]}
		}
		jobs, err := c.plan(days, tracks, path)
		if err != nil {
			return err
		}
		r := &calibration{calibrateCommand: c, source: inputName(path), days: len(days), tracks: tracks, jobs: jobs}
		return r.run(ctx)
	})
}

// checkOut checks a file for a fit.
func (c *calibrateCommand) checkOut(out, input string) error {
	switch {
	case sameFile(out, c.report):
		return usagef("--out and --report would both write %s", out)
	case sameFile(out, c.residuals):
		return usagef("--out and --residuals would both write %s", out)
	}
	return checkOut("out", out, input, c.stdin)
}

// checkSummaries checks the files that cover all the fits.
func (c *calibrateCommand) checkSummaries(input string) error {
	if sameFile(c.report, c.residuals) {
		return usagef("--report and --residuals would both write %s", c.report)
	}
	for _, file := range []struct{ flag, path string }{{"report", c.report}, {"residuals", c.residuals}} {
		if err := checkOut(file.flag, file.path, input, c.stdin); err != nil {
			return err
		}
		if sameFile(file.path, c.search.warm) {
			return usagef("--%s would overwrite the saved fit %s", file.flag, c.search.warm)
		}
	}
	return nil
}

// plan lists the fits to make, and gives each a file of its own if they are to be saved.
func (c *calibrateCommand) plan(days []chain.Day, tracks []*track, input string) ([]fitJob, error) {
	if n := len(days) * len(tracks); n > 1 && isStream(c.out) {
		return nil, usagef("--out is %s, must be a regular file's name to save %d fits", c.out, n)
	}
	if len(days) == 1 && !slices.ContainsFunc(tracks, func(t *track) bool { return !lacksStart(t.options) }) {
		return nil, usagef("--penalty needs something to stay near: --warm, --start or a file of several days")
	}
	var jobs []fitJob
	for _, day := range days {
		for _, t := range tracks {
			job := fitJob{t, day, c.out}
			if c.out != "" && len(tracks) > 1 {
				job.out = withSuffix(job.out, t.model.Info().Name)
			}
			if c.out != "" && len(days) > 1 {
				job.out = withSuffix(job.out, day.Surface.Date)
			}
			if err := c.checkOut(job.out, input); err != nil {
				return nil, err
			}
			jobs = append(jobs, job)
		}
	}
	return jobs, nil
}
