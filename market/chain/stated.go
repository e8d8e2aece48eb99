package chain

// These functions supply what a block has no column for: from the statements
// around it, from its trades, or from the name of its sheet or its file.

import (
	"slices"
	"time"

	"github.com/pathwise/pathwise/internal/lazy"
	"github.com/pathwise/pathwise/internal/table"
)

// addStated adds a column for each thing that the block's statements say and its own columns do not.
func (s *sheet) addStated() {
	statements := s.settleDates(s.statements)
	ownTerm := s.hasTerm()
	dated := slices.ContainsFunc(statements, func(st statement) bool { return st.meaning == colExpiry })
	byExpiry := !ownTerm || dated && (s.contracts != nil || s.has(colExpiry)) && s.matrix == nil
	lacking := map[meaning]bool{
		colDate: !s.has(colDate), colExpiry: !ownTerm, colMaturity: !ownTerm && !dated,
		colType: !s.typed(), colUnderlying: !s.has(colUnderlying) && !s.has(colRoot),
		colSpot: !s.has(colSpot) && !s.has(colSpotBid), colSpotBid: !s.has(colSpotBid), colSpotAsk: !s.has(colSpotAsk),
		colRate: !s.has(colRate) && !s.has(colDiscount),
		// One forward or discount factor cannot serve several expiries.
		colForward: !s.has(colForward) && byExpiry, colDiscount: !s.has(colRate) && !s.has(colDiscount) && byExpiry,
		colDividend: !s.has(colDividend) && !s.mayHaveParity(statements),
	}
	statements = slices.DeleteFunc(statements, func(st statement) bool {
		switch st.meaning {
		case colSpot, colForward, colDiscount:
			if x, err := s.Number(st.value); err == nil && x <= 0 || st.rank == guessed && s.contracts == nil {
				return true
			}
		}
		return !lacking[st.meaning] && (st.meaning != colExpiry || !lacking[colForward])
	})
	width := len(s.Header.Cells)
	var added []meaning
	for _, st := range statements {
		if st.line <= s.Rows[len(s.Rows)-1].Line && lacking[st.meaning] && !slices.Contains(added, st.meaning) {
			c, _ := s.names.lookup(st.label)
			if c.meaning != st.meaning && (c.meaning != colExpiry || st.meaning != colMaturity) {
				c = column{}
			}
			c.meaning, c.name, c.index, c.stated = st.meaning, st.label, width+len(added), true
			s.cols[st.meaning], added = c, append(added, st.meaning)
		}
	}
	if added == nil {
		return
	}
	holding := map[meaning]statement{}
	values, expires := make([]string, len(added)), s.expiryTest()
	for i, row := range s.Rows {
		for ; len(statements) > 0 && statements[0].line <= row.Line; statements = statements[1:] {
			hold(holding, statements[0])
			for k, m := range added {
				values[k] = holding[m].value
			}
		}
		cells := make([]string, width+len(added))
		copy(cells, row.Cells)
		copy(cells[width:], values)
		s.Rows[i].Cells = cells
		for _, m := range []meaning{colForward, colDiscount} {
			if st, held := holding[m]; held && ownTerm && !expires(i, holding[colExpiry].value) {
				s.warn("line %d: the %s is not used for the options of other expiries than the one stated with it", st.line, m)
				s.Rows[i].Cells[s.cols[m].index] = ""
			}
		}
	}
}

// hold lets a statement take the place of an earlier one. A new expiry also ends the forward of the last.
func hold(holding map[meaning]statement, next statement) {
	last, held := holding[next.meaning]
	startsSection := next.meaning == colExpiry || next.meaning == colMaturity || next.meaning == colType
	if held && last.group == next.group && next.rank >= last.rank && (!startsSection || next.line == last.line) {
		return
	}
	if holding[next.meaning] = next; !startsSection || next.meaning == colType || last.value == next.value {
		return
	}
	for _, m := range []meaning{colForward, colDiscount} {
		if holding[m].group != next.group {
			delete(holding, m)
		}
	}
}

func (s *sheet) hasTerm() bool {
	return s.has(colExpiry) || s.has(colMaturity) || s.contracts != nil || s.matrix != nil
}

