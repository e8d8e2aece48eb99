package service

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/tradefile"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer"
)

// PriceRequest asks for the price of a trade, or for those of a book.
type PriceRequest struct {
	Keys   request.Keys
	Device DeviceSpec

	spec   spec
	short  shorthands
	quotes quoteSpec
	search Search
	mc     pricer.MonteCarlo
	mixing *float64

	showsSchedule bool

	fitPath, quotesPath, bookPath, scriptPath string

	file     *tradefile.File // nil if there is none
	fromFile []string        // the keys that it has set
}

// NewPriceRequest returns a request with its defaults.
func NewPriceRequest() *PriceRequest {
	r := &PriceRequest{spec: spec{product: DefaultProduct, method: pricer.Simulation}}
	ks, s := &r.Keys, &r.spec
	s.declareModel(ks, "the model", "its parameters, such as sigma=0.2")
	ks.File(&r.quotesPath, "quotes", "option quotes to fit the model to; - is standard input")
	ks.File(&r.fitPath, "fit", "a saved fit")
	declareMixing(ks, &r.mixing)
	s.declareMarket(ks)
	s.declareMaturity(ks, timeHelp)
	s.declareProduct(ks, &r.scriptPath, "its terms, such as type=put,strike=90")
	r.short.declare(ks, "short for the term strike", "short for the term type: call, put")
	ks.Bool(&r.showsSchedule, "schedule", "also show the dates that the terms resolve to")
	ks.File(&r.bookPath, "book", "a table of trades, as CSV, .xlsx or Parquet; - is standard input")
	request.ChoiceKey(ks, &s.method, "method", methodNames(), "how to price")
	declareSampling(ks, &r.mc)
	r.Device.declare(ks)
	r.quotes.declare(ks)
	ks.Lookup("date").Help = "the valuation date, as YYYY-MM-DD (default that of the quotes or the fit); picks one day of several"
	r.search.declare(ks, "fit-", func() []string { return parameterNames(s.model) })
	return r
}

// IsBook reports whether the request is for [Service.PriceBook], and not for [Service.Price].
func (r *PriceRequest) IsBook() bool { return r.bookPath != "" }

// PriceResponse is the price of a trade.
type PriceResponse struct {
	Trade    Trade
	Name     string // of the product, or of the script's file
	IsScript bool
	Terms    []string      // those that were given, as name=value
	Schedule []EventJSON   // nil unless asked for
	Result   pricer.Result // its warnings include the fit's
	Fit      *FitReport    // nil unless the model was fitted for this request
}

// Price fits the model if the request has quotes, and prices the trade.
func (s *Service) Price(ctx context.Context, r *PriceRequest) (response *PriceResponse, _ error) {
	if r.IsBook() {
		return nil, request.Errorf("book", "--book has many prices, but one was asked for")
	}
	err := s.withPricing(ctx, r, func(p *pricing) (err error) {
		if err := p.calibrate(ctx); err != nil {
			return err
		}
		response, err = p.priceTrade(ctx)
		return err
	})
	return response, err
}

// pricing is the work on a request for prices.
type pricing struct {
	*PriceRequest
	service *Service
	options calib.Options // of the fit to the quotes
	fit     *calib.Fit    // nil if the model comes from its parameters
	report  *FitReport    // nil unless the fit is made here
}

// withPricing validates a request, and runs work with its device.
func (s *Service) withPricing(ctx context.Context, r *PriceRequest, work func(*pricing) error) error {
	p := &pricing{PriceRequest: r, service: s}
	if err := p.validate(); err != nil {
		return r.locate(blameShorthand(err, &r.Keys))
	}
	return r.locate(s.WithDevice(ctx, r.Device, func(d device.Device) error {
		r.mc.Device = d
		return work(p)
	}))
}

