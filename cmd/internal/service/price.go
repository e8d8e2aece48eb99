package service

import (
	"context"
	"slices"
	"time"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/internal/vegas"
	"github.com/pathwise/pathwise/pricer"
)

// PriceRequest asks for the price of a trade, or for those of a book.
type PriceRequest struct {
	TradeRequest

	showsSchedule bool
	wantsVegas    bool
	bookPath      string
	hasQuantities bool
	ladder        map[string]string
	shifts        []pricer.Shift // of the ladder

	ShowsTotal bool // whether the key total asks for a book's totals
	NeedsTotal bool // whether the front end does in any case
	MostRows   int  // of a book, if the front end has a limit
}

// NewPriceRequest returns a request with its defaults.
func NewPriceRequest() *PriceRequest {
	r := &PriceRequest{}
	r.command, r.spec = "price", spec{product: DefaultProduct, method: pricer.Simulation}
	ks, s := &r.Keys, &r.spec
	s.declareModel(ks, "the model", "its parameters, such as sigma=0.2")
	r.declareQuotesFile()
	r.declareSavedFit()
	s.declareMarket(ks)
	s.declareCorrelation(ks)
	s.declareMaturity(ks, timeHelp)
	s.declareProduct(ks, &r.scriptPath, "its terms, such as type=put,strike=90")
	r.short.declare(ks, "short for the term strike", "short for the term type: call, put")
	ks.Bool(&r.showsSchedule, "schedule", "also show the dates that the terms resolve to")
	ks.File(&r.bookPath, "book", "a table of trades, as CSV, .xlsx or Parquet; - is standard input")
	ks.Bool(&r.ShowsTotal, "total", "also give the book's totals, by underlying and in all")
	declareLadder(ks, &r.ladder)
	request.ChoiceKey(ks, &s.method, "method", methodNames(), "how to price")
	declareSampling(ks, &r.mc)
	ks.Bool(&r.wantsVegas, "vegas", "also give the sensitivity to the volatility of each fitted quote")
	r.Device.declare(ks)
	r.declareFitting()
	return r
}

// IsBook reports whether the request is for [Service.PriceBook], and not for [Service.Price].
func (r *PriceRequest) IsBook() bool { return r.bookPath != "" }

// BookPath returns the name of the book's file.
func (r *PriceRequest) BookPath() string { return r.bookPath }

// HasQuantities reports whether the book has that column, once it is read.
func (r *PriceRequest) HasQuantities() bool { return r.hasQuantities }

// PriceResponse is the price of a trade.
type PriceResponse struct {
	Trade    Trade
	Name     string // of the product, or of the script's file
	IsScript bool
	Terms    []string      // those that were given, as name=value
	Schedule []EventJSON   // nil unless asked for
	Result   pricer.Result // its warnings include the fit's
	Vegas    *Vegas        // nil unless asked for
	Ladder   Ladder        // likewise
	Fits     Fits
}

// Price fits the model if the request has quotes, and prices the trade.
func (s *Service) Price(ctx context.Context, r *PriceRequest) (response *PriceResponse, _ error) {
	if r.IsBook() {
		return nil, request.Errorf("book", "--book has many prices, but one was asked for")
	}
	err := s.withPricing(ctx, r, func(p *pricing) (err error) {
		if err := s.calibrate(ctx, &r.TradeRequest, r.checkTrades); err != nil {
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
	service   *Service
	responses []*vegas.Response // of each asset's fit, if vegas are wanted
}

// withPricing validates a request, and runs work with its device.
func (s *Service) withPricing(ctx context.Context, r *PriceRequest, work func(*pricing) error) error {
	r.mc.NoControl = r.Keys.Has("control") && !r.mc.Control
	r.mc.Totals = r.ShowsTotal || r.NeedsTotal || r.Keys.Has("ladder")
	if r.Keys.Has("ladder") {
		var err error
		if r.shifts, err = parseLadder(r.ladder); err != nil {
			return r.locate(err)
		}
	}
	switch {
	case r.ShowsTotal && !r.IsBook():
		return r.locate(request.Errorf("total", "--total adds up the trades of a book, so it needs --book"))
	case r.showsSchedule && r.IsBook():
		return r.locate(request.Errorf("schedule", "--schedule shows the dates of one trade, so it does not go with --book"))
	case r.quotesPath == request.StandardInput && r.bookPath == request.StandardInput:
		return r.locate(bothOnInput("quotes", "book"))
	}
	return s.run(ctx, &r.TradeRequest, r.checkTrades, func() error { return work(&pricing{PriceRequest: r, service: s}) })
}

// checkTrades validates the trade, or what the request lends to a book's rows.
func (r *PriceRequest) checkTrades() error {
	if err := r.checkVegas(); err != nil {
		return err
	}
	if r.IsBook() {
		return checkBookDefaults(r.spec, r.fit)
	}
	return r.checkTrade()
}

func bothOnInput(first, second string) error {
	return request.Errorf(second, "--%s and --%s are both %s, but only one can be standard input", first, second, request.StandardInput)
}

func (p *pricing) priceTrade(ctx context.Context) (*PriceResponse, error) {
	t, err := p.spec.trade(p.fit)
	if err != nil {
		return nil, err
	}
	began := time.Now()
	if err := p.respond(ctx); err != nil {
		return nil, err
	}
	progress := p.service.Observer.Begin("pricing")
	p.mc.Progress = progress.Set
	result, byQuote, err := p.priceWithVegas(ctx, t, p.mc)
	progress.Stop()
	if err != nil {
		return nil, err
	}
	if byQuote != nil {
		result.Elapsed = time.Since(began)
	}
	ladder, err := p.climb(ctx, t, &result)
	if err != nil {
		return nil, err
	}
	result.Warnings = slices.Concat(p.fitWarnings(), t.doubts, result.Warnings)
	p.service.Observer.Warn(result.Warnings...)
	response := &PriceResponse{Trade: t, Name: p.spec.productName(), IsScript: p.spec.script != nil, Result: result, Vegas: byQuote, Ladder: ladder, Fits: p.fits()}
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
