package service

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/internal/table"
	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer"
)

var bookColumns = []string{"model", "params", "spot", "rate", "dividend", "dividends", "date", "maturity", "product", "script", "terms", "strike", "type", "method"}

// positionColumns say how much of a trade is held, and on what. They change no price.
var positionColumns = []string{"quantity", "underlying"}

// mostQuantity keeps every total finite.
const mostQuantity = 1e15

// book is a table with one trade a row.
type book struct {
	*table.Table
	name      string
	columns   map[string]bookColumn
	id        int // the column of that name, or -1
	folder    string
	files     request.Files
	warnings  []string
	scripts   map[string]*pricer.Script // by the text of the cell
	dividends map[string]dividendsRead  // likewise
}

type bookColumn struct {
	index   int
	percent bool
}

// bookColumnName returns which of bookColumns and positionColumns a header cell names, or "". It
// takes "Rate (%)" too: to ignore that column would price at a rate of zero.
func bookColumnName(cell string) (name string, percent bool) {
	name, percent = strings.CutSuffix(table.Key(cell), "percent")
	if !slices.Contains(bookColumns, name) && !slices.Contains(positionColumns, name) || percent && name != "rate" && name != "dividend" {
		return "", false
	}
	return name, percent
}

func readBook(files request.Files, path string, stdin io.Reader) (*book, error) {
	b := &book{name: request.InputName(path), folder: filepath.Dir(path), columns: map[string]bookColumn{}, scripts: map[string]*pricer.Script{}}
	b.dividends, b.files = map[string]dividendsRead{}, files
	known := func(cell string) bool { name, _ := bookColumnName(cell); return name != "" }
	var err error
	switch {
	case files.Has(path):
		b.Table, b.warnings, err = table.Read(files.Reader(path), known)
	case path == request.StandardInput:
		b.Table, b.warnings, err = table.Read(stdin, known)
	default:
		b.Table, b.warnings, err = table.ReadFile(path, known)
	}
	switch {
	case errors.Is(err, table.ErrNoHeader):
		return nil, fmt.Errorf("%s: no header row, must name some of the columns %s", b.name, words.Join(bookColumns))
	case err != nil:
		return nil, fmt.Errorf("%s: %w", b.name, words.WithoutPath(err))
	case len(b.Rows) == 0:
		return nil, fmt.Errorf("%s: has a header and no trades", b.name)
	}
	b.id = slices.IndexFunc(b.Header.Cells, func(cell string) bool { return table.Key(cell) == "id" })
	for i, cell := range b.Header.Cells {
		name, percent := bookColumnName(cell)
		if _, ok := b.columns[name]; ok {
			return nil, fmt.Errorf("%s: line %d: two columns are named %s", b.name, b.Header.Line, name)
		}
		if name != "" && (name != "date" || b.hasDates(i)) && (name != "dividends" || b.hasDividends(i)) {
			b.columns[name] = bookColumn{i, percent}
		}
	}
	b.warnOfIgnored()
	return b, nil
}

// hasDates reports whether some cell of a column is a date.
func (b *book) hasDates(column int) bool {
	return slices.ContainsFunc(b.Rows, func(row table.Row) bool {
		_, err := calendar.ParseDate(row.Cell(column))
		return err == nil
	})
}

// warnOfIgnored names the columns that hold values and have no effect on any price.
func (b *book) warnOfIgnored() {
	const mostShown = 20
	var ignored []string
	for i, cell := range b.Header.Cells {
		if name, _ := bookColumnName(cell); b.reads(name) || i == b.id || cell == "" || !slices.ContainsFunc(b.Rows, func(row table.Row) bool { return row.Cell(i) != "" }) {
			continue
		}
		if len(ignored) == mostShown {
			ignored = append(ignored, "and more")
			break
		}
		ignored = append(ignored, fmt.Sprintf("%.40q%s", cell, b.hint(table.Key(cell))))
	}
	if ignored != nil {
		b.warnings = append(b.warnings, fmt.Sprintf("%s: these columns are ignored: %s", b.name, strings.Join(ignored, ", ")))
	}
}

func (b *book) reads(name string) bool {
	_, ok := b.columns[name]
	return ok
}

// hint says what an ignored column may have been meant for.
func (b *book) hint(key string) string {
	if key == "dividends" {
		return " (dividends are listed as 0.25:1.5/1:2%, and a yield belongs in the column dividend)"
	}
	if slices.Contains([]string{"qty", "position", "units", "contracts", "size"}, key) && !b.reads("quantity") {
		return " (it may mean quantity)"
	}
	if key == "date" {
		return " (a valuation date is written as 2027-06-16)"
	}
	if slices.ContainsFunc(append(termNames(""), indexTermNames...), func(term string) bool { return table.Key(term) == key }) {
		return fmt.Sprintf(" (a product's term belongs in the column terms, as %s=VALUE)", key)
	}
	absent := slices.DeleteFunc(slices.Concat(bookColumns, positionColumns), b.reads)
	if name := words.Suggest(key, absent); name != "" {
		return fmt.Sprintf(" (it may mean %s)", name)
	}
	return ""
}

