package main

import (
	"bytes"
	"cmp"
	"fmt"
	"iter"
	"strings"
	"unicode/utf8"

	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/sheet"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/pricer"
)

// widestID is how wide a table's column of ids may be. A longer id pushes its row aside.
const widestID = 40

// bookPrinter prints a book's rows as a table or as JSON, and writes its files.
type bookPrinter struct {
	*priceCommand
	sheets *bookSheets // nil without --out
	report *riskReport // nil without --plot

	table   stream
	idWidth int // zero if the book has no ids
	pending bytes.Buffer
}

func newBookPrinter(c *priceCommand) *bookPrinter {
	p := &bookPrinter{priceCommand: c}
	if c.outPath != "" {
		p.sheets = newBookSheets(c.outPath)
	}
	if sheet.IsWorkbook(c.outPath) {
		c.request.MostRows = sheet.MostRows
	}
	if c.plotPath != "" {
		p.report, c.request.NeedsTotal = &riskReport{}, true
	}
	return p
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
	if p.request.HasQuantities() {
		p.table = stream{"%s  %-13.13s  %-13.13s  %-6s  %16s  %-8s  %12s  %16s", append(p.table.header, "QUANTITY", "VALUE")}
	}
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
		if p.sheets != nil {
			p.sheets.add(row)
		}
		if p.report != nil {
			p.report.add(row)
		}
		if !p.json {
			p.pending.WriteString(p.text(row).String())
		} else if err := encoder.Encode(row.JSON()); err != nil {
			return err
		}
	}
	_, err := p.pending.WriteTo(p.app)
	return err
}

// End shows the totals, and writes the files.
func (p *bookPrinter) End(total *service.BookTotal) (err error) {
	var shown *service.BookTotal
	if p.request.ShowsTotal {
		var text page
		describeTotals(&text, total)
		shown, err = total, show(p.app, &text, total.JSON())
	}
	if p.sheets != nil {
		err = cmp.Or(err, p.sheets.save(shown))
	}
	if p.report != nil {
		err = cmp.Or(err, p.report.save(p.plotPath, p.request.BookPath(), total))
	}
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
	figures := func(e pricer.Estimate, quantity string) []any {
		cells := []any{formatPrice(e.Value, e.StdErr), formatStdErr(e.StdErr)}
		if held := row.Times(e); row.Quantity != nil {
			cells = append(cells, quantity, formatPrice(held.Value, held.StdErr))
		}
		return cells
	}
	text := p.table.row(append([]any{label, model, row.Name, r.Method}, figures(pricer.Estimate{Value: r.Price, StdErr: r.StdErr}, formatPrice(row.Units(), 0))...)...)
	below := func(asset, name, _ string, e pricer.Estimate, method pricer.Differentiation) {
		text.row(fmt.Sprintf(p.table.layout, append([]any{p.label("", ""), asset, name, method}, figures(e, "")...)...))
	}
	if r.Upper != nil {
		below("", "upper bound", "", *r.Upper, "")
	}
	if r.Greeks != nil {
		eachGreek(r.Greeks, row.Underlying, below)
	}
	if row.Vegas != nil {
		for _, delta := range row.Vegas.Deltas {
			below(delta.Name, "delta", "", delta.Value, "")
		}
		below("", "sum of vegas", "", row.Vegas.Total(), "")
	}
	for i := 0; i < len(row.Ladder) && !p.request.ShowsTotal; i++ {
		below("spot "+spotShift(row.Ladder[i].Shift), "vol "+volShift(row.Ladder[i].Shift), "", row.Ladder[i].Price, "")
	}
	return text
}
