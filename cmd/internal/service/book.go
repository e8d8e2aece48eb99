package service

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/pricer"
)

// BookHandler takes a book's response piece by piece, one call at a time. An error from it ends the work.
type BookHandler interface {
	// Begin comes before any row. The ids are nil if the book has none.
	Begin(ids iter.Seq[string], fits Fits) error
	// Rows takes rows in the book's order, as soon as they are priced or have failed.
	Rows(rows []*BookRow) error
	// End comes after the last row, also if some have failed. The total is nil unless the request asks for it.
	End(total *BookTotal) error
}

// BookRow is a row of a book, with its price or its error.
type BookRow struct {
	Trade
	Line int
	ID   string
	Name string // of the product, or of the script's file

	UnderlyingName string   // from the column underlying, or else from the totals
	Quantity       *float64 // nil if the book has no such column

	Result pricer.Result // of one unit
	Ladder Ladder        // likewise
	Vegas  *Vegas        // likewise, and only while a handler has the row
	Err    error

	repriced    repriced // until the totals have it
	fitWarnings []string
	done        chan struct{} // closed once there is a result or an error
}

// BookRowJSON is a row's price or its error.
type BookRowJSON struct {
	*PriceJSON
	Error string `json:"error,omitempty"`
	Line  int    `json:"line"`
	ID    string `json:"id,omitempty"`

	Underlying  string   `json:"underlying,omitempty"`
	Quantity    *float64 `json:"quantity,omitempty"`
	Value       *float64 `json:"value,omitempty"`
	ValueStdErr *float64 `json:"value_stderr,omitempty"`
}

// Units returns the row's quantity, which is 1 unless it is given.
func (row *BookRow) Units() float64 { return *cmp.Or(row.Quantity, new(1.0)) }

// Times returns a figure of one unit for the row's quantity.
func (row *BookRow) Times(unit pricer.Estimate) pricer.Estimate {
	return pricer.Estimate{Value: row.Units()*unit.Value + 0, StdErr: math.Abs(row.Units()) * unit.StdErr} // zero gets no sign
}

// Value returns the quantity times the price.
func (row *BookRow) Value() pricer.Estimate {
	return row.Times(pricer.Estimate{Value: row.Result.Price, StdErr: row.Result.StdErr})
}

// JSON returns the row as it is printed.
func (row *BookRow) JSON() BookRowJSON {
	if row.Err != nil {
		return BookRowJSON{Error: words.Printable(row.failure()), Line: row.Line, ID: row.ID, Underlying: row.UnderlyingName}
	}
	object := newPriceJSON(row.Result)
	object.Warnings = slices.Concat(row.fitWarnings, object.Warnings)
	object.Ladder, object.VegasJSON = row.Ladder.json(row.Quantity), row.Vegas.JSON()
	line := BookRowJSON{PriceJSON: &object, Line: row.Line, ID: row.ID, Underlying: row.UnderlyingName, Quantity: row.Quantity}
	if value := row.Value(); row.Quantity != nil {
		line.Value, line.ValueStdErr = &value.Value, &value.StdErr
	}
	return line
}

func (row *BookRow) failure() string { return fmt.Sprintf("line %d: %v", row.Line, row.Err) }

// PriceBook prices each row of a book, with what it lacks taken from the request.
// A row that is wrong does not stop the others, and makes the whole a failure.
func (s *Service) PriceBook(ctx context.Context, r *PriceRequest, handler BookHandler) error {
	if !r.IsBook() {
		return missing("book")
	}
	return s.withPricing(ctx, r, func(p *pricing) error {
		b, err := readBook(p.Keys.Files, p.bookPath, s.Stdin)
		if err != nil {
			return request.Failed("book", err)
		}
		if err := cmp.Or(b.checkTerms(p.spec), b.checkSize(r)); err != nil {
			return err
		}
		r.hasQuantities = b.reads("quantity")
		if b.reads("date") && p.spec.date != 0 {
			b.warnings = append(b.warnings, fmt.Sprintf("%s: the column date gives each row's valuation date, so --date counts only where that is empty", b.name))
		}
		if err := s.calibrate(ctx, &r.TradeRequest, r.checkTrades); err != nil {
			return err
		}
		if err := p.respond(ctx); err != nil {
			return err
		}
		s.Observer.Warn(slices.Concat(b.warnings, p.fitWarnings())...)
		if err := handler.Begin(b.ids(), p.fits()); err != nil {
			return err
		}
		return p.priceBook(ctx, b, handler)
	})
}

func (p *pricing) priceBook(ctx context.Context, b *book, handler BookHandler) error {
	observer := p.service.Observer
	progress := newBookProgress(observer.Begin("pricing "+words.Counted(len(b.Rows), "trade")), len(b.Rows))
	defer progress.Stop()
	var failed int64
	var first *BookRow
	var sums *totals
	if p.ShowsTotal || p.NeedsTotal {
		sums = newTotals(p.shifts)
	}
	err := p.priceRows(ctx, b, progress, func(rows []*BookRow) error {
		for _, row := range rows {
			if row.Err != nil {
				failed++
				first = cmp.Or(first, row)
			}
			for _, warning := range row.Result.Warnings {
				observer.Warn(fmt.Sprintf("line %d: %s", row.Line, warning))
			}
			if sums != nil {
				sums.add(row)
			}
		}
		err := handler.Rows(rows)
		for _, row := range rows {
			row.Vegas, row.repriced = nil, repriced{} // thousands of rows would keep too much
		}
		return err
	})
	if err != nil {
		return err
	}
	var total *BookTotal
	if sums != nil {
		total = sums.total()
		total.Doubts = slices.Concat(b.warnings, p.fitWarnings())
		observer.Warn(total.Warnings...)
	}
	if err := handler.End(total); err != nil || failed == 0 {
		return err
	}
	// The row's error is not wrapped: a wrong row is a wrong file, and no wrong request.
	return fmt.Errorf("%s: %s of %s not priced, the first at %s", b.name, words.Grouped(failed), words.Counted(len(b.Rows), "trade"), first.failure())
}

func (b *book) checkSize(r *PriceRequest) error {
	rows := words.Counted(len(b.Rows), "trade")
	switch {
	case len(b.Rows) > mostBookRungs/max(len(r.shifts), 1):
		return request.Errorf("ladder", "--ladder has %d prices for each of %s, must have at most %s in all", len(r.shifts), rows, words.Grouped(mostBookRungs))
	case r.MostRows > 0 && len(b.Rows) > r.MostRows:
		return request.Errorf("book", "%s has %s, but a workbook holds at most %s; write a .csv file", b.name, rows, words.Grouped(int64(r.MostRows)))
	}
	return nil
}

// ids returns the ids of the rows, or nil if the book has none.
func (b *book) ids() iter.Seq[string] {
	if b.id < 0 {
		return nil
	}
	return func(yield func(string) bool) {
		for _, row := range b.Rows {
			if !yield(row.Cell(b.id)) {
				return
			}
		}
	}
}
