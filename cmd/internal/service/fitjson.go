package service

import (
	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/evidence"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// FitJSON is a fit with its evidence.
type FitJSON struct {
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
	NextDay         *NextDay         `json:"next_day,omitempty"`
	Stability       []evidence.Drift `json:"stability,omitempty"`
	Buckets         evidence.Buckets `json:"buckets"`

	Simulation *calib.Simulation `json:"simulation,omitempty"`

	Objective     calib.Objective `json:"objective"`
	Weights       calib.Weights   `json:"weights"`
	WeightedError float64         `json:"weighted_error"`
	WeightedSum   *float64        `json:"weighted_sum,omitempty"`

	LeverageGap float64 `json:"leverage_gap,omitempty"`

	Dividends []market.Dividend `json:"dividends,omitempty"`
}

type errorsJSON struct {
	calib.Errors
	ATMVol float64 `json:"atm_vol"` // also when it is 0
	SSE    float64 `json:"sse_vol_points"`
}

// NextDay is the score of an earlier day's parameters on this day's quotes.
type NextDay struct {
	From string `json:"from"`
	evidence.Score
}

// JSON returns the fit as it is printed.
func (r *FitReport) JSON() *FitJSON {
	f := r.Fit
	return &FitJSON{
		Model: f.Model.Info().Name, Date: f.Date, Params: sim.ParamsOf(f.Model), Quotes: f.Quotes, Dropped: r.Dropped,
		Evaluations: f.Evaluations, Seconds: f.Elapsed.Seconds(), Device: f.Device,
		Errors: errorsJSON{f.Errors, f.Errors.ATMVol, r.SSE()}, Stop: f.Stop, File: r.File, Warnings: r.Warnings,
		Optimizer: r.optimizer, Objective: f.Settings.Objective, Weights: f.Settings.Weights, WeightedError: r.WeightedError(),
		Method: f.Method, ExpansionErrors: f.Approximate, Simulation: f.Simulation, StdErrs: f.StdErrs,
		InsideSpread: r.Score.InsideSpread, WeightedSum: r.Score.WeightedSum,
		Holdout: r.Holdout, NextDay: r.NextDay, Stability: r.stability, Buckets: r.Buckets,
		LeverageGap: f.LeverageGap, Dividends: f.Market.Dividends,
	}
}
