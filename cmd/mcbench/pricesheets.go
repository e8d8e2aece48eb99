package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/sheet"
	"github.com/pathwise/pathwise/pricer"
)

func setEstimate(s *sheet.Sheet, column string, e pricer.Estimate) {
	s.SetNumber(column, e.Value)
	s.SetNumber(column+"_stderr", e.StdErr)
}

func setGreeks(s *sheet.Sheet, greeks []namedGreek) {
	for _, g := range greeks {
		setEstimate(s, g.column(), g.Estimate)
	}
}

func setResult(s *sheet.Sheet, t service.Trade, product string, r pricer.Result) {
	s.SetText("model", t.ModelName())
	s.SetText("product", product)
	s.SetText("method", string(r.Method))
	s.SetNumber("maturity", t.Maturity)
	s.SetNumber("price", r.Price)
	s.SetNumber("stderr", r.StdErr)
	s.SetText("warnings", strings.Join(r.Warnings, "; "))
	if r.Upper != nil {
		setEstimate(s, "upper", *r.Upper)
	}
	setGreeks(s, listGreeks(r.Greeks))
}

func setVegaSum(s *sheet.Sheet, v *service.Vegas) {
	if v == nil {
		return
	}
	for _, delta := range v.Deltas {
		setEstimate(s, namedGreek{asset: delta.Name, name: "delta"}.column(), delta.Value)
	}
	setEstimate(s, "vega_sum", v.Total())
}

// vegaSheets returns a sheet with a row for each quote, or none for nil.
func vegaSheets(v *service.Vegas) []*sheet.Sheet {
	if v == nil {
		return nil
	}
	s := &sheet.Sheet{Name: "Vegas"}
	for _, vega := range v.JSON().Vegas {
		if s.AddRow(); vega.Asset != "" {
			s.SetText("asset", vega.Asset)
		}
		s.SetNumber("maturity", vega.Maturity)
		s.SetNumber("strike", vega.Strike)
		s.SetNumber("value", vega.Value)
		s.SetNumber("stderr", vega.StdErr)
	}
	return []*sheet.Sheet{s}
}

// saveTradeSheets writes what a trade has of a ladder, vegas and a price, in that order.
func saveTradeSheets(path string, response *service.PriceResponse) error {
	price, ladder := &sheet.Sheet{Name: "Price"}, &sheet.Sheet{Name: "Ladder"}
	price.AddRow()
	setResult(price, response.Trade, response.Name, response.Result)
	setVegaSum(price, response.Vegas)
	sheets := append(vegaSheets(response.Vegas), price)
	for _, r := range response.Ladder {
		ladder.AddRow()
		addRung(ladder, r, "price")
	}
	if response.Ladder != nil {
		sheets = slices.Insert(sheets, 0, ladder)
	}
	return sheet.Save(path, sheets...)
}

// bookSheets collects a book's rows for a file.
type bookSheets struct {
	path   string
	trades sheet.Sheet
}

func newBookSheets(path string) *bookSheets {
	b := &bookSheets{path: path, trades: sheet.Sheet{Name: "Trades"}}
	b.trades.Declare("line", "id", "underlying", "model", "product", "method", "maturity", "quantity", "price", "stderr", "value", "value_stderr", "error", "warnings")
	return b
}

func (b *bookSheets) add(row *service.BookRow) {
	s := &b.trades
	s.AddRow()
	s.SetNumber("line", float64(row.Line))
	s.SetText("id", row.ID)
	if s.SetText("underlying", row.UnderlyingName); row.Err != nil {
		s.SetText("error", row.Err.Error())
		return
	}
	setResult(s, row.Trade, row.Name, row.Result)
	s.SetNumber("quantity", row.Units())
	setEstimate(s, "value", row.Value())
	setVegaSum(s, row.Vegas)
	setRungs(s, row.Ladder)
}

func setRungs(s *sheet.Sheet, l service.Ladder) {
	for _, r := range l {
		s.SetNumber(fmt.Sprintf("spot %s vol %s", spotShift(r.Shift), volShift(r.Shift)), r.Price.Value)
	}
}

// save takes a total or nil. A workbook has sheets for the totals, and CSV has them as its last rows.
func (b *bookSheets) save(total *service.BookTotal) error {
	if total == nil {
		return sheet.Save(b.path, &b.trades)
	}
	totals, ladder := &b.trades, &sheet.Sheet{Name: "Ladder"}
	if sheet.IsWorkbook(b.path) {
		totals = &sheet.Sheet{Name: "Totals"}
	}
	sheets := []*sheet.Sheet{&b.trades, totals}
	for _, t := range append(slices.Clone(total.Underlyings), total.Total) {
		setTotal(totals, t)
		for _, r := range t.Ladder {
			ladder.AddRow()
			setTotalName(ladder, t)
			addRung(ladder, r, "value")
		}
	}
	if total.Ladder != nil {
		sheets = append(sheets, ladder)
	}
	return sheet.Save(b.path, append(sheets, vegaSheets(total.Vegas)...)...)
}

func setTotalName(s *sheet.Sheet, t service.Total) {
	if t.Name == "" {
		s.SetText("line", "total")
	} else {
		s.SetText("line", "subtotal")
	}
	s.SetText("underlying", t.Name)
}

func setTotal(s *sheet.Sheet, t service.Total) {
	s.AddRow()
	setTotalName(s, t)
	setEstimate(s, "value", t.Value)
	s.SetText("error", incomplete(t))
	setGreeks(s, listGreeks(t.Greeks))
	setVegaSum(s, t.Vegas)
	setRungs(s, t.Ladder)
}
