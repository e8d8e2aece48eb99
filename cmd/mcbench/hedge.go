package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/pricer/hedge"
	"github.com/pathwise/pathwise/sim"
)

// datesAYear are the schedules that have a name.
var datesAYear = map[string]float64{"monthly": 12, "weekly": 52, "daily": 252}

type hedgeCommand struct {
	*app
	spec, hedger spec
	strike       *float64
	typ          string

	strategies          []hedge.Strategy
	schedules           []schedule
	strikes, maturities []float64

	drift, spotCost, optionCost, confidence *float64
	fitPath, plotPath, outPath              string

	device deviceFlags
	mc     pricer.MonteCarlo
}

func newHedgeCommand(a *app) *cobra.Command {
	h := &hedgeCommand{app: a, spec: spec{product: defaultProduct}}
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
	f, s := flagSet{cmd}, &h.spec
	choiceFlag(f, &s.model, "model", modelNames(), "the world's model")
	pairsFlag(f, &s.params, "params", parsePieces, func() []string { return parameterNames(s.model) }, "its parameters, such as sigma=0.2")
	f.file(&h.fitPath, "fit", "a saved fit")
	s.declare(f)
	f.number(&h.drift, "drift", "what the spot earns a year above the rate (default 0)")
	f.number(&s.maturity, "maturity", "of the option sold, in years")
	f.number(&h.strike, "strike", "of the option sold")
	f.add("type", textSetter("NAME", &h.typ), "call (the default) or put", market.Call.String(), market.Put.String())
	h.declareHedge(f)
	f.number(&h.confidence, "confidence", "of value at risk and expected shortfall (default 0.95)")
	f.file(&h.plotPath, "plot", "draw the distributions: .svg, .png, .pdf or .html")
	f.file(&h.outPath, "out", "write each path's profit and loss as CSV")
	wholeFlag(f, &h.mc.Paths, "paths", 2, limit.Paths, "to simulate (default 4096)")
	wholeFlag(f, &h.mc.Steps, "steps", 1, sim.MaxSteps, "over the whole life (default chosen from the model and the schedule)")
	choiceFlag(f, &h.mc.Scheme, "scheme", schemeNames(), "the time step, by default the model's best")
	h.device.declare(f)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := cmp.Or(checkParamsOrFit(f, h.fitPath), h.checkFlags(), s.addShorthands(h.strike, h.typ)); err != nil {
			return usage(err)
		}
		return h.run(cmd.Context())
	}
	return cmd
}

func (h *hedgeCommand) declareHedge(f flagSet) {
	growingListFlag(f, &h.strategies, "strategy", "any of "+join(hedge.Strategies())+" (default all that the world allows)",
		func(text string) (hedge.Strategy, error) { return choose(text, hedge.Strategies()) }, texts(hedge.Strategies())...)
	growingListFlag(f, &h.schedules, "rebalance", "numbers of dates over the life, or monthly, weekly, daily (default daily)",
		parseSchedule, slices.Sorted(maps.Keys(datesAYear))...)
	choiceFlag(f, &h.hedger.model, "hedge-model", modelNames(), "the hedger's model, by default the world's")
	pairsFlag(f, &h.hedger.params, "hedge-params", parsePieces,
		func() []string { return parameterNames(cmp.Or(h.hedger.model, h.spec.model)) }, "its parameters; of the world's model, those that differ")
	positive := func(text string) (float64, error) {
		x, err := parseNumber(text)
		if err != nil || x <= 0 {
			return 0, errors.New("must be positive numbers")
		}
		return x, nil
	}
	growingListFlag(f, &h.strikes, "hedge-strike", "of the first hedge option and the second (default the trade's)", positive)
	growingListFlag(f, &h.maturities, "hedge-maturity", "likewise (default 1.25 and 2 times the trade's)", positive)
	f.number(&h.spotCost, "spot-cost", "a share of the value traded: 0.001 is 10 basis points")
	f.number(&h.optionCost, "option-cost", "a share of the hedge options' price")
}

// schedule gives the number of dates on which a trade of some maturity is hedged.
type schedule func(maturity float64) int

func parseSchedule(text string) (schedule, error) {
	if rate, ok := datesAYear[strings.ToLower(text)]; ok {
		return func(maturity float64) int { return max(int(math.Round(rate*maturity)), 1) }, nil
	}
	n, err := parseWhole(text, 1, math.MaxInt32)
	if err != nil {
		return nil, errors.New("must be positive whole numbers, or monthly, weekly or daily")
	}
	return func(float64) int { return int(n) }, nil
}

