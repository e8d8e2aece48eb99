package table

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// File is the content of a file: at least one sheet, or else JSON.
type File struct {
	Sheets []Sheet
	// JSON holds one valid document, or one for each line of a file of JSON lines.
	JSON []string
	// Records says that the file has no lines, so that [Row.Line] counts its records.
	Records bool
	// Warnings name the parts that were left out.
	Warnings []string
}

// Sheet is a file's only table, or one sheet of a workbook.
type Sheet struct {
	Name string // empty unless it is from a workbook
	text string // yet to be split, or empty where the format has cells of its own
	rows []Row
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
		err = errors.New("is a directory, must be a file")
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

// Load reads text, JSON, an .xlsx workbook or a Parquet file, any of which may
// be packed by gzip. It goes by content, not by file name.
func Load(r io.Reader) (File, error) {
	in := bufio.NewReader(r)
	head, err := in.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return File{}, withoutPath(err)
	}
	if bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		unpacked, err := gzip.NewReader(in)
		if err != nil {
			return File{}, damagedGzip(err)
		}
		in = bufio.NewReader(gzipReader{unpacked})
		if head, err = in.Peek(4); err != nil && !errors.Is(err, io.EOF) {
			return File{}, err
		}
	}
	if read, ok := binaryFormats[string(head)]; ok {
		data, err := io.ReadAll(io.LimitReader(in, maxBytes+1))
		if err != nil {
			return File{}, withoutPath(err)
		}
		if len(data) > maxBytes {
			return File{}, errTooLarge
		}
		return read(data)
	}
	text, err := readText(in)
	if err != nil {
		return File{}, withoutPath(err)
	}
	if startsAsJSON().MatchString(text) {
		return readJSON(text)
	}
	return File{Sheets: []Sheet{{text: text}}}, checkLines(text)
}

// binaryFormats holds the readers by the first four bytes of their files.
var binaryFormats = map[string]func([]byte) (File, error){"PK\x03\x04": readWorkbook, "PAR1": readParquet}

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
