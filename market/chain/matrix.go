package chain

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/internal/table"
)

// A matrix is read as a long table with these three columns, which Options.Columns may name.
const (
	matrixRows = iota
	matrixColumns
	matrixCells
)

var matrixParts = []string{"rows", "columns", "cells"}

func (n namer) ofMatrix() bool {
	return slices.ContainsFunc(n.named, func(c column) bool { return slices.Contains(matrixParts, table.Key(c.name)) })
}

// isTime reports whether a cell is a tenor, or a date that is no mere number of days.
func isTime(cell string) bool {
	if table.IsNumber(cell) && len(cell) != len("20060102") || table.IsNumber(cell) && strings.ContainsAny(cell, ".,") {
		return false
	}
	return isDate(cell) || isTenor(cell)
}

func isAxisLabel(cell string) bool {
	return cell != "" && (table.IsNumber(cell) || isTime(cell) || isPillar(cell))
}

// matrix describes a table with one axis in the header and the other in column down.
type matrix struct {
	down   int
	across []int
	curves []curve
	said   []string // the words of its corner, its caption and its sheet's name
}

// curve is a row such as "Forward" that has a value for each expiry in the header.
type curve struct {
	name   string
	values map[string]string // by the expiry's label
}

func (m *matrix) says(some ...string) bool {
	return slices.ContainsFunc(m.said, func(w string) bool { return slices.Contains(some, w) })
}

// isRow reports whether a row has a label and a value, as a note below the matrix has not.
func (m *matrix) isRow(row table.Row) bool {
	return isAxisLabel(row.Cell(m.down)) && countFunc(row.Cells, isFilled) > 1 || isValue(row.Cell(0)) && len(row.Cells) <= m.across[0] && table.IsNumber(row.Cell(0))
}

// matrixHeader returns the header of a matrix and 1 if the rows begin with one. It holds mostly labels
// of an axis, and the row below it has a label to their left.
func (n namer) matrixHeader(rows []table.Row, above *table.Row) (table.Row, int) {
	row := rows[0]
	if label, _ := firstFilled(row); above != nil && isAxisLabel(label) && (row.Cell(0) != "" || !isTime(label) && !slices.Contains(above.Cells, label)) || n.isCurve(row) {
		return table.Row{}, 0
	}
	start := slices.IndexFunc(row.Cells, isAxisLabel)
	labels := countFunc(row.Cells, isAxisLabel)
	others := countFunc(row.Cells, func(cell string) bool { return cell != "" && !isAxisLabel(cell) && !n.known(cell) })
	next := slices.IndexFunc(rows[1:min(len(rows), len(synonyms))], func(row table.Row) bool {
		_, at := firstFilled(row)
		return !n.isCurve(row) && (hasNumber(row) || !n.isUnitsRow(row)) && at < max(start, 1) // a row of strikes may stand below one of moneyness
	})
	if labels < 2 || labels < others || next < 0 || row.Err != nil {
		return table.Row{}, 0
	}
	// A title such as "Spot,100,Rate,0.02" has labels too, but none beside another.
	if !slices.ContainsFunc(row.Cells, isPillar) && !isAxisLabel(row.Cell(start+1)) && (row.Cell(start+1) != "" || !isAxisLabel(row.Cell(start+2))) {
		return table.Row{}, 0
	}
	below := rows[1+next]
	if start == 0 && below.Width() == row.Width()+1 { // it lacks its corner
		row.Cells, start = slices.Insert(slices.Clone(row.Cells), 0, ""), 1
	}
	down := n.downColumn(row, below)
	if down < 0 || above != nil && !n.startsAnew(row, *above, down) {
		return table.Row{}, 0
	}
	return row, 1
}

// startsAnew reports whether a row below a first matrix is a header, and not a row of quotes that lacks its label.
func (n namer) startsAnew(row, above table.Row, down int) bool {
	return slices.Equal(row.Cells[down+1:], above.Cells[min(down+1, len(above.Cells)):]) || n.known(row.Cell(down)) && !isValue(row.Cell(down)) ||
		slices.ContainsFunc(row.Cells[down+1:], func(cell string) bool { return isTime(cell) || isPillar(cell) })
}

