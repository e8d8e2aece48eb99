package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/width"
)

var (
	errTooLarge = fmt.Errorf("larger than the limit of %d MiB: split the file", maxBytes>>20)
	errEmpty    = errors.New("is empty, must have a header and rows")
	errBinary   = errors.New("holds binary data, must be CSV text")
)

// otherFormats are the files most often taken for a CSV file, by their first bytes.
var otherFormats = []struct{ magic, advice string }{
	{"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook: save the sheet as CSV or .xlsx"},
	{"%PDF", "a PDF document, must be CSV text"},
	{"ARROW1", "an Arrow or Feather file: export it as Parquet or CSV"},
	{"<!", "a web page, must be CSV text"},
	{"<html", "a web page, must be CSV text"},
	{"<?xml", "XML, must be CSV text"},
}

// invisible evens out line ends and drops what editors and web pages leave unseen in text.
var invisible = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n",
	"\ufeff", "", "\u200b", "", "\u200e", "", "\u200f", "", "\x1a", "", "\u00a0", " ", "\u202f", " ", "\u2009", " ")

// Tidy puts a cell's text on one line, with single spaces and nothing unseen.
func Tidy(cell string) string {
	if !strings.ContainsFunc(cell, func(r rune) bool { return r <= ' ' || r >= utf8.RuneSelf }) {
		return cell
	}
	return strings.Join(strings.Fields(invisible.Replace(width.Fold.String(cell))), " ")
}

// readText is the one place where bytes become text: UTF-8, with "\n" line ends.
func readText(r io.Reader) (string, error) {
	in := bufio.NewReader(io.LimitReader(r, maxBytes+1))
	head, err := in.Peek(1024)
	if err != nil && !errors.Is(err, io.EOF) {
		return "", err
	}
	for _, format := range otherFormats {
		if bytes.HasPrefix(head, []byte(format.magic)) {
			return "", errors.New("is " + format.advice)
		}
	}
	enc := wideEncoding(head)
	if enc == nil && bytes.ContainsFunc(head, isBinary) {
		return "", errBinary
	}
	data, err := io.ReadAll(in)
	if err != nil {
		return "", err
	}
	if len(data) > maxBytes {
		return "", errTooLarge
	}
	if enc == nil && !utf8.Valid(data) {
		// Legacy code pages agree on ASCII, so a wrong guess can garble a label but no number.
		enc, data = charmap.Windows1252, bytes.TrimPrefix(data, []byte("\ufeff"))
	}
	if enc != nil {
		if data, err = enc.NewDecoder().Bytes(data); err != nil {
			return "", err
		}
	}
	text := invisible.Replace(width.Fold.String(string(data))) // Fold turns full-width digits into ASCII
	return text, checkText(text)
}

// wideEncoding recognises UTF-32 by its byte-order mark, and UTF-16 by its mark
// or by the zero in every other byte of ASCII. It returns nil for anything else.
func wideEncoding(head []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch most := len(head) / 4; {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"), zeros[1] > most && zeros[0] < most:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case zeros[0] > most && zeros[1] < most:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

func isBinary(r rune) bool { return r < ' ' && !strings.ContainsRune("\t\n\v\f\r\x1a", r) }

func checkText(text string) error {
	if strings.TrimSpace(text) == "" {
		return errEmpty
	}
	if strings.ContainsFunc(text, isBinary) {
		return errBinary
	}
	return nil
}

func checkLines(text string) error {
	n := 0
	for line := range strings.Lines(text) {
		if n++; len(line) > MaxLineBytes {
			return fmt.Errorf("line %d: longer than the limit of %d KiB", n, MaxLineBytes>>10)
		}
	}
	return nil
}
