package chain

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pathwise/pathwise/internal/table"
)

// term is when a row was quoted and when its options expire.
type term struct {
	date, expiry string // YYYY-MM-DD, or empty
	maturity     float64
	unwanted     bool // Options pick another date or expiry
}

// times returns each row's term.
func (s *sheet) times() []term {
	c, hasTerm := s.termColumn()
	dated := hasTerm && s.holdsDates(c)
	var dateColumns []column
	if s.has(colDate) {
		dateColumns = append(dateColumns, s.cols[colDate])
	}
	var expiries []time.Time
	var order unit
	if dated && s.contracts != nil && !s.named(c.meaning) {
		expiries, order = s.expiriesBySymbols(c)
	} else if dated {
		dateColumns = append(dateColumns, c)
	}
	parsed := s.dates(dateColumns, order)
	for _, c := range dateColumns {
		s.checkSwappedDates(c)
	}
	if expiries == nil {
		expiries = parsed[c.meaning]
	}
	if !hasTerm && s.contracts != nil {
		for _, contract := range s.contracts {
			expiries = append(expiries, contract.expiry)
		}
	}
	today := s.quoteDates(parsed[colDate], expiries != nil || !hasTerm)
	picked, _ := time.Parse(time.DateOnly, s.opts.Expiry) // Options.check has passed it, if it is given
	switch {
	case picked.IsZero() && expiries == nil && !hasTerm:
		expiries = s.everyRow(s.namedExpiry(slices.MaxFunc(append(today, time.Time{}), time.Time.Compare)))
	case picked.IsZero(), slices.ContainsFunc(expiries, picked.Equal):
	case slices.ContainsFunc(expiries, func(t time.Time) bool { return !t.Equal(expiries[0]) }):
		s.fail(fmt.Errorf("--expiry is %s, must be one of the file's expiries, such as %s", s.opts.Expiry, slices.MaxFunc(expiries, time.Time.Compare).Format(time.DateOnly)))
	default:
		if hasTerm {
			s.checkOneTerm(c)
		}
		expiries = s.everyRow(picked)
	}

	terms := make([]term, len(s.Rows))
	text := memo(func(t time.Time) string { return t.Format(time.DateOnly) })
	for i, t := range today {
		terms[i].date = text(t)
		terms[i].unwanted = s.opts.Date != "" && terms[i].date != s.opts.Date
	}
	switch {
	case expiries == nil && hasTerm:
		label := memo(sureDate)
		for i, maturity := range s.durations(c) {
			terms[i].maturity = maturity
			if e, ok := s.cols[colExpiry]; ok {
				if r := label(s.Rows[i].Cell(e.index)); !r.IsZero() {
					terms[i].expiry = text(r)
				}
			}
		}
	case expiries == nil:
		s.fail(s.lacks("maturity or expiry", "pass --expiry YYYY-MM-DD, or name it with --columns years=NAME, days=NAME or expiry=NAME"))
	case today == nil:
		s.fail(errors.New("no quote date to count the days to expiry from: pass --date YYYY-MM-DD"))
	default:
		exact := s.exactSpans(c, dated, today)
		for i, expiry := range expiries {
			t := &terms[i]
			t.unwanted = t.unwanted || !picked.IsZero() && !expiry.Equal(picked)
			if t.maturity = unknown; !expiry.IsZero() {
				t.expiry, t.maturity = text(expiry), days.inYears(float64(exact(i, expiry))/oneDay.Seconds())
			}
			if t.maturity > maxYears {
				s.failRow(i, "expiry is %s, must be within %d years of %s", t.expiry, maxYears, t.date)
			}
		}
	}
	s.checkDays(terms)
	return terms
}

// exactSpans returns the seconds from a row's quote date to its expiry. They
// are whole days, unless the file gives both as instants.
func (s *sheet) exactSpans(c column, dated bool, today []time.Time) func(i int, expiry time.Time) int64 {
	stamps := map[time.Time]time.Time{} // the latest of each day, so that an expiry has one maturity
	parse := memo(func(cell string) time.Time {
		if t, ok := instant(cell); ok && t.Hour()+t.Minute() > 0 {
			return t
		}
		return time.Time{}
	})
	if date, ok := s.cols[colDate]; ok {
		for i, row := range s.Rows {
			if t := parse(row.Cell(date.index)); t.After(stamps[today[i]]) && t.YearDay() == today[i].YearDay() && t.Year() == today[i].Year() {
				stamps[today[i]] = t
			}
		}
	}
	return func(i int, expiry time.Time) int64 {
		var end time.Time
		if dated {
			end = parse(s.Rows[i].Cell(c.index))
		}
		if end.IsZero() && s.contracts != nil && s.contracts[i].coin {
			end = expiry.Add(coinExpiry)
		}
		if start := stamps[today[i]]; !start.IsZero() && end.Sub(expiry).Abs() < 2*oneDay {
			return end.Unix() - start.Unix()
		}
		return expiry.Unix() - today[i].Unix()
	}
}