// mayHaveParity reports whether the block seems to price both calls and puts, which tell the forward better than a yield in a title.
func (s *sheet) mayHaveParity(statements []statement) bool {
	return (s.hasAny(colPrice) || s.hasAny(colBid)) && (s.typed() || s.has(putSide+colPrice) || s.has(putSide+colBid) ||
		slices.ContainsFunc(statements, func(st statement) bool { return st.meaning == colType }))
}

// settleDates returns a copy of the statements in which the dates have their meanings, and only the surest quote dates are left.
func (s *sheet) settleDates(all []statement) []statement {
	first, last := s.Rows[0].Line, s.Rows[len(s.Rows)-1].Line
	needed := s.opts.Date == "" && (s.has(colExpiry) || !s.has(colMaturity))
	all = slices.Clone(all)
	counted := slices.IndexFunc(all, func(st statement) bool { return st.meaning == colDate && st.rank == guessed })
	var best *statement
	for i := range all {
		st := &all[i]
		switch unclear := sureDate(st.value).IsZero(); {
		case st.meaning != colDate:
		case unclear && (counted >= 0 || !needed), st.rank == guessed && i != counted, st.rank != labelled && !needed && st.line > first:
			st.meaning = ""
		case best == nil || st.rank < best.rank && st.line <= first:
			best = st
		}
	}
	s.settleUnlabelled(all, best)
	for i := range all {
		if st := &all[i]; st.meaning == colDate && best != nil && st != best && (st.rank != best.rank || st.line > last) {
			st.meaning = ""
		}
	}
	if best != nil && best.line > first { // a footer
		best.line = 0
		slices.SortStableFunc(all, func(a, b statement) int { return a.line - b.line })
	}
	return all
}

// settleUnlabelled makes expiries of the dates without a label if the block has no other, and else quote dates if it has none.
func (s *sheet) settleUnlabelled(all []statement, quoteDate *statement) {
	var dates []*statement
	termed := s.hasTerm()
	for i, st := range all {
		if termed = termed || st.meaning == colExpiry || st.meaning == colMaturity; st.meaning == anyDate && st.line <= s.Rows[len(s.Rows)-1].Line {
			dates = append(dates, &all[i])
		}
	}
	today := sureDate(s.opts.Date)
	if quoteDate != nil && today.IsZero() {
		today = sureDate(quoteDate.value)
	}
	dated := quoteDate != nil || s.opts.Date != "" || s.has(colDate)
	var quoteDates, expiries []*statement
	switch {
	case dates == nil:
	case termed:
		if !s.areExpiries(dates) && (s.has(colExpiry) || !s.has(colMaturity)) {
			quoteDates = dates
		}
	case len(dates) == 1:
		if !dated {
			quoteDates = dates
		} else if s.opts.Expiry == "" && sureDate(dates[0].value).After(today) && s.namedExpiry(today).IsZero() {
			if expiries = dates; !s.beside {
				s.warn("line %d: the date %s has no label, and is taken for the expiry (--expiry gives it)", dates[0].line, dates[0].value)
			}
		}
	case dates[0].group == dates[1].group: // two dates over the first quotes
		if sureDate(dates[0].value).After(sureDate(dates[1].value)) {
			dates[0], dates[1] = dates[1], dates[0]
		}
		quoteDates, expiries = dates[:1], dates[1:]
	default:
		expiries = dates
	}
	for _, st := range expiries {
		st.meaning, st.label = colExpiry, string(colExpiry)
	}
	if dated || quoteDates == nil {
		return
	}
	s.warn("line %d: the date %s has no label, and is taken for the quote date (--date gives it)", quoteDates[0].line, quoteDates[0].value)
	for _, st := range quoteDates {
		st.meaning, st.label = colDate, string(colDate)
	}
}

// expiryTest returns a test of whether the options of row i may expire on a stated date.
func (s *sheet) expiryTest() func(i int, date string) bool {
	parse := memo(readingsOf)
	return func(i int, date string) bool {
		var own readings
		if c, ok := s.cols[colExpiry]; s.contracts != nil {
			own.dayFirst = s.contracts[i].expiry
		} else if ok {
			own = parse(s.Rows[i].Cell(c.index))
		}
		stated := parse(date)
		return slices.ContainsFunc([]time.Time{stated.dayFirst, stated.monthFirst}, func(t time.Time) bool {
			return !t.IsZero() && (t.Equal(own.dayFirst) || t.Equal(own.monthFirst))
		})
	}
}

