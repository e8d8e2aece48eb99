package table

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

const (
	maxWorkbookBytes = 128 << 20 // unpacked
	maxSheets        = 500
)

// Sheet is the text of a file, or of one sheet of a workbook.
type Sheet struct {
	Name string // empty unless it is from a workbook
	text string
}

// Open opens a file that is within the limit of size. Its errors do not name
// the path, so that the caller can put it once before these and its own.
func Open(path string) (*os.File, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, withoutPath(err)
	}
	switch info, statErr := f.Stat(); {
	case statErr != nil:
		err = withoutPath(statErr)
	case info.IsDir():
		err = errors.New("is a directory, must be a CSV file")
	case info.Size() > maxBytes:
		err = errTooLarge
	default:
		return f, nil
	}
	_ = f.Close() // nothing was written
	return nil, err
}

func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// Sheets reads text or an .xlsx workbook, either of which may be packed by
// gzip, and returns at least one sheet. It goes by content, not by file name.
func Sheets(r io.Reader) ([]Sheet, error) {
	in := bufio.NewReader(r)
	head, err := in.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, withoutPath(err)
	}
	if bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		unpacked, err := gzip.NewReader(in)
		if err != nil {
			return nil, damagedGzip(err)
		}
		in = bufio.NewReader(gzipReader{unpacked})
		if head, err = in.Peek(4); err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
	}
	if string(head) == "PK\x03\x04" {
		return readWorkbook(in)
	}
	text, err := readText(in)
	if err != nil {
		return nil, withoutPath(err)
	}
	return []Sheet{{text: text}}, nil
}

// gzipReader says where an error such as "unexpected EOF" comes from.
type gzipReader struct{ io.Reader }

func (g gzipReader) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damagedGzip(err)
	}
	return n, err
}

func damagedGzip(err error) error { return fmt.Errorf("is a damaged gzip archive: %w", err) }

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

func readWorkbook(r io.Reader) (sheets []Sheet, err error) {
	data, err := io.ReadAll(io.LimitReader(r, maxBytes+1))
	if err != nil {
		return nil, withoutPath(err)
	}
	if len(data) > maxBytes {
		return nil, errTooLarge
	}
	if err := checkArchive(data); err != nil {
		return nil, err
	}
	defer func() { // excelize trusts some of the indices in a file
		if cause := recover(); cause != nil {
			sheets, err = nil, damagedWorkbook(cause)
		}
	}()
	// Raw values keep the digits that a cell's format hides. Equal limits keep all in memory.
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{RawCellValue: true, UnzipSizeLimit: maxWorkbookBytes, UnzipXMLSizeLimit: maxWorkbookBytes})
	if err != nil {
		return nil, damagedWorkbook(err)
	}
	defer func() { _ = book.Close() }() // nothing was written
	if props, err := book.GetWorkbookProps(); err == nil && props.Date1904 != nil && *props.Date1904 {
		return nil, errors.New("counts its dates from 1904, must count from 1900: save the sheet as CSV")
	}
	names := book.GetSheetList()
	if len(names) > maxSheets {
		return nil, fmt.Errorf("has %d sheets, more than the limit of %d: split the file", len(names), maxSheets)
	}
	room := maxBytes
	for _, name := range names {
		text, err := sheetText(book, name, room)
		if err != nil {
			return nil, err
		}
		if room -= len(text); strings.TrimSpace(text) != "" {
			sheets = append(sheets, Sheet{name, text})
		}
	}
	if sheets == nil {
		return nil, errEmpty
	}
	return sheets, nil
}

// sheetText writes a sheet with tabs between cells, and row n on line n.
func sheetText(book *excelize.File, name string, room int) (string, error) {
	rows, err := book.Rows(name)
	if err != nil {
		return "", damagedWorkbook(err)
	}
	defer func() { _ = rows.Close() }() // nothing was written
	var text strings.Builder
	w := csv.NewWriter(&text)
	w.Comma = '\t'
	width := 0
	for n := 0; rows.Next(); n++ {
		cells, err := rows.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return "", damagedWorkbook(err)
		}
		for i, cell := range cells {
			if room -= len(cell); room < 0 {
				return "", errTooLarge
			}
			cells[i] = strings.Join(strings.Fields(invisible.Replace(cell)), " ")
		}
		if width = max(width, len(cells)); len(cells) > 0 { // a workbook leaves out a row's last empty cells
			cells = append(cells, make([]string, width-len(cells))...)
		}
		if room -= len(cells) + 1; room < 0 || n > maxRows {
			return "", errTooLarge
		}
		if err := w.Write(cells); err != nil {
			return "", err
		}
	}
	if err := rows.Error(); err != nil {
		return "", damagedWorkbook(err)
	}
	w.Flush()
	return text.String(), w.Error()
}
