package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/tradefile"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/market/chain"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// source is the keys that give one asset its model and its market: from parameters, a saved fit or a file of quotes.
// A request has one, and so has each asset of a basket.
type source struct {
	Keys    request.Keys
	FitPath string

	spec       spec
	quotes     quoteSpec
	search     Search
	mixing     *float64
	quotesPath string

	file     *tradefile.File // nil if there is none
	fromFile []string        // the keys that it has set

	options calib.Options // of the fit to the quotes
	day     chain.Day     // the quotes, once they are read
	fit     *calib.Fit    // nil if the model comes from its parameters
	report  *FitReport    // nil unless the fit is made here
}

func (s *source) declareQuotesFile() {
	s.Keys.File(&s.quotesPath, "quotes", "option quotes to fit the model to; - is standard input")
}

func (s *source) declareSavedFit() {
	s.Keys.File(&s.FitPath, "fit", "a saved fit")
	declareMixing(&s.Keys, &s.mixing)
}

// declareFitting adds the keys that read a file of quotes, the date among them, and those that shape a fit.
func (s *source) declareFitting() {
	s.quotes.declare(&s.Keys)
	s.Keys.Lookup("date").Help = "the valuation date, as YYYY-MM-DD (default that of the quotes or the fit); picks one day of several"
	s.search.declare(&s.Keys, "fit-", func() []string { return parameterNames(s.spec.model) })
}

func (s *source) hasFile() bool { return s.FitPath != "" || s.quotesPath != "" }

// check refuses keys that do not go together.
func (s *source) check() error {
	fileKeys, fitKeys := s.Keys.Given(s.quotes.names...), s.Keys.Given(s.search.names...)
	fileKeys = slices.DeleteFunc(fileKeys, func(key string) bool { return key == "date" })
	switch {
	case s.FitPath != "" && s.quotesPath != "":
		return request.Errorf("fit", "--fit and --quotes both give the model; use one")
	case !s.hasFile() && needsSurface(s.spec.model):
		return lacksSurface(s.spec.model)
	case !s.hasFile() && len(s.Keys.Given("params", "book")) == 0 && s.Keys.Lookup("book") == nil:
		return request.Wrong("params", NoModelError("--params (with --model), --quotes and --fit"))
	case !s.hasFile() && len(s.Keys.Given("params", "book")) == 0:
		return request.Wrong("params", NoModelError("--params (with --model), --quotes, --fit and --book"))
	case s.quotesPath == "" && len(fileKeys) > 0:
		return request.Errorf(fileKeys[0], "--%s describes a file of quotes, so it needs --quotes; a trade's life is --maturity", fileKeys[0])
	case s.quotesPath == "" && len(fitKeys) > 0:
		return request.Errorf(fitKeys[0], "--%s shapes a fit, so it needs --quotes", fitKeys[0])
	case s.quotesPath != "" && s.spec.model == "":
		return missing("model")
	}
	return nil
}

func (s *source) parseDate() (err error) {
	if text := s.quotes.options.Date; text != "" {
		if s.spec.date, err = calendar.ParseDate(text); err != nil {
			return request.Errorf("date", "--date is %.40q, %w", text, err)
		}
	}
	return nil
}

// load reads the saved fit, if there is one. For a fit that is yet to be made, with
// this scheme if by simulation, it takes a stand-in against which the request can be checked.
func (s *source) load(scheme sim.Scheme) (err error) {
	if s.quotesPath == "" {
		if s.fit, err = loadWithMixing(s.Keys.Files, s.FitPath, s.mixing, s.spec.params); err != nil || s.fit == nil {
			return err
		}
		return s.spec.checkModel(s.fit)
	}
	model, err := sim.Lookup(s.spec.model)
	if err := cmp.Or(request.Wrong("model", err), s.quotes.check(s.spec.marketSpec)); err != nil {
		return err
	}
	if s.options, err = s.fitOptions(model, scheme); err != nil {
		return err
	}
	s.spec.params = nil // they are now part of the fit
	s.fit = &calib.Fit{Model: bench.Standard(model).Model, Market: market.Flat(1, 0, 0)}
	return nil
}

// known returns the spec without what only the reader of the quotes can check, until that has read them.
func (s *source) known() spec {
	known := s.spec
	if s.awaitsQuotes() {
		known.marketSpec = known.undated()
	}
	return known
}

func (s *source) awaitsQuotes() bool { return s.quotesPath != "" && s.day.Surface.Quotes == nil }

// fitOptions returns those of the fit to the quotes, in which params adds to fix.
func (s *source) fitOptions(model sim.Model, scheme sim.Scheme) (calib.Options, error) {
	models, fix := []sim.Model{model}, sim.Params{}
	if err := checkParameters("params", s.spec.params, models); err != nil {
		return calib.Options{}, err
	}
	maps.Copy(fix, s.search.fix)
	for _, name := range slices.Sorted(maps.Keys(s.spec.params)) {
		if _, twice := fix[name]; twice {
			return calib.Options{}, request.WrongItem("fix", name, fmt.Errorf("--params and --fix both hold %s; give it once", name))
		}
		fix[name] = s.spec.params[name]
	}
	s.search.fix = fix
	if err := s.search.fixMixing(s.mixing, models); err != nil {
		return calib.Options{}, err
	}
	if s.search.Method == pricer.Simulation {
		s.search.scheme = scheme
	}
	options, err := s.search.options(models)
	if wrong, ok := errors.AsType[*request.Error](err); ok && wrong.Key == "fix" && (s.spec.params[wrong.Item] != nil || !s.Keys.Has("fix")) {
		wrong.Key = "params"
	}
	if err != nil {
		return calib.Options{}, err
	}
	if lacksStart(options[0]) {
		return calib.Options{}, request.Errorf("penalty", "--penalty needs something to stay near: --warm or --start")
	}
	return options[0], nil
}

// readDay reads the one day of the quotes, and gives the stand-in its date and its market.
func (s *source) readDay(stdin io.Reader, q quoteSpec, m marketSpec) error {
	days, err := q.read(s.quotesPath, stdin, m)
	if err != nil {
		return err
	}
	if n := len(days); n > 1 {
		return request.Failed("quotes", fmt.Errorf("%s: has %d days, from %s to %s; pick one with --date",
			request.InputName(s.quotesPath), n, days[0].Surface.Date, days[n-1].Surface.Date))
	}
	s.day = days[0]
	s.fit.Date, s.fit.Market = s.day.Surface.Date, s.day.Surface.Market
	return nil
}

// fitDay puts the fit to the quotes in the place of its stand-in.
func (s *source) fitDay(ctx context.Context, service *Service, mc pricer.MonteCarlo) (err error) {
	s.options.Seed, s.options.Device = mc.Seed, mc.Device
	if s.report, err = service.fit(ctx, &s.search, s.options, s.fit.Model, s.day); err != nil {
		return err
	}
	s.fit = &s.report.Fit
	s.fit.Warnings = slices.Concat(s.search.ignored(&s.Keys, s.fit.Model), s.fit.Warnings)
	s.report.Warnings = s.fit.Warnings
	return nil
}
