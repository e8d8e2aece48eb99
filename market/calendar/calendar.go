package calendar

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// Calendar says which days are business days. The zero Calendar has every Monday to Friday.
type Calendar struct {
	everyDay bool            // weekends too
	holidays []map[Date]bool // of each calendar that was joined; never changed
}

// Parse reads a list such as nyse/xetra/2026-11-27. Its items are among [Names], or are
// holidays of your own. A day is a business day if it is one by every item.
func Parse(text string) (Calendar, error) {
	var c Calendar
	own, weekends := map[Date]bool{}, false
	for item := range strings.SplitSeq(strings.ReplaceAll(text, "+", "/"), "/") {
		item = strings.TrimSpace(item)
		name := strings.ToLower(item)
		switch holidays, known := exchanges[name]; {
		case known:
			c.holidays, weekends = append(c.holidays, holidays()), true
		case name == weekdays:
			weekends = true
		case name == everyDay:
			c.everyDay = true
		case isoDate().MatchString(item):
			date, err := ParseDate(item)
			if err != nil {
				return Calendar{}, fmt.Errorf("%q %w", item, err)
			}
			own[date] = true
		default:
			return Calendar{}, fmt.Errorf("%.40q must be a holiday such as 2026-11-27, or one of %s", item, strings.Join(Names(), ", "))
		}
	}
	c.everyDay, c.holidays = c.everyDay && !weekends, append(c.holidays, own)
	return c, nil
}

// IsBusinessDay reports whether the market is open on a date.
func (c Calendar) IsBusinessDay(d Date) bool {
	if day := d.Weekday(); !c.everyDay && (day == time.Saturday || day == time.Sunday) {
		return false
	}
	return !slices.ContainsFunc(c.holidays, func(closed map[Date]bool) bool { return closed[d] })
}

// Roll is a rule that moves a date to a business day.
type Roll int

// The rules.
const (
	Following         Roll = iota // the next business day
	ModifiedFollowing             // the next, or the one before if the next is in another month
	Preceding                     // the business day before
	Unadjusted                    // the date stays
)

// Roll moves a date that is no business day by a rule.
func (c Calendar) Roll(d Date, rule Roll) Date {
	switch {
	case rule == Unadjusted || c.IsBusinessDay(d):
		return d
	case rule == Preceding:
		return c.AddBusinessDays(d, -1)
	}
	next := c.AddBusinessDays(d, 1)
	if rule == ModifiedFollowing && next.midnight().Month() != d.midnight().Month() {
		return c.AddBusinessDays(d, -1)
	}
	return next
}

// AddBusinessDays returns the nth business day after a date, or before it if n is negative.
func (c Calendar) AddBusinessDays(d Date, n int) Date {
	step := 1
	if n < 0 {
		step = -1
	}
	for n != 0 {
		if d += Date(step); c.IsBusinessDay(d) {
			n -= step
		}
	}
	return d
}

// Schedule returns the dates that are one, two and more periods after the start, and then the end.
// Each is counted from the start itself and then rolled, and those that roll to one day count once.
// A period of one day thus gives every business day. A period that is not positive gives the end alone.
func (c Calendar) Schedule(start, end Date, period Tenor, rule Roll) []Date {
	var dates []Date
	last, latest := c.Roll(end, rule), start
	for n := 1; min(period.Months, period.Days) >= 0 && period != (Tenor{}); n++ {
		date := start.Add(Tenor{Months: n * period.Months, Days: n * period.Days})
		if date >= end {
			break
		}
		if date = c.Roll(date, rule); date > latest && date < last {
			dates, latest = append(dates, date), date
		}
	}
	return append(dates, last)
}
