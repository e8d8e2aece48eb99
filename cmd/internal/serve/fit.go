package serve

import (
	"cmp"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
)

// fitJSON is a fit as it is printed, and all that a client needs to use it again.
type fitJSON struct {
	*service.FitJSON
	Saved     string           `json:"saved"`
	Residuals map[string][]any `json:"residuals"`
	Evidence  string           `json:"evidence"`
}

func newFitJSON(r *service.FitReport) (*fitJSON, error) {
	saved, saveErr := r.Fit.Encode()
	evidence, evidenceErr := r.Evidence()
	fit := &fitJSON{FitJSON: r.JSON(), Saved: string(saved), Evidence: string(evidence), Residuals: map[string][]any{}}
	for row := range r.Residuals() {
		for i, name := range service.ResidualColumns {
			fit.Residuals[name] = append(fit.Residuals[name], row[i])
		}
	}
	return fit, cmp.Or(saveErr, evidenceErr)
}

// newFitsJSON returns the fit of a request's one asset, or those of several.
func newFitsJSON(reports service.Fits) (one *fitJSON, several service.ByAsset[*fitJSON], _ error) {
	for _, r := range reports {
		fit, err := newFitJSON(r.Value)
		if err != nil || r.Name == "" {
			return fit, nil, err
		}
		several = append(several, service.Named[*fitJSON]{Name: r.Name, Value: fit})
	}
	return nil, several, nil
}

func newCalibrate() job {
	r := service.NewCalibrateRequest()
	return needQuotes(&r.Keys, &r.Path, func(c *call) (any, error) {
		var list []any
		calibration, err := c.service.Calibrate(c.ctx, r, func(_ *service.Calibration, outcome service.FitOutcome) error {
			if outcome.Failure != nil {
				list = append(list, outcome.Failure)
				return nil //nolint:nilerr // the other fits go on
			}
			fit, err := newFitJSON(outcome.Report)
			list = append(list, fit)
			return err
		})
		if err != nil {
			return nil, err
		}
		return list, calibration.Err()
	})
}

func newDraw() job {
	r, format := service.NewReportRequest(), "svg"
	request.ChoiceKey(&r.Keys, &format, "format", []string{"svg", "html"}, "a few smiles, or the page of --report")
	return job{keys: &r.Keys, run: func(c *call) (any, error) {
		fit, err := r.Report()
		if err != nil {
			return nil, err
		}
		var text strings.Builder
		if drawn := c.OnPage(fit); format == "svg" {
			err = report.WriteSmiles(&text, drawn)
		} else {
			err = report.Report{Source: fit.Fit.Settings.File, Warnings: fit.Warnings, Fits: []report.Fit{drawn}}.Write(c.ctx, &text)
		}
		if err != nil {
			return nil, err
		}
		return map[string]string{"text": text.String()}, nil
	}}
}
