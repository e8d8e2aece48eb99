package service

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer"
)

// TradeRequest is what the requests that a trade file can make have in common: one asset or several, and a product.
type TradeRequest struct {
	source
	Device DeviceSpec

	command    string // of mcbench
	short      shorthands
	scriptPath string
	mc         pricer.MonteCarlo
}

// declareQuotesOfFile is for a command that fits quotes only if a trade file names them. The date alone has a flag.
func (r *TradeRequest) declareQuotesOfFile() {
	r.Keys.FileOnly(func() {
		r.declareQuotesFile()
		r.declareFitting()
	})
	date := r.Keys.Lookup("date")
	date.FileOnly, date.Help = false, "the valuation date, as YYYY-MM-DD (default that of the fit)"
}

// Inputs returns the files of the models, which no output may replace.
func (r *TradeRequest) Inputs() []string {
	paths := []string{r.FitPath, r.quotesPath}
	for _, a := range r.spec.assets {
		paths = append(paths, a.FitPath, a.quotesPath)
	}
	return paths
}

// prepare loads the request's files, apart from quotes, and runs check on what is known by then.
func (r *TradeRequest) prepare(check func() error) error {
	r.mc.Precision, r.mc.Seed = r.Device.Precision, r.Device.Seed
	err := cmp.Or(r.checkSources(), r.spec.addShorthands(r.short), r.parseDate())
	if err == nil {
		err = r.spec.loadScript(&r.Keys, r.scriptPath)
	}
	if err == nil {
		err = r.loadModels()
	}
	if err != nil {
		return err
	}
	if err = check(); r.fitsQuotes() && errors.Is(err, calendar.ErrNoToday) {
		return nil // the quotes may supply the date
	}
	return err
}

func (r *TradeRequest) checkSources() error {
	switch {
	case r.spec.assets != nil:
		return r.lendToAssets()
	case r.spec.correlation != nil:
		return request.Errorf("correlation", "--correlation is that of several assets, so it needs a trade file that lists them under assets")
	}
	return r.check()
}

func (r *TradeRequest) loadModels() error {
	for _, a := range r.spec.assets {
		if err := a.prepare(r.mc.Scheme); err != nil {
			return a.blame(err)
		}
	}
	if r.spec.assets != nil {
		return nil
	}
	err := r.load(r.mc.Scheme)
	r.mc.Scheme = schemeFor(r.fit, r.mc.Scheme)
	return err
}

func (r *TradeRequest) fitsQuotes() bool { return r.quotesPath != "" || r.spec.quoted() != nil }

// run prepares a request, and runs work with its device. Its errors name their place in the trade file.
func (s *Service) run(ctx context.Context, r *TradeRequest, check, work func() error) error {
	err := r.prepare(check)
	if err == nil {
		err = s.WithDevice(ctx, r.Device, func(d device.Device) error {
			r.mc.Device = d
			return work()
		})
	}
	return r.locate(blameShorthand(err, &r.Keys))
}

// calibrate reads the quotes, if there are any, runs check again, and fits the models.
func (s *Service) calibrate(ctx context.Context, r *TradeRequest, check func() error) error {
	if r.spec.assets != nil {
		return s.calibrateAssets(ctx, r, check)
	}
	if r.quotesPath == "" {
		return nil
	}
	if err := r.readDay(s.Stdin, r.quotes, r.spec.marketSpec); err != nil {
		return err
	}
	if err := check(); err != nil {
		return err
	}
	s.Observer.Warn(r.day.Warnings...)
	return r.fitDay(ctx, s, r.mc)
}

// checkTrade validates the one trade of a request.
func (r *TradeRequest) checkTrade() error {
	t, err := r.known().trade(r.fit)
	if err != nil {
		return err
	}
	return r.spec.blameBasket(t.check(r.mc))
}

// fitWarnings returns those that hold for any trade on the request's assets.
func (r *TradeRequest) fitWarnings() []string {
	warnings := warningsOf(r.fit)
	for _, a := range r.spec.assets {
		warnings = append(warnings, a.named(warningsOf(a.fit))...)
	}
	return slices.Concat(warnings, r.spec.differentDates())
}

// Fits are those that were made for a request. That of a request's one asset has no name.
type Fits = ByAsset[*FitReport]

func (r *TradeRequest) fits() (fits Fits) {
	if r.report != nil {
		return Fits{{Value: r.report}}
	}
	for _, a := range r.spec.quoted() {
		fits = append(fits, Named[*FitReport]{a.name, a.report})
	}
	return fits
}