func (h *hedgeCommand) checkFlags() error {
	switch {
	case h.strike == nil:
		return missingError("strike")
	case h.confidence != nil && *h.confidence == 0:
		return errors.New("confidence is 0, must be in [0.5, 1)")
	case sameFile(h.plotPath, h.outPath):
		return fmt.Errorf("--plot and --out are both %s, must be two files", h.outPath)
	case h.plotPath != "":
		if err := report.CheckFigureName(h.plotPath); err != nil {
			return fmt.Errorf("--plot is %.60q, %w", h.plotPath, err)
		}
	}
	return nil
}

// hedgerModel returns nil if the flags leave the hedger's model to the library.
func (h *hedgeCommand) hedgerModel(world sim.Model) (model sim.Model, err error) {
	switch name, params := h.hedger.model, h.hedger.params; {
	case name == "" && params == nil:
		return nil, nil
	case name == "" || name == world.Info().Name:
		model, err = withParams(world, params)
	case params == nil:
		return nil, fmt.Errorf("--hedge-params is required for a --hedge-model other than the world's %s", world.Info().Name)
	default:
		model, err = sim.New(name, params)
	}
	if err != nil {
		return nil, fmt.Errorf("--hedge-params: %w", err)
	}
	return model, nil
}

// experiment builds what the flags describe, and checks it.
func (h *hedgeCommand) experiment(t trade, option pricer.European) (e hedge.Experiment, err error) {
	orZero := func(x *float64) float64 { return *cmp.Or(x, new(0.0)) }
	e = hedge.Experiment{
		MonteCarlo: h.mc, Strategies: h.strategies, Options: make([]hedge.Option, max(len(h.strikes), len(h.maturities))),
		Drift: orZero(h.drift), SpotCost: orZero(h.spotCost), OptionCost: orZero(h.optionCost), Confidence: orZero(h.confidence),
	}
	for i, strike := range h.strikes {
		e.Options[i].Strike = strike
	}
	for i, maturity := range h.maturities {
		e.Options[i].Maturity = maturity
	}
	for _, dates := range h.schedules {
		if n := dates(option.Maturity); !slices.Contains(e.Rebalances, n) {
			e.Rebalances = append(e.Rebalances, n)
		}
	}
	if e.Hedger, err = h.hedgerModel(t.model); err != nil {
		return e, err
	}
	return e, dryRun(func(ctx context.Context) error {
		_, err := e.Run(ctx, t.market, t.model, option)
		return err
	})
}

// hedgeOptionDoubts returns those of a fit, if there is one, at the maturities of the hedge options.
func hedgeOptionDoubts(fit *calib.Fit, options []hedge.Option) (doubts []string) {
	if fit == nil {
		return nil
	}
	for i, o := range options {
		for _, doubt := range fit.WarningsAt(o.Maturity) {
			doubts = append(doubts, fmt.Sprintf("hedge option %d: %s", i+1, doubt))
		}
	}
	return doubts
}

// run does what is cheap and can fail before what takes long.
func (h *hedgeCommand) run(ctx context.Context) error {
	fit, err := loadFit(h.fitPath)
	if err != nil {
		return err
	}
	t, err := h.spec.trade(fit)
	if err != nil {
		return usage(err)
	}
	option := t.product.(pricer.European)
	e, err := h.experiment(t, option)
	if err != nil {
		return usage(err)
	}
	if err := cmp.Or(checkOut("plot", h.plotPath, h.fitPath, h.stdin), checkOut("out", h.outPath, h.fitPath, h.stdin)); err != nil {
		return err
	}
	return h.device.with(func(d device.Device) error {
		bar := h.startProgress("hedging")
		mc := &e.MonteCarlo
		mc.Device, mc.Precision, mc.Seed, mc.Progress = d, h.device.precision, h.device.seed, bar.set
		result, err := e.Run(ctx, t.market, t.model, option)
		bar.stop()
		if err != nil {
			return err
		}
		result.Warnings = slices.Concat(warningsOf(fit), t.doubts, hedgeOptionDoubts(fit, result.Options), result.Warnings)
		h.warn(result.Warnings...)
		r := hedgeReport{result, *mc, t.model, option}
		if err := r.save(ctx, h.plotPath, h.outPath); err != nil {
			return err
		}
		return show(h.app, r.page(), r.objects()...)
	})
}
