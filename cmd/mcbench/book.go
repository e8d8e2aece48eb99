package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/pricer"
)

// widestID is how wide a table's column of ids may be. A longer id pushes its row aside.
const widestID = 40

type bookRowJSON struct {
	*priceJSON
	Error string `json:"error,omitempty"`
	Line  int    `json:"line"`
	ID    string `json:"id,omitempty"`
}

func (p *priceCommand) priceBook(ctx context.Context, b *book, fit *calib.Fit, report *fitReport) error {
	out := newBookPrinter(p.app, b)
	p.warn(b.warnings...)
	out.fitWarnings = warningsOf(fit)
	p.warn(out.fitWarnings...)
	if report != nil {
		var text page
		report.describe(&text)
		text.row()
		if err := show[any](p.app, &text); err != nil { // the JSON of a book has a line a row and no other
			return err
		}
	}
	bar := p.startProgress("pricing " + counted(len(b.Rows), "trade"))
	defer bar.stop()
	var done, failed int64
	var first error
	err := p.priceRows(ctx, b, fit, func(rows []*bookRow) error {
		for _, row := range rows {
			if row.err != nil {
				failed, first = failed+1, cmp.Or(first, row.failure())
			}
		}
		done += int64(len(rows))
		bar.set(done, int64(len(b.Rows)))
		return out.print(rows)
	})
	if err == nil && failed > 0 {
		return fmt.Errorf("%s: %s of %s not priced, the first at %w", b.name, grouped(failed), counted(done, "trade"), first)
	}
	return err
}

func (row *bookRow) failure() error { return fmt.Errorf("line %d: %w", row.line, row.err) }

// bookPrinter prints a book's rows as a table or as JSON.
type bookPrinter struct {
	app         *app
	table       stream
	idWidth     int // zero if the book has no ids
	fitWarnings []string
	pending     bytes.Buffer
}

func newBookPrinter(a *app, b *book) *bookPrinter {
	p := &bookPrinter{app: a}
	if b.id >= 0 {
		p.idWidth = len("ID")
		for _, row := range b.Rows {
			p.idWidth = max(p.idWidth, min(utf8.RuneCountInString(row.Cell(b.id)), widestID))
		}
	}
	p.table = stream{"%s  %-13.13s  %-13.13s  %-6s  %16s  %s", []any{p.label("LINE", "ID"), "MODEL", "PRODUCT", "METHOD", "PRICE", "STDERR"}}
	return p
}

// label returns the columns that say which row this is.
func (p *bookPrinter) label(line any, id string) string {
	if p.idWidth == 0 {
		return fmt.Sprintf("%5v", line)
	}
	return fmt.Sprintf("%5v  %-*s", line, p.idWidth, printable(id))
}

// print shows the rows' warnings, and then the rows in one write.
func (p *bookPrinter) print(rows []*bookRow) error {
	p.pending.Reset()
	encoder := newEncoder(&p.pending)
	for _, row := range rows {
		for _, warning := range row.result.Warnings {
			p.app.warn(fmt.Sprintf("line %d: %s", row.line, warning))
		}
		if !p.app.json {
			p.pending.WriteString(p.text(row).String())
		} else if err := encoder.Encode(p.object(row)); err != nil {
			return err
		}
	}
	_, err := p.pending.WriteTo(p.app)
	return err
}

func (p *bookPrinter) object(row *bookRow) bookRowJSON {
	if row.err != nil {
		return bookRowJSON{Error: printable(row.failure().Error()), Line: row.line, ID: row.id}
	}
	object := newPriceJSON(row.result)
	object.Warnings = slices.Concat(p.fitWarnings, object.Warnings)
	return bookRowJSON{priceJSON: &object, Line: row.line, ID: row.id}
}

func (p *bookPrinter) text(row *bookRow) *page {
	label, r := p.label(row.line, row.id), row.result
	if row.err != nil {
		return p.table.wide("%s  error: %v", label, row.err)
	}
	text := p.table.row(label, row.model.Info().Name, row.name, r.Method, formatPrice(r.Price, r.StdErr), formatStdErr(r.StdErr))
	if r.Greeks != nil {
		eachGreek(r.Greeks, row.model, func(name, _ string, e pricer.Estimate) {
			text.row(fmt.Sprintf(p.table.layout, p.label("", ""), "", name, "", formatPrice(e.Value, e.StdErr), formatStdErr(e.StdErr)))
		})
	}
	return text
}
