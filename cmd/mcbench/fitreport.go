package main

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/market/chain"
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
}

type errorsJSON struct {
	calib.Errors
	SSE float64 `json:"sse_vol_points"`
}

// fitReport is a fit with what the command knows about it.
type fitReport struct {
	fit      calib.Fit
	dropped  map[string]int
	warnings []string
	file     string // where it was saved
}

// fittable returns a model that can be calibrated.
func fittable(name string) (sim.Transform, error) {
	model, err := sim.Lookup(name)
	if err != nil {
		return nil, err
	}
	transform, ok := model.(sim.Transform)
	if !ok {
		return nil, fmt.Errorf("%s has no transform, so it cannot be calibrated", name)
	}
	return transform, nil
}

// fit calibrates a model to one day's quotes.
func (a *app) fit(ctx context.Context, search calib.Genetic, model sim.Transform, day chain.Day) (*fitReport, error) {
	bar := a.startProgress("fitting " + fitLabel(model, day.Surface.Date))
	defer bar.stop()
	search.Progress = bar.set
	fit, err := search.Fit(ctx, model, day.Surface)
	if err != nil {
		return nil, err
	}
	return &fitReport{fit: fit, dropped: day.Dropped, warnings: fit.Warnings}, nil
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
	}
}

func (r *fitReport) describe(p *page) {
	f, e := r.fit, r.fit.Errors
	p.row(fmt.Sprintf("Fit of %s to %s", fitLabel(f.Model, f.Date), counted(f.Quotes, "quote")))
	for i, x := range sim.Values(f.Model) {
		parameter := sim.Parameters(f.Model)[i]
		p.row("", parameter.Name, fmt.Sprintf("%-12.6g %s", x, parameter.Meaning))
	}
	p.row("", "vol error", fmt.Sprintf("%s vol points root mean square; sum of squares %s",
		significant(volPoints*e.RMSEVol, 3), formatSquares(r.sse())))
	p.row("", "price error", fmt.Sprintf("%s root mean square, %s on average (%s%%), %s at most",
		significant(e.RMSEPrice, 3), significant(e.AAE, 3), significant(100*e.AARE, 3), significant(e.MAE, 3)))
	var dropped []string
	for _, reason := range slices.Sorted(maps.Keys(r.dropped)) {
		dropped = append(dropped, grouped(int64(r.dropped[reason]))+" "+reason)
	}
	if len(dropped) > 0 {
		p.row("", "left out", join(dropped))
	}
	p.row("", "search", fmt.Sprintf("%s in %s on %s", counted(f.Evaluations, "evaluation"), formatSeconds(f.Elapsed.Seconds()), f.Device))
	p.row("", "stopped", f.Stop)
	if r.file != "" {
		p.row("", "saved in", r.file)
	}
}

// formatSquares keeps two decimals, with which sums of squares are published.
func formatSquares(sum float64) string {
	if sum < 1 {
		return significant(sum, 3)
	}
	return fmt.Sprintf("%.2f", sum)
}
