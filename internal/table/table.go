// Package table reads tables as people save them: delimited text, workbooks,
// Parquet files and JSON. It finds the format, the encoding, the delimiter and
// the decimal mark, holds every format to the same limits of size, and keeps
// line numbers for error messages. It reads numbers and dates in their usual
// spellings. What the cells mean is up to the caller.
package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

const (
	maxBytes = 128 << 20
	maxRows  = 2_000_000
	maxCells = 32_000_000
	// MaxLineBytes is how long a line of text may be.
	MaxLineBytes = 64 << 10
	// MaxTitleRows is how many rows may stand above the first header.
	MaxTitleRows = 100
)

var (
	// ErrNoHeader reports a sheet in which no row names a column that the caller knows.
	ErrNoHeader = errors.New("no header row with a known column name")

	errTooMany = fmt.Errorf("more than the limit of %d rows or %d cells: split the file", maxRows, maxCells)
	errTooWide = errors.New("more cells than the header has: put a value that holds the delimiter in double quotes")
)

// CheckSize refuses a table that is beyond the limits on rows and cells.
func CheckSize(rows, cells int) error {
	if rows > maxRows || cells > maxCells {
		return errTooMany
	}
	return nil
}

// Table is a header and the rows below it.
type Table struct {
	Header Row
	Rows   []Row

	decimal byte // '.', ',', or 0 when the file does not settle it
}

// Row is one record.
type Row struct {
	Line  int      // where it starts, from 1
	Cells []string // without surrounding space; may be fewer than the header's
	// Err is set when the cells cannot be trusted: there are more than the
	// header has, or a quotation mark is misplaced. It does not name the line.
	Err error
}

// Cell returns cell i, or "" when the row has no such cell.
func (r Row) Cell(i int) string {
	if i < 0 || i >= len(r.Cells) {
		return ""
	}
	return r.Cells[i]
}

// Width returns the number of cells up to the last that is not empty.
func (r Row) Width() int {
	n := len(r.Cells)
	for n > 0 && r.Cells[n-1] == "" {
		n--
	}
	return n
}

// Under returns the row with Err set if it is wider than the header.
func (r Row) Under(header Row) Row {
	if r.Err == nil && r.Width() > len(header.Cells) {
		r.Err = errTooWide
	}
	return r
}

// IsComment reports whether the row starts with "#", unless that is how the header numbers its rows.
func (r Row) IsComment(header Row) bool {
	return strings.HasPrefix(r.Cell(0), "#") && !Missing(r.Cell(0)) && header.Cell(0) != "#"
}

// Key reduces a column name to its letters and digits in lower case, with "%"
// spelled "percent", so that "Implied Vol" and "implied_vol" are equal.
func Key(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, strings.ReplaceAll(name, "%", "percent"))
}

// ReadFile is [Read] on a file. Like those of [Open], its errors do not name the path.
func ReadFile(path string, known func(name string) bool) (*Table, []string, error) {
	f, err := Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = f.Close() }() // nothing was written
	return Read(f, known)
}

// Read reads a file that holds one table, and returns the file's warnings too.
// known reports whether a cell names a column that the caller uses: the header
// is the row with most such names. Empty rows, comments and repeats of the
// header are left out. Footers stay: only the caller can tell one from a faulty row.
func Read(r io.Reader, known func(name string) bool) (*Table, []string, error) {
	file, err := Load(r)
	switch {
	case err != nil:
		return nil, nil, err
	case file.JSON != nil:
		return nil, nil, errors.New("is JSON, must be CSV text, a workbook or a Parquet file")
	case len(file.Sheets) > 1:
		return nil, nil, fmt.Errorf("is a workbook of %d sheets, must have one: save the sheet as CSV", len(file.Sheets))
	}
	grid, err := file.Sheets[0].Grid(known)
	if err != nil {
		return nil, nil, err
	}
	at, ok := BestHeader(grid.Rows, known)
	if !ok {
		return nil, nil, ErrNoHeader
	}
	header, rows := grid.Rows[at], grid.Rows[:0]
	for _, row := range grid.Rows[at+1:] {
		if !row.IsComment(header) && !slices.EqualFunc(row.Cells, header.Cells, strings.EqualFold) {
			rows = append(rows, row.Under(header))
		}
	}
	return grid.Table(header, rows, known), file.Warnings, nil
}

// BestHeader returns the index of the row near the top that has most known names.
func BestHeader(rows []Row, known func(name string) bool) (at int, ok bool) {
	most := 0
	for i, row := range rows[:min(len(rows), MaxTitleRows+1)] {
		names, numbers := 0, 0
		for _, cell := range row.Cells {
			if known(cell) {
				names++
			} else if IsNumber(cell) {
				numbers++
			}
		}
		switch {
		case names > most && row.Err == nil:
			at, most = i, names
		case most > 2 && numbers > max(names, 1):
			return at, true // the data have begun, and a later header must not hide them
		}
	}
	return at, most > 0
}
