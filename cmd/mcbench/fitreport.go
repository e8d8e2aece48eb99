package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/evidence"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/chain"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

type fitJSON struct {
	Model       string         `json:"model"`
	Date        string         `json:"date"`
	Params      sim.Params     `json:"params"`
	Quotes      int            `json:"quotes"`
	Dropped     map[string]int `json:"dropped,omitempty"`
	Evaluations int            `json:"evaluations"`
	Seconds     float64        `json:"seconds"`
	Device      string         `json:"device"`
	Errors      errorsJSON     `json:"errors"`
	Stop        string         `json:"stop"`
	File        string         `json:"file,omitempty"`
	Warnings    []string       `json:"warnings,omitempty"`

	Optimizer       string           `json:"optimizer"`
	Method          pricer.Method    `json:"method"`
	ExpansionErrors *calib.Errors    `json:"expansion_errors,omitempty"`
	StdErrs         sim.Params       `json:"stderrs,omitempty"`
	InsideSpread    *float64         `json:"inside_spread,omitempty"`
	Holdout         *evidence.Score  `json:"holdout,omitempty"`
	NextDay         *nextDay         `json:"next_day,omitempty"`
	Stability       []evidence.Drift `json:"stability,omitempty"`
	Buckets         evidence.Buckets `json:"buckets"`

	Objective     calib.Objective `json:"objective"`
	Weights       calib.Weights   `json:"weights"`
	WeightedError float64         `json:"weighted_error"`
	WeightedSum   *float64        `json:"weighted_sum,omitempty"`
}

type errorsJSON struct {
	calib.Errors
	ATMVol float64 `json:"atm_vol"` // also when it is 0
	SSE    float64 `json:"sse_vol_points"`
}

// nextDay is the score of an earlier day's parameters on this day's quotes.
type nextDay struct {
	From string `json:"from"`
	evidence.Score
}

// fitReport is a fit with what the command knows about it.
type fitReport struct {
	fit       calib.Fit
	optimizer string
	dropped   map[string]int
	expiries  []chain.Expiry
	warnings  []string
	file      string // where it was saved

	points, held []calib.Point
	score        evidence.Score
	buckets      evidence.Buckets
	holdout      *evidence.Score
	nextDay      *nextDay
	stability    []evidence.Drift // on the last of several days
}

// recordFilters returns the flags that say how the quotes are read and chosen, for a saved fit.
func recordFilters(f flagSet) map[string]string {
	return f.record(slices.Concat(quoteFlagNames, []string{"spot", "rate", "dividend", "holdout"})...)
}

// fit calibrates a model to one day's quotes, and tests it on those that are held
// out. The fit takes on the reader's warnings, so that they stay with it when it is
// saved. The report's warnings are at first those of the search alone.
func (a *app) fit(ctx context.Context, search *searchFlags, options calib.Options, model sim.Model, day chain.Day) (_ *fitReport, err error) {
	fitted, held := day.Surface, market.Surface{}
	if search.holdout > 0 {
		if fitted, held, err = evidence.Split(day.Surface, search.holdout, options.Seed); err != nil {
			return nil, err
		}
	}
	bar := a.startProgress("fitting " + fitLabel(model, day.Surface.Date))
	defer bar.stop()
	options.Progress = bar.set
	r := &fitReport{optimizer: search.optimizer, dropped: day.Dropped, expiries: day.Expiries}
	if r.fit, err = search.with(options).Fit(ctx, model, fitted); err != nil {
		return nil, err
	}
	r.warnings, r.fit.Warnings = r.fit.Warnings, slices.Concat(day.Warnings, r.fit.Warnings)
	if r.points, err = calib.Compare(ctx, r.fit.Model, fitted); err != nil {
		return nil, err
	}
	r.score, r.buckets = evidence.Measure(r.points), evidence.Divide(r.points)
	if search.holdout > 0 {
		if r.held, err = calib.Compare(ctx, r.fit.Model, held); err != nil {
			return nil, fmt.Errorf("on the quotes held out: %w", err)
		}
		r.holdout = new(evidence.Measure(r.held))
	}
	return r, nil
}

// weightedError returns the root mean square that the fit has minimised.
func (r *fitReport) weightedError() float64 { return r.fit.History[len(r.fit.History)-1] }

func fitLabel(model sim.Model, date string) string {
	if date == "" {
		return model.Info().Name
	}
	return model.Info().Name + " on " + date
}

// volPoints turns a volatility into percentage points.
const volPoints = 100

// sse returns the sum of squared errors in volatility points.
func (r *fitReport) sse() float64 {
	rmse := volPoints * r.fit.Errors.RMSEVol
	return float64(r.fit.Quotes) * rmse * rmse
}

func (r *fitReport) object() *fitJSON {
	f := r.fit
	return &fitJSON{
		Model: f.Model.Info().Name, Date: f.Date, Params: sim.ParamsOf(f.Model), Quotes: f.Quotes, Dropped: r.dropped,
		Evaluations: f.Evaluations, Seconds: f.Elapsed.Seconds(), Device: f.Device,
		Errors: errorsJSON{f.Errors, f.Errors.ATMVol, r.sse()}, Stop: f.Stop, File: r.file, Warnings: r.warnings,
		Optimizer: r.optimizer, Objective: f.Settings.Objective, Weights: f.Settings.Weights, WeightedError: r.weightedError(),
		Method: f.Method, ExpansionErrors: f.Approximate, StdErrs: f.StdErrs,
		InsideSpread: r.score.InsideSpread, WeightedSum: r.score.WeightedSum,
		Holdout: r.holdout, NextDay: r.nextDay, Stability: r.stability, Buckets: r.buckets,
	}
}
