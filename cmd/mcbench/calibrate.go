package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/cmd/internal/service"
)

func newCalibrateCommand(a *app) *cobra.Command {
	c := &calibrationPrinter{app: a}
	r := service.NewCalibrateRequest()
	cmd := &cobra.Command{
		Use:   "calibrate FILE",
		Short: "Fit models to a file of option quotes",
		Long: `Calibrate fits models to the option quotes in a file, or with - in standard input.
By default it minimises the squared error in implied volatility by a genetic
algorithm and then least squares, and needs no starting guess. For a chain of
prices the weights are liquid: the strikes near the money decide the fit, the
expiries have equal shares, and those under 20 days and the far wings count
little. For a surface of volatilities every quote counts alike.

The models local-vol and slv fit a whole surface of local volatility to the bids
and asks. The flags that shape a search then apply to slv's Heston parameters.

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
		RunE: func(cmd *cobra.Command, args []string) error {
			r.Path = args[0]
			r.Summaries = []service.Output{{Key: "report", Path: c.report}, {Key: "residuals", Path: c.residuals}}
			defer limitThreads(r.Device.Threads)()
			calibration, err := a.service.Calibrate(cmd.Context(), r, c.showFit)
			if err != nil {
				return err
			}
			return cmp.Or(c.finish(cmd.Context()), calibration.Err())
		},
	}
	r.Keys.After("out", func() {
		r.Keys.File(&c.report, "report", "where to write an HTML page with the fits' charts")
		r.Keys.File(&c.residuals, "residuals", "where to write each quote with its implied volatility and the model's, as CSV")
	})
	addFlags(cmd, &r.Keys)
	// Scripts pass the same device flags to every command, but a fit has no choice of precision.
	cmd.Flags().Lookup("precision").Hidden = true
	return cmd
}
