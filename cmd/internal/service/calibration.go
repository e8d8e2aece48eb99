package service

import (
	"context"
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/evidence"
	"github.com/pathwise/pathwise/cmd/internal/outfile"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market/chain"
	"github.com/pathwise/pathwise/sim"
)

// Calibration is the response to a [CalibrateRequest], as far as it has come.
type Calibration struct {
	Request  *CalibrateRequest
	Days     []chain.Day
	Tracks   []*Track
	Fits     []*FitReport // day by day
	Warnings []string     // and failures, each once

	service *Service
	jobs    []fitJob
}

// Track is one model through the days.
type Track struct {
	Model sim.Model
	Fits  []*FitReport

	options calib.Options // of its first fit
}

// Stability says how the parameters move from day to day. It is nil for fewer than two fits, or if none is fitted.
func (t *Track) Stability() []evidence.Drift {
	if len(t.Fits) < 2 || isLocalVol(t.Model) {
		return nil
	}
	var models []sim.Model
	for _, r := range t.Fits {
		models = append(models, r.Fit.Model)
	}
	return evidence.Stability(models)
}

// fitJob is one model on one day.
type fitJob struct {
	*Track
	day chain.Day
	out string
}

// FitOutcome is a fit, or why one of several has failed.
type FitOutcome struct {
	Report  *FitReport
	Failure *FitFailure
}

// FitFailure is a fit that has failed, and its JSON.
type FitFailure struct {
	Model string `json:"model"`
	Date  string `json:"date"`
	Cause string `json:"error"`
}

func (f *FitFailure) Error() string { return FitLabel(f.Model, f.Date) + ": " + f.Cause }

// Err returns an error if some of the fits have failed.
func (c *Calibration) Err() error {
	if failed := len(c.jobs) - len(c.Fits); failed > 0 {
		return fmt.Errorf("%d of %d fits failed", failed, len(c.jobs))
	}
	return nil
}

// plan lists the fits to make, and gives each a file of its own if they are to be saved.
func (c *Calibration) plan() (jobs []fitJob, _ error) {
	out := c.Request.out
	if n := len(c.Days) * len(c.Tracks); n > 1 && outfile.IsStream(out) {
		return nil, request.Errorf("out", "--out is %s, must be a regular file's name to save %d fits", out, n)
	}
	if len(c.Days) == 1 && !slices.ContainsFunc(c.Tracks, func(t *Track) bool { return !lacksStart(t.options) }) {
		return nil, request.Errorf("penalty", "--penalty needs something to stay near: --warm, --start or a file of several days")
	}
	for _, day := range c.Days {
		for _, t := range c.Tracks {
			job := fitJob{t, day, out}
			if out != "" && len(c.Tracks) > 1 {
				job.out = outfile.WithSuffix(job.out, t.Model.Info().Name)
			}
			if out != "" && len(c.Days) > 1 {
				job.out = outfile.WithSuffix(job.out, day.Surface.Date)
			}
			if err := c.Request.checkOut(job.out, c.service.Stdin); err != nil {
				return nil, err
			}
			jobs = append(jobs, job)
		}
	}
	return jobs, nil
}

func (c *Calibration) run(ctx context.Context, each func(*Calibration, FitOutcome) error) error {
	for i, job := range c.jobs {
		c.note(job.day.Warnings...)
		report, err := c.do(ctx, job)
		outcome := FitOutcome{Report: report}
		switch {
		case err == nil:
			c.keep(job, report)
			if isLastDay := i >= len(c.jobs)-len(c.Tracks); isLastDay {
				report.stability = job.Stability()
			}
		case len(c.jobs) == 1 || ctx.Err() != nil:
			return err
		default:
			c.Warnings = append(c.Warnings, c.label(job)+"failed: "+err.Error())
			outcome = FitOutcome{Failure: &FitFailure{job.Model.Info().Name, job.day.Surface.Date, err.Error()}}
		}
		if err := each(c, outcome); err != nil {
			return err
		}
	}
	return nil
}

// do makes a fit, tests it and the one before it, and saves it.
func (c *Calibration) do(ctx context.Context, job fitJob) (*FitReport, error) {
	r, options := c.Request, job.options
	var before *calib.Fit
	if n := len(job.Fits); n > 0 {
		before = &job.Fits[n-1].Fit
	}
	if before != nil && r.Search.follows() && !isLocalVol(job.Model) {
		options = startingFrom(options, before.Model)
		options.Pieces = sim.Times(options.Start["times"]).Pieces()
	}
	report, err := c.service.fit(ctx, &r.Search, options, job.Model, job.day)
	if err != nil {
		return nil, err
	}
	report.Fit.Settings.File = request.InputName(r.Path)
	report.Fit.Settings.Filters = r.Keys.Texts(slices.Concat(r.quotes.names, marketKeys, []string{"holdout"})...)
	if before != nil {
		if score, err := evidence.TestFit(ctx, *before, options.Device, job.day.Surface); err != nil {
			report.Warnings = append(report.Warnings, fmt.Sprintf("the fit of %s cannot price this day: %v", before.Date, err))
		} else {
			report.NextDay = &NextDay{before.Date, score}
		}
	}
	if err := ctx.Err(); err != nil || job.out == "" {
		return report, err
	}
	report.File = job.out
	return report, report.Fit.Save(job.out)
}

// keep adds a fit to the response, and gives it all the warnings that concern it.
func (c *Calibration) keep(job fitJob, report *FitReport) {
	general := c.generalWarnings()
	c.note(general...)
	for _, warning := range report.Warnings {
		c.note(c.label(job) + warning)
	}
	report.Warnings = slices.Concat(general, job.day.Warnings, report.Warnings)
	job.Fits = append(job.Fits, report)
	c.Fits = append(c.Fits, report)
}

// label begins a message about one of several fits.
func (c *Calibration) label(job fitJob) string {
	if len(c.jobs) == 1 {
		return ""
	}
	return FitLabel(job.Model.Info().Name, job.day.Surface.Date) + ": "
}

func (c *Calibration) generalWarnings() (warnings []string) {
	r := c.Request
	if r.Device.Precision != kernels.Double {
		warnings = append(warnings, "--precision is ignored: a fit is always made in double precision")
	}
	warnings = append(warnings, r.Search.ignored(&r.Keys, r.models...)...)
	if r.out != "" && len(c.jobs) > 1 {
		warnings = append(warnings, fmt.Sprintf("%s is not written: each of the %d fits has its own file, such as %s", r.out, len(c.jobs), c.jobs[0].out))
	}
	return warnings
}

// note passes warnings on, and keeps them for the response.
func (c *Calibration) note(warnings ...string) {
	c.service.Observer.Warn(warnings...)
	for _, warning := range warnings {
		if !slices.Contains(c.Warnings, warning) {
			c.Warnings = append(c.Warnings, warning)
		}
	}
}
