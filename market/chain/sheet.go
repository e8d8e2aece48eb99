package chain

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/internal/table"
	"github.com/pathwise/pathwise/market"
)

// sheet is a block whose columns have been recognised. Its methods read a
// whole column at a time, because a column's unit shows only in all its values.
// They keep the first error and return full-length results regardless.
type sheet struct {
	*block
	*reader
	cols      map[meaning]column
	contracts []contract // one a row, if a column holds symbols
	// only is the type of all options, where no column gives it.
	only *market.OptionType
	// codes gives the types where the type column holds numbers.
	codes map[string]market.OptionType
	// empty holds the columns of quotes that the header names and no row fills.
	empty map[meaning]column
	err   error
	// barePercent is set once a column has proved to hold unmarked percentages.
	barePercent bool
	// byForward is set if the strikes are given as strike / forward.
	byForward bool
}

// newSheet picks a column for each meaning that the block has values for.
func (r *reader) newSheet(b *block) (*sheet, error) {
	s := &sheet{block: b, reader: r, cols: map[meaning]column{}, empty: map[meaning]column{}}
	for _, c := range r.names.named {
		isNamed := func(name string) bool { return sameName(name, c.name) }
		if !slices.ContainsFunc(slices.Concat(b.Header.Cells, b.whole.Cells), isNamed) && !slices.ContainsFunc(b.statements, func(st statement) bool { return isNamed(st.label) }) {
			return nil, fmt.Errorf("--columns: %s is %.40q, must be a name in the header on line %d: %s", c.meaning, c.name, b.Header.Line, quoted(b.Header))
		}
	}
	var ofOneSide []meaning
	cols, twoSides := r.names.paired(b)
	for _, c := range cols {
		c, ok := s.byValues(c)
		if !ok {
			continue
		}
		other, taken := s.cols[c.meaning]
		switch twice := taken && other.rank == c.rank && other.unit == c.unit; {
		case twice && (c.meaning == colDelta || sameCells(b.Table, other.index, c.index)):
		case twice && twoSides && slices.Contains([]meaning{colType, colUnderlying, colSymbol, colMoneyness, colUpdated}, c.meaning):
			ofOneSide = append(ofOneSide, c.meaning)
		case twice:
			return nil, fmt.Errorf("line %d: two columns are named %.40q, must be one (name those of calls and puts apart: call_bid, put_bid, ...)", b.Header.Line, c.name)
		case !taken || c.rank < other.rank || c.rank == other.rank && other.unit == "":
			s.cols[c.meaning] = c
		}
	}
	for _, m := range ofOneSide {
		delete(s.cols, m)
	}
	return s, nil
}

// firstValue returns the first cell of a column that is not missing, or "".
func (s *sheet) firstValue(index int) string {
	for _, row := range s.Rows {
		if cell := row.Cell(index); !table.Missing(cell) {
			return cell
		}
	}
	return ""
}

// byValues settles what a column means where its name has several meanings, and reports whether it is of use.
func (s *sheet) byValues(c column) (column, bool) {
	const lastResort = 1000
	first, key := s.firstValue(c.index), table.Key(c.name)
	anyCell := func(test func(string) bool) bool {
		return slices.ContainsFunc(s.Rows, func(row table.Row) bool { return test(row.Cell(c.index)) })
	}
	switch {
	case first == "":
		if c.meaning.isQuote() {
			s.empty[c.meaning] = c
		}
		return c, false
	case isContract(first): // "Calls" or "Symbol" may head contract symbols, which are found by their form
		return c, false
	case c.rank == namedRank:
	case key == string(currency): // it is the underlying only if it is a coin
		c.rank = 0
		return c, slices.Contains(coins, strings.ToUpper(first))
	case key == string(colUnderlying) && anyCell(table.IsNumber):
		c.meaning, c.rank = colSpot, lastResort
	case c.meaning == colType && !anyCell(isType): // "option", "buy" or a code
		c.rank += lastResort
		return c, key != "side"
	case key == "tradedate" && s.names.hasAny(s.Header, colUpdated):
		c.meaning = colTraded
	case key == "rf" && slices.ContainsFunc(s.Header.Cells, func(name string) bool { return isAmong(domesticRates, name) }):
		c.meaning = colDividend
	}
	return c, true
}

// isAmong reports whether a name is one of those in a list of synonyms.
func isAmong(names, name string) bool { return slices.Contains(strings.Fields(names), table.Key(name)) }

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
