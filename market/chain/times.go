package chain

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/pathwise/pathwise/internal/table"
)

const (
	maxYears = 100
	// Numbers with no unit are years up to maxBareYears if some have a fraction.
	// Whole numbers may as well count days or months, and pass only up to
	// maxWholeYears and not under a name such as "expiry" or "tenor".
	maxBareYears  = 30
	maxWholeYears = 5
)

func (u unit) inYears(x float64) float64 {
	switch u {
	case days:
		return x / 365
	case weeks:
		return 7 * x / 365
	case months:
		return x / 12
	}
	return x
}

// times returns each row's quote date (or "") and maturity in years.
func (s *sheet) times(opts Options) (dates []string, maturities []float64) {
	term, hasTerm := s.termColumn(opts)
	dated := hasTerm && s.holdsDates(term)
	var dateColumns []column
	if s.has(colDate) {
		dateColumns = append(dateColumns, s.cols[colDate])
	}
	if dated {
		dateColumns = append(dateColumns, term)
	}
	parsed := s.dates(dateColumns)
	today := s.quoteDates(parsed[colDate], opts)
	dates = make([]string, len(s.Rows))
	for i, t := range today {
		if i > 0 && t.Equal(today[i-1]) {
			dates[i] = dates[i-1]
		} else {
			dates[i] = t.Format(time.DateOnly)
		}
	}

	expiries := parsed[term.meaning]
	if opts.Expiry != "" {
		if hasTerm {
			s.checkOneTerm(term)
		}
		expiry, _ := time.Parse(time.DateOnly, opts.Expiry) // Options.check has passed it
		expiries = slices.Repeat([]time.Time{expiry}, len(s.Rows))
	}
	maturities = slices.Repeat([]float64{unknown}, len(s.Rows))
	switch {
	case expiries == nil && hasTerm:
		return dates, s.durations(term)
	case expiries == nil:
		s.fail(s.lacks("maturity or expiry", "pass --expiry YYYY-MM-DD, or name it with --columns years=NAME, days=NAME or expiry=NAME"))
	case today == nil:
		s.fail(errors.New("no quote date to count the days to expiry from: pass --date YYYY-MM-DD"))
	default:
		for i, expiry := range expiries {
			if !expiry.IsZero() {
				maturities[i] = days.inYears(float64(expiry.Unix()-today[i].Unix()) / (24 * 60 * 60))
			}
			if maturities[i] > maxYears {
				s.failRow(i, "expiry is %s, must be within %d years of %s", expiry.Format(time.DateOnly), maxYears, dates[i])
			}
		}
	}
	return dates, maturities
}

// termColumn picks between a maturity and an expiry column. A stated length of
// time goes before dates, unless the quote date that it was counted from is overridden.
func (s *sheet) termColumn(opts Options) (column, bool) {
	maturity, hasMaturity := s.cols[colMaturity]
	expiry, hasExpiry := s.cols[colExpiry]
	switch {
	case !hasExpiry || s.named(colMaturity):
		return maturity, hasMaturity
	case !hasMaturity || s.named(colExpiry):
		return expiry, true
	case s.holdsDates(expiry) && (opts.Date != "" || maturity.unit == "" && s.has(colDate)):
		return expiry, true
	}
	return maturity, true
}

func (s *sheet) holdsDates(c column) bool {
	if c.unit != "" {
		return c.unit == dayFirst || c.unit == monthFirst
	}
	i := slices.IndexFunc(s.Rows, func(row table.Row) bool { return !table.Missing(row.Cell(c.index)) })
	if i < 0 {
		return false
	}
	_, ok := parseDate(s.Rows[i].Cell(c.index))
	return ok
}

func (s *sheet) checkOneTerm(c column) {
	first := s.Rows[0].Cell(c.index)
	if i := slices.IndexFunc(s.Rows, func(row table.Row) bool { return row.Cell(c.index) != first }); i >= 0 {
		s.failCell(c, i, "but %.40q above: leave out --expiry, which is for a file of one expiry", first)
	}
}

// quoteDates applies Options.Date to the file's own dates. It returns nil if there are neither.
func (s *sheet) quoteDates(own []time.Time, opts Options) []time.Time {
	if i := slices.IndexFunc(own, time.Time.IsZero); i >= 0 {
		s.failCell(s.cols[colDate], i, "must be a date in every row")
	}
	if opts.Date == "" {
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
// one date that settles the order of day and month settles it for all.
func (s *sheet) dates(cols []column) map[meaning][]time.Time {
	seen := map[string]readings{}
	var order unit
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
			case order == "" && r.monthFirst.IsZero():
				order = dayFirst
			case order == "" && r.dayFirst.IsZero():
				order = monthFirst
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

var tenorUnits = map[byte]unit{'d': days, 'w': weeks, 'm': months, 'y': years}

// durations reads lengths of time as years: numbers in the column's unit, or tenors such as 3M.
func (s *sheet) durations(c column) []float64 {
	xs := slices.Repeat([]float64{unknown}, len(s.Rows))
	longest, whole := -1, true // among the numbers with no unit
	for i, row := range s.Rows {
		cell, u := strings.ToLower(row.Cell(c.index)), c.unit
		if table.Missing(cell) {
			continue
		}
		if tenor, ok := tenorUnits[cell[len(cell)-1]]; ok {
			cell, u = cell[:len(cell)-1], tenor
		}
		x, err := s.Number(cell)
		switch xs[i] = u.inYears(x); {
		case !table.IsNumber(cell) || strings.HasSuffix(cell, "%"):
			s.failCell(c, i, "must be a number, a tenor such as 3M, or in every row a date such as 2024-03-15")
		case err != nil:
			s.failRow(i, "%s is %w", c.label(), err)
		case u != "" && xs[i] > maxYears:
			s.failCell(c, i, "must be at most %d years", maxYears)
		case u == "":
			if whole = whole && x == math.Trunc(x); longest < 0 || x > xs[longest] {
				longest = i
			}
		}
	}
	limit := float64(maxBareYears)
	if whole {
		limit = maxWholeYears
		if key := table.Key(c.name); !s.named(colMaturity) && (c.meaning == colExpiry || key == "tenor" || key == "term") {
			limit = 0
		}
	}
	if longest >= 0 && xs[longest] > limit {
		s.failCell(c, longest, "which may be days or years: pass --columns days=%s or years=%[1]s", c.label())
	}
	return xs
}
