package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// figure is a column of the tables that set fits side by side.
type figure struct {
	name   string
	of     func(*service.FitReport) *float64 // nil where a fit has none
	format func(float64) string
}

func threeDigits(x float64) string { return words.Significant(x, 3) }

var (
	quotesFigure = figure{"QUOTES", func(r *service.FitReport) *float64 { return new(float64(r.Fit.Quotes)) }, func(n float64) string { return words.Grouped(int64(n + 0.5)) }}
	volFigure    = figure{"RMS VOL", func(r *service.FitReport) *float64 { return &r.Fit.Errors.RMSEVol }, formatVol}
	atmFigure    = figure{"ATM VOL", func(r *service.FitReport) *float64 { return &r.Fit.Errors.ATMVol }, formatVol}
	priceFigure  = figure{"RMS PRICE", func(r *service.FitReport) *float64 { return &r.Fit.Errors.RMSEPrice }, threeDigits}
	aaeFigure    = figure{"AAE", func(r *service.FitReport) *float64 { return &r.Fit.Errors.AAE }, threeDigits}
	aareFigure   = figure{"AARE", func(r *service.FitReport) *float64 { return &r.Fit.Errors.AARE }, formatPercent}
	maeFigure    = figure{"MAE", func(r *service.FitReport) *float64 { return &r.Fit.Errors.MAE }, threeDigits}
	spreadFigure = figure{"IN SPREAD", func(r *service.FitReport) *float64 { return r.Score.InsideSpread }, func(x float64) string { return formatShare(&x) }}
	timeFigure   = figure{"TIME", func(r *service.FitReport) *float64 { return new(r.Fit.Elapsed.Seconds()) }, formatSeconds}

	expansionFigure = figure{"EXPANSION", func(r *service.FitReport) *float64 {
		if r.Fit.Approximate == nil {
			return nil
		}
		return &r.Fit.Approximate.RMSEVol
	}, formatVol}
	holdoutFigure = figure{"HOLD-OUT", func(r *service.FitReport) *float64 {
		if r.Holdout == nil {
			return nil
		}
		return &r.Holdout.Errors.RMSEVol
	}, formatVol}
	nextDayFigure = figure{"NEXT DAY", func(r *service.FitReport) *float64 {
		if r.NextDay == nil {
			return nil
		}
		return &r.NextDay.Errors.RMSEVol
	}, formatVol}

	gapFigure = figure{"LEVERAGE GAP", func(r *service.FitReport) *float64 {
		if r.Fit.LeverageGap == 0 {
			return nil
		}
		return &r.Fit.LeverageGap
	}, formatVol}

	allFigures = []figure{quotesFigure, volFigure, expansionFigure, holdoutFigure, nextDayFigure, priceFigure, aaeFigure, aareFigure, maeFigure, spreadFigure, atmFigure, gapFigure, timeFigure}
)

const figuresNote = "RMS VOL is the root mean square error in vol points on the fitted quotes. EXPANSION, HOLD-OUT and NEXT DAY, where shown, " +
	"are the same by the approximation that was fitted, on the quotes held out, and with the day before's parameters. " +
	"ATM VOL is the root mean square error at the forward, over the expiries."

func figureNames(figures []figure) (names []string) {
	for _, f := range figures {
		names = append(names, f.name)
	}
	return names
}

// means returns each figure's mean over the fits that have it.
func means(figures []figure, fits ...*service.FitReport) []string {
	cells := slices.Repeat([]string{absent}, len(figures))
	for i, f := range figures {
		sum, n := 0.0, 0.0
		for _, r := range fits {
			if x := f.of(r); x != nil {
				sum, n = sum+*x, n+1
			}
		}
		if n > 0 {
			cells[i] = f.format(sum / n)
		}
	}
	return cells
}

// comparison returns a table with a row for each model, if there is more than one fit.
func (c *calibrationPrinter) comparison() []report.Table {
	if len(c.Fits) < 2 {
		return nil
	}
	t := report.Table{Title: "The models, with errors of volatility in points", Header: append([]string{"MODEL"}, figureNames(allFigures)...), Labels: 1, Note: figuresNote}
	if len(c.Days) > 1 {
		t.Title = "Means over the days, with errors of volatility in points"
	}
	for _, track := range c.Tracks {
		if len(track.Fits) > 0 {
			t.Rows = append(t.Rows, append([]string{track.Model.Info().Name}, means(allFigures, track.Fits...)...))
		}
	}
	return []report.Table{withoutEmptyColumns(t)}
}

func (c *calibrationPrinter) stabilityTables() (tables []report.Table) {
	for _, track := range c.Tracks {
		t := report.Table{
			Title:  fmt.Sprintf("Stability of %s over %d days", track.Model.Info().Name, len(track.Fits)),
			Header: []string{"PARAMETER", "MEAN", "DEVIATION", "MEAN DAILY CHANGE"}, Labels: 1,
		}
		for _, d := range track.Stability() {
			t.Rows = append(t.Rows, []string{d.Name, words.Significant(d.Mean, 4), threeDigits(d.Deviation), threeDigits(d.Change)})
		}
		if len(t.Rows) > 0 {
			tables = append(tables, t)
		}
	}
	return tables
}

// dayTable has a row for each fit.
func (c *calibrationPrinter) dayTable() report.Table {
	t := report.Table{Title: "Each day", Header: append([]string{"DATE", "MODEL"}, figureNames(allFigures)...), Labels: 2}
	for _, r := range c.Fits {
		t.Rows = append(t.Rows, append([]string{r.Fit.Date, r.Fit.Model.Info().Name}, means(allFigures, r)...))
	}
	return withoutEmptyColumns(t)
}

// dayFigures are those that fit on a terminal's line.
func (c *calibrationPrinter) dayFigures() []figure {
	figures := []figure{quotesFigure, volFigure}
	if m := c.Request.Search.Method; m != "" && m != pricer.Exact && m != pricer.Simulation {
		figures = append(figures, expansionFigure)
	}
	if c.Request.Search.Holdout > 0 {
		figures = append(figures, holdoutFigure)
	}
	return append(figures, nextDayFigure, spreadFigure, atmFigure, timeFigure)
}

func (c *calibrationPrinter) newDayLines() *stream {
	width := len("MODEL")
	for _, track := range c.Tracks {
		width = max(width, len(track.Model.Info().Name))
	}
	s := &stream{layout: fmt.Sprintf("%%-10s  %%-%ds  ", width), header: []any{"DATE", "MODEL"}}
	for _, f := range c.dayFigures() {
		s.layout += fmt.Sprintf("%%-%ds ", max(len(f.name), 7)+1)
		s.header = append(s.header, f.name)
	}
	s.layout, s.header = s.layout+"%s", append(s.header, "PARAMETERS")
	return s
}

// maxLineValues is how many values a day's line shows. The JSON has them all.
const maxLineValues = 12

func (c *calibrationPrinter) dayLine(r *service.FitReport) *page {
	model := r.Fit.Model
	cells := []any{r.Fit.Date, model.Info().Name}
	for _, cell := range means(c.dayFigures(), r) {
		cells = append(cells, cell)
	}
	var pairs []string
	for _, name := range model.Info().Names() {
		if pieces := sim.ParamsOf(model)[name]; len(pieces) > 0 {
			pairs = append(pairs, name+"="+formatPieces(pieces))
		}
	}
	if n := len(sim.Values(model)); n > maxLineValues {
		pairs = []string{words.Counted(n, "value") + "; see --json"}
	}
	return c.lines.row(append(cells, strings.Join(pairs, ","))...)
}
