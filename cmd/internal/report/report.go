// Package report draws calibrations, or the [Risk] of a book, as one HTML page, which has no scripts and
// loads nothing; see docs/evidence.md for what it shows. A [Figure] is charts in
// the same style, as a file of their own.
package report

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"io"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/evidence"
)

// Report is what a page shows. All its text is escaped.
type Report struct {
	Source   string // the name of the file of quotes
	Settings string // how the fits were made
	Warnings []string
	Fits     []Fit // in the order of their days; the last day is drawn in detail

	Comparison []Table // of the models
	Days       []Table // that follow the charts over days
}

// Fit is one model on one day.
type Fit struct {
	calib.Fit
	Points, Held []calib.Point   // the quotes that were fitted, and those held out
	NextDay      *evidence.Score // of the fit before, on this day's quotes

	Parameters, Buckets []Table
}

// Table is text in columns.
type Table struct {
	Title  string
	Header []string // none for a list of facts
	Rows   [][]string
	Labels int // how many leading columns are words; the rest are numbers
	Note   string
}

// section is a part of the page under one heading.
type section struct {
	ID, Title, Note string
	Groups          []group
}

type group struct {
	Title  string
	Folded bool
	Legend []key
	Charts []chart
	Panels []Panel
	Tables []Table
}

//go:embed page.html
var pageText string

// page is what page.html shows.
type page struct {
	Title, Settings string
	Warnings        []string
	Sections        []section
}

func (p page) write(w io.Writer) error {
	layout, err := template.New("page").Parse(pageText)
	if err != nil {
		return err
	}
	return layout.Execute(w, p)
}

// Write writes the page. It prices options for the implied densities.
func (r Report) Write(ctx context.Context, w io.Writer) error {
	if len(r.Fits) == 0 {
		return errors.New("report: there is no fit to show")
	}
	date := r.Fits[len(r.Fits)-1].Date
	last := slices.DeleteFunc(slices.Clone(r.Fits), func(f Fit) bool { return f.Date != date })
	colours := paletteOf(r.Fits)
	smiles := smilesOf(last)

	var parameters, buckets []group
	for _, f := range last {
		parameters = append(parameters, group{Title: f.name(), Tables: f.Parameters})
		buckets = append(buckets, group{Title: f.name(), Tables: f.Buckets, Folded: len(last) > 2})
	}
	var sections []section
	if len(r.Comparison) > 0 {
		sections = append(sections, section{ID: "comparison", Title: "Comparison", Groups: []group{{Tables: r.Comparison}}})
	}
	note := ""
	if len(last) < len(r.Fits) {
		sections = append(sections, overDays(r.Fits, colours, r.Days))
		note = fmt.Sprintf("From here on the page shows the last day, %s. To see another, calibrate it alone with --date.", date)
	}
	density, doubts := densities(ctx, last, smiles, colours)
	if err := ctx.Err(); err != nil {
		return err
	}
	r.Warnings = slices.Concat(r.Warnings, doubts)
	sections = append(sections,
		section{"parameters", "Parameters", note, parameters},
		smileSection(last, smiles, colours),
		residuals(last, smiles, colours),
	)
	sections = append(sections, surfaceSections(last, smiles, colours)...)
	sections = append(sections,
		section{"buckets", "Errors by bucket", "Moneyness is the strike over the forward. A vol point is 0.01 of volatility.", buckets},
		density,
		convergence(last, colours),
	)
	return page{"Calibration to " + r.Source, r.Settings, r.Warnings, sections}.write(w)
}

func (f Fit) name() string { return f.Model.Info().Name }
