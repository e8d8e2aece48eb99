package main

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/internal/atomicfile"
)

// calibrationPrinter prints the fits as they come, and then sums them up.
type calibrationPrinter struct {
	*app
	*service.Calibration
	report, residuals string
	lines             *stream // with several days
}

func (c *calibrationPrinter) showFit(calibration *service.Calibration, outcome service.FitOutcome) error {
	if c.Calibration == nil {
		c.Calibration = calibration
		c.lines = c.newDayLines()
	}
	if outcome.Failure != nil {
		c.complain(outcome.Failure)
		return show(c.app, &page{}, outcome.Failure)
	}
	return show(c.app, c.describe(outcome.Report), outcome.Report.JSON())
}

// describe gives a line to each of several days, and a page to one.
func (c *calibrationPrinter) describe(r *service.FitReport) *page {
	if len(c.Days) > 1 {
		return c.dayLine(r)
	}
	var p page
	if len(c.Fits) > 1 {
		p.row()
	}
	describeFit(&p, r)
	for _, t := range bucketTables(r) {
		p.table(t)
	}
	return &p
}

// finish sums up the fits.
func (c *calibrationPrinter) finish(ctx context.Context) error {
	var p page
	if len(c.Days) > 1 && len(c.Fits) > 0 {
		p.row()
		for _, line := range weightLines(c.Tracks) {
			p.row(line)
		}
	}
	for _, t := range slices.Concat(c.stabilityTables(), c.comparison()) {
		p.table(t)
	}
	if err := show[any](c.app, &p); err != nil {
		return err
	}
	if c.residuals != "" && len(c.Fits) > 0 {
		if err := atomicfile.Write(c.residuals, func(w io.Writer) error { return writeResiduals(ctx, w, c.Fits) }); err != nil {
			return err
		}
	}
	if c.report != "" && len(c.Fits) > 0 {
		if err := atomicfile.Write(c.report, func(w io.Writer) error { return c.page().Write(ctx, w) }); err != nil {
			return err
		}
	}
	return nil
}

func (c *calibrationPrinter) page() report.Report {
	s := c.Request.Search
	if len(c.Tracks) == 1 {
		s.Optimizer = c.Fits[0].JSON().Optimizer // a model may have its own
	}
	page := report.Report{
		Source: filepath.Base(request.InputName(c.Request.Path)), Warnings: c.Warnings, Comparison: c.comparison(),
		Settings: fmt.Sprintf("Optimizer %s, objective %s, weights %s, seed %d", s.Optimizer, s.Objective, c.Fits[0].Fit.Settings.Weights, c.Request.Device.Seed),
	}
	if s.Holdout > 0 {
		page.Settings += fmt.Sprintf(", hold-out %v", s.Holdout)
	}
	if s.Penalty != nil {
		page.Settings += fmt.Sprintf(", penalty %v", *s.Penalty)
	}
	if s.Feller {
		page.Settings += ", under the Feller condition"
	}
	page.Settings += "."
	if first, last := c.Days[0].Surface.Date, c.Days[len(c.Days)-1].Surface.Date; len(c.Days) > 1 {
		page.Settings = fmt.Sprintf("%d days, from %s to %s. %s", len(c.Days), first, last, page.Settings)
		page.Days = append(c.stabilityTables(), c.dayTable())
	} else if first != "" {
		page.Settings = fmt.Sprintf("Quotes of %s. %s", first, page.Settings)
	}
	for _, r := range c.Fits {
		page.Fits = append(page.Fits, fitOnPage(r))
	}
	return page
}

func fitOnPage(r *service.FitReport) report.Fit {
	fit := report.Fit{
		Fit: r.Fit, Points: r.Points, Held: r.Held,
		Parameters: []report.Table{parameterTable(r), {Rows: fitFacts(r), Labels: 2}},
		Buckets:    append(bucketTables(r), cellTable(r)),
	}
	if r.NextDay != nil {
		fit.NextDay = &r.NextDay.Score
	}
	return fit
}
