package service

import (
	"cmp"
	"context"
	"fmt"
	"iter"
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
}

// BookRow is a row of a book, with its price or its error.
type BookRow struct {
	Trade
	Line int
	ID   string
	Name string // of the product, or of the script's file

	Result pricer.Result
	Err    error

	fitWarnings []string
	done        chan struct{} // closed once there is a result or an error
}

// BookRowJSON is a row's price or its error.
type BookRowJSON struct {
	*PriceJSON
	Error string `json:"error,omitempty"`
	Line  int    `json:"line"`
	ID    string `json:"id,omitempty"`
}

// JSON returns the row as it is printed.
func (row *BookRow) JSON() BookRowJSON {
	if row.Err != nil {
		return BookRowJSON{Error: words.Printable(row.failure()), Line: row.Line, ID: row.ID}
	}
	object := newPriceJSON(row.Result)
	object.Warnings = slices.Concat(row.fitWarnings, object.Warnings)
	return BookRowJSON{PriceJSON: &object, Line: row.Line, ID: row.ID}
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
		if err := b.checkTerms(p.spec); err != nil {
			return err
		}
		if b.reads("date") && p.spec.date != 0 {
			b.warnings = append(b.warnings, fmt.Sprintf("%s: the column date gives each row's valuation date, so --date counts only where that is empty", b.name))
		}
		if err := s.calibrate(ctx, &r.TradeRequest, r.checkTrades); err != nil {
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
	err := p.priceRows(ctx, b, progress, func(rows []*BookRow) error {
		for _, row := range rows {
			if row.Err != nil {
				failed++
				first = cmp.Or(first, row)
			}
			for _, warning := range row.Result.Warnings {
				observer.Warn(fmt.Sprintf("line %d: %s", row.Line, warning))
			}
		}
		return handler.Rows(rows)
	})
	if err != nil || failed == 0 {
		return err
	}
	// The row's error is not wrapped: a wrong row is a wrong file, and no wrong request.
	return fmt.Errorf("%s: %s of %s not priced, the first at %s", b.name, words.Grouped(failed), words.Counted(len(b.Rows), "trade"), first.failure())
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