// downColumn returns the column of the rows' labels, or -1. It is one that is named as an axis,
// or else the first before the other axis that has no known name or is headed "date".
func (n namer) downColumn(header, first table.Row) int {
	start, unnamed, dated := slices.IndexFunc(header.Cells, isAxisLabel), -1, -1
	for i, name := range header.Cells {
		switch c, isKnown := n.lookup(name); {
		case !isAxisLabel(first.Cell(i)) || isAxisLabel(name):
		case axis{column: c}.namesStrike() || axis{column: c}.namesTime():
			return i
		case i < start && !isKnown && unnamed < 0:
			unnamed = i
		case i < start && c.meaning == colDate:
			dated = i
		}
	}
	if unnamed >= 0 {
		return unnamed
	}
	return dated
}

// isCurve reports whether a row is like "Forward,5033.67,5096.82".
func (n namer) isCurve(row table.Row) bool {
	label, _ := firstFilled(row)
	if label == "" || isDigit(label[0]) || !slices.Contains([]meaning{colForward, colDiscount, colRate, colDividend}, n.meaningOf(label)) {
		return false
	}
	numbers := countFunc(row.Cells, table.IsNumber)
	return numbers > 1 && numbers+countFunc(row.Cells, table.Missing)+1 == len(row.Cells)
}

func (n namer) newMatrix(s section, titles []table.Row, sheetName string) *matrix {
	m := &matrix{}
	for i, cell := range s.header.Cells {
		if isAxisLabel(cell) {
			m.across = append(m.across, i)
		}
	}
	if first := slices.IndexFunc(s.rows, func(row table.Row) bool { return n.downColumn(s.header, row) >= 0 }); first >= 0 {
		m.down = n.downColumn(s.header, s.rows[first])
	}
	m.said = words(sheetName + " " + s.header.Cell(m.down))
	if !hasNumber(s.above) {
		m.said = append(m.said, words(strings.Join(s.above.Cells, " "))...)
	}
	over := s.header // the labels of a curve: those of the matrix, unless it has a row of its own
	for _, row := range slices.Concat(titles, []table.Row{s.header}, s.rows) {
		switch label, at := firstFilled(row); {
		case row.Line <= s.header.Line && countFunc(row.Cells, isTime) > 1:
			over = row
		case n.isCurve(row) && len(m.curves) < len(synonyms):
			c := curve{label, map[string]string{}}
			for i := at + 1; i < len(row.Cells); i++ {
				c.values[over.Cell(i)] = row.Cells[i]
			}
			m.curves = append(m.curves, c)
		}
	}
	return m
}

// melt returns the matrix with one cell a row. Other columns and curves, such as forwards, follow the three parts.
func (n namer) melt(b *block) *block {
	m, long, melted := b.matrix, *b.Table, *b
	long.Header.Cells, long.Rows, melted.Table = slices.Clone(matrixParts), nil, &long
	var others []int
	for i, name := range b.Header.Cells {
		if n.known(name) && i != m.down && !isAxisLabel(name) && len(others) < len(synonyms) {
			others, long.Header.Cells = append(others, i), append(long.Header.Cells, name)
		}
	}
	for _, c := range m.curves {
		long.Header.Cells = append(long.Header.Cells, c.name)
	}
	for _, row := range b.Rows {
		for _, i := range m.across {
			cells := []string{row.Cell(m.down), b.Header.Cells[i], row.Cell(i)}
			for _, j := range others {
				cells = append(cells, row.Cell(j))
			}
			for _, c := range m.curves {
				cells = append(cells, c.values[b.Header.Cells[i]])
			}
			long.Rows = append(long.Rows, table.Row{Line: row.Line, Cells: cells})
		}
	}
	return &melted
}

