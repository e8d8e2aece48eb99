package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

type priceCommand struct {
	*app
	spec   spec
	strike *float64
	typ    string

	fitPath, quotesPath, bookPath, scriptPath string

	flags   flagSet
	search  searchFlags
	options calib.Options // of the fit to --quotes
	file    quoteFlags
	device  deviceFlags
	mc      pricer.MonteCarlo
}

func newPriceCommand(a *app) *cobra.Command {
	p := &priceCommand{app: a, spec: spec{product: defaultProduct, method: pricer.Simulation}}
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
--params replaces those parameters.

A LIST is name=value pairs between commas or semicolons. "mcbench models" and
"mcbench products" show the names. A script is a payoff of your own, written
in Go; its exported fields are its terms, in lower case.

A book is a CSV file with one trade a row, and columns named like the flags:
model, params, spot, rate, dividend, maturity, product, script, terms, strike,
type and method. Flags fill in what a row lacks.`,
		Example: `  # Fit Bates to the DAX surface, then price a barrier option on the fit.
  mcbench price --quotes examples/dax-2002-07-05.csv --model bates --maturity 1 \
    --product barrier --terms type=call,strike=4500,barrier=3600,kind=down-out,monitoring=252

  # An Asian call under Heston.
  mcbench price --model heston --params v0=0.04,kappa=1.5,theta=0.04,xi=0.3,rho=-0.7 \
    --spot 100 --rate 0.05 --maturity 1 --product asian --terms strike=100,fixings=12

  # An American put with its Greeks, to a standard error of two cents.
  mcbench price --model black-scholes --params sigma=0.2 --spot 100 --rate 0.05 --maturity 1 \
    --product american --terms type=put,strike=100,exercises=12 --greeks --tolerance 0.02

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
	f, s := flagSet{cmd}, &p.spec
	choiceFlag(f, &s.model, "model", modelNames(), "the model")
	pairsFlag(f, &s.params, "params", parsePieces, func() []string { return parameterNames(s.model) }, "its parameters, such as sigma=0.2")
	f.file(&p.quotesPath, "quotes", "option quotes to fit the model to; - is standard input")
	f.file(&p.fitPath, "fit", "a saved fit")
	s.declare(f)
	f.number(&s.maturity, "maturity", "in years")
	choiceFlag(f, &s.product, "product", productNames(), "the product")
	declareScript(f, &p.scriptPath)
	pairsFlag(f, &s.terms, "terms", verbatim, func() []string { return termNames(s.product) }, "its terms, such as type=put,strike=90")
	f.number(&p.strike, "strike", "short for the term strike")
	f.add("type", textSetter("NAME", &p.typ), "short for the term type: call, put", market.Call.String(), market.Put.String())
	f.file(&p.bookPath, "book", "a CSV file of trades; - is standard input")
	choiceFlag(f, &s.method, "method", methodNames(), "how to price")
	parsed := declareSampling(f, &p.mc)
	p.device.declare(f)
	p.file.declare(f)
	p.search.declare(f, "fit-method", func() []string { return parameterNames(s.model) })
	p.flags = f
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		parsed()
		if err := cmp.Or(p.checkSources(f), s.addShorthands(p.strike, p.typ)); err != nil {
			return usage(err)
		}
		if err := s.loadScript(f, p.scriptPath); err != nil {
			return err
		}
		return p.run(cmd.Context())
	}
	return cmd
}

// checkSources refuses flags that do not go together.
func (p *priceCommand) checkSources(f flagSet) error {
	fileFlags, fitFlags := f.given(quoteFlagNames...), f.given(p.search.names...)
	switch {
	case p.fitPath != "" && p.quotesPath != "":
		return errors.New("--fit and --quotes both give the model; use one")
	case len(f.given("params", "fit", "quotes", "book")) == 0:
		return fmt.Errorf("one of --params (with --model), --quotes, --fit and --book is required; see %s --help", f.cmd.CommandPath())
	case p.quotesPath == "" && len(fileFlags) > 0:
		return fmt.Errorf("--%s describes a file of quotes, so it needs --quotes; a trade's life is --maturity", fileFlags[0])
	case p.quotesPath == "" && len(fitFlags) > 0:
		return fmt.Errorf("--%s shapes a fit, so it needs --quotes", fitFlags[0])
	case p.quotesPath != "" && p.spec.model == "":
		return missingError("model")
	case p.quotesPath == standardInput && p.bookPath == standardInput:
		return fmt.Errorf("--quotes and --book are both %s, but only one can be standard input", standardInput)
	}
	return checkFitPath(p.fitPath)
}

