// Package sheet writes tables for a spreadsheet, as CSV or as an .xlsx workbook. Numbers stay numbers, and no text becomes a formula.
package sheet

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"
	"unicode"

	"github.com/xuri/excelize/v2"

	"github.com/pathwise/pathwise/internal/atomicfile"
)

// Sheet is a table whose columns come in the order in which they are first set.
type Sheet struct {
	Name string // in a workbook

	header  []string
	columns map[string]int
	rows    [][]any
}

// AddRow begins the next row.
func (s *Sheet) AddRow() { s.rows = append(s.rows, nil) }

// SetText fills a cell of the last row.
func (s *Sheet) SetText(column, text string) {
	if text == "" {
		s.set(column, nil)
	} else {
		s.set(column, text)
	}
}

// SetNumber fills a cell of the last row.
func (s *Sheet) SetNumber(column string, x float64) { s.set(column, x) }

// Declare adds columns that the sheet does not have yet.
func (s *Sheet) Declare(columns ...string) {
	if s.columns == nil {
		s.columns = map[string]int{}
	}
	for _, column := range columns {
		if _, known := s.columns[column]; !known {
			s.columns[column], s.header = len(s.header), append(s.header, column)
		}
	}
}

func (s *Sheet) set(column string, value any) {
	s.Declare(column)
	row, i := &s.rows[len(s.rows)-1], s.columns[column]
	*row = append(*row, make([]any, max(i+1-len(*row), 0))...)
	(*row)[i] = value
}

// IsWorkbook reports whether a file of this name can hold several sheets.
func IsWorkbook(path string) bool { return strings.EqualFold(filepath.Ext(path), ".xlsx") }

// CheckName says whether [Save] knows the format of a file with this name. The error is the rule that it breaks.
func CheckName(path string) error {
	if !IsWorkbook(path) && !strings.EqualFold(filepath.Ext(path), ".csv") {
		return errors.New("must end in .csv or .xlsx")
	}
	return nil
}

// MostRows is how many a sheet of a workbook can have below its header.
const MostRows = excelize.TotalRows - 1

// Save writes a file whole or not at all. CSV has only the first sheet.
func Save(path string, sheets ...*Sheet) error {
	return atomicfile.Write(path, func(w io.Writer) error {
		if IsWorkbook(path) {
			return writeWorkbook(w, sheets)
		}
		return sheets[0].writeCSV(w)
	})
}

func (s *Sheet) writeCSV(w io.Writer) error {
	out, cells := csv.NewWriter(w), make([]string, len(s.header))
	for i, name := range s.header {
		cells[i] = defused(name)
	}
	err := out.Write(cells)
	for _, row := range s.rows {
		clear(cells)
		for i, cell := range row {
			switch cell := cell.(type) {
			case string:
				cells[i] = defused(cell)
			case float64:
				cells[i] = string(AppendNumber(nil, cell))
			}
		}
		err = cmp.Or(err, out.Write(cells))
	}
	out.Flush()
	return cmp.Or(err, out.Error())
}

// defused puts an apostrophe before text that a spreadsheet would take for a formula.
func defused(text string) string {
	if strings.IndexAny(text, "\t\r\n") == 0 || strings.IndexAny(strings.TrimLeftFunc(text, unicode.IsSpace), "=+-@＝＋－＠") == 0 {
		return "'" + text
	}
	return text
}

// AppendNumber takes the fewest digits that give x back, and an exponent only if x is tiny or huge.
func AppendNumber(text []byte, x float64) []byte {
	if size := max(x, -x); size >= 1e-6 && size < 1e15 {
		return strconv.AppendFloat(text, x, 'f', -1, 64)
	}
	return strconv.AppendFloat(text, x, 'g', -1, 64)
}

func writeWorkbook(w io.Writer, sheets []*Sheet) (err error) {
	file := excelize.NewFile()
	defer func() { err = cmp.Or(err, file.Close()) }()
	if err := file.SetSheetName(file.GetSheetName(0), sheets[0].Name); err != nil {
		return err
	}
	for _, s := range sheets {
		if err := s.addTo(file); err != nil {
			return fmt.Errorf("sheet %s: %w", s.Name, err)
		}
	}
	return file.Write(w)
}

func (s *Sheet) addTo(file *excelize.File) error {
	const asText = 49 // the format that keeps a cell text when it is edited
	_, sheetErr := file.NewSheet(s.Name)
	text, textErr := file.NewStyle(&excelize.Style{NumFmt: asText})
	bold, boldErr := file.NewStyle(&excelize.Style{NumFmt: asText, Font: &excelize.Font{Bold: true}})
	stream, err := file.NewStreamWriter(s.Name)
	if err := cmp.Or(sheetErr, textErr, boldErr, err); err != nil {
		return err
	}
	var cells []any
	for _, name := range s.header {
		cells = append(cells, excelize.Cell{StyleID: bold, Value: name})
	}
	err = cmp.Or(
		stream.SetColWidth(1, max(len(s.header), 1), 16),
		stream.SetPanes(&excelize.Panes{Freeze: true, YSplit: 1, TopLeftCell: "A2", ActivePane: "bottomLeft"}),
		stream.SetRow("A1", cells))
	for i := 0; i < len(s.rows) && err == nil; i++ {
		cells = cells[:0]
		for _, cell := range s.rows[i] {
			if _, ok := cell.(string); ok {
				cell = excelize.Cell{StyleID: text, Value: cell}
			}
			cells = append(cells, cell)
		}
		err = stream.SetRow("A"+strconv.Itoa(i+2), cells)
	}
	if err != nil {
		return err
	}
	return stream.Flush()
}
