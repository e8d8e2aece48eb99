package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/cmd/internal/outfile"
	"github.com/pathwise/pathwise/cmd/internal/service"
)

func newHedgeCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "hedge",
		Short: "Simulate the profit and loss of hedging an option",
		Long: `Hedge sells a European option at its price, hedges it until maturity along
simulated paths, and shows the distribution of the discounted profit and loss.

The strategies are:
  delta              trades the spot
  delta-sigma        and one other option, to be neutral to the variance too
  delta-sigma-gamma  and a second, to be neutral to gamma as well

The world, which moves the spot and prices the options, comes from --model with
--params and --spot, or from --fit. The ratios come from the same model, or from
--hedge-model with --hedge-params.`,
		Example: `  # Under Heston, delta hedging levels off and the other two go on improving.
  mcbench hedge --model heston --params v0=0.04,kappa=1.5,theta=0.04,xi=0.3,rho=-0.7 \
    --spot 100 --rate 0.05 --maturity 0.25 --strike 100 --rebalance weekly,daily --paths 500

  # Hedge a put with too low a volatility, and pay 10 basis points on each trade.
  mcbench hedge --model black-scholes --params sigma=0.25 --hedge-params sigma=0.2 \
    --spot 100 --maturity 0.25 --strike 95 --type put --strategy delta --spot-cost 0.001 --plot pnl.svg`,
	}
	r := service.NewHedgeRequest()
	var plotPath, outPath string
	r.Keys.After("confidence", func() {
		r.Keys.File(&plotPath, "plot", "draw the distributions: .svg, .png, .pdf or .html")
		r.Keys.File(&outPath, "out", "write each path's profit and loss as CSV")
	})
	tradePath := a.addTradeFlags(cmd, &r.TradeRequest, "a YAML or JSON file whose keys are these flags")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return a.hedge(cmd.Context(), r, *tradePath, plotPath, outPath)
	}
	return cmd
}

func (a *app) hedge(ctx context.Context, r *service.HedgeRequest, tradePath, plotPath, outPath string) error {
	if outfile.Same(plotPath, outPath) {
		return usagef("--plot and --out are both %s, must be two files", outPath)
	}
	if err := cmp.Or(checkPlot(plotPath), checkOutput("plot", plotPath, tradePath, &r.TradeRequest), checkOutput("out", outPath, tradePath, &r.TradeRequest)); err != nil {
		return err
	}
	defer limitThreads(r.Device.Threads)()
	response, err := a.service.Hedge(ctx, r)
	if err != nil {
		return err
	}
	shown := hedgeReport{response}
	if err := shown.save(ctx, plotPath, outPath); err != nil {
		return err
	}
	return show(a, shown.page(), response.JSON()...)
}
