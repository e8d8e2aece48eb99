package main

import (
	"cmp"
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/chain"
)

// quoteRow is a quote as "quotes --list" shows it.
type quoteRow struct {
	Date   string `json:"date,omitempty"`
	Expiry string `json:"expiry,omitempty"`
	market.Quote
	Forward  float64  `json:"forward"`
	Price    float64  `json:"price"`              // discounted, at the quote's volatility
	Warnings []string `json:"warnings,omitempty"` // on the first quote of a day
}

// expiryAt returns the expiry of a quote's maturity, among those of its day.
func expiryAt(expiries []chain.Expiry, maturity float64) chain.Expiry {
	i, _ := slices.BinarySearchFunc(expiries, maturity, func(e chain.Expiry, t float64) int { return cmp.Compare(e.Maturity, t) })
	return expiries[i]
}

func listQuotes(a *app, days []chain.Day) error {
	var rows []quoteRow
	t := report.Table{Header: []string{"DATE", "EXPIRY", "MATURITY", "TYPE", "STRIKE", "FORWARD", "BID", "ASK", "PRICE", "IMPLIED VOL"}}
	for _, day := range days {
		warnings := day.Warnings
		for _, q := range day.Surface.Quotes {
			e := expiryAt(day.Expiries, q.Maturity)
			price := e.Discount * market.Black(q.Type, e.Forward, q.Strike, q.Maturity, q.Vol)
			row := quoteRow{day.Surface.Date, e.Date, q, e.Forward, price, warnings}
			rows, t.Rows, warnings = append(rows, row), append(t.Rows, row.cells()), nil
		}
	}
	var p page
	t = withoutEmptyColumns(t)
	p.row(t.Header...)
	for _, cells := range t.Rows {
		p.row(cells...)
	}
	return show(a, &p, rows...)
}

func (r quoteRow) cells() []string {
	number := func(x float64) string { return strconv.FormatFloat(x, 'g', priceDigits, 64) }
	bid, ask := absent, absent
	if r.Ask > 0 {
		bid, ask = number(r.Bid), number(r.Ask)
	}
	return []string{
		cmp.Or(r.Date, absent), cmp.Or(r.Expiry, absent), fmt.Sprintf("%.4f", r.Maturity), r.Type.String(), number(r.Strike),
		significant(r.Forward, 6), bid, ask, significant(r.Price, 5), fmt.Sprintf("%.4f", r.Vol),
	}
}

var residualColumns = []string{
	"model", "date", "expiry", "maturity", "type", "strike", "forward", "bid", "ask",
	"vol", "model_vol", "vol_residual", "price", "model_price", "price_residual", "held_out",
}

// writeResiduals writes a row for each quote of each fit. A residual is the model's
// value less the quote's. No cell holds free text from the user's file, so a
// spreadsheet finds nothing to take for a formula.
func writeResiduals(ctx context.Context, w io.Writer, fits []*fitReport) error {
	out := csv.NewWriter(w)
	if err := out.Write(residualColumns); err != nil {
		return err
	}
	for _, r := range fits {
		for i, p := range slices.Concat(r.points, r.held) {
			if err := cmp.Or(ctx.Err(), out.Write(r.residualCells(p, i >= len(r.points)))); err != nil {
				return err
			}
		}
	}
	out.Flush()
	return out.Error()
}

func (r *fitReport) residualCells(p calib.Point, held bool) []string {
	number := func(x float64) string { return string(appendNumber(nil, x)) }
	q, bid, ask := p.Quote, "", ""
	if q.Ask > 0 {
		bid, ask = number(q.Bid), number(q.Ask)
	}
	return []string{
		r.fit.Model.Info().Name, r.fit.Date, expiryAt(r.expiries, q.Maturity).Date, number(q.Maturity), q.Type.String(),
		number(q.Strike), number(p.Forward), bid, ask,
		number(q.Vol), number(p.ModelVol), number(p.ModelVol - q.Vol),
		number(p.Price), number(p.ModelPrice), number(p.ModelPrice - p.Price), strconv.FormatBool(held),
	}
}
