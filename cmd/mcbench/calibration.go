package main

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/evidence"
	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/internal/atomicfile"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market/chain"
	"github.com/pathwise/pathwise/sim"
)

// track is one model through the days.
type track struct {
	model   sim.Model
	options calib.Options // of its first fit
	fits    []*fitReport
}

func (t *track) stability() []evidence.Drift {
	if len(t.fits) < 2 {
		return nil
	}
	var models []sim.Model
	for _, r := range t.fits {
		models = append(models, r.fit.Model)
	}
	return evidence.Stability(models)
}

// fitJob is one model on one day.
type fitJob struct {
	*track
	day chain.Day
	out string
}

// calibration is the work of one call of calibrate.
type calibration struct {
	*calibrateCommand
	source string
	days   int
	tracks []*track
	jobs   []fitJob

	fits     []*fitReport // in the order of the jobs
	warnings []string     // and failures, for the report
	lines    *stream      // with several days
}

type failureJSON struct {
	Model string `json:"model"`
	Date  string `json:"date"`
	Error string `json:"error"`
}

// run saves and shows each fit as soon as it is made, so that a later failure loses none.
func (c *calibration) run(ctx context.Context) error {
	c.lines = c.newDayLines()
	general := c.generalWarnings()
	for i, job := range c.jobs {
		label := ""
		if len(c.jobs) > 1 {
			label = fitLabel(job.model, job.day.Surface.Date) + ": "
		}
		c.note(job.day.Warnings...)
		r, err := c.do(ctx, job)
		switch {
		case err != nil && (len(c.jobs) == 1 || ctx.Err() != nil):
			return err
		case err != nil:
			c.complain(fmt.Errorf("%s%w", label, err))
			c.warnings = append(c.warnings, label+"failed: "+err.Error())
			err = show(c.app, &page{}, failureJSON{job.model.Info().Name, job.day.Surface.Date, err.Error()})
		default:
			c.note(general...)
			for _, warning := range r.warnings {
				c.note(label + warning)
			}
			r.warnings = slices.Concat(general, job.day.Warnings, r.warnings)
			job.fits, c.fits = append(job.fits, r), append(c.fits, r)
			if i >= len(c.jobs)-len(c.tracks) {
				r.stability = job.stability()
			}
			err = show(c.app, c.describe(r), r.object())
		}
		if err != nil {
			return err
		}
	}
	return c.finish(ctx)
}

func (c *calibration) generalWarnings() (warnings []string) {
	if c.device.precision != kernels.Double {
		warnings = append(warnings, "--precision is ignored: a fit is always made in double precision")
	}
	warnings = append(warnings, c.search.ignored(c.flags)...)
	if c.out != "" && len(c.jobs) > 1 {
		warnings = append(warnings, fmt.Sprintf("%s is not written: each of the %d fits has its own file, such as %s", c.out, len(c.jobs), c.jobs[0].out))
	}
	return warnings
}

// note shows warnings, and keeps them for the report.
func (c *calibration) note(warnings ...string) {
	c.warn(warnings...)
	for _, warning := range warnings {
		if !slices.Contains(c.warnings, warning) {
			c.warnings = append(c.warnings, warning)
		}
	}
}

// do makes a fit, tests it and the one before it, and saves it.
func (c *calibration) do(ctx context.Context, job fitJob) (r *fitReport, err error) {
	options := job.options
	var before *calib.Fit
	if n := len(job.fits); n > 0 {
		before = &job.fits[n-1].fit
	}
	if before != nil && c.search.follows() {
		options = startingFrom(options, before.Model)
		options.Pieces = sim.Times(options.Start["times"]).Pieces()
	}
	if r, err = c.fit(ctx, &c.search, options, job.model, job.day); err != nil {
		return nil, err
	}
	r.fit.Settings.File, r.fit.Settings.Filters = c.source, c.filters
	if before != nil {
		if score, err := evidence.Test(ctx, before.Model, job.day.Surface); err != nil {
			r.warnings = append(r.warnings, fmt.Sprintf("the fit of %s cannot price this day: %v", before.Date, err))
		} else {
			r.nextDay = &nextDay{before.Date, score}
		}
	}
	if err := ctx.Err(); err != nil || job.out == "" {
		return r, err
	}
	r.file = job.out
	return r, r.fit.Save(job.out)
}

// describe gives a line to each of several days, and a page to one.
func (c *calibration) describe(r *fitReport) *page {
	if c.days > 1 {
		return c.dayLine(r)
	}
	var p page
	if len(c.fits) > 1 {
		p.row()
	}
	r.describe(&p)
	for _, t := range r.bucketTables() {
		p.table(t)
	}
	return &p
}

// finish sums up the fits.
func (c *calibration) finish(ctx context.Context) error {
	var p page
	if c.days > 1 && len(c.fits) > 0 {
		p.row()
		p.row("Weights " + describeWeights(c.fits[0].fit.Settings.Weights))
	}
	for _, t := range slices.Concat(c.stabilityTables(), c.comparison()) {
		p.table(t)
	}
	if err := show[any](c.app, &p); err != nil {
		return err
	}
	if c.residuals != "" && len(c.fits) > 0 {
		if err := atomicfile.Write(c.residuals, func(w io.Writer) error { return writeResiduals(ctx, w, c.fits) }); err != nil {
			return err
		}
	}
	if c.report != "" && len(c.fits) > 0 {
		if err := atomicfile.Write(c.report, func(w io.Writer) error { return c.page().Write(ctx, w) }); err != nil {
			return err
		}
	}
	if failed := len(c.jobs) - len(c.fits); failed > 0 {
		return fmt.Errorf("%d of %d fits failed", failed, len(c.jobs))
	}
	return nil
}

func (c *calibration) page() report.Report {
	s := c.search
	page := report.Report{
		Source: filepath.Base(c.source), Warnings: c.warnings, Comparison: c.comparison(),
		Settings: fmt.Sprintf("Optimizer %s, objective %s, weights %s, seed %d", s.optimizer, s.objective, c.fits[0].fit.Settings.Weights, c.device.seed),
	}
	if s.holdout > 0 {
		page.Settings += fmt.Sprintf(", hold-out %v", s.holdout)
	}
	if s.penalty != nil {
		page.Settings += fmt.Sprintf(", penalty %v", *s.penalty)
	}
	if s.feller {
		page.Settings += ", under the Feller condition"
	}
	page.Settings += "."
	if first, last := c.jobs[0].day.Surface.Date, c.jobs[len(c.jobs)-1].day.Surface.Date; c.days > 1 {
		page.Settings = fmt.Sprintf("%d days, from %s to %s. %s", c.days, first, last, page.Settings)
		page.Days = append(c.stabilityTables(), c.dayTable())
	} else if first != "" {
		page.Settings = fmt.Sprintf("Quotes of %s. %s", first, page.Settings)
	}
	for _, r := range c.fits {
		fit := report.Fit{
			Fit: r.fit, Points: r.points, Held: r.held,
			Parameters: []report.Table{r.parameterTable(), {Rows: r.facts(), Labels: 2}},
			Buckets:    append(r.bucketTables(), r.cellTable()),
		}
		if r.nextDay != nil {
			fit.NextDay = &r.nextDay.Score
		}
		page.Fits = append(page.Fits, fit)
	}
	return page
}
