package table

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/pathwise/pathwise/internal/lazy"
)

// The built-in number formats that stand for their kinds: General, 0% and mm-dd-yy.
const generalFormat, percentFormat, dateFormat = 0, 9, 14

// firstDay is the lowest day number that is taken for a date, in 1954. A count
// of days is often formatted as a date, because it is the difference of two.
const firstDay = 20_000

// numberFormats turns the numbers that a workbook shows as percentages or dates into text that says so.
type numberFormats struct {
	matter bool // some cell may be a percentage or a date
	epoch  time.Time
}

// newNumberFormats also replaces each format of the open workbook by the
// built-in one of its kind, so that the kind can be told from how a cell is shown.
func newNumberFormats(book *excelize.File) numberFormats {
	f := numberFormats{epoch: time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)}
	if props, err := book.GetWorkbookProps(); err == nil && props.Date1904 != nil && *props.Date1904 {
		f.epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	if book.Styles == nil || book.Styles.CellXfs == nil {
		return f
	}
	custom := map[int]int{}
	if book.Styles.NumFmts != nil {
		for _, format := range book.Styles.NumFmts.NumFmt {
			custom[format.NumFmtID] = customKind(format.FormatCode)
		}
		book.Styles.NumFmts = nil
	}
	for _, style := range book.Styles.CellXfs.Xf {
		if id := style.NumFmtID; id != nil {
			kind, ok := custom[*id]
			if !ok {
				kind = builtInKind(*id)
			}
			*id, f.matter = kind, f.matter || kind != generalFormat
		}
	}
	return f
}

// builtInKind includes the formats from 27 to 58, which are East Asian dates.
func builtInKind(id int) int {
	switch {
	case id == 9 || id == 10:
		return percentFormat
	case id >= 14 && id <= 17 || id == 22 || id >= 27 && id <= 31 || id == 36 || id >= 50 && id <= 58:
		return dateFormat
	}
	return generalFormat
}

// literalText is what a format code shows as it stands, and its colours and locales.
var literalText = lazy.Regexp(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

func customKind(code string) int {
	switch code = literalText().ReplaceAllString(code, ""); {
	case strings.Contains(code, "%"):
		return percentFormat
	case strings.ContainsAny(code, "dyDY"):
		return dateFormat
	}
	return generalFormat
}

// spell returns a stored value as "20%" or "2025-03-14" if it is shown as such, with all its digits.
func (f numberFormats) spell(stored, shown string) string {
	if stored == shown {
		return stored
	}
	x, err := strconv.ParseFloat(stored, 64)
	switch {
	case err != nil || math.IsNaN(x) || math.IsInf(x, 0):
	case strings.HasSuffix(shown, "%"):
		// Moving the exponent is exact, where 100 * 0.07 is not 7.
		digits, exponent, _ := strings.Cut(strconv.FormatFloat(x, 'e', -1, 64), "e")
		power, _ := strconv.Atoi(exponent) // FormatFloat wrote it
		if x, err = strconv.ParseFloat(digits+"e"+strconv.Itoa(power+2), 64); err == nil {
			return strconv.FormatFloat(x, 'f', -1, 64) + "%"
		}
	case x >= firstDay && x < 10*firstDay && len(shown) == len("01-02-06") && shown[2] == '-':
		return spellTime(time.Unix(f.epoch.Unix()+int64(math.Round(x*secondsPerDay)), 0), false)
	}
	return stored
}

const secondsPerDay = 24 * 60 * 60

// spellTime writes a date, and after it the time of day unless that is midnight.
func spellTime(t time.Time, inUTC bool) string {
	switch t = t.UTC(); {
	case t.Unix()%secondsPerDay == 0:
		return t.Format(time.DateOnly)
	case inUTC:
		return t.Format(time.RFC3339)
	}
	return t.Format(time.DateTime)
}
