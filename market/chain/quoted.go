package chain

// These functions read a row's quoted values: its type, and its prices or its volatility.

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/pathwise/pathwise/internal/table"
	"github.com/pathwise/pathwise/market"
)

// A side fills in the type and the quoted values of one option of row i.
type side func(i int, r *record)

// sides decides which columns hold the quotes. Prices go before volatilities,
// which rest on their vendor's own forward, and bid and ask before one price.
func (s *sheet) sides() ([]side, error) {
	if s.byForward && !s.hasAny(colVol) {
		return nil, s.lacks("implied volatility", "strike / forward is read only with volatilities, so give the strikes of these prices")
	}
	if s.has(colDelta) || s.byForward { // put-call parity needs the strikes, which need the forward
		maps.DeleteFunc(s.cols, func(m meaning, _ column) bool { return m.isQuote() && m.unsided() != colVol })
	}
	anyNamed := func(ms ...meaning) bool {
		return slices.ContainsFunc(allSides, func(prefix meaning) bool {
			return slices.ContainsFunc(ms, func(m meaning) bool { return s.named(prefix + m) })
		})
	}
	priced := func(prefix meaning) bool {
		return (s.has(prefix+colPrice) || s.has(prefix+colBid) && s.has(prefix+colAsk)) &&
			(anyNamed(colPrice, colBid, colAsk) || !anyNamed(colVol) && !s.spreadIsInVols(prefix))
	}
	hasVol := func(prefix meaning) bool { return s.has(prefix + colVol) }
	both := func(has func(meaning) bool, read func(meaning) side) (sides []side) {
		for _, prefix := range allSides[1:] {
			if has(prefix) {
				sides = append(sides, read(prefix))
			} else if s.isListed(prefix) {
				sides = append(sides, s.unreadSide(prefix))
			}
		}
		return sides
	}
	switch {
	case priced("") && s.typed() && !s.named(callSide+colPrice) && !s.named(callSide+colBid):
		return []side{s.priceSide("")}, nil
	case priced(callSide) || priced(putSide):
		return both(priced, s.priceSide), nil
	case hasVol("") && !anyNamed(colPrice, colBid, colAsk) && !s.named(callSide+colVol) && !s.named(putSide+colVol):
		return []side{s.volSide("")}, nil
	case hasVol(callSide) || hasVol(putSide):
		return both(hasVol, s.volSide), nil
	case priced(""):
		fix := "call_price=" + s.cols[colPrice].label()
		if s.has(colBid) && s.has(colAsk) {
			fix = "call_bid=" + s.cols[colBid].label() + ",call_ask=" + s.cols[colAsk].label()
		}
		return nil, s.lacks("call or put", "name it with --columns type=NAME or, if all are calls, pass --columns "+fix)
	}
	return nil, s.lacksQuotes()
}

// isListed reports whether the header names a quote of that side, with values or without.
func (s *sheet) isListed(prefix meaning) bool {
	return slices.ContainsFunc([]meaning{colBid, colAsk, colPrice, colVol}, func(m meaning) bool {
		_, isEmpty := s.empty[prefix+m]
		return isEmpty || s.has(prefix+m)
	})
}

// unreadSide stands for calls or puts that lack what the other side has, so that they are counted as dropped.
func (s *sheet) unreadSide(prefix meaning) side {
	cause := "the header names no price for them, or only one of bid and ask"
	for _, m := range []meaning{colVol, colPrice, colBid, colAsk} {
		if c, ok := s.empty[prefix+m]; ok {
			cause = fmt.Sprintf("column %q is empty", c.label())
		}
	}
	s.unread = fmt.Sprintf("line %d: the %ss are left out because %s", s.Header.Line, strings.TrimSuffix(string(prefix), "_"), cause)
	s.warn("%s", s.unread)
	return func(i int, r *record) {
		r.typ, r.hasType = s.optionType(prefix, i)
		r.vol, r.price, r.bid, r.ask = unknown, unknown, unknown, unknown
	}
}

