package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/cmd/internal/service"
)

func newPriceCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "price",
		Short: "Price an option, or a book of them",
		Long: `Price values an option under a model, by simulation unless --method says otherwise.

The model and its market come from one of:
  --params  with --model and --spot; --rate and --dividend default to 0
  --quotes  with --model, which is first fitted to that file of option quotes
  --fit     a file saved by "mcbench calibrate --out"
With a file, --spot, --rate and --dividend replace the file's values. With
--quotes, --params holds those parameters fixed, and the flags of "mcbench
calibrate" shape the fit; its --method is --fit-method here. With --fit,
--params replaces those parameters. The models local-vol and slv have a surface,
so they need one of the two files.

A LIST is name=value pairs between commas or semicolons. "mcbench models" and
"mcbench products" show the names. A script is a payoff of your own, written
in Go; its exported fields are its terms, in lower case.

A TIME is years, a date or a tenor, also among the terms. A date needs the
valuation date, from --date or from the quotes or the fit.

A trade file holds a request in YAML or JSON. Its keys are the names of the
flags, and a flag overrides its key. It may also list several assets and their
correlation. The term on then names the index that the product is on, such as
on=worst, and flags such as --model are defaults for the assets.

A book is a CSV file, an .xlsx workbook or a Parquet file with one trade a row,
and columns named like the flags: model, params, spot, rate, dividend, dividends,
date, maturity, product, script, terms, strike, type and method. Flags fill in
what a row lacks.`,
		Example: `  # Fit Bates to the DAX surface, then price a barrier option on the fit.
  mcbench price --quotes examples/dax-2002-07-05.csv --model bates --maturity 1 \
    --product barrier --terms type=call,strike=4500,barrier=3600,kind=down-out,monitoring=252

  # An Asian call under Heston.
  mcbench price --model heston --params v0=0.04,kappa=1.5,theta=0.04,xi=0.3,rho=-0.7 \
    --spot 100 --rate 0.05 --maturity 1 --product asian --terms strike=100,fixings=12

  # An American put with its Greeks, to a standard error of two cents.
  mcbench price --model black-scholes --params sigma=0.2 --spot 100 --rate 0.05 --maturity 1 \
    --product american --terms type=put,strike=100,exercises=12 --greeks --tolerance 0.02

  # A Phoenix note from a trade file, with the spot 5% lower than the file's.
  mcbench price --trade examples/phoenix.yaml --spot 95

  # A worst-of autocallable on two assets, with a higher correlation than the file's.
  mcbench price --trade examples/worst-of.yaml --correlation 0.9

  # How much of each quote hedges a put, as tables and as a heat map.
  mcbench price --quotes examples/dax-2002-07-05.csv --model local-vol --maturity 0.6 \
    --strike 4300 --type put --method exact --vegas --plot vegas.png

  # A payoff of your own.
  mcbench price --model black-scholes --params sigma=0.2 --spot 100 --maturity 2 \
    --script examples/payoffs/sharkfin.go --terms barrier=1.4

  # A put, without simulation.
  mcbench price --model black-scholes --params sigma=0.2 --spot 100 --maturity 0.5 \
    --strike 95 --type put --method exact

  # A book of three strikes, from standard input.
  printf 'strike\n90\n100\n110\n' | mcbench price --book - --model black-scholes \
    --params sigma=0.2 --spot 100 --maturity 1`,
	}
	r := service.NewPriceRequest()
	var plotPath string
	r.Keys.After("vegas", func() { r.Keys.File(&plotPath, "plot", "draw the vegas as a heat map: .svg, .png, .pdf or .html") })
	tradePath := a.addTradeFlags(cmd, &r.TradeRequest, "a YAML or JSON file whose keys are these flags")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return a.price(cmd.Context(), r, *tradePath, plotPath) }
	return cmd
}

func (a *app) price(ctx context.Context, r *service.PriceRequest, tradePath, plotPath string) error {
	if plotPath != "" && !r.WantsVegas() {
		return usagef("--plot draws the vegas, so it needs --vegas")
	}
	if err := cmp.Or(checkPlot(plotPath), checkOutput("plot", plotPath, tradePath, &r.TradeRequest)); err != nil {
		return err
	}
	defer limitThreads(r.Device.Threads)()
	if r.IsBook() {
		return a.service.PriceBook(ctx, r, &bookPrinter{app: a})
	}
	response, err := a.service.Price(ctx, r)
	if err != nil {
		return err
	}
	if plotPath != "" {
		if err := vegaFigure(response).Save(plotPath); err != nil {
			return err
		}
	}
	var text page
	describeFits(&text, response.Fits)
	describePrice(&text, response)
	describeGreeks(&text, response.Result.Greeks, response.Trade.Underlying)
	describeVegas(&text, response.Vegas)
	describeSchedule(&text, response.Schedule)
	return show(a, &text, response.JSON())
}
