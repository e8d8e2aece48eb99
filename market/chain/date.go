package chain

import (
	"strings"
	"time"

	"github.com/pathwise/pathwise/internal/table"
)

// readings is a [table.Date].
type readings struct{ dayFirst, monthFirst time.Time }

// order returns the only order of day and month that gives a date, or "".
func (r readings) order() unit {
	switch {
	case r.dayFirst.IsZero() == r.monthFirst.IsZero():
		return ""
	case r.dayFirst.IsZero():
		return monthFirst
	}
	return dayFirst
}

// in returns the date as read in that order. With no order it is the zero time unless both agree.
func (r readings) in(order unit) time.Time {
	switch {
	case order == monthFirst:
		return r.monthFirst
	case order == dayFirst || r.dayFirst.Equal(r.monthFirst):
		return r.dayFirst
	}
	return time.Time{}
}

func readingsOf(cell string) readings {
	r, _ := parseDate(cell)
	return r
}

func isDate(cell string) bool {
	_, ok := parseDate(cell)
	return ok
}

func parseDate(cell string) (readings, bool) {
	d, ok := table.ReadDate(cell)
	return readings{d.DayFirst, d.MonthFirst}, ok
}

const oneDay = 24 * time.Hour

// instant reads a time that states its zone.
func instant(cell string) (time.Time, bool) {
	text := strings.ReplaceAll(strings.ToUpper(strings.Replace(cell, " ", "T", 1)), " ", "")
	for _, clock := range []string{"15:04:05", "15:04"} {
		for _, zone := range []string{"Z07:00", "Z0700", "Z07", "UTC", "GMT"} {
			if t, err := time.Parse(time.DateOnly+"T"+clock+zone, text); err == nil {
				return t, true
			}
		}
	}
	return table.UnixTime(cell)
}

// sureDate returns the date in a cell that can be read in one way only, or else the zero time.
func sureDate(cell string) time.Time {
	r := readingsOf(cell)
	return r.in(r.order())
}