// run does what is cheap and can fail before what takes long.
func (p *priceCommand) run(ctx context.Context) error {
	fit, err := p.fitSoFar()
	if err != nil {
		return err
	}
	if err := p.check(fit); err != nil {
		return usage(err)
	}
	return p.device.with(func(d device.Device) (err error) {
		p.mc.Device, p.mc.Precision, p.mc.Seed = d, p.device.precision, p.device.seed
		var trades *book
		if p.bookPath != "" {
			if trades, err = readBook(p.bookPath, p.stdin); err != nil {
				return err
			}
			if err := trades.checkTerms(p.spec); err != nil {
				return usage(err)
			}
		}
		var report *fitReport
		if p.quotesPath != "" {
			if report, err = p.calibrate(ctx, fit.Model); err != nil {
				return err
			}
			fit = &report.fit
		}
		if trades != nil {
			return p.priceBook(ctx, trades, fit, report)
		}
		return p.priceOne(ctx, fit, report)
	})
}

// fitSoFar returns the saved fit, or nil if there is to be none. For one that is
// yet to be made it returns a stand-in, against which the flags can be checked.
func (p *priceCommand) fitSoFar() (*calib.Fit, error) {
	if p.quotesPath == "" {
		return loadFit(p.fitPath)
	}
	model, err := sim.Lookup(p.spec.model)
	if err := cmp.Or(err, p.file.check(p.spec.marketSpec)); err != nil {
		return nil, usage(err)
	}
	if p.options, err = p.fitOptions(model); err != nil {
		return nil, err
	}
	p.spec.params = nil // they are now part of the fit
	return &calib.Fit{Model: bench.Standard(model).Model, Market: market.Flat(1, 0, 0)}, nil
}

// fitOptions returns those of the fit to --quotes, in which --params adds to --fix.
func (p *priceCommand) fitOptions(model sim.Model) (calib.Options, error) {
	models, fix := []sim.Model{model}, sim.Params{}
	if err := checkParameters("params", p.spec.params, models); err != nil {
		return calib.Options{}, usage(err)
	}
	maps.Copy(fix, p.search.fix)
	for _, name := range slices.Sorted(maps.Keys(p.spec.params)) {
		if _, twice := fix[name]; twice {
			return calib.Options{}, usagef("--params and --fix both hold %s; give it once", name)
		}
		fix[name] = p.spec.params[name]
	}
	p.search.fix = fix
	options, err := p.search.options(models)
	if err != nil {
		return calib.Options{}, err
	}
	if lacksStart(options[0]) {
		return calib.Options{}, usagef("--penalty needs something to stay near: --warm or --start")
	}
	return options[0], nil
}

func (p *priceCommand) check(fit *calib.Fit) error {
	if fit != nil {
		if err := p.spec.checkModel(fit); err != nil {
			return err
		}
	}
	if p.bookPath != "" {
		return checkBookFlags(p.spec, fit)
	}
	t, err := p.spec.trade(fit)
	if err != nil {
		return err
	}
	return t.checkMethod(p.mc.Scheme)
}

func (p *priceCommand) calibrate(ctx context.Context, model sim.Model) (*fitReport, error) {
	days, err := p.file.readDays(p.quotesPath, p.stdin, p.spec.marketSpec)
	if err != nil {
		return nil, err
	}
	if n := len(days); n > 1 {
		return nil, fmt.Errorf("%s: has %d days, from %s to %s; pick one with --date",
			inputName(p.quotesPath), n, days[0].Surface.Date, days[n-1].Surface.Date)
	}
	p.warn(days[0].Warnings...)
	p.options.Seed, p.options.Device = p.mc.Seed, p.mc.Device
	report, err := p.fit(ctx, &p.search, p.options, model, days[0])
	if err != nil {
		return nil, err
	}
	report.fit.Warnings = slices.Concat(p.search.ignored(p.flags), report.fit.Warnings)
	report.warnings = report.fit.Warnings
	return report, nil
}

func (p *priceCommand) priceOne(ctx context.Context, fit *calib.Fit, report *fitReport) error {
	t, err := p.spec.trade(fit)
	if err != nil {
		return err
	}
	bar := p.startProgress("pricing")
	p.mc.Progress = bar.set
	result, err := t.price(ctx, p.mc)
	bar.stop()
	if err != nil {
		return err
	}
	object, text := newPriceJSON(result), &page{}
	object.Warnings = slices.Concat(warningsOf(fit), t.doubts, object.Warnings)
	if report != nil {
		object.Fit = report.object()
		report.describe(text)
		text.row()
	}
	p.warn(object.Warnings...)
	describePrice(text, p.spec, t, result)
	return show(p.app, text, object)
}
