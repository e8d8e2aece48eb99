package main

import (
	"cmp"
	"context"
	"encoding/csv"
	"io"
	"slices"
	"strconv"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/sheet"
)

var residualColumns = []string{
	"model", "date", "expiry", "maturity", "type", "strike", "forward", "bid", "ask",
	"vol", "model_vol", "vol_residual", "price", "model_price", "price_residual", "held_out",
}

// writeResiduals writes a row for each quote of each fit. A residual is the model's
// value less the quote's. No cell holds free text from the user's file, so a
// spreadsheet finds nothing to take for a formula.
func writeResiduals(ctx context.Context, w io.Writer, fits []*service.FitReport) error {
	out := csv.NewWriter(w)
	if err := out.Write(residualColumns); err != nil {
		return err
	}
	for _, r := range fits {
		for i, p := range slices.Concat(r.Points, r.Held) {
			if err := cmp.Or(ctx.Err(), out.Write(residualCells(r, p, i >= len(r.Points)))); err != nil {
				return err
			}
		}
	}
	out.Flush()
	return out.Error()
}

func residualCells(r *service.FitReport, p calib.Point, held bool) []string {
	number := func(x float64) string { return string(sheet.AppendNumber(nil, x)) }
	q, bid, ask := p.Quote, "", ""
	if q.Ask > 0 {
		bid, ask = number(q.Bid), number(q.Ask)
	}
	return []string{
		r.Fit.Model.Info().Name, r.Fit.Date, r.ExpiryOf(q), number(q.Maturity), q.Type.String(),
		number(q.Strike), number(p.Forward), bid, ask,
		number(q.Vol), number(p.ModelVol), number(p.ModelVol - q.Vol),
		number(p.Price), number(p.ModelPrice), number(p.ModelPrice - p.Price), strconv.FormatBool(held),
	}
}