func (p *pricing) validate() (err error) {
	p.mc.Precision, p.mc.Seed = p.Device.Precision, p.Device.Seed
	p.mc.NoControl = p.Keys.Has("control") && !p.mc.Control
	if err := cmp.Or(p.checkSources(), p.spec.addShorthands(p.short)); err != nil {
		return err
	}
	if text := p.quotes.options.Date; text != "" {
		if p.spec.date, err = calendar.ParseDate(text); err != nil {
			return request.Errorf("date", "--date is %.40q, %w", text, err)
		}
	}
	if err := p.spec.loadScript(&p.Keys, p.scriptPath); err != nil {
		return err
	}
	if p.fit, err = p.fitSoFar(); err != nil {
		return err
	}
	if p.fit != nil {
		p.mc.Scheme = schemeFor(p.fit, p.mc.Scheme)
		if err := p.spec.checkModel(p.fit); err != nil {
			return err
		}
	}
	err = p.checkTrades()
	if p.quotesPath != "" && errors.Is(err, calendar.ErrNoToday) {
		return nil // the quotes may supply the date
	}
	return err
}

// checkTrades validates the trade, or what the request lends to a book's rows.
func (p *pricing) checkTrades() error {
	if p.IsBook() {
		return checkBookDefaults(p.spec, p.fit)
	}
	known := p.spec
	if p.quotesPath != "" { // whose reader checks the market
		known.marketSpec = known.undated()
	}
	t, err := known.trade(p.fit)
	if err != nil {
		return err
	}
	return t.check(p.mc)
}

// checkSources refuses keys that do not go together.
func (r *PriceRequest) checkSources() error {
	fileKeys, fitKeys := r.Keys.Given(r.quotes.names...), r.Keys.Given(r.search.names...)
	fileKeys = slices.DeleteFunc(fileKeys, func(key string) bool { return key == "date" })
	switch {
	case r.fitPath != "" && r.quotesPath != "":
		return request.Errorf("fit", "--fit and --quotes both give the model; use one")
	case r.fitPath == "" && r.quotesPath == "" && needsSurface(r.spec.model):
		return lacksSurface(r.spec.model)
	case len(r.Keys.Given("params", "fit", "quotes", "book")) == 0:
		return request.Wrong("params", NoModelError("--params (with --model), --quotes, --fit and --book"))
	case r.quotesPath == "" && len(fileKeys) > 0:
		return request.Errorf(fileKeys[0], "--%s describes a file of quotes, so it needs --quotes; a trade's life is --maturity", fileKeys[0])
	case r.quotesPath == "" && len(fitKeys) > 0:
		return request.Errorf(fitKeys[0], "--%s shapes a fit, so it needs --quotes", fitKeys[0])
	case r.showsSchedule && r.IsBook():
		return request.Errorf("schedule", "--schedule shows the dates of one trade, so it does not go with --book")
	case r.quotesPath != "" && r.spec.model == "":
		return missing("model")
	case r.quotesPath == request.StandardInput && r.bookPath == request.StandardInput:
		return bothOnInput("quotes", "book")
	}
	return nil
}

func bothOnInput(first, second string) error {
	return request.Errorf(second, "--%s and --%s are both %s, but only one can be standard input", first, second, request.StandardInput)
}

func (p *pricing) priceTrade(ctx context.Context) (*PriceResponse, error) {
	t, err := p.spec.trade(p.fit)
	if err != nil {
		return nil, err
	}
	progress := p.service.Observer.Begin("pricing")
	p.mc.Progress = progress.Set
	result, err := t.price(ctx, p.mc)
	progress.Stop()
	if err != nil {
		return nil, err
	}
	result.Warnings = slices.Concat(warningsOf(p.fit), t.doubts, result.Warnings)
	p.service.Observer.Warn(result.Warnings...)
	response := &PriceResponse{Trade: t, Name: p.spec.productName(), IsScript: p.spec.script != nil, Result: result, Fit: p.report}
	if p.showsSchedule {
		response.Schedule = newScheduleJSON(t.schedule)
	}
	for _, name := range p.spec.termNames() {
		if value, ok := p.spec.terms[name]; ok {
			response.Terms = append(response.Terms, name+"="+value)
		}
	}
	return response, nil
}
