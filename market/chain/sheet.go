package chain

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/internal/table"
	"github.com/pathwise/pathwise/market"
)

// sheet is a long table whose columns have been recognised. Its methods read a
// whole column at a time, because a column's unit shows only in all its values.
// They keep the first error and return full-length results regardless.
type sheet struct {
	*table.Table
	*reader
	name      string // in its workbook
	cols      map[meaning]column
	contracts []contract // one a row, if a column holds symbols
	// only is the type of all options, where no column gives it.
	only *market.OptionType
	err  error
	// barePercent is set once a column has proved to hold unmarked percentages.
	barePercent bool
}

func (s *sheet) has(m meaning) bool {
	_, ok := s.cols[m]
	return ok
}

func (s *sheet) named(m meaning) bool { return s.cols[m].rank == namedRank }

func (s *sheet) fail(err error) { s.err = cmp.Or(s.err, err) }

func (s *sheet) failRow(i int, format string, args ...any) {
	if s.err == nil {
		s.err = fmt.Errorf("line %d: %w", s.Rows[i].Line, fmt.Errorf(format, args...))
	}
}

// failCell reports the value of column c in row i, followed by the rule that it breaks.
func (s *sheet) failCell(c column, i int, rule string, args ...any) {
	if s.err == nil {
		s.failRow(i, "%s is %.40q, %s", c.label(), s.Rows[i].Cell(c.index), fmt.Sprintf(rule, args...))
	}
}

// label is the column's name, fit for one line of a message.
func (c column) label() string {
	return fmt.Sprintf("%.40s", cmp.Or(strings.Join(strings.Fields(c.name), " "), string(c.meaning)))
}

// takeUnitsRow removes a row of units, such as "days,EUR,%", below the header, and applies those it knows.
func (s *sheet) takeUnitsRow() {
	row := s.Rows[0]
	if len(s.Rows) == 1 || slices.ContainsFunc(row.Cells, isData) {
		return
	}
	for m, c := range s.cols {
		if u, _ := unitNamed(table.Key(row.Cell(c.index))); c.unit == "" && m.takes(u) {
			c.unit = u
			s.cols[m] = c
		}
	}
	s.Rows = s.Rows[1:]
}

// isData reports whether a cell could be part of a quote.
func isData(cell string) bool {
	_, isType := optionType(cell)
	_, isDate := parseDate(cell)
	_, isContract := parseContract(cell)
	return isType || isDate || isContract || isTenor(cell) || table.IsNumber(cell)
}

// trimFooter removes the notes and totals after the last quote.
func (s *sheet) trimFooter() {
	for len(s.Rows) > 1 && s.isFooter(s.Rows[len(s.Rows)-1]) {
		s.Rows = s.Rows[:len(s.Rows)-1]
	}
}

func (s *sheet) isFooter(row table.Row) bool {
	var label string
	var filled, numbers int
	for _, cell := range row.Cells {
		if label = cmp.Or(label, cell); cell != "" {
			filled++
		}
		if table.IsNumber(cell) {
			numbers++
		}
	}
	if slices.Contains([]string{"total", "totals", "grandtotal", "sum", "average", "mean", "count"}, table.Key(label)) {
		name, ok := s.cols[colUnderlying] // which may be called Total
		return !ok || row.Cell(name.index) != label
	}
	// A note has no number, or a label and one number, as in "Rows:,104".
	return !isData(label) && (numbers == 0 || filled == 2)
}

// checkRows refuses rows whose cells may have slipped into other columns.
func (s *sheet) checkRows() {
	width := 0
	for _, c := range s.cols {
		width = max(width, c.index+1)
	}
	for i, row := range s.Rows {
		if row.Err != nil {
			s.failRow(i, "%w", row.Err)
			return
		}
		if len(row.Cells) < width {
			s.failRow(i, "%s has %d of the header's %d cells: complete or remove the row", quoted(row), len(row.Cells), len(s.Header.Cells))
			return
		}
	}
}

// checkNoUnreadCarry refuses to assume a dividend of 0 beside a column that looks as if it says otherwise.
func (s *sheet) checkNoUnreadCarry() {
	for i, name := range s.Header.Cells {
		hints := func(word string) bool { return strings.Contains(table.Key(name), word) }
		if !s.names.known(name) && table.IsNumber(s.Rows[0].Cell(i)) && slices.ContainsFunc([]string{"divid", "yield", "forward", "fwd"}, hints) {
			s.fail(fmt.Errorf("line %d: column %.40q was not recognised and may set the forward: name it with --columns dividend=NAME or forward=NAME, or pass --dividend", s.Header.Line, name))
		}
	}
}