// checkMatrix refuses a matrix that is too large or by a moneyness that is not read, and warns of columns without a label.
func (r *reader) checkMatrix(b *block) error {
	const maxCells = 1_000_000
	m := b.matrix
	if len(b.Rows) == 0 {
		return noQuotesError{fmt.Errorf("no rows below the header on line %d, must have at least one quote", b.Header.Line)}
	}
	s := &sheet{block: b, reader: r, cols: map[meaning]column{colVol: {index: max(m.down, m.across[len(m.across)-1])}}}
	if s.checkRows(); s.err != nil {
		return s.err
	}
	if r.matrixCells += len(b.Rows) * len(m.across); r.matrixCells > maxCells {
		return fmt.Errorf("the matrix has %d cells, more than the limit of %d", r.matrixCells, maxCells)
	}
	corner := b.Header.Cell(m.down)
	if slices.Contains(words(corner), "ln") || slices.Contains(words(corner), "log") {
		return fmt.Errorf("line %d: the matrix is by %.40q, must be by strike or by strike / spot, or by strike / forward or delta", b.Header.Line, corner)
	}
	axis, _ := recognise(corner)
	isSettled := axis.ofForward || slices.ContainsFunc(r.names.named, func(c column) bool { return c.ofForward })
	if key := table.Key(corner); !isSettled && (strings.HasPrefix(key, "kf") || strings.HasSuffix(key, "kf") || strings.Contains(key, "forward") || strings.Contains(key, "fwd")) {
		return fmt.Errorf("line %d: the matrix is by %.40q, which is not known: if that is strike / forward, pass --columns forward_moneyness=rows or forward_moneyness=columns", b.Header.Line, corner)
	}
	for i, cell := range b.Header.Cells {
		if i > m.down && !isAxisLabel(cell) && !r.names.known(cell) && table.IsNumber(b.Rows[0].Cell(i)) {
			r.warn("line %d: column %d of the matrix is left out: its label %.40q is no number, tenor or date", b.Header.Line, i+1, cell)
		}
		if slices.Contains(words(cell), "log") {
			return fmt.Errorf("line %d: the matrix has the label %.40q, must be by strike or by strike / spot, or by strike / forward or delta", b.Header.Line, cell)
		}
	}
	return nil
}

func (r *reader) readMatrix(b *block) ([]record, error) {
	if err := r.checkMatrix(b); err != nil {
		return nil, err
	}
	s, err := r.newSheet(r.names.melt(b))
	if err != nil {
		return nil, err
	}
	s.addStated() // the spot tells the axes apart
	if s.nameAxes(b.Header.Cell(b.matrix.down)); s.err != nil {
		return nil, s.err
	}
	s.layout = "matrix by strike"
	if c, ok := s.cols[colDelta]; ok {
		s.combineSpreads(c.index)
		s.layout = "matrix by delta"
	} else if s.has(colMoneyness) {
		s.layout = "matrix by moneyness"
	}
	if !s.hasAny(colVol) && !s.hasAny(colPrice) {
		s.cols[colVol] = column{meaning: colVol, index: matrixCells, name: matrixParts[matrixCells]}
		s.checkNoPrices()
	}
	records, err := s.records()
	if bid, ask := b.matrix.says("bid", "bids"), b.matrix.says("ask", "asks", "offer", "offers"); bid != ask && !b.matrix.says("mid") {
		for i := range records {
			records[i].quoting = map[bool]meaning{true: colBid, false: colAsk}[bid]
		}
	}
	return records, err
}

// checkNoPrices refuses cells that are said to be prices, or that range as widely as prices do.
func (s *sheet) checkNoPrices() {
	const widest = 20
	xs := slices.DeleteFunc(s.amounts(colVol), func(x float64) bool { return !(x > 0) })
	if len(xs) > 0 && slices.Max(xs) > widest*slices.Min(xs) || s.matrix.says("prices") && !s.matrix.says("vol", "vols", "volatility", "volatilities") {
		s.fail(errors.New("the matrix may hold prices or volatilities: pass --columns call_price=cells, put_price=cells or vol=cells"))
	}
}