// areExpiries reports whether some option expires on the date that is stated last above it, or on the first date.
func (s *sheet) areExpiries(dates []*statement) bool {
	expires, last := s.expiryTest(), 0
	for i, row := range s.Rows {
		for last+1 < len(dates) && dates[last+1].line <= row.Line {
			last++
		}
		if expires(i, dates[last].value) || expires(i, dates[0].value) {
			return true
		}
	}
	return false
}

// spots returns each row's spot, from the options, a column, or the middle of the underlying's bid and ask.
func (s *sheet) spots() []float64 {
	switch {
	case s.opts.Spot != nil:
		return slices.Repeat([]float64{*s.opts.Spot}, len(s.Rows))
	case s.has(colSpot):
		return s.positives(colSpot)
	}
	spots, asks := s.amounts(colSpotBid), s.amounts(colSpotAsk)
	for i, bid := range spots {
		if spots[i] = unknown; bid > 0 && asks[i] > 0 {
			spots[i] = bid/2 + asks[i]/2
		}
	}
	return spots
}

// latestDate returns the day of the latest update or trade, to stand in for the quote date, or the zero time.
// Only if a date is needed does it take a trade's.
func (s *sheet) latestDate(needed bool) time.Time {
	for _, m := range []meaning{colUpdated, colTraded, callSide + colTraded} {
		c, ok := s.cols[m]
		if !ok || !needed && m != colUpdated {
			continue
		}
		days, sure := s.pastDays(c)
		date := slices.MaxFunc(days, time.Time.Compare)
		if !sure || date.IsZero() {
			continue
		}
		if m != colUpdated {
			s.warn("no quote date in the file, so that of the latest trade is used, %s (--date gives it)", date.Format(time.DateOnly))
		}
		return date
	}
	return time.Time{}
}

// pastDays reads the days of trades or updates, with the zero time for a cell that gives none. It also
// reports whether every cell is missing or sure: a mere time of day is not, nor a date in either order.
func (s *sheet) pastDays(c column) (days []time.Time, sure bool) {
	parse := memo(readingsOf)
	order := c.unit
	for _, row := range s.Rows {
		if order == "" {
			order = parse(row.Cell(c.index)).order()
		}
	}
	days, sure = make([]time.Time, len(s.Rows)), true
	for i, row := range s.Rows {
		cell := row.Cell(c.index)
		days[i] = parse(cell).in(order)
		sure = sure && (!days[i].IsZero() || table.Missing(cell) || cell == "0")
	}
	return days, sure
}

func (s *sheet) warnOfWeekend(date time.Time) {
	if day := date.Weekday(); (day == time.Saturday || day == time.Sunday) && (s.contracts == nil || !s.contracts[0].coin) {
		s.warn("the file is stamped %s, a %s: if its quotes are Friday's, pass that day as --date", date.Format(time.DateOnly), day)
	}
}

var dateInName = lazy.Regexp(`(?i)\d{4}[-_.]\d\d[-_.]\d\d|\d\d[-_.]\d\d[-_.]\d{4}|20\d{6}|\d\d?[-_ ]?` + monthName + `[-_ ]?(20)?\d\d|` + monthName + `[-_ ]\d\d?,?[-_ ]\d{4}`)

// namedExpiry returns the date in the name of the sheet or else of the file that alone is after the quote date, or the zero time.
func (s *sheet) namedExpiry(today time.Time) time.Time {
	for _, name := range []string{s.sheetName, s.fileName} {
		var later []time.Time
		for _, text := range dateInName().FindAllString(name, -1) {
			if t := sureDate(text); t.After(today) {
				later = append(later, t)
			}
		}
		if len(later) == 1 {
			if name == s.fileName {
				s.warn("the expiry is taken from the file's name, %s (--expiry gives it)", later[0].Format(time.DateOnly))
			}
			return later[0]
		}
	}
	return time.Time{}
}
