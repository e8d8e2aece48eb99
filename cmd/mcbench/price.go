package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/cmd/internal/outfile"
	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/sheet"
	"github.com/pathwise/pathwise/pricer"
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
what a row lacks. A column quantity gives each row a value, and --total adds
those up, by the column underlying if there is one.

A ladder reprices on the same random numbers. It shifts the spot by a share of
itself, and adds to the model's volatilities.`,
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

  # The Phoenix note over nine spots and three volatilities, with a chart.
  mcbench price --trade examples/phoenix.yaml --paths 10000 \
    --ladder spot=-20%:20%:9,vol=-0.05:0.05:3 --plot ladder.svg

  # A book of three strikes, from standard input.
  printf 'strike\n90\n100\n110\n' | mcbench price --book - --model black-scholes \
    --params sigma=0.2 --spot 100 --maturity 1`,
	}
	c := &priceCommand{app: a, request: service.NewPriceRequest()}
	ks := &c.request.Keys
	ks.After("ladder", func() {
		ks.File(&c.outPath, "out", "where to write the results, as .csv or .xlsx")
		ks.File(&c.plotPath, "plot", "where to draw the ladder and the vegas, as .svg, .png, .pdf or .html; for a book, .html is a risk report")
	})
	c.tradePath = a.addTradeFlags(cmd, &c.request.TradeRequest, "a YAML or JSON file whose keys are these flags")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return c.run(cmd.Context()) }
	return cmd
}

type priceCommand struct {
	*app
	request           *service.PriceRequest
	tradePath         *string
	outPath, plotPath string
}

func (c *priceCommand) run(ctx context.Context) error {
	r := c.request
	if err := c.checkOutputs(); err != nil {
		return err
	}
	defer limitThreads(r.Device.Threads)()
	if r.IsBook() {
		return c.service.PriceBook(ctx, r, newBookPrinter(c))
	}
	response, err := c.service.Price(ctx, r)
	if err != nil {
		return err
	}
	var text page
	describeFits(&text, response.Fits)
	describePrice(&text, response)
	describeGreeks(&text, response.Result.Greeks, response.Trade.Underlying)
	describeVegas(&text, response.Vegas)
	if response.Ladder != nil {
		text.table(ladderTable(response.Ladder, "PRICE"))
	}
	describeSchedule(&text, response.Schedule)
	return cmp.Or(show(c.app, &text, response.JSON()), c.save(response))
}

// checkOutputs refuses, before any work, a file that cannot be written or would show nothing.
func (c *priceCommand) checkOutputs() error {
	r := c.request
	if err := sheet.CheckName(c.outPath); err != nil && c.outPath != "" {
		return request.Errorf("out", "--out is %.60q, %w", c.outPath, err)
	}
	if err := checkPlot(c.plotPath); err != nil {
		return err
	}
	if c.plotPath != "" && !r.Keys.Has("ladder") && !r.WantsVegas() && (!r.IsBook() || !isPage(c.plotPath)) {
		return request.Errorf("plot", "--plot has nothing to draw: it needs --vegas or --ladder, or --book and a name that ends in .html")
	}
	for _, key := range r.Keys.Given("out", "plot") {
		path := r.Keys.Texts(key)[key]
		if err := cmp.Or(outfile.Check(key, path, r.BookPath(), c.service.Stdin), checkOutput(key, path, *c.tradePath, &r.TradeRequest)); err != nil {
			return err
		}
	}
	return nil
}

// save writes the files of one trade.
func (c *priceCommand) save(response *service.PriceResponse) (err error) {
	if c.outPath != "" {
		err = saveTradeSheets(c.outPath, response)
	}
	if c.plotPath == "" {
		return err
	}
	figure := report.Figure{Title: fmt.Sprintf("Ladder of %s under %s", productOf(response), response.Trade.ModelName())}
	if response.Vegas != nil {
		figure = vegaFigure(response)
	}
	if response.Ladder != nil {
		figure.Panels = append(figure.Panels, ladderPanel(response.Ladder, "The price after a shift", "price"))
		if response.Result.Method == pricer.Simulation {
			figure.Note = strings.TrimSpace(figure.Note + " " + ladderNote)
		}
	}
	return cmp.Or(err, figure.Save(c.plotPath))
}
