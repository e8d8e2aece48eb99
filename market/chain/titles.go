package chain

// These functions find what a file states outside its table: in the rows above
// the header, or in the name of the sheet or the file.

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pathwise/pathwise/internal/table"
)

// titled returns what follows one of the labels in the title rows, after a colon
// or in the next cell: first that cell, then it joined to the one after, since an unquoted comma may have split it.
func (s *sheet) titled(labels string) (values []string) {
	for _, row := range s.Titles {
		for i, cell := range row.Cells {
			label, value, _ := strings.Cut(strings.Replace(cell, "=", ":", 1), ":")
			if !slices.Contains(strings.Fields(labels), table.Key(label)) {
				continue
			}
			if value = strings.TrimSpace(value); value == "" {
				i++
				value = row.Cell(i)
			}
			values = append(values, value, value+", "+row.Cell(i+1))
		}
	}
	return values
}

func firstDate(cells []string) time.Time {
	for _, cell := range cells {
		if t := sureDate(cell); !t.IsZero() {
			return t
		}
	}
	return time.Time{}
}

// spots returns each row's spot, from the options, a column or the titles.
func (s *sheet) spots() []float64 {
	if s.has(colSpot) {
		return s.positives(colSpot)
	}
	cells := s.titled("last lastprice spot spotprice underlyingprice underlyinglast")
	for _, row := range s.Titles {
		if s.contracts != nil && strings.HasSuffix(row.Cell(0), ")") && table.IsNumber(row.Cell(2)) {
			cells = append(cells, row.Cell(1)) // the CBOE's "SPX (S&P 500 INDEX),1290.59,+7.24"
		}
	}
	spot := unknown
	for _, cell := range slices.Backward(cells) {
		if x, err := s.Number(cell); err == nil && x > 0 {
			spot = x
		}
	}
	return slices.Repeat([]float64{valueOr(s.opts.Spot, spot)}, len(s.Rows))
}

// statedDate returns the quote date of a file with no column for it, or the zero
// time. Only if one is needed does it take a date with no label, or the last trade's.
func (s *sheet) statedDate(needed bool) time.Time {
	date := firstDate(s.titled(synonyms[colDate]))
	for _, row := range s.Titles {
		if cell := row.Cell(0); date.IsZero() && needed && strings.Contains(cell+row.Cell(1), ":") {
			date = firstDate([]string{cell, cell + ", " + row.Cell(1)})
		}
	}
	if c, ok := s.cols[colTraded]; ok && date.IsZero() && needed {
		parse := memo(sureDate)
		for _, row := range s.Rows {
			t := parse(row.Cell(c.index))
			if t.IsZero() && !table.Missing(row.Cell(c.index)) {
				return time.Time{}
			}
			if t.After(date) {
				date = t
			}
		}
		s.warn("no quote date in the file, so that of the latest trade is used, %s (--date gives it)", date.Format(time.DateOnly))
	}
	if day := date.Weekday(); day == time.Saturday || day == time.Sunday {
		s.warn("the file is stamped %s, a %s: if its quotes are Friday's, pass that day as --date", date.Format(time.DateOnly), day)
	}
	return date
}

var dateInName = regexp.MustCompile(`(?i)\d{4}[-_.]\d\d[-_.]\d\d|\d\d[-_.]\d\d[-_.]\d{4}|20\d{6}|\d\d?[-_ ]?[a-z]{3}[-_ ]?(20)?\d\d|[a-z]{3}[-_ ]\d\d?,?[-_ ]\d{4}`)

// statedExpiry returns the expiry of a file with no column for it, or the zero
// time. A date in a name counts only if it alone is after the quote date.
func (s *sheet) statedExpiry(today []time.Time) time.Time {
	if t := firstDate(s.titled(synonyms[colExpiry])); !t.IsZero() {
		return t
	}
	var quoted time.Time
	if today != nil {
		quoted = slices.MaxFunc(today, time.Time.Compare)
	}
	for _, name := range []string{s.name, s.fileName} {
		var later []time.Time
		for _, text := range dateInName.FindAllString(name, -1) {
			if t := sureDate(text); t.After(quoted) {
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
