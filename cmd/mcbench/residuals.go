package main

import (
	"cmp"
	"context"
	"encoding/csv"
	"fmt"
	"io"

	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/sheet"
)

// writeResiduals writes a row for each quote of each fit. No cell holds free text from the
// user's file, so a spreadsheet finds nothing to take for a formula.
func writeResiduals(ctx context.Context, w io.Writer, fits []*service.FitReport) error {
	out := csv.NewWriter(w)
	if err := out.Write(service.ResidualColumns); err != nil {
		return err
	}
	for _, r := range fits {
		for row := range r.Residuals() {
			if err := cmp.Or(ctx.Err(), out.Write(residualCells(row))); err != nil {
				return err
			}
		}
	}
	out.Flush()
	return out.Error()
}

func residualCells(row []any) (cells []string) {
	for _, value := range row {
		switch value := value.(type) {
		case nil:
			cells = append(cells, "")
		case float64:
			cells = append(cells, string(sheet.AppendNumber(nil, value)))
		default:
			cells = append(cells, fmt.Sprint(value))
		}
	}
	return cells
}
