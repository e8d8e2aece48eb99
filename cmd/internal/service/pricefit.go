package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// fitSoFar returns the saved fit, or nil if there is to be none. For one that is
// yet to be made it returns a stand-in, against which the request can be checked.
func (p *pricing) fitSoFar() (*calib.Fit, error) {
	if p.quotesPath == "" {
		return loadWithMixing(p.fitPath, p.mixing, p.spec.params)
	}
	model, err := sim.Lookup(p.spec.model)
	if err := cmp.Or(request.Wrong("model", err), p.quotes.check(p.spec.marketSpec)); err != nil {
		return nil, err
	}
	if p.options, err = p.fitOptions(model); err != nil {
		return nil, err
	}
	p.spec.params = nil // they are now part of the fit
	return &calib.Fit{Model: bench.Standard(model).Model, Market: market.Flat(1, 0, 0)}, nil
}

// fitOptions returns those of the fit to the quotes, in which params adds to fix.
func (p *pricing) fitOptions(model sim.Model) (calib.Options, error) {
	models, fix := []sim.Model{model}, sim.Params{}
	if err := checkParameters("params", p.spec.params, models); err != nil {
		return calib.Options{}, err
	}
	maps.Copy(fix, p.search.fix)
	for _, name := range slices.Sorted(maps.Keys(p.spec.params)) {
		if _, twice := fix[name]; twice {
			return calib.Options{}, request.WrongItem("fix", name, fmt.Errorf("--params and --fix both hold %s; give it once", name))
		}
		fix[name] = p.spec.params[name]
	}
	p.search.fix = fix
	if err := p.search.fixMixing(p.mixing, models); err != nil {
		return calib.Options{}, err
	}
	if p.search.Method == pricer.Simulation {
		p.search.scheme = p.mc.Scheme
	}
	options, err := p.search.options(models)
	if wrong, ok := errors.AsType[*request.Error](err); ok && wrong.Key == "fix" && (p.spec.params[wrong.Item] != nil || !p.Keys.Has("fix")) {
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

// calibrate puts the fit to the quotes, if there are any, in the place of its stand-in.
func (p *pricing) calibrate(ctx context.Context) error {
	if p.quotesPath == "" {
		return nil
	}
	days, err := p.quotes.read(p.quotesPath, p.service.Stdin, p.spec.marketSpec)
	if err != nil {
		return err
	}
	if n := len(days); n > 1 {
		return request.Failed("quotes", fmt.Errorf("%s: has %d days, from %s to %s; pick one with --date",
			request.InputName(p.quotesPath), n, days[0].Surface.Date, days[n-1].Surface.Date))
	}
	p.fit.Date, p.fit.Market = days[0].Surface.Date, days[0].Surface.Market
	if err := p.checkTrades(); err != nil {
		return blameShorthand(err, &p.Keys)
	}
	p.service.Observer.Warn(days[0].Warnings...)
	p.options.Seed, p.options.Device = p.mc.Seed, p.mc.Device
	if p.report, err = p.service.fit(ctx, &p.search, p.options, p.fit.Model, days[0]); err != nil {
		return err
	}
	p.fit = &p.report.Fit
	p.fit.Warnings = slices.Concat(p.search.ignored(&p.Keys, p.fit.Model), p.fit.Warnings)
	p.report.Warnings = p.fit.Warnings
	return nil
}
