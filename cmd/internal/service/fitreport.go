package service

import (
	"context"
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/evidence"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/chain"
	"github.com/pathwise/pathwise/sim"
)

// FitReport is a fit with the evidence for it.
type FitReport struct {
	Fit      calib.Fit
	Dropped  map[string]int
	Warnings []string
	File     string // where it was saved

	Points, Held []calib.Point
	Score        evidence.Score
	Buckets      evidence.Buckets
	Holdout      *evidence.Score
	NextDay      *NextDay

	optimizer string
	expiries  []chain.Expiry
	stability []evidence.Drift // on the last of several days
}

// fit calibrates a model to one day's quotes, and tests it on those that are held
// out. The fit takes on the reader's warnings, so that they stay with it when it is
// saved. The report's warnings are at first those of the search alone.
func (s *Service) fit(ctx context.Context, search *Search, options calib.Options, model sim.Model, day chain.Day) (_ *FitReport, err error) {
	fitted, held := day.Surface, market.Surface{}
	if search.Holdout > 0 {
		if fitted, held, err = evidence.Split(day.Surface, search.Holdout, options.Seed); err != nil {
			return nil, err
		}
	}
	progress := s.Observer.Begin("fitting " + FitLabel(model.Info().Name, day.Surface.Date))
	defer progress.Stop()
	options.Progress = progress.Set
	r := &FitReport{optimizer: search.Optimizer, Dropped: day.Dropped, expiries: day.Expiries}
	if isLocalVol(model) {
		r.optimizer = leastSquares
	}
	if r.Fit, err = search.with(options).Fit(ctx, model, fitted); err != nil {
		return nil, err
	}
	r.Warnings, r.Fit.Warnings = r.Fit.Warnings, slices.Concat(day.Warnings, r.Fit.Warnings)
	if r.Points, err = r.Fit.Compare(ctx, options.Device, fitted); err != nil {
		return nil, err
	}
	r.Score, r.Buckets = evidence.Measure(r.Points), evidence.Divide(r.Points)
	if search.Holdout > 0 {
		if r.Held, err = r.Fit.Compare(ctx, options.Device, held); err != nil {
			return nil, fmt.Errorf("on the quotes held out: %w", err)
		}
		r.Holdout = new(evidence.Measure(r.Held))
	}
	return r, nil
}

// WeightedError returns the root mean square that the fit has minimised.
func (r *FitReport) WeightedError() float64 { return r.Fit.History[len(r.Fit.History)-1] }

// FitLabel names a model's fit to the quotes of a date, which may be unknown.
func FitLabel(model, date string) string {
	if date == "" {
		return model
	}
	return model + " on " + date
}

// VolPoints turns a volatility into percentage points.
const VolPoints = 100

// SSE returns the sum of squared errors in volatility points.
func (r *FitReport) SSE() float64 {
	rmse := VolPoints * r.Fit.Errors.RMSEVol
	return float64(r.Fit.Quotes) * rmse * rmse
}

// ExpiryOf returns the date on which a quote of the fit expires, if it is known.
func (r *FitReport) ExpiryOf(q market.Quote) string { return expiryAt(r.expiries, q.Maturity).Date }
