package serve

import (
	"cmp"
	"iter"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
)

// priceJSON is a price whose fits can be used again.
type priceJSON struct {
	service.PriceJSON
	Fit  *fitJSON                  `json:"fit,omitempty"`
	Fits service.ByAsset[*fitJSON] `json:"fits,omitempty"`
}

func newPrice() job {
	r := service.NewPriceRequest()
	var arrays *service.ValidArrays
	j := tradeJob(&r.TradeRequest, func(c *call) (any, error) {
		if arrays != nil {
			return c.priceArrays(r, arrays)
		}
		response, err := c.service.Price(c.ctx, r)
		if err != nil {
			return nil, err
		}
		result := priceJSON{PriceJSON: response.JSON()}
		if result.Fit, result.Fits, err = newFitsJSON(response.Fits); err != nil {
			return nil, err
		}
		return result, nil
	})
	j.takeArrays = func(given service.Arrays) (err error) {
		arrays, err = r.TakeArrays(given)
		return err
	}
	return j
}

func newBook() job {
	r := service.NewPriceRequest()
	return tradeJob(&r.TradeRequest, func(c *call) (any, error) {
		var b bookLines
		err := c.service.PriceBook(c.ctx, r, &b)
		switch {
		case err != nil && (!b.hasFailed || c.ctx.Err() != nil):
			return nil, err
		case err != nil:
			return b.lines, request.Failed("book", err)
		}
		return b.lines, nil
	})
}

// bookLines collects what the command prints of a book.
type bookLines struct {
	lines     []any
	hasFailed bool
}

func (*bookLines) Begin(iter.Seq[string], service.Fits) error { return nil }

func (b *bookLines) End(total *service.BookTotal) error {
	if total != nil {
		b.lines = append(b.lines, total.JSON())
	}
	return nil
}

func (b *bookLines) Rows(rows []*service.BookRow) error {
	for _, row := range rows {
		b.lines, b.hasFailed = append(b.lines, row.JSON()), cmp.Or(b.hasFailed, row.Err != nil)
	}
	return nil
}
