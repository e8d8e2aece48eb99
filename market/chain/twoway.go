package chain

// A table by delta may have a bid and an ask for each point. It is rewritten here as a table of mids.

import (
	"slices"
	"strconv"
	"strings"

	"github.com/pathwise/pathwise/internal/lazy"
	"github.com/pathwise/pathwise/internal/table"
)

var bidOrAsk = lazy.Regexp(`(?i)^(bid|ask|offer)[ _]+(.+)$|^(.*?)[ _]*(bid|ask|offer)$`)

// twoWay is the pair of columns that quote one point of a smile.
type twoWay struct {
	label    string
	bid, ask int
}

// twoWays returns the pairs in a header such as "ATM Bid,ATM Ask". A bare "Bid" or "Ask" belongs to
// the nearest label to its left in the row above, and stacked reports that there was one.
func twoWays(above, header table.Row) (pairs []twoWay, stacked bool) {
	bids, asks := map[string]int{}, map[string]int{}
	span := ""
	for i, cell := range header.Cells {
		if above.Cell(i) != "" {
			span = above.Cell(i)
		}
		m := bidOrAsk().FindStringSubmatch(cell)
		if m == nil {
			continue
		}
		label, side := m[2]+m[3], asks
		isBare := label == ""
		if isBare {
			label = span
		}
		if !isPillar(label) {
			continue
		}
		if strings.EqualFold(m[1]+m[4], string(colBid)) {
			side = bids
		}
		side[label] = i
		bid, hasBid := bids[label]
		if ask, hasAsk := asks[label]; hasBid && hasAsk {
			pairs, stacked = append(pairs, twoWay{label, bid, ask}), stacked || isBare
			delete(bids, label)
			delete(asks, label)
		}
	}
	return pairs, stacked
}

// averageTwoWays replaces each pair of a bid and an ask by its mid, from the first header that has such pairs.
func (v *survey) averageTwoWays() {
	rows := v.grid.Rows
	var above table.Row
	for i, header := range rows[:min(len(rows), table.MaxTitleRows+1)] {
		pairs, stacked := twoWays(above, header)
		if pairs == nil {
			above = header
			continue
		}
		titles := rows[:i]
		merged := table.Row{Line: header.Line, Cells: slices.Clone(header.Cells)}
		if stacked {
			titles = rows[:i-1]
			for j, cell := range merged.Cells {
				if cell == "" && !isPillar(above.Cell(j)) {
					merged.Cells[j] = above.Cell(j)
				}
			}
		}
		for _, p := range pairs {
			merged.Cells[p.bid], merged.Cells[p.ask] = p.label, ""
		}
		body := v.grid.Table(header, slices.Clone(rows[i+1:]), func(string) bool { return true })
		v.grid.Rows = append(slices.Clone(titles), merged)
		for _, row := range rows[i+1:] {
			v.grid.Rows = append(v.grid.Rows, averaged(body, row, pairs))
		}
		return
	}
}

// averaged returns the row with each mid in place of its bid. Text stays in that place, so that reading stops at it.
func averaged(t *table.Table, row table.Row, pairs []twoWay) table.Row {
	row.Cells = slices.Clone(row.Cells)
	for _, p := range pairs {
		if p.bid >= len(row.Cells) {
			continue
		}
		bidText, isPercent := strings.CutSuffix(row.Cell(p.bid), "%")
		bid, bidErr := t.Number(bidText)
		ask, askErr := t.Number(strings.TrimSuffix(row.Cell(p.ask), "%"))
		switch {
		case bidErr != nil:
		case askErr != nil:
			row.Cells[p.bid] = row.Cell(p.ask)
		default:
			row.Cells[p.bid] = strconv.FormatFloat((bid+ask)/2, 'f', 12, 64)
			if isPercent {
				row.Cells[p.bid] += "%"
			}
		}
		if p.ask < len(row.Cells) {
			row.Cells[p.ask] = ""
		}
	}
	return row
}
