package service

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/evidence"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/market"
)

// ResidualColumns names the cells of [FitReport.Residuals].
var ResidualColumns = []string{
	"model", "date", "expiry", "maturity", "type", "strike", "forward", "bid", "ask",
	"vol", "model_vol", "vol_residual", "price", "model_price", "price_residual", "held_out",
}

// Residuals yields a row for each quote. A residual is the model's value less the quote's, and a cell that is not known is nil.
func (r *FitReport) Residuals() iter.Seq[[]any] {
	return func(yield func([]any) bool) {
		model := r.Fit.Model.Info().Name
		for i, p := range slices.Concat(r.Points, r.Held) {
			q := p.Quote
			var bid, ask any
			if q.Ask > 0 {
				bid, ask = q.Bid, q.Ask
			}
			if !yield([]any{
				model, r.Fit.Date, r.ExpiryOf(q), q.Maturity, q.Type.String(), q.Strike, p.Forward, bid, ask,
				q.Vol, p.ModelVol, p.ModelVol - q.Vol, p.Price, p.ModelPrice, p.ModelPrice - p.Price, i >= len(r.Points),
			}) {
				return
			}
		}
	}
}

// savedEvidence is what a picture needs beyond a saved fit.
type savedEvidence struct {
	Points, Held []calib.Point
	Dropped      map[string]int
	NextDay      *NextDay
	Optimizer    string
}

// Evidence returns the text from which, with the saved fit, [ReportRequest.Report] makes the report again.
func (r *FitReport) Evidence() ([]byte, error) {
	return json.Marshal(savedEvidence{r.Points, r.Held, r.Dropped, r.NextDay, r.optimizer})
}

// ReportRequest asks for the report of an earlier fit.
type ReportRequest struct {
	Keys request.Keys

	fitPath, evidenceName string
}

// NewReportRequest returns a request with its defaults.
func NewReportRequest() *ReportRequest {
	r := &ReportRequest{}
	r.Keys.File(&r.fitPath, "fit", "a saved fit")
	r.Keys.File(&r.evidenceName, "evidence", "the file that came with the fit")
	return r
}

// Report answers the request. The evidence must be among the files that were sent.
func (r *ReportRequest) Report() (*FitReport, error) {
	switch {
	case r.fitPath == "":
		return nil, missing("fit")
	case !r.Keys.Files.Has(r.evidenceName):
		return nil, request.Errorf("evidence", "--evidence must name a file that is sent with the request")
	}
	fit, err := loadFit(r.Keys.Files, "fit", r.fitPath)
	if err != nil {
		return nil, err
	}
	var e savedEvidence
	if err := cmp.Or(json.Unmarshal(r.Keys.Files.Sent[r.evidenceName], &e), e.check(fit)); err != nil {
		return nil, request.Failed("evidence", fmt.Errorf("%s: not the evidence of this fit: %w", r.evidenceName, err))
	}
	report := &FitReport{
		Fit: *fit, Dropped: e.Dropped, Warnings: fit.Warnings, Points: e.Points, Held: e.Held, NextDay: e.NextDay,
		Score: evidence.Measure(e.Points), Buckets: evidence.Divide(e.Points), optimizer: e.Optimizer,
	}
	if len(e.Held) > 0 {
		report.Holdout = new(evidence.Measure(e.Held))
	}
	return report, nil
}

func (e *savedEvidence) check(fit *calib.Fit) error {
	if len(e.Points) != fit.Quotes || len(fit.History) == 0 {
		return errors.New("their quotes differ")
	}
	surface := market.Surface{Market: fit.Market}
	for _, p := range slices.Concat(e.Points, e.Held) {
		surface.Quotes = append(surface.Quotes, p.Quote)
	}
	return surface.Validate()
}
