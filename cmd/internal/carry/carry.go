// Package carry reads the curves and the dividends of one asset, as a flag, a trade file or a book gives them.
//
// Their times stay as they were written, in years, as dates or as tenors, until a valuation date
// turns them into the years of package market. docs/dividends.md describes the syntax.
package carry

import (
	"fmt"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/market/calendar"
)

// dated is what the items of both lists have.
type dated struct {
	name string // for messages: the item in quotes, or its place in a file
	time calendar.Time
}

func (d dated) fault(err error) error { return fmt.Errorf("%s: %w", d.name, err) }

// years also takes the item's other times.
func (d dated) years(t calendar.Time, today calendar.Date) (float64, error) {
	years, err := t.Years(today)
	if err != nil {
		return 0, d.fault(fmt.Errorf("the time %w", err))
	}
	return years, nil
}

// eachItem reads a list such as 0.5:x/2027-06-16:y. It passes each item's time, and the rest of its parts.
func eachItem(text, form string, most int, read func(item dated, rest []string) error) error {
	items := request.SplitList(strings.ReplaceAll(text, "/", ","))
	if len(items) == 0 {
		return request.ErrEmpty
	}
	for _, text := range items {
		item, parts := dated{name: fmt.Sprintf("%.60q", text)}, strings.Split(text, ":")
		if len(parts) < 2 || len(parts) > 1+most {
			return fmt.Errorf("%s must be %s; numbers have a decimal point, and dates are written YYYY-MM-DD", item.name, form)
		}
		var err error
		if item.time, err = parseTime("the time", parts[0]); err == nil {
			err = read(item, parts[1:])
		}
		if err != nil {
			return item.fault(err)
		}
	}
	return nil
}

func parseTime(what, text string) (calendar.Time, error) {
	t, err := calendar.ParseTime(strings.TrimSpace(text))
	if err != nil {
		return t, fmt.Errorf("%s %w", what, err)
	}
	return t, nil
}

// parseAmount reads a number, or a percentage as its decimal.
func parseAmount(text string) (x float64, percent bool, err error) {
	text, percent = strings.CutSuffix(strings.TrimSpace(text), "%")
	if x, err = request.ParseNumber(text); percent {
		x /= 100
	}
	return x, percent, err
}
