package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/internal/vegas"
)

// mostColumns is how many strikes, or ranges of them, a heat map of vegas has room for.
const mostColumns = 20

// VegaPanels returns a heat map of each asset's vegas, by expiry and strike.
func VegaPanels(b *vegas.Batches) (panels []Panel) {
	names, quotes := b.Assets()
	for k, name := range names {
		h, column := &Heat{Unit: "for a unit of volatility"}, map[int]int{}
		for j, strikes := range b.ByStrike(quotes[k], mostColumns) {
			h.Columns = append(h.Columns, StrikesOf(strikes))
			for _, i := range strikes.Quotes {
				column[i] = j
			}
		}
		for _, expiry := range b.ByExpiry(quotes[k]) {
			cells, row := make([][]int, len(h.Columns)), slices.Repeat([]float64{math.NaN()}, len(h.Columns))
			for _, i := range expiry.Quotes {
				cells[column[i]] = append(cells[column[i]], i)
			}
			for j, cell := range cells {
				if cell != nil {
					row[j] = b.Sum(cell...).Value
				}
			}
			h.Rows, h.Values = append(h.Rows, term(expiry.Lo)), append(h.Values, row)
		}
		title := "The vegas"
		if name != "" {
			title += " of " + name
		}
		title += " sum to " + words.Significant(b.Sum(quotes[k]...).Value, 4)
		panels = append(panels, Panel{Title: title, X: "strike", Y: "expiry", Heat: h})
	}
	return panels
}

// StrikesOf names a bucket of strikes.
func StrikesOf(b vegas.Bucket) string {
	if b.Lo == b.Hi {
		return fmt.Sprintf("%.6g", b.Lo)
	}
	return fmt.Sprintf("%.6g–%.6g", b.Lo, b.Hi)
}
