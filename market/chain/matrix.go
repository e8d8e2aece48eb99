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
		return !n.isCurve(row) && at < max(start, 1) // a row of strikes may stand below one of moneyness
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

// downColumn returns the column of the rows' labels, or -1. Columns such as a
// quote date or a spot may come before it; "date" alone is the axis.
func (n namer) downColumn(header, first table.Row) int {
	down := -1
	for i := range slices.IndexFunc(header.Cells, isAxisLabel) {
		c, isKnown := n.lookup(header.Cell(i))
		isAxis := !isKnown || axis{column: c}.namesStrike() || axis{column: c}.namesTime()
		if isAxisLabel(first.Cell(i)) && isAxis {
			return i
		}
		if isAxisLabel(first.Cell(i)) && down < 0 {
			down = i
		}
	}
	return down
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
	s := &sheet{block: b, reader: r, cols: map[meaning]column{colVol: {index: m.across[len(m.across)-1]}}}
	if s.checkRows(); s.err != nil {
		return s.err
	}
	if r.matrixCells += len(b.Rows) * len(m.across); r.matrixCells > maxCells {
		return fmt.Errorf("the matrix has %d cells, more than the limit of %d", r.matrixCells, maxCells)
	}
	corner := b.Header.Cell(m.down)
	if key := table.Key(corner); key == "kf" || strings.Contains(key, "forward") || strings.Contains(key, "fwd") {
		return fmt.Errorf("line %d: the matrix is by %.40q, must be by strike or by strike / spot, or by delta", b.Header.Line, corner)
	}
	for i, cell := range b.Header.Cells {
		if i > m.down && !isAxisLabel(cell) && !r.names.known(cell) && table.IsNumber(b.Rows[0].Cell(i)) {
			r.warn("line %d: column %d of the matrix is left out: its label %.40q is no number, tenor or date", b.Header.Line, i+1, cell)
		}
		if slices.Contains(words(cell), "log") {
			return fmt.Errorf("line %d: the matrix has the label %.40q, must be by strike or by strike / spot, or by delta", b.Header.Line, cell)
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

// axis is what the labels down or across a matrix show.
type axis struct {
	column    // as the user or the corner names it, if either does
	isTime    bool
	isPercent bool
	// pillars is set by a label such as "25P", and atm by one for the money.
	pillars, atm bool
	low, high    float64
}

func (a axis) spans(x float64) bool { return a.low <= 1.1*x && x <= 1.1*a.high }

// likeMoneyness reports whether the labels lie closely around 1 or 100.
func (a axis) likeMoneyness() bool {
	return a.isPercent || slices.ContainsFunc([]float64{1, 100}, func(x float64) bool { return a.spans(x) && a.low >= 0.3*x && a.high <= 3*x })
}

func (a axis) namesTime() bool { return a.meaning == colMaturity || a.meaning == colExpiry }
func (a axis) namesStrike() bool {
	return a.meaning == colStrike || a.meaning == colMoneyness || a.meaning == colDelta
}

func (s *sheet) axes(corner string) (axes [2]axis) {
	names := []string{corner}
	if table.Key(corner) == "ks" {
		names = []string{string(colMoneyness)}
	} else if _, ok := recognise(corner); !ok {
		names = strings.FieldsFunc(corner, func(r rune) bool { return r == '\\' || r == '/' })
	}
	for i := range axes {
		a := &axes[i]
		if i < len(names) {
			a.column, _ = recognise(names[i])
		}
		for _, c := range s.cols {
			if c.index == i {
				a.column = c
			}
		}
		a.index, a.name = i, matrixParts[i]
		first := s.Rows[0].Cell(i)
		a.isTime, a.isPercent, a.low, a.high = isTime(first), strings.HasSuffix(first, "%"), unknown, unknown
		parse := memo(func(cell string) pillarKind {
			if p, _ := parsePillar(cell); isPillar(cell) {
				return max(p.kind, callPillar)
			}
			return unsided
		})
		for _, row := range s.Rows {
			kind := parse(row.Cell(i))
			a.atm, a.pillars = a.atm || kind == atTheMoney, a.pillars || kind != atTheMoney && kind != unsided
			if x, err := s.Number(row.Cell(i)); err == nil && !known(a.low) {
				a.low, a.high = x, x
			} else if err == nil {
				a.low, a.high = min(a.low, x), max(a.high, x)
			}
		}
	}
	return axes
}

// numberTheMoney writes the label "ATM" among labels of moneyness as one of them.
func (s *sheet) numberTheMoney(a *axis) {
	if !a.likeMoneyness() || a.low >= 1 && a.high < 100 || a.meaning == colStrike && !a.isPercent {
		s.fail(fmt.Errorf(`the matrix's %s have the label "ATM" among numbers: give its strike, or pass --columns delta=%[1]s if they are deltas`, a.name))
	}
	label := "100%"
	if !a.isPercent && a.high > 3 {
		label = "100"
	}
	for _, row := range s.Rows {
		if isPillar(row.Cell(a.index)) {
			row.Cells[a.index] = label
		}
	}
	a.meaning = colMoneyness
}

// nameAxes decides which axis holds the strikes, by the first test that tells the two apart.
func (s *sheet) nameAxes(corner string) {
	axes, spot := s.axes(corner), s.spots()[0]
	tests := []func(a, other axis) bool{
		func(a, other axis) bool {
			return a.rank == namedRank && a.namesStrike() || other.rank == namedRank && other.namesTime()
		},
		func(a, _ axis) bool { return a.pillars || a.atm },
		func(a, other axis) bool { return other.isTime || a.isPercent },
		func(a, other axis) bool { return a.namesStrike() || other.namesTime() },
		func(a, _ axis) bool { return a.spans(spot) || a.likeMoneyness() },
		func(a, other axis) bool { return a.spans(spot) && !other.spans(spot) && spot > 3 && other.high <= 3 },
	}
	i := slices.IndexFunc(tests, func(test func(a, other axis) bool) bool { return test(axes[0], axes[1]) != test(axes[1], axes[0]) })
	switch {
	case i < 0 && !known(spot):
		s.fail(errors.New("no spot in the file: pass --spot"))
		return
	case i < 0:
		s.fail(errors.New("the strikes of the matrix may run down or across: pass --columns strike=rows or strike=columns (or moneyness=...)"))
		return
	}
	strikes, times := axes[0], axes[1]
	if !tests[i](strikes, times) {
		strikes, times = times, strikes
	}
	if !times.namesTime() {
		times.meaning, times.unit, times.rank = colMaturity, "", 0
	}
	if strikes.rank != namedRank && (strikes.pillars || strikes.atm && !known(strikes.low) ||
		s.matrix.says("delta", "deltas") && strikes.meaning != colStrike && strikes.meaning != colMoneyness && !(strikes.high >= 100)) {
		strikes.meaning, strikes.unit = colDelta, ""
	}
	if strikes.atm && strikes.meaning != colDelta {
		s.numberTheMoney(&strikes)
	}
	if !strikes.namesStrike() {
		strikes.meaning, strikes.unit, strikes.rank = colStrike, "", 0
		switch centred := strikes.low+strikes.high == 200; {
		case strikes.isPercent, strikes.likeMoneyness() && (spot < strikes.low/2 || spot > 2*strikes.high):
			strikes.meaning = colMoneyness
		case strikes.likeMoneyness() && known(spot) && spot != 100 && (centred || !strikes.spans(spot)):
			s.fail(fmt.Errorf("the matrix's %s run from %v to %v, which may be strikes or moneyness: pass --columns strike=%[1]s or moneyness=%[1]s", strikes.name, strikes.low, strikes.high))
		}
	}
	s.cols[strikes.meaning], s.cols[times.meaning] = strikes.column, times.column
}
