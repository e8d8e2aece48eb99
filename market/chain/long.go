package chain

import (
	"fmt"
	"math"
	"slices"
)

// noQuotesError marks a table that holds no quotes, which is no fault where others do.
type noQuotesError struct{ error }

// readList reads a block with one option a row, or a call and a put.
func (r *reader) readList(b *block) ([]record, error) {
	if len(b.Rows) == 0 {
		return nil, noQuotesError{fmt.Errorf("no rows below the header on line %d, must have at least one quote", b.Header.Line)}
	}
	s, err := r.newSheet(b)
	if err != nil {
		return nil, err
	}
	s.takeUnitsRow()
	s.dropOtherInstruments()
	symbols, hasSymbols := s.symbolColumn()
	switch {
	case s.named(colDelta):
		delete(s.cols, colStrike)
	case s.has(colStrike) || s.has(colMoneyness) || hasSymbols:
		delete(s.cols, colDelta)
	case !s.has(colDelta) || !s.hasAny(colVol):
		return nil, noQuotesError{s.lacks("strike", "name it with --columns strike=NAME")}
	}
	if !s.hasAny(colVol) && !s.hasAny(colPrice) && !s.hasAny(colBid) {
		return nil, noQuotesError{s.lacksQuotes()}
	}
	if s.checkRows(); hasSymbols {
		s.dropOtherSymbols(symbols)
		s.readContracts(symbols)
	}
	if s.err != nil {
		return nil, s.err
	}
	if c, ok := s.cols[colType]; ok && s.contracts != nil && !isType(s.firstValue(c.index)) {
		delete(s.cols, colType) // the symbols say it better
	}
	s.addStated()
	return s.records()
}

// records reads the rows, once the columns are known.
func (s *sheet) records() ([]record, error) {
	roots := s.pickUnderlying()
	if s.err != nil || len(s.Rows) == 0 {
		return nil, s.err
	}
	s.findExercise(roots[0])
	s.findFutures()
	coins, paidInCoin := s.coinValues(roots[0])
	s.dropOverridden(s.opts)
	if !s.opts.hasYield() && !s.has(colForward) && !s.has(colDividend) {
		s.checkNoUnreadCarry()
	}
	terms, spots := s.times(), s.spots()
	strikes := s.strikes(spots)
	s.findTypeCodes(terms, strikes)
	s.findOnlyType(terms, strikes)
	s.checkSymbols(strikes)
	deltas := s.deltas()
	if s.err != nil {
		return nil, s.err
	}
	sides, err := s.sides()
	if err != nil {
		return nil, err
	}
	forwards, discounts := s.positives(colForward), s.positives(colDiscount)
	rates, dividends := s.fractions(colRate), s.fractions(colDividend)
	records := make([]record, 0, len(sides)*len(s.Rows))
	for _, side := range sides {
		for i, row := range s.Rows {
			if terms[i].unwanted {
				continue
			}
			records = append(records, record{
				line: row.Line, date: terms[i].date, expiry: terms[i].expiry, maturity: terms[i].maturity, root: roots[i], strike: strikes[i], delta: deltas[i], byForward: s.byForward,
				spot: spots[i], rate: rates[i], dividend: dividends[i], forward: forwards[i],
			})
			r := &records[len(records)-1]
			if s.has(colDiscount) {
				r.rate = -math.Log(discounts[i]) / r.maturity
			}
			if side(i, r); paidInCoin {
				r.price, r.bid, r.ask, r.rate = r.price*coins[i], r.bid*coins[i], r.ask*coins[i], 0
			}
		}
	}
	if s.layout == "" {
		s.layout = "one option a row"
		if len(sides) > 1 {
			s.layout = "calls and puts side by side"
		}
		if s.has(colDelta) {
			s.layout += ", by delta"
		}
		if paidInCoin {
			s.layout += ", prices in coin"
		}
	}
	return records, s.err
}

var allSides = []meaning{"", callSide, putSide}

// hasAny reports whether there is such a column for calls, for puts or for both.
func (s *sheet) hasAny(m meaning) bool {
	return slices.ContainsFunc(allSides, func(prefix meaning) bool { return s.has(prefix + m) })
}

func (s *sheet) lacksQuotes() error {
	return s.lacks("implied volatility, price, or bid and ask", "name one with --columns vol=NAME or price=NAME")
}

func (s *sheet) lacks(what, fix string) error {
	return fmt.Errorf("line %d: no %s column with values in %s: %s", s.Header.Line, what, quoted(s.Header), fix)
}

// dropOverridden forgets the columns that another source replaces, so that a fault in them does not matter.
func (s *sheet) dropOverridden(opts Options) {
	if opts.Spot != nil {
		delete(s.cols, colSpot)
	}
	for _, source := range []struct {
		given         bool
		first, second meaning
	}{{opts.hasRate(), colRate, colDiscount}, {opts.hasYield(), colForward, colDividend}} {
		if source.given || s.named(source.second) && !s.named(source.first) {
			delete(s.cols, source.first)
		}
		if source.given || s.has(source.first) {
			delete(s.cols, source.second)
		}
	}
}
