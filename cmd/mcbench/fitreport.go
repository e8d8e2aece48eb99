package main

import (
	"context"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/internal/evidence"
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
}

type errorsJSON struct {
	calib.Errors
	SSE float64 `json:"sse_vol_points"`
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
	fixed     sim.Params
	dropped   map[string]int
	warnings  []string
	file      string // where it was saved

	points, held []calib.Point
	score        evidence.Score
	buckets      evidence.Buckets
	holdout      *evidence.Score
	nextDay      *nextDay
	stability    []evidence.Drift // on the last of several days
}

// fit calibrates a model to one day's quotes.
func (a *app) fit(ctx context.Context, search *searchFlags, options calib.Options, model sim.Model, day chain.Day) (*fitReport, error) {
	bar := a.startProgress("fitting " + fitLabel(model, day.Surface.Date))
	defer bar.stop()
	options.Progress = bar.set
	fit, err := search.with(options).Fit(ctx, model, day.Surface)
	if err != nil {
		return nil, err
	}
	points, err := calib.Compare(ctx, fit.Model, day.Surface)
	if err != nil {
		return nil, err
	}
	return &fitReport{
		fit: fit, optimizer: search.optimizer, fixed: options.Fix, dropped: day.Dropped, warnings: slices.Clone(fit.Warnings),
		points: points, score: evidence.Measure(points), buckets: evidence.Divide(points),
	}, nil
}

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
		Errors: errorsJSON{f.Errors, r.sse()}, Stop: f.Stop, File: r.file, Warnings: r.warnings,
		Optimizer: r.optimizer, Method: f.Method, ExpansionErrors: f.Approximate, StdErrs: f.StdErrs,
		InsideSpread: r.score.InsideSpread, Holdout: r.holdout, NextDay: r.nextDay, Stability: r.stability, Buckets: r.buckets,
	}
}
