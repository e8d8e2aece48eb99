// Package calendar turns the dates of a term sheet into the years that the pricers take.
// It reads dates and tenors, knows the exchanges' holidays, and makes schedules.
//
// A year is 365 calendar days from the valuation date (Act/365F), for rates, variance and ex-dates alike.
package calendar

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pathwise/pathwise/internal/lazy"
)

// Date is a day, counted from 1899-12-30 as spreadsheets do. Zero is no date.
type Date int

const (
	firstYear, lastYear = 1900, 2199

	unixEpoch     = 25_569 // 1970-01-01
	secondsPerDay = 24 * 60 * 60
	daysPerYear   = 365
)

// DateOf returns the day on which a time falls in its own zone.
func DateOf(t time.Time) Date { return civil(t.Date()) }

func civil(year int, month time.Month, day int) Date {
	return Date(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix()/secondsPerDay + unixEpoch)
}

var (
	isoDate = lazy.Regexp(`^(\d{4}-\d\d?-\d\d?)(?:[T ](\d\d:.*))?$`)
	// Spreadsheets and data frames write this time behind a date. Any other may be a midnight in another zone, on another day.
	midnight = lazy.Regexp(`^00:00(:00(\.0+)?)?(Z|[+-]\d\d:?\d\d)?$`)
)

// ParseDate reads a date such as 2027-06-16, in the years 1900 to 2199. Its errors say what the text must be.
func ParseDate(text string) (Date, error) {
	match := isoDate().FindStringSubmatch(strings.TrimSpace(text))
	if match == nil {
		return 0, errors.New("must be a date such as 2027-06-16")
	}
	if clock := match[2]; clock != "" && !midnight().MatchString(clock) {
		return 0, errors.New("must be a date without a time of day")
	}
	t, err := time.Parse("2006-1-2", match[1])
	if err != nil {
		return 0, errors.New("must be a date that exists, as year-month-day")
	}
	if t.Year() < firstYear || t.Year() > lastYear {
		return 0, fmt.Errorf("must be a date in the years %d to %d", firstYear, lastYear)
	}
	return DateOf(t), nil
}

func (d Date) midnight() time.Time { return time.Unix(int64(d-unixEpoch)*secondsPerDay, 0).UTC() }

// String returns the date as 2027-06-16, and nothing for no date.
func (d Date) String() string {
	if d == 0 {
		return ""
	}
	return d.midnight().Format(time.DateOnly)
}

// Weekday returns the day of the week.
func (d Date) Weekday() time.Weekday { return d.midnight().Weekday() }

// YearsFrom returns the days since today over 365. It is negative for a date that is past.
func (d Date) YearsFrom(today Date) float64 { return float64(d-today) / daysPerYear }

// Add returns the date that is a tenor later. A day that the new month lacks becomes its last.
func (d Date) Add(t Tenor) Date {
	year, month, day := d.midnight().Date()
	month += time.Month(t.Months)
	return min(civil(year, month, day), civil(year, month+1, 0)) + Date(t.Days)
}
