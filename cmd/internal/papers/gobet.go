package papers

import (
	"context"
	"math"
	"slices"

	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// gobet recomputes every cell of the slides' tables. Errors are the expansion's
// less the exact price's, so the Heston tables, which print the reverse, change sign.
func gobet(ctx context.Context, _ Setup) ([]Table, error) {
	summary := Table{
		Name: "gobet", Title: "Gobet's tables: largest errors, in basis points of implied volatility",
		Columns: []string{"name", "method", "cells", "ours", "published", "difference"},
	}
	detail := Table{
		Name: "gobet-cells", Title: "Gobet's tables, cell by cell", Detail: true,
		Columns: []string{"name", "maturity", "strike", "ours", "published"},
	}
	// The slides' own form of the jump expansion has a misprint, and is no method of ours.
	cells := slices.DeleteFunc(reference.GobetTables(), func(c reference.Cell) bool { return c.Method == "expansion-as-printed" })
	var count int
	var worst [3]float64
	for i, c := range cells {
		model, err := sim.New(c.Model, c.Params)
		if err != nil {
			return nil, err
		}
		ours, err := volError(ctx, pricer.Method(c.Method), market.Flat(c.Spot, c.Rate, c.Dividend), model, c.Maturity, c.Strike)
		if err != nil {
			return nil, err
		}
		published := c.PublishedSign * c.PublishedBP
		detail.add(c.Table, c.Maturity, c.Strike, ours, published)
		for k, x := range []float64{ours, published, ours - published} {
			worst[k] = max(worst[k], math.Abs(x))
		}
		if count++; i == len(cells)-1 || cells[i+1].Table != c.Table {
			summary.add(c.Table, c.Method, count, worst[0], worst[1], worst[2])
			count, worst = 0, [3]float64{}
		}
	}
	return []Table{summary, detail}, nil
}
