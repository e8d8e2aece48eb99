package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

const (
	maxWorkbookBytes = 128 << 20 // unpacked
	maxSheets        = 500
)

func damagedWorkbook(cause any) error {
	return fmt.Errorf("is a damaged Excel workbook (%.100q): save the sheet as CSV", fmt.Sprint(cause))
}

// checkArchive goes by the sizes that the archive declares, which package zip holds it to.
func checkArchive(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return damagedWorkbook(err)
	}
	var size uint64
	for _, f := range archive.File {
		if size += min(f.UncompressedSize64, maxWorkbookBytes+1); size > maxWorkbookBytes {
			return fmt.Errorf("unpacks to more than the limit of %d MiB: save the sheet as CSV", maxWorkbookBytes>>20)
		}
	}
	if !slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.HasSuffix(f.Name, "workbook.xml") }) {
		return errors.New("is a zip archive but no .xlsx workbook: unpack it, or save the sheet as CSV")
	}
	return nil
}

func readWorkbook(data []byte) (file File, err error) {
	if err := checkArchive(data); err != nil {
		return File{}, err
	}
	defer func() { // excelize trusts some of the indices in a file
		if cause := recover(); cause != nil {
			file, err = File{}, damagedWorkbook(cause)
		}
	}()
	// Equal limits keep all in memory.
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: maxWorkbookBytes, UnzipXMLSizeLimit: maxWorkbookBytes})
	if err != nil {
		return File{}, damagedWorkbook(err)
	}
	defer func() { _ = book.Close() }() // nothing was written
	names := book.GetSheetList()
	if len(names) > maxSheets {
		return File{}, fmt.Errorf("has %d sheets, more than the limit of %d: split the file", len(names), maxSheets)
	}
	w := workbook{File: book, formats: newNumberFormats(book)}
	for _, name := range names {
		if visible, err := book.GetSheetVisible(name); err == nil && !visible {
			file.Warnings = append(file.Warnings, fmt.Sprintf("sheet %.40q is left out: it is hidden", name))
			continue
		}
		rows, err := w.sheet(name)
		if err != nil {
			return File{}, err
		}
		if rows != nil {
			file.Sheets = append(file.Sheets, Sheet{Name: name, rows: rows})
		}
	}
	switch {
	case file.Sheets == nil && file.Warnings != nil:
		return File{}, errors.New("has values only in hidden sheets: unhide the one to read")
	case file.Sheets == nil:
		return File{}, errEmpty
	}
	return file, nil
}

// workbook counts what its sheets hold together.
type workbook struct {
	*excelize.File
	formats numberFormats
	size    size
}

// size is a running total, to be held against the limits.
type size struct{ rows, cells, bytes int }

func (s *size) add(cells []string) error {
	s.rows, s.cells = s.rows+1, s.cells+len(cells)
	for _, cell := range cells {
		s.bytes += len(cell)
	}
	if s.bytes > maxBytes {
		return errTooLarge
	}
	return CheckSize(s.rows, s.cells)
}

// sheet returns the rows that are not empty, with row n on line n. It reads the
// stored values, which have all their digits, beside the shown ones, which tell their formats.
func (w *workbook) sheet(name string) (rows []Row, err error) {
	stored, err1 := w.Rows(name)
	shown, err2 := w.Rows(name)
	if err := errors.Join(err1, err2); err != nil {
		return nil, damagedWorkbook(err)
	}
	defer func() { _, _ = stored.Close(), shown.Close() }() // nothing was written
	width := 0
	for line := 1; stored.Next(); line++ {
		cells, err := stored.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return nil, damagedWorkbook(err)
		}
		if width = max(width, len(cells)); len(cells) > 0 { // a workbook leaves out a row's last empty cells
			cells = append(cells, make([]string, width-len(cells))...)
		}
		if err := w.size.add(cells); err != nil {
			return nil, err
		}
		if w.formats.matter && shown.Next() {
			looks, err := shown.Columns()
			if err != nil {
				return nil, damagedWorkbook(err)
			}
			for i := range min(len(cells), len(looks)) {
				cells[i] = w.formats.spell(cells[i], looks[i])
			}
		}
		for i, cell := range cells {
			cells[i] = Tidy(cell)
		}
		if row := (Row{Line: line, Cells: cells}); row.Width() > 0 {
			rows = append(rows, row)
		}
	}
	if err := stored.Error(); err != nil {
		return nil, damagedWorkbook(err)
	}
	return rows, nil
}
