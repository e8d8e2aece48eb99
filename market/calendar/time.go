package calendar

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/pathwise/pathwise/internal/lazy"
)

// Tenor is a span of whole months and calendar days.
type Tenor struct{ Months, Days int }

var tenorText = lazy.Regexp(`^(?:(\d{1,3}(?:\.\d+)?)Y)?(?:(\d{1,4})M)?(?:(\d{1,4})W)?(?:(\d{1,5})D)?$`)

// ParseTenor reads a tenor such as 10D, 2W, 18M, 3Y or 1Y6M, in either letter case. Its errors say what the text must be.
func ParseTenor(text string) (Tenor, error) {
	match := tenorText().FindStringSubmatch(strings.ToUpper(strings.TrimSpace(text)))
	if match == nil || match[0] == "" {
		return Tenor{}, errors.New("must be a tenor such as 10D, 2W, 18M or 3Y")
	}
	var count [4]float64
	for i, digits := range match[1:] {
		count[i], _ = strconv.ParseFloat(digits, 64) // zero for a unit that is left out
	}
	months := float64(12*count[0]) + count[1]
	if months != math.Floor(months) {
		return Tenor{}, errors.New("must be a tenor of whole months; years alone need no letter")
	}
	return Tenor{Months: int(months), Days: 7*int(count[2]) + int(count[3])}, nil
}

// years is the length of a tenor that starts on no particular date.
func (t Tenor) years() float64 { return float64(t.Months)/12 + float64(t.Days)/daysPerYear }

// Time is a time as it was written: in years from today, as a date, or as a tenor from today.
type Time struct {
	years   float64
	date    Date
	tenor   Tenor
	isTenor bool
}

// ErrNoToday says that a date cannot be turned into years.
var ErrNoToday = errors.New("must be years or a tenor, since there is no valuation date")

// ParseTime reads years such as 1.5, a date such as 2027-06-16, or a tenor such as 18M. Its errors say what the text must be.
func ParseTime(text string) (Time, error) {
	text = strings.TrimSpace(text)
	if years, err := strconv.ParseFloat(text, 64); err == nil && !math.IsNaN(years) && !math.IsInf(years, 0) {
		return InYears(years), nil
	}
	if isoDate().MatchString(text) {
		date, err := ParseDate(text)
		return Time{date: date}, err
	}
	if text != "" && tenorText().MatchString(strings.ToUpper(text)) {
		tenor, err := ParseTenor(text)
		return Time{tenor: tenor, isTenor: true}, err
	}
	return Time{}, errors.New("must be years such as 1.5, a date such as 2027-06-16, or a tenor such as 18M")
}

// InYears returns the time that is so many years from today.
func InYears(years float64) Time { return Time{years: years} }

// Date returns the time's date. It is zero for a time in years, and for a tenor if today is zero.
func (t Time) Date(today Date) Date {
	if t.isTenor && today != 0 {
		return today.Add(t.tenor)
	}
	return t.date
}

// Years returns the years from today, which are negative for a time that is past.
// If today is zero, a month is a twelfth of a year, and a date gives [ErrNoToday].
func (t Time) Years(today Date) (float64, error) {
	switch date := t.Date(today); {
	case date != 0 && today == 0:
		return 0, ErrNoToday
	case date != 0:
		return date.YearsFrom(today), nil
	case t.isTenor:
		return t.tenor.years(), nil
	}
	return t.years, nil
}

// Years is [ParseTime] and then [Time.Years].
func Years(text string, today Date) (float64, error) {
	t, err := ParseTime(text)
	if err != nil {
		return 0, err
	}
	return t.Years(today)
}
