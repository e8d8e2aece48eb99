package main

import (
	"bytes"
	"fmt"
	"iter"
	"strings"
	"unicode/utf8"

	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/pricer"
)

// widestID is how wide a table's column of ids may be. A longer id pushes its row aside.
const widestID = 40

// bookPrinter prints a book's rows as a table or as JSON.
type bookPrinter struct {
	app     *app
	table   stream
	idWidth int // zero if the book has no ids
	pending bytes.Buffer
}

// Begin lays out the table, and shows the fit.
func (p *bookPrinter) Begin(ids iter.Seq[string], fits service.Fits) error {
	if ids != nil {
		p.idWidth = len("ID")
		for id := range ids {
			p.idWidth = max(p.idWidth, min(utf8.RuneCountInString(id), widestID))
		}
	}
	p.table = stream{"%s  %-13.13s  %-13.13s  %-6s  %16s  %s", []any{p.label("LINE", "ID"), "MODEL", "PRODUCT", "METHOD", "PRICE", "STDERR"}}
	if fits == nil {
		return nil
	}
	var text page
	describeFits(&text, fits)
	return show[any](p.app, &text) // the JSON of a book has a line a row and no other
}

// label returns the columns that say which row this is.
func (p *bookPrinter) label(line any, id string) string {
	if p.idWidth == 0 {
		return fmt.Sprintf("%5v", line)
	}
	return fmt.Sprintf("%5v  %-*s", line, p.idWidth, words.Printable(id))
}

// Rows shows rows in one write.
func (p *bookPrinter) Rows(rows []*service.BookRow) error {
	p.pending.Reset()
	encoder := newEncoder(&p.pending)
	for _, row := range rows {
		if !p.app.json {
			p.pending.WriteString(p.text(row).String())
		} else if err := encoder.Encode(row.JSON()); err != nil {
			return err
		}
	}
	_, err := p.pending.WriteTo(p.app)
	return err
}

func (p *bookPrinter) text(row *service.BookRow) *page {
	label, r := p.label(row.Line, row.ID), row.Result
	if row.Err != nil {
		return p.table.wide("%s  error: %v", label, row.Err)
	}
	model := row.ModelName()
	if strings.Contains(model, ",") { // the column has room for one
		model = "mixed"
	}
	text := p.table.row(label, model, row.Name, r.Method, formatPrice(r.Price, r.StdErr), formatStdErr(r.StdErr))
	if u := r.Upper; u != nil {
		text.row(fmt.Sprintf(p.table.layout, p.label("", ""), "", "upper bound", "", formatPrice(u.Value, u.StdErr), formatStdErr(u.StdErr)))
	}
	if r.Greeks != nil {
		eachGreek(r.Greeks, row.Underlying, func(asset, name, _ string, e pricer.Estimate, method pricer.Differentiation) {
			text.row(fmt.Sprintf(p.table.layout, p.label("", ""), asset, name, method, formatPrice(e.Value, e.StdErr), formatStdErr(e.StdErr)))
		})
	}
	return text
}