// spreadIsInVols reports whether bid and ask enclose the volatility in most rows, and so are no prices.
func (s *sheet) spreadIsInVols(prefix meaning) bool {
	if !s.has(prefix+colVol) || !s.has(prefix+colBid) || !s.has(prefix+colAsk) {
		return false
	}
	inside := 0
	for _, row := range s.Rows {
		bid, err1 := s.Number(row.Cell(s.cols[prefix+colBid].index))
		vol, err2 := s.Number(row.Cell(s.cols[prefix+colVol].index))
		ask, err3 := s.Number(row.Cell(s.cols[prefix+colAsk].index))
		if errors.Join(err1, err2, err3) == nil && 0 < bid && bid <= vol && vol <= ask {
			inside++
		}
	}
	return 2*inside > len(s.Rows)
}

func (s *sheet) priceSide(prefix meaning) side {
	if s.named(prefix+colPrice) && !s.named(prefix+colBid) || !s.has(prefix+colBid) || !s.has(prefix+colAsk) {
		delete(s.cols, prefix+colBid)
		delete(s.cols, prefix+colAsk)
	}
	prices, bids, asks := s.amounts(prefix+colPrice), s.amounts(prefix+colBid), s.amounts(prefix+colAsk)
	name, _ := recognise(s.names.bare(s.cols[prefix+colPrice].name))
	isLast := name.meaning.unsided() == colPrice && name.rank > plainPrice
	traded := make([]time.Time, len(s.Rows))
	for _, m := range []meaning{colTraded, prefix + colTraded} {
		if c, ok := s.cols[m]; ok {
			traded, _ = s.pastDays(c)
		}
	}
	text, twoSided := memo(dayText), s.has(prefix+colBid)
	vols, hasVols := s.cols[prefix+colVol]
	hasVols = hasVols && !isAmong(volumeNames, s.names.bare(vols.name))
	return func(i int, r *record) {
		if cell := s.Rows[i].Cell(vols.index); hasVols && !table.Missing(cell) {
			r.ownVol, _ = s.Number(cell) // zero if it is no number
		}
		r.typ, r.hasType = s.optionType(prefix, i)
		r.vol, r.price, r.bid, r.ask = unknown, prices[i], bids[i], asks[i]
		r.isLast, r.twoSided, r.traded = isLast, twoSided, text(traded[i])
	}
}

func (s *sheet) volSide(prefix meaning) side {
	vols := s.fractions(prefix + colVol)
	return func(i int, r *record) {
		r.typ, r.hasType = s.optionType(prefix, i)
		r.vol, r.price, r.bid, r.ask = vols[i], unknown, unknown, unknown
	}
}

func (s *sheet) optionType(prefix meaning, i int) (market.OptionType, bool) {
	c, ok := s.cols[colType]
	switch {
	case prefix == callSide:
		return market.Call, true
	case prefix == putSide:
		return market.Put, true
	case !ok && s.contracts != nil:
		return s.contracts[i].typ, true
	case !ok && s.only != nil:
		return *s.only, true
	case !ok || table.Missing(s.Rows[i].Cell(c.index)):
		return market.Call, false
	}
	cell := s.Rows[i].Cell(c.index)
	if strike, isSuffix := s.cols[colStrike]; isSuffix && strike.index == c.index {
		_, cell = cutType(cell)
	}
	if typ, ok := s.codes[cell]; ok {
		return typ, true
	}
	typ, ok := optionType(cell)
	if !ok {
		s.failCell(c, i, "must be call or put (if another column says which, pass --columns type=NAME)")
	}
	return typ, ok
}

func (s *sheet) typed() bool { return s.has(colType) || s.contracts != nil || s.only != nil }

func isType(cell string) bool {
	_, ok := optionType(cell)
	return ok
}

func optionType(cell string) (market.OptionType, bool) {
	switch table.Key(cell) {
	case "c", "call", "calls", "ce", "calloption", "calloptions", "认购", "看涨":
		return market.Call, true
	case "p", "put", "puts", "pe", "putoption", "putoptions", "认沽", "看跌":
		return market.Put, true
	}
	return market.Call, false
}
