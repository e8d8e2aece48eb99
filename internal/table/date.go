package table

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pathwise/pathwise/internal/lazy"
)

// Date is a cell as read with the day first and with the month first. The two are
// equal where the spelling leaves no choice, and one is zero where it gives no date.
type Date struct{ DayFirst, MonthFirst time.Time }

var (
	hanDate    = strings.NewReplacer("年", "-", "月", "-", "日", "")
	timeOfDay  = lazy.Regexp(`(?i)(t|[ ,@]+|,?\s+at\s+)\d{1,2}:\d\d.*$`)
	serialTime = lazy.Regexp(`^(4\d{4})\.\d+$`)
	datePart   = lazy.Regexp(`\d+|\pL+`)
	ordinal    = lazy.Regexp(`(\d)(st|nd|rd|th)\b`)
	// Spreadsheets count days from here; firstSerial and lastSerial are in 1968 and 2118.
	serialEpoch = time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
)

const firstYear, lastYear = 1900, 2199

const firstSerial, lastSerial = 25_000, 80_000

const maxDateBytes = 80

// UnixTime reads the seconds since 1970, or their thousandths, millionths or billionths, from 2001 to 2096.
func UnixTime(cell string) (time.Time, bool) {
	const digits = 10
	whole, fraction, _ := strings.Cut(cell, ".")
	if len(whole) < digits || len(whole) > digits+9 || (len(whole)-digits)%3 != 0 || strings.Trim(whole+fraction, "0123456789") != "" {
		return time.Time{}, false
	}
	n, err := strconv.ParseInt(whole[:digits], 10, 64)
	return time.Unix(n, 0).UTC(), err == nil && n >= 1e9 && n < 4e9
}

// ReadDate reads 2024-03-15, 20240315, 15.03.2024, 3/15/24, 15-Mar-24,
// "Fri Mar 15 2024" and their like, and a spreadsheet's day number or Unix time.
// It ignores a time of day.
func ReadDate(cell string) (Date, bool) {
	if len(cell) > maxDateBytes {
		return Date{}, false
	}
	// The usual spelling needs no patterns, which matters where each row has its own time of day.
	if n := len(time.DateOnly); len(cell) == n || len(cell) > n+3 && (cell[n] == ' ' || cell[n] == 'T') && cell[n+3] == ':' {
		if t, err := time.Parse(time.DateOnly, cell[:n]); err == nil && t.Year() >= firstYear && t.Year() <= lastYear {
			return Date{t, t}, true
		}
	}
	if t, ok := UnixTime(cell); ok {
		t = t.Truncate(24 * time.Hour)
		return Date{t, t}, true
	}
	cell = serialTime().ReplaceAllString(hanDate.Replace(cell), "$1")
	cell = ordinal().ReplaceAllString(timeOfDay().ReplaceAllString(strings.ToLower(cell), ""), "$1")
	cell = strings.TrimSuffix(cell, ".0") // an integer that went through a float column
	var month string
	var parts []string
	for _, part := range datePart().FindAllString(cell, -1) {
		switch m := monthNumber(part); {
		case part[0] >= '0' && part[0] <= '9':
			parts = append(parts, part)
		case m > 0 && month == "":
			month = strconv.Itoa(m)
		case !isWeekday(part):
			return Date{}, false
		}
	}
	sure := func(t time.Time) (Date, bool) { return Date{t, t}, !t.IsZero() }
	switch {
	case month != "" && len(parts) == 2 && len(parts[0]) == 4:
		return sure(Civil(parts[0], month, parts[1]))
	case month != "" && len(parts) == 2:
		return sure(Civil(parts[1], month, parts[0]))
	case month != "":
	case len(parts) == 1 && parts[0] == cell && len(cell) == 8:
		return sure(Civil(cell[:4], cell[4:6], cell[6:]))
	case len(parts) == 1 && parts[0] == cell:
		if n, err := strconv.Atoi(cell); err == nil && n >= firstSerial && n <= lastSerial {
			return sure(serialEpoch.AddDate(0, 0, n))
		}
	case len(parts) != 3:
	case len(parts[0]) == 4:
		return sure(Civil(parts[0], parts[1], parts[2]))
	case strings.Count(cell, ".") == 2:
		return sure(Civil(parts[2], parts[1], parts[0]))
	case len(parts[2]) == 4 || strings.Contains(cell, "/"): // 24-03-15 may begin with its year
		r := Date{Civil(parts[2], parts[1], parts[0]), Civil(parts[2], parts[0], parts[1])}
		return r, r != Date{}
	}
	return Date{}, false
}

// Civil returns the date, or the zero time if the calendar has none such.
func Civil(year, month, day string) time.Time {
	layout := "2006-1-2"
	if len(year) == 2 {
		layout = "06-1-2"
	}
	t, err := time.Parse(layout, year+"-"+month+"-"+day)
	if err != nil || t.Year() < firstYear || t.Year() > lastYear {
		return time.Time{}
	}
	return t
}

func monthNumber(word string) int {
	for m := time.January; m <= time.December; m++ {
		if abbreviates(word, m.String()) {
			return int(m)
		}
	}
	return 0
}

func isWeekday(word string) bool {
	return slices.ContainsFunc([]time.Weekday{0, 1, 2, 3, 4, 5, 6}, func(d time.Weekday) bool { return abbreviates(word, d.String()) })
}

func abbreviates(word, name string) bool {
	return len(word) >= 3 && len(word) <= len(name) && strings.EqualFold(word, name[:len(word)])
}
