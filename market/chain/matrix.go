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
	return slices.ContainsFunc(n, func(c column) bool { return slices.Contains(matrixParts, table.Key(c.name)) })
}

// isTime reports whether a cell is a tenor, or a date that is no mere number of days.
func isTime(cell string) bool {
	if table.IsNumber(cell) && len(cell) != len("20060102") || table.IsNumber(cell) && strings.ContainsAny(cell, ".,") {
		return false
	}
	_, isDate := parseDate(cell)
	return isDate || isTenor(cell)
}

func isAxisLabel(cell string) bool { return table.IsNumber(cell) || isTime(cell) }

// matrix is a table with one axis in the header and the other in column down.
type matrix struct {
	*table.Table
	down   int
	across []int
}

func findMatrix(sheet table.Sheet) (matrix, bool) {
	t, err := sheet.Matrix(isAxisLabel)
	if err != nil || len(t.Rows) == 0 {
		return matrix{}, false
	}
	m := matrix{Table: t}
	for i, cell := range t.Header.Cells {
		if isAxisLabel(cell) {
			m.across = append(m.across, i)
		}
	}
	// Columns such as a quote date or a spot may come before the axis; "date" alone is the axis.
	m.down = -1
	for i := range m.across[0] {
		c, isKnown := recognise(t.Header.Cell(i))
		if a := (axis{column: c}); isAxisLabel(t.Rows[0].Cell(i)) && (m.down < 0 || !isKnown || a.namesStrike() || a.namesTime()) {
			if m.down = i; !isKnown || a.namesStrike() || a.namesTime() {
				break
			}
		}
	}
	return m, m.down >= 0
}

// melt returns the matrix with one cell a row. Other columns, such as forwards, follow the three parts.
func (m matrix) melt() *table.Table {
	long := *m.Table
	long.Header.Cells, long.Rows = slices.Clone(matrixParts), nil
	var others []int
	for i, name := range m.Header.Cells {
		if _, ok := recognise(name); ok && i != m.down && len(others) < len(synonyms) {
			others, long.Header.Cells = append(others, i), append(long.Header.Cells, name)
		}
	}
	for _, row := range m.Rows {
		for _, i := range m.across {
			cells := []string{row.Cell(m.down), m.Header.Cells[i], row.Cell(i)}
			for _, j := range others {
				cells = append(cells, row.Cell(j))
			}
			long.Rows = append(long.Rows, table.Row{Line: row.Line, Cells: cells})
		}
	}
	return &long
}

func (r *reader) readMatrix(name string, m matrix) ([]record, error) {
	const maxCells = 1_000_000
	s := &sheet{Table: m.Table, reader: r, name: name, cols: map[meaning]column{colVol: {index: m.across[len(m.across)-1]}}}
	s.trimFooter()
	if s.checkRows(); s.err != nil {
		return nil, s.err
	}
	if n := len(m.Rows) * len(m.across); n > maxCells {
		return nil, fmt.Errorf("the matrix has %d cells, more than the limit of %d", n, maxCells)
	}
	corner := m.Header.Cell(m.down)
	if key := table.Key(corner); key == "kf" || strings.Contains(key, "forward") || strings.Contains(key, "fwd") {
		return nil, fmt.Errorf("line %d: the matrix is by %.40q, must be by strike or by strike / spot", m.Header.Line, corner)
	}
	for i, cell := range m.Header.Cells {
		if i > m.down && !isAxisLabel(cell) && !r.names.known(cell) && table.IsNumber(m.Rows[0].Cell(i)) {
			r.warn("line %d: column %d of the matrix is left out: its label %.40q is no number, tenor or date", m.Header.Line, i+1, cell)
		}
		if slices.ContainsFunc(words(cell), func(w string) bool { return w == "delta" || w == "atm" || w == "log" }) {
			return nil, fmt.Errorf("line %d: the matrix has the label %.40q, must be by strike or by strike / spot: give each row and column as a number", m.Header.Line, cell)
		}
	}
	s.Table = m.melt()
	var err error
	if s.cols, err = r.names.columns(s.Table); err != nil {
		return nil, err
	}
	if s.nameAxes(corner); s.err != nil {
		return nil, s.err
	}
	if !s.hasAny(colVol) && !s.hasAny(colPrice) {
		s.cols[colVol] = column{meaning: colVol, index: matrixCells, name: matrixParts[matrixCells]}
		s.checkNoPrices(corner)
	}
	s.layout = "matrix by strike"
	if s.has(colMoneyness) {
		s.layout = "matrix by moneyness"
	}
	return s.records()
}

// checkNoPrices refuses cells that are said to be prices, or that range as widely as prices do.
func (s *sheet) checkNoPrices(corner string) {
	const widest = 20
	xs := slices.DeleteFunc(s.amounts(colVol), func(x float64) bool { return !(x > 0) })
	said := words(corner + " " + s.name)
	if len(xs) > 0 && slices.Max(xs) > widest*slices.Min(xs) || slices.Contains(said, "prices") {
		s.fail(errors.New("the matrix may hold prices or volatilities: pass --columns call_price=cells, put_price=cells or vol=cells"))
	}
}

// axis is what the labels down or across a matrix show.
type axis struct {
	column    // as the user or the corner names it, if either does
	isTime    bool
	isPercent bool
	low, high float64
}

func (a axis) spans(x float64) bool { return a.low <= 1.1*x && x <= 1.1*a.high }

// likeMoneyness reports whether the labels lie closely around 1 or 100.
func (a axis) likeMoneyness() bool {
	return a.isPercent || slices.ContainsFunc([]float64{1, 100}, func(x float64) bool { return a.spans(x) && a.low >= 0.3*x && a.high <= 3*x })
}

func (a axis) namesTime() bool   { return a.meaning == colMaturity || a.meaning == colExpiry }
func (a axis) namesStrike() bool { return a.meaning == colStrike || a.meaning == colMoneyness }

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
		for _, row := range s.Rows {
			if x, err := s.Number(row.Cell(i)); err == nil && !known(a.low) {
				a.low, a.high = x, x
			} else if err == nil {
				a.low, a.high = min(a.low, x), max(a.high, x)
			}
		}
	}
	return axes
}

// nameAxes decides which axis holds the strikes, by the first test that tells the two apart.
func (s *sheet) nameAxes(corner string) {
	axes, spot := s.axes(corner), s.spots()[0]
	tests := []func(a, other axis) bool{
		func(a, other axis) bool {
			return a.rank == namedRank && a.namesStrike() || other.rank == namedRank && other.namesTime()
		},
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
