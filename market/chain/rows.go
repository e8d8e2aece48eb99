package chain

// These functions tell a row of quotes from a caption, a total or a footer.

import (
	"slices"
	"strings"

	"github.com/pathwise/pathwise/internal/table"
)

func (n namer) isFooter(row, header table.Row) bool {
	label, at := firstFilled(row)
	if isTotal(label) {
		return n.meaningOf(header.Cell(at)) != colUnderlying // which may be called Total
	}
	// A note has no number, or a label and one number, as in "Rows:,104".
	return !isData(label) && (!hasNumber(row) || countFunc(row.Cells, isFilled) == 2 && len(header.Cells) > 2)
}

func isTotal(label string) bool {
	return len(label) >= 3 && slices.Contains([]string{"total", "totals", "grandtotal", "subtotal", "sum", "average", "mean", "count"}, table.Key(label))
}

// shape is what tells a section's captions from its quotes.
type shape struct {
	header table.Row
	// termed is set if the rows give their own expiries, so that no caption is needed for them.
	termed bool
}

func (n namer) shapeOf(header table.Row, body []table.Row) shape {
	s := shape{header: header, termed: n.hasAny(header, colExpiry, colMaturity)}
	if i := slices.IndexFunc(body, hasNumber); i >= 0 && hasContract(body[i]) {
		s.termed = true
	}
	return s
}

// isCaption reports whether a row among the quotes is none itself. Text that states
// nothing stays where it might name an expiry, so that reading stops at it.
func (v *survey) isCaption(row table.Row, s shape) bool {
	label, at := firstFilled(row)
	states := func() bool { return v.names.statementsIn([]table.Row{row}, 0) != nil }
	switch {
	case row.IsComment(s.header), slices.EqualFunc(row.Cells, s.header.Cells, strings.EqualFold):
		return true
	case hasNumber(row):
		isSymbol := strings.ContainsAny(label, "0123456789") && countFunc(row.Cells, isFilled) > few
		if len(label) < 2 || isDigit(label[0]) || isSymbol || isData(label) || v.names.meaningOf(s.header.Cell(at)) == colUnderlying {
			return false
		}
		// Each number must have its label, or be the year of a date with a comma in it.
		labels := countFunc(row.Cells, v.names.isLabel) + len(dateInText().FindAllString(label+", "+row.Cell(at+1), 1))
		return isTotal(label) || labels >= countFunc(row.Cells, table.IsNumber) && (labels > 1 || countFunc(row.Cells, isFilled) <= few) && states()
	case hasContract(row):
		return false
	case countFunc(row.Cells, isFilled) == 1:
		return s.termed && !isUnit(label) || states()
	}
	for i, cell := range row.Cells {
		if m := v.names.meaningOf(s.header.Cell(i)); i > at && (m == colType || m == colExpiry) && isData(cell) {
			return false // an option without a strike or a quote
		}
	}
	return states()
}

// isData reports whether a cell could be part of a quote.
func isData(cell string) bool {
	return isType(cell) || isValue(cell)
}

// isValue reports whether a cell is a number, a date, a tenor or an option's symbol.
func isValue(cell string) bool {
	return strings.ContainsAny(cell, "0123456789") && (table.IsNumber(cell) || isTenor(cell) || isDate(cell) || isContract(cell))
}

func hasNumber(row table.Row) bool {
	return slices.ContainsFunc(row.Cells, func(cell string) bool {
		return strings.ContainsAny(cell, "0123456789") && table.IsNumber(unmarked(cell))
	})
}

func hasContract(row table.Row) bool { return slices.ContainsFunc(row.Cells, isContract) }

func isFilled(cell string) bool { return cell != "" }

func isDigit(b byte) bool { return b >= '0' && b <= '9' }

func firstFilled(row table.Row) (cell string, at int) {
	at = slices.IndexFunc(row.Cells, isFilled)
	return row.Cell(at), at
}

func countFunc[T any](xs []T, f func(T) bool) (n int) {
	for _, x := range xs {
		if f(x) {
			n++
		}
	}
	return n
}
