package service

import (
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/cmd/internal/carry"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/internal/table"
)

func (r *rowReader) market() marketSpec {
	return marketSpec{spot: r.number("spot"), rate: r.curve("rate"), dividend: r.curve("dividend"), dividends: r.dividends()}
}

func (r *rowReader) curve(name string) *carry.Curve {
	if carry.IsCurve(r.text(name)) {
		c, err := carry.ParseCurve(r.text(name), r.book.columns[name].percent)
		if err != nil {
			r.fail(fmt.Errorf("%s: %w", name, err))
		}
		return c
	}
	if rate := r.number(name); rate != nil {
		return carry.Flat(*rate)
	}
	return nil
}

// dividendsRead is what a cell of dividends gave.
type dividendsRead struct {
	list *carry.Dividends
	err  error
}

// dividends reads a list, or the file that the cell names, once for the whole book.
func (r *rowReader) dividends() *carry.Dividends {
	cell := r.text("dividends")
	read, known := r.book.dividends[cell]
	if cell != "" && !known {
		read.list = &carry.Dividends{}
		if err := read.list.AddFrom(r.book.files, request.Beside(r.book.folder, cell)); err != nil {
			read.err = fmt.Errorf("dividends: %w", err)
		}
		r.book.dividends[cell] = read
	}
	r.fail(read.err)
	return read.list
}

// hasDividends reports whether some cell of a column lists dividends or names a file. A column of yields or remarks is ignored.
func (b *book) hasDividends(column int) bool {
	return slices.ContainsFunc(b.Rows, func(row table.Row) bool {
		cell := row.Cell(column)
		return b.files.Has(cell) || cell != "" && carry.MeansDividends(request.Beside(b.folder, cell))
	})
}