// script reads the script that a cell names, once for the whole book.
func (b *book) script(path string) (*pricer.Script, error) {
	if known, ok := b.scripts[path]; ok {
		return known, nil
	}
	s, err := readScript(b.files, request.Beside(b.folder, path))
	if err == nil {
		b.scripts[path] = s
	}
	return s, err
}

// text returns a row's cell in one of bookColumns, or "" if the book lacks it.
func (b *book) text(row table.Row, name string) string {
	if column, ok := b.columns[name]; ok {
		return row.Cell(column.index)
	}
	return ""
}

// spec returns what a row says. Only an empty cell is not given: a mark such as
// NaN or #N/A is an error, since the request's value may be the wrong one.
func (b *book) spec(row table.Row) (spec, error) {
	r := rowReader{b, row, row.Err}
	if !slices.ContainsFunc(bookColumns, func(name string) bool { return r.text(name) != "" }) {
		r.fail(errors.New("no trade: every column that describes one is empty"))
	}
	s := spec{
		model: strings.ToLower(r.text("model")), params: readPairs(&r, "params", request.Pieces),
		marketSpec: r.market(), date: r.date("date"), maturity: r.time("maturity"),
		product: strings.ToLower(r.text("product")), terms: readPairs(&r, "terms", request.Verbatim),
		method: pricer.Method(strings.ToLower(r.text("method"))),
	}
	if path := r.text("script"); path != "" {
		if s.product != "" && s.product != "script" {
			r.fail(errors.New("product and script both give the product; leave one empty"))
		}
		var err error
		s.script, err = b.script(path)
		r.fail(err)
	}
	r.fail(s.addShorthands(shorthands{r.number("strike"), r.text("type")}))
	return s, r.err
}

// quantity returns a row's, or nil if the book has no such column. An empty cell is one unit.
func (b *book) quantity(row table.Row) (_ *float64, doubts []string, _ error) {
	r := rowReader{book: b, row: row}
	switch x := r.number("quantity"); {
	case x == nil && b.reads("quantity"):
		return new(1.0), []string{"quantity is empty, so it is taken as 1"}, nil
	case x != nil && r.err == nil && !(math.Abs(*x) <= mostQuantity):
		return nil, nil, fmt.Errorf("quantity is %v, must be in [%v, %v]", *x, -mostQuantity, mostQuantity)
	case x != nil && (isTotal(row.Cell(0)) || b.id >= 0 && isTotal(row.Cell(b.id))):
		return x, []string{"the row looks like a spreadsheet's total, but it counts as a trade; remove it if it is none"}, r.err
	default:
		return x, nil, r.err
	}
}

func isTotal(cell string) bool {
	return slices.Contains([]string{"total", "totals", "subtotal", "grandtotal", "sum"}, table.Key(cell))
}

// checkForBasket refuses a row that describes one asset.
func (b *book) checkForBasket(row table.Row) error {
	for _, name := range []string{"model", "params", "spot", "dividend", "dividends"} {
		if b.text(row, name) != "" {
			return fmt.Errorf("%s is that of one asset, must be empty: the trade file's assets have their own", name)
		}
	}
	return nil
}

// rowReader reads the cells of a row, and keeps the first error.
type rowReader struct {
	book *book
	row  table.Row
	err  error
}

func (r *rowReader) fail(err error) { r.err = cmp.Or(r.err, err) }

func (r *rowReader) text(name string) string { return r.book.text(r.row, name) }

func (r *rowReader) number(name string) *float64 {
	cell, read := r.text(name), r.book.Number
	if cell == "" {
		return nil
	}
	if r.book.columns[name].percent {
		read = r.book.Percent
	}
	x, err := read(cell)
	if err != nil {
		r.fail(fmt.Errorf("%s is %w", name, err))
	}
	return &x
}

func (r *rowReader) date(name string) calendar.Date {
	date, err := calendar.ParseDate(r.text(name))
	if err != nil && r.text(name) != "" {
		r.fail(fmt.Errorf("%s is %.40q, %w", name, r.text(name), err))
	}
	return date
}

// time reads years as the book writes its numbers, or else a date or a tenor.
func (r *rowReader) time(name string) *calendar.Time {
	cell := r.text(name)
	if cell == "" {
		return nil
	}
	if strings.Trim(cell, "0123456789.,") == "" {
		return new(calendar.InYears(*r.number(name)))
	}
	if years, err := r.book.Number(cell); err == nil {
		return new(calendar.InYears(years))
	}
	t, err := calendar.ParseTime(cell)
	if err != nil {
		r.fail(fmt.Errorf("%s is %.40q, %w", name, cell, err))
	}
	return &t
}

func readPairs[V any](r *rowReader, name string, syntax request.Syntax[V]) map[string]V {
	if r.text(name) == "" {
		return nil
	}
	pairs := map[string]V{}
	if err := syntax.AddList(pairs, r.text(name)); err != nil {
		r.fail(fmt.Errorf("%s: %w", name, err))
	}
	return pairs
}
