package table

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"strings"
)

var errQuote = errors.New(`misplaced quotation mark: enclose the whole cell, and write "" for one inside it`)

// Grid is the rows of a sheet that are not empty, before any is taken for a header.
type Grid struct {
	Rows      []Row
	delimiter rune
}

// Table makes a table of cells from the grid. The columns whose names are known settle its decimal mark.
func (g Grid) Table(header Row, rows []Row, known func(name string) bool) *Table {
	t := &Table{Header: header, Rows: rows}
	t.decimal = t.findDecimalMark(g.delimiter, known)
	return t
}

// Grid splits the sheet into cells. The delimiter of text is the one that gives most cells that the caller recognises.
func (s Sheet) Grid(recognised func(cell string) bool) (Grid, error) {
	if s.text == "" {
		return Grid{Rows: s.rows}, nil
	}
	g := Grid{delimiter: findDelimiter(s.text[:min(len(s.text), 4*MaxLineBytes)], recognised)}
	cells := 0
	for scan := newScanner(s.text, g.delimiter); ; {
		row, err := scan.next()
		if errors.Is(err, io.EOF) {
			return g, nil
		}
		if err != nil {
			return Grid{}, err
		}
		if row.Width() == 0 {
			continue
		}
		cells += len(row.Cells)
		if err := CheckSize(len(g.Rows), cells); err != nil {
			return Grid{}, err
		}
		g.Rows = append(g.Rows, row)
	}
}

func findDelimiter(text string, recognised func(string) bool) rune {
	best, most := ',', 0
	for _, delimiter := range ",;\t|" {
		if n := countRecognised(text, delimiter, recognised); n > most {
			best, most = delimiter, n
		}
	}
	// Spaces also stand inside cells, so they must do much better.
	if countRecognised(text, ' ', recognised) > 2*most {
		return ' '
	}
	return best
}

func countRecognised(text string, delimiter rune, recognised func(string) bool) (total int) {
	if delimiter != ',' && !strings.ContainsRune(text, delimiter) {
		return 0
	}
	scan := newScanner(text, delimiter)
	for range MaxTitleRows + 1 {
		row, err := scan.next()
		if err != nil {
			break
		}
		n := 0
		for _, cell := range row.Cells {
			if recognised(cell) {
				n++
			}
		}
		// Prose has known words too, but not a majority of them.
		if isProse := delimiter == ' ' && (n < 2 || 2*n <= len(row.Cells)); row.Err == nil && !isProse {
			total += n
		}
	}
	return total
}

// scanner splits text into rows.
type scanner struct {
	text string
	csv  *csv.Reader
}

func newScanner(text string, delimiter rune) scanner {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma = delimiter
	r.FieldsPerRecord = -1
	r.TrimLeadingSpace = delimiter != '\t' // it would swallow empty cells
	return scanner{text, r}
}

func (s scanner) next() (Row, error) {
	start := s.csv.InputOffset()
	cells, err := s.csv.Read()
	var row Row
	if bad, ok := errors.AsType[*csv.ParseError](err); ok {
		if bad.Line != bad.StartLine {
			return Row{}, fmt.Errorf("line %d: a quotation mark opens a cell and none closes it", bad.StartLine)
		}
		row = Row{Line: bad.Line, Err: errQuote}
		cells = strings.Split(s.text[start:s.csv.InputOffset()], string(s.csv.Comma))
	} else if err != nil {
		return Row{}, err
	} else {
		row.Line, _ = s.csv.FieldPos(0)
	}
	for i, cell := range cells {
		cells[i] = strings.TrimSpace(cell)
	}
	row.Cells = cells
	return row, nil
}
