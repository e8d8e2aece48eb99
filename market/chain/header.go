package chain

// These functions tell the header of a list of options from the rows around it.

import (
	"slices"
	"strings"

	"github.com/pathwise/pathwise/internal/table"
)

// listHeader returns the header with which the rows begin and how many rows it takes, or 0.
func (n namer) listHeader(rows []table.Row, above *table.Row) (header table.Row, used int) {
	const mostRows = 3 // pandas puts the name of the index below two rows of labels
	joined := rows[0]
	if joined.Err != nil || hasNumber(joined) && (above != nil || countFunc(joined.Cells, table.IsNumber) >= n.count(joined)) {
		return table.Row{}, 0
	}
	for i := 1; ; i++ {
		if n.headsOptions(joined, rows[i:]) {
			header, used = joined, i
		}
		if i == mostRows || i == len(rows) {
			return header, used
		}
		var ok bool
		if joined, ok = n.join(joined, rows[i]); !ok {
			return header, used
		}
	}
}

// headsOptions reports whether a row names a quote, and something that tells the options below it apart.
func (n namer) headsOptions(row table.Row, below []table.Row) bool {
	if !slices.ContainsFunc(row.Cells, func(cell string) bool { return n.meaningOf(cell).isQuote() }) {
		return false
	}
	if len(below) > 1 && !hasNumber(below[0]) && n.count(below[0]) < 2 {
		below = below[1:] // a caption
	}
	return n.hasAny(row, colStrike, colMoneyness) || len(below) > 0 && hasContract(below[0]) ||
		n.hasAny(row, colDelta) && n.hasAny(row, colVol, callSide+colVol, putSide+colVol)
}

// join makes one header of two rows, if that has more known names than the upper and no fewer than the lower.
func (n namer) join(upper, lower table.Row) (table.Row, bool) {
	if lower.Err != nil || slices.ContainsFunc(upper.Cells, isValue) || slices.ContainsFunc(lower.Cells, isValue) || n.isUnitsRow(lower) {
		return table.Row{}, false
	}
	// A word such as "Calls" may stand anywhere over its columns, so it joins a name only where each column has one.
	typedAbove, typedBelow := hasAdjacentTypes(upper), hasAdjacentTypes(lower)
	joined := table.Row{Line: upper.Line, Cells: make([]string, max(len(upper.Cells), len(lower.Cells)))}
	changed, span := false, ""
	for i := range joined.Cells {
		top, bottom := upper.Cell(i), lower.Cell(i)
		if top != "" {
			span = top
		}
		switch {
		case isType(bottom) && typedBelow:
			top = span
		case isType(bottom) && top != "":
			return table.Row{}, false // a caption
		case isType(top) && (!typedAbove || bottom == ""):
			top = ""
		}
		switch both := top + " " + bottom; {
		case top == "" || bottom == "" || top == bottom:
			joined.Cells[i] = max(top, bottom)
		case n.known(both), slices.Contains([]string{"price", "date"}, table.Key(bottom)): // as in "Open" over "Price"
			joined.Cells[i] = both
		default:
			joined.Cells[i] = bottom
		}
		changed = changed || joined.Cells[i] != bottom && n.known(joined.Cells[i])
	}
	known := n.count(joined)
	return joined, changed && known > n.count(upper) && (known >= n.count(lower) || !n.hasAny(lower, colStrike))
}

func hasAdjacentTypes(row table.Row) bool {
	for i, cell := range row.Cells {
		if isType(cell) && isType(row.Cell(i+1)) {
			return true
		}
	}
	return false
}

// isUnitsRow reports whether a row is like "days,EUR,%", or has a dash for each column without a unit.
func (n namer) isUnitsRow(row table.Row) bool {
	hasUnits := slices.ContainsFunc(row.Cells, isUnit) || countFunc(row.Cells, table.Missing) == len(row.Cells)
	return hasUnits && !slices.ContainsFunc(row.Cells, func(cell string) bool { return n.known(cell) && !isUnit(cell) })
}

func isUnit(cell string) bool {
	_, ok := unitNamed(table.Key(cell))
	return ok
}

// fitHeader mends a header that has one name more or fewer than every row has
// cells. It does so only if the values then suit their names, and in one way only.
func (v *survey) fitHeader(header table.Row, body []table.Row) table.Row {
	const sampleRows, widest = 20, 200
	var sample []table.Row
	for _, row := range body {
		if !hasNumber(row) {
			continue
		}
		if off := len(row.Cells) - len(header.Cells); off*off != 1 || sample != nil && len(row.Cells) != len(sample[0].Cells) {
			return header
		}
		if len(sample) < sampleRows {
			sample = append(sample, row)
		}
	}
	if len(sample) < 2 || len(header.Cells) > widest {
		return header
	}
	fitted := header
	fitted.Cells = slices.Insert(slices.Clone(header.Cells), 0, "")
	if len(sample[0].Cells) > len(header.Cells) && isIndented(sample, header) && v.names.suits(fitted, sample) {
		v.warn("line %d: every row begins with an empty cell that the header lacks, so the names are moved one column to the right", header.Line)
		return fitted
	}
	if sample[0].Width() > len(header.Cells) {
		// R writes no name over the rows' own labels, which count them.
		if sample[0].Cell(0) == "1" && sample[1].Cell(0) == "2" && v.names.suits(fitted, sample) {
			return fitted
		}
		return header
	}
	if len(sample[0].Cells) > len(header.Cells) || v.names.suits(header, sample) {
		return header
	}
	var spare []int
	for i, name := range header.Cells {
		fitted.Cells = slices.Delete(slices.Clone(header.Cells), i, i+1)
		if !v.names.known(name) && v.names.suits(fitted, sample) {
			spare = append(spare, i)
		}
	}
	if spare == nil || slices.ContainsFunc(header.Cells[spare[0]:spare[len(spare)-1]], v.names.known) {
		return header
	}
	last := spare[len(spare)-1]
	v.warn("line %d: the header has one name more than the rows have cells, so the names after %.40q are moved one column to the left", header.Line, header.Cells[last])
	fitted.Cells = slices.Delete(slices.Clone(header.Cells), last, last+1)
	return fitted
}

// isIndented reports whether the rows have nothing under the header's first name, and something beyond its last.
func isIndented(rows []table.Row, header table.Row) bool {
	return header.Cell(0) != "" && !slices.ContainsFunc(rows, func(row table.Row) bool { return row.Cell(0) != "" }) &&
		slices.ContainsFunc(rows, func(row table.Row) bool { return row.Width() > header.Width() })
}

// suits reports whether the rows have values of the kinds that the header names.
func (n namer) suits(header table.Row, rows []table.Row) bool {
	for i, name := range header.Cells {
		m := n.meaningOf(name)
		for _, row := range rows {
			switch cell := row.Cell(i); {
			case table.Missing(cell):
			case m == colType && !isType(cell),
				(m == colExpiry || m == colDate) && !isValue(cell),
				(m == colStrike || m.isQuote()) && !table.IsNumber(unmarked(cell)) && !isContract(cell),
				m.isQuote() && !m.takes(percent) && strings.HasSuffix(cell, "%"):
				return false
			}
		}
	}
	return true
}
