package calib

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/pathwise/pathwise/internal/quoteorder"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// mostKeptQuotes is the most that a fit keeps for its vegas, and that a saved one has room for.
const mostKeptQuotes = 50_000

// origin is a copy of a fit's model and of what it was fitted to, since the caller may change either.
type origin struct {
	model   sim.Model
	surface market.Surface
}

// originOf returns the zero value if there are no quotes, or too many.
func (f Fit) originOf(quotes []market.Quote) origin {
	if len(quotes) == 0 || len(quotes) > mostKeptQuotes {
		return origin{}
	}
	model, _ := sim.WithValues(f.Model, sim.Values(f.Model)) // they are its own, so their number is right
	f.Market.Dividends = append([]market.Dividend(nil), f.Market.Dividends...)
	return origin{model, market.Surface{Market: f.Market, Quotes: slices.SortedFunc(slices.Values(quotes), quoteorder.Compare)}}
}

// savedQuotes returns none for a fit whose model or market has been changed, since it is no longer a fit to them.
func (f Fit) savedQuotes() []market.Quote {
	if !reflect.DeepEqual(f.origin, f.originOf(f.origin.surface.Quotes)) {
		return nil
	}
	return f.origin.surface.Quotes
}

// loadQuotes gives a valid fit the quotes that were saved with it.
func (f *Fit) loadQuotes(quotes []market.Quote) error {
	if len(quotes) == 0 {
		return nil
	}
	if len(quotes) != f.Quotes {
		return fmt.Errorf("fitted_quotes lists %d, must list %d as quotes says", len(quotes), f.Quotes)
	}
	if err := (market.Surface{Market: f.Market, Quotes: quotes}).Validate(); err != nil {
		return fmt.Errorf("fitted_quotes: %w", err)
	}
	f.origin = f.originOf(quotes)
	return nil
}

func (f Fit) checkOrigin() error {
	switch {
	case f.origin.model != nil:
		return nil
	case f.Quotes > mostKeptQuotes:
		return fmt.Errorf("vegas: the fit has %d quotes, the limit is %d", f.Quotes, mostKeptQuotes)
	}
	return errors.New("vegas: the fit does not hold its quotes, as one that an earlier release saved does not; fit the model to them again")
}