// memo remembers what f returns: a file repeats its few dates in every row.
func memo[K comparable, V any](f func(K) V) func(K) V {
	seen := map[K]V{}
	return func(k K) V {
		v, ok := seen[k]
		if !ok {
			v = f(k)
			seen[k] = v
		}
		return v
	}
}

// everyRow repeats a date, and returns nil for the zero time.
func (s *sheet) everyRow(t time.Time) []time.Time {
	if t.IsZero() {
		return nil
	}
	return slices.Repeat([]time.Time{t}, len(s.Rows))
}

// termColumn picks between a maturity column, an expiry column and the symbols, for which it returns none.
// Stated years go before dates, unless the quote date that they were counted from is overridden.
func (s *sheet) termColumn() (column, bool) {
	maturity, hasMaturity := s.cols[colMaturity]
	expiry, hasExpiry := s.cols[colExpiry]
	datesGoFirst := s.opts.Date != "" || maturity.unit != years && s.has(colDate) && !s.cols[colDate].stated
	switch {
	case !hasExpiry && s.contracts != nil && datesGoFirst && !s.named(colMaturity):
		return column{}, false
	case !hasExpiry || s.named(colMaturity):
		return maturity, hasMaturity
	case !hasMaturity || s.named(colExpiry):
		return expiry, true
	case s.holdsDates(expiry) && datesGoFirst:
		return expiry, true
	}
	return maturity, true
}

func (s *sheet) holdsDates(c column) bool {
	if c.unit != "" {
		return c.unit == dayFirst || c.unit == monthFirst
	}
	return isDate(s.firstValue(c.index))
}

func (s *sheet) checkOneTerm(c column) {
	first := s.Rows[0].Cell(c.index)
	if i := slices.IndexFunc(s.Rows, func(row table.Row) bool { return row.Cell(c.index) != first }); i >= 0 {
		s.failCell(c, i, "but %.40q above: leave out --expiry, which is for a file of one expiry", first)
	}
}

// quoteDates applies Options.Date to the file's own dates. It returns nil if there are neither.
func (s *sheet) quoteDates(own []time.Time, needed bool) []time.Time {
	opts := s.opts
	if i := slices.IndexFunc(own, time.Time.IsZero); i >= 0 {
		s.failCell(s.cols[colDate], i, "must be a date in every row")
	}
	if opts.Date == "" {
		if own == nil {
			own = s.everyRow(s.latestDate(needed))
		}
		if own != nil && (!s.has(colDate) || s.cols[colDate].stated) {
			s.warnOfWeekend(own[0])
		}
		return own
	}
	date, _ := time.Parse(time.DateOnly, opts.Date) // Options.check has passed it
	if !slices.ContainsFunc(own, func(t time.Time) bool { return !t.Equal(own[0]) }) {
		return slices.Repeat([]time.Time{date}, len(s.Rows))
	}
	if !slices.ContainsFunc(own, date.Equal) {
		first, last := slices.MinFunc(own, time.Time.Compare), slices.MaxFunc(own, time.Time.Compare)
		s.fail(fmt.Errorf("--date is %s, must be one of the file's days, %s to %s", opts.Date, first.Format(time.DateOnly), last.Format(time.DateOnly)))
	}
	return own
}

// dates reads date columns together, with the zero time for a missing value:
// one date that settles the order of day and month settles it for all, unless order already does.
func (s *sheet) dates(cols []column, order unit) map[meaning][]time.Time {
	seen := map[string]readings{}
	for _, c := range cols {
		if c.unit != "" {
			order = c.unit
		}
		for i, row := range s.Rows {
			cell := row.Cell(c.index)
			if _, ok := seen[cell]; ok || s.err != nil || table.Missing(cell) {
				continue
			}
			r, ok := parseDate(cell)
			switch seen[cell] = r; {
			case !ok:
				s.failCell(c, i, "must be a date such as 2024-03-15")
			case order == "":
				order = r.order()
			}
		}
	}
	parsed := map[meaning][]time.Time{}
	for _, c := range cols {
		if c.unit == "" {
			c.unit = order
		}
		ts := make([]time.Time, len(s.Rows))
		for i, row := range s.Rows {
			r := seen[row.Cell(c.index)]
			if ts[i] = r.dayFirst; c.unit == monthFirst {
				ts[i] = r.monthFirst
			}
			switch {
			case c.unit == "" && !r.dayFirst.Equal(r.monthFirst):
				s.failCell(c, i, "which may have the day or the month first: pass --columns %s_dmy=%s or %[1]s_mdy=%[2]s", c.meaning, c.label())
			case ts[i].IsZero() && r != readings{}:
				s.failCell(c, i, "must have day and month in the order of the other dates (%s)", c.unit)
			}
		}
		parsed[c.meaning] = ts
	}
	return parsed
}

var tenorUnits = map[string]unit{
	"d": days, "day": days, "days": days, "w": weeks, "wk": weeks, "week": weeks, "weeks": weeks,
	"m": months, "mo": months, "month": months, "months": months, "y": years, "yr": years, "year": years, "years": years,
}
