package terms

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer/internal/contract"
)

// Sheet is a trade as it is written, on the day on which it is valued.
type Sheet struct {
	Today    calendar.Date // zero if unknown
	Maturity calendar.Time
	Terms    map[string]string
	Spot     float64 // today's
}

// Common returns the terms that a product has beside its own, unless one of those has the same name.
// A product with a schedule has two more than one without.
func Common(own []Term, scheduled bool) []Term {
	common := []Term{
		{"every", "a frequency instead of the count of dates: 3M, 1W or daily", None},
		{"start", "the date from which the schedule counts, if that is not today", None},
		{"calendar", "on whose business days dates fall: nyse, xetra/lse, or holidays such as nyse/2026-11-27", None},
		{"roll", "where a date on a holiday goes: following, modified-following, preceding or unadjusted", "following"},
		{"lag", "business days from a fixing to its payment", "0"},
		{"payments", "the payment dates instead of a lag: that of the maturity, or one for each date", None},
		{"unpaid", "sums that are fixed and not yet paid, as date:amount/date:amount", None},
	}
	if !scheduled {
		common = common[2:]
	}
	return slices.DeleteFunc(common, func(c Term) bool {
		return slices.ContainsFunc(own, func(term Term) bool { return term.Name == c.Name })
	})
}

// clock is what a [Reader] needs to place a time.
type clock struct {
	Maturity Time
	Start    Time // of the schedule

	// ReadsSpot says that the product depends on the sheet's spot, and must be read again for another.
	ReadsSpot bool

	today, origin calendar.Date // tenors count from the origin
	spot          float64
	common        []Term
	calendar      calendar.Calendar
	roll          calendar.Roll
}

// NewSheetReader is [NewReader] with the [Common] terms, and with dates and tenors wherever a time is read.
func NewSheetReader(own []Term, scheduled bool, sheet Sheet) *Reader {
	common := Common(own, scheduled)
	t := NewReader(slices.Concat(own, common), sheet.Terms)
	t.clock = clock{today: sheet.Today, origin: sheet.Today, spot: sheet.Spot, common: common, roll: calendar.Unadjusted, Start: Time{Date: sheet.Today}}
	if t.hasCommon("start") {
		t.Start = t.Time("start") // which is not rolled
		if t.Start.Years < 0 && t.Start.Date != 0 {
			t.origin = t.Start.Date
		}
	}
	t.readCalendar()
	t.Maturity = t.place("maturity", sheet.Maturity, t.roll)
	switch {
	case t.Maturity.Date != 0 && t.Maturity.Years < 0:
		t.Fail("maturity is %v, must not be before the valuation date, %v", t.Maturity, t.today)
	case t.Maturity.Date != 0 && t.Maturity.Years > contract.MaxMaturity:
		t.Fail("maturity is %v, must be within %d years", t.Maturity, contract.MaxMaturity)
	case t.hasCommon("start") && !(t.Start.Years >= -contract.MaxMaturity && t.Start.Years < t.Maturity.Years):
		t.Fail("start is %v, must be before the maturity, %v, and within %d years of today", t.Start, t.Maturity, contract.MaxMaturity)
	}
	if err := contract.CheckMaturity(t.Maturity.Years); err != nil {
		t.Fail("%w", err)
	}
	if t.Err != nil {
		t.Start, t.Maturity = Time{}, Time{} // so that no schedule is long
	}
	if t.hasCommon("start") {
		t.Record("start", false, t.Start)
	}
	return t
}

// hasCommon reports whether one of the [Common] terms was given, and is not the product's own.
func (t *Reader) hasCommon(name string) bool {
	return t.IsGiven(name) && slices.ContainsFunc(t.common, func(term Term) bool { return term.Name == name })
}

// readCalendar leaves dates where they fall, unless there is a calendar or a roll rule.
func (t *Reader) readCalendar() {
	if t.hasCommon("calendar") {
		var err error
		if t.calendar, err = calendar.Parse(t.Text("calendar")); err != nil {
			t.Fail("calendar: %w", err)
		}
		t.roll = calendar.Following
	}
	if t.hasCommon("roll") {
		t.roll = calendar.Roll(t.Choice("roll", "following", "modified-following", "preceding", "unadjusted"))
	}
	for _, name := range []string{"calendar", "roll"} {
		if t.hasCommon(name) && t.today == 0 {
			t.Fail("%s is %.40q, %w", name, t.Text(name), needsToday{})
		}
	}
}

// needsToday is [calendar.ErrNoToday] for a term that is no time.
type needsToday struct{}

func (needsToday) Error() string { return "must be left out, since there is no valuation date" }

func (needsToday) Unwrap() error { return calendar.ErrNoToday }

// Spot returns today's.
func (t *Reader) Spot() float64 {
	t.ReadsSpot = true
	return t.spot
}

// Time is a time in years from today, with its date if it has one.
type Time struct {
	Years float64
	Date  calendar.Date
}

func (t Time) String() string {
	if t.Date != 0 {
		return t.Date.String()
	}
	return strconv.FormatFloat(t.Years, 'g', -1, 64)
}

func (t *Reader) on(date calendar.Date) Time { return Time{date.YearsFrom(t.today), date} }

// place puts a time on the calendar. What says whose it is.
func (t *Reader) place(what string, written calendar.Time, roll calendar.Roll) Time {
	years, err := written.Years(t.today)
	date := written.Date(t.origin)
	if err != nil {
		t.Fail("%s is %v, %w", what, date, err)
	}
	if err != nil || date == 0 {
		return Time{Years: years}
	}
	return t.on(t.calendar.Roll(date, roll))
}

func (t *Reader) parse(what, text string, roll calendar.Roll) Time {
	written, err := calendar.ParseTime(text)
	if err != nil {
		t.Fail("%s is %.40q, %w", what, text, err)
	}
	return t.place(what, written, roll)
}

// Time reads years, a date or a tenor.
func (t *Reader) Time(name string) Time { return t.parse(name, t.Text(name), t.roll) }

// Times reads a list of them, which must increase and end by the maturity. It is nil if the term has no value.
func (t *Reader) Times(name string) []Time {
	list := t.times(name, t.roll)
	for i, time := range list {
		if time.Years > t.Maturity.Years {
			t.Fail("%s: number %d is %v, must not be after the maturity, %v", name, i+1, time, t.Maturity)
		}
		if i > 0 && time.Years <= list[i-1].Years {
			t.Fail("%s: number %d is %v, must be after the %v before it", name, i+1, time, list[i-1])
		}
	}
	return list
}

func (t *Reader) times(name string, roll calendar.Roll) (list []Time) {
	if !t.Has(name) {
		return nil
	}
	if n := strings.Count(t.Text(name), "/") + 1; n > contract.MaxDates {
		t.Fail("%s lists %d, must be at most %d", name, n, contract.MaxDates)
	}
	for item := range strings.SplitSeq(t.Text(name), "/") {
		list = append(list, t.parse(fmt.Sprintf("%s: number %d", name, len(list)+1), item, roll))
		if t.Err != nil {
			return nil
		}
	}
	return list
}
