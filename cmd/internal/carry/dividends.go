package carry

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/internal/lazy"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/calendar"
)

// none is the list of no dividends, which takes away those of a fit or of a book's defaults.
const none = "none"

// Dividends is a list of discrete dividends in any order, of which some may be past.
type Dividends struct {
	items    []dividend
	warnings []string
}

type dividend struct {
	dated
	cash, share float64
	payment     *calendar.Time // nil means on the ex-date
	// flaw is what is wrong with a row of a file. It counts only if the dividend is still to come.
	flaw error
}

var (
	extension = lazy.Regexp(`\.[A-Za-z]+$`)
	listLike  = lazy.Regexp(`^\s*([-+]?\.?\d|[^:]{2,}:|:|$)`)
)

func isNone(text string) bool { return strings.EqualFold(strings.TrimSpace(text), none) }

func surelyFile(text string) bool {
	info, err := os.Stat(text)
	return err == nil && !info.IsDir() || extension().MatchString(text)
}

// isFile tells the name of a file, which need not exist, from a list of dividends.
func isFile(text string) bool {
	return !isNone(text) && (surelyFile(text) || !listLike().MatchString(text))
}

// MeansDividends reports whether a text is meant for [Dividends.Add], rightly written or not, and is no number or remark.
func MeansDividends(text string) bool {
	return isNone(text) || strings.Contains(text, ":") || surelyFile(text)
}

// Add adds a list such as 0.25:1.5/2026-09-14:0.9:2026-10-01/18M:2%, or those of the file that the text names.
func (d *Dividends) Add(text string) error {
	if isFile(text) {
		return d.addFile(text)
	}
	return d.addList(text)
}

func (d *Dividends) addList(text string) error {
	switch amount, _, notNumber := parseAmount(text); {
	case isNone(text), notNumber == nil && amount == 0:
		return nil
	case notNumber == nil:
		return errors.New("must be a list such as 0.25:1.5/1:2%, or a file; a yield belongs in --dividend")
	}
	return eachItem(text, "TIME:AMOUNT, such as 0.25:1.5 or 2026-09-14:2%", 2, func(item dated, rest []string) error {
		amount, percent, err := parseAmount(strings.TrimLeft(rest[0], " $€£"))
		if err != nil {
			return fmt.Errorf("the amount %w, or a percentage", err)
		}
		next := dividend{dated: item}
		if err := next.setAmount(amount, percent); err != nil {
			return err
		}
		if len(rest) > 1 {
			payment, err := parseTime("the time of payment", rest[1])
			if err != nil {
				return err
			}
			next.payment = &payment
		}
		d.items = append(d.items, next)
		return nil
	})
}

func (d *dividend) setAmount(amount float64, proportional bool) error {
	switch {
	case amount < 0:
		return errors.New("the amount must not be negative")
	case proportional && amount >= 1:
		return errors.New("a proportional dividend must be below 100%")
	case proportional:
		d.share = amount
	default:
		d.cash = amount
	}
	return nil
}

// At returns the dividends whose ex-dates follow a valuation date, which is zero if it is unknown.
// They are in order, and on one day the proportional ones come first.
func (d *Dividends) At(today calendar.Date) (coming []market.Dividend, warnings []string, _ error) {
	for _, item := range d.items {
		next, err := item.at(today)
		if err != nil {
			return nil, nil, err
		}
		if next.Cash != 0 || next.Share != 0 {
			coming = append(coming, next)
		}
	}
	if len(coming) > limit.Dividends {
		return nil, nil, fmt.Errorf("%d dividends are still to come, the limit is %d", len(coming), limit.Dividends)
	}
	slices.SortFunc(coming, func(a, b market.Dividend) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(b.Share, a.Share), cmp.Compare(a.Cash, b.Cash), cmp.Compare(a.Lag, b.Lag))
	})
	warnings = slices.Clip(d.warnings)
	for i := 1; i < len(coming); i++ {
		if coming[i] == coming[i-1] {
			warnings = append(warnings, fmt.Sprintf("the same dividend is listed twice at %.4g years, and both count", coming[i].Time))
			break
		}
	}
	if len(coming) == 0 && len(d.items) > 0 {
		warnings = append(warnings, "every dividend that is listed is past or zero, so none counts; list those that you expect")
	}
	return coming, warnings, nil
}

// at returns no amount for a dividend that is past.
func (d dividend) at(today calendar.Date) (market.Dividend, error) {
	const latest = 2 * limit.ProductMaturity
	exDate, err := d.years(d.time, today)
	if err != nil || exDate <= limit.SameTime {
		return market.Dividend{}, err
	}
	paid := exDate
	if d.payment != nil {
		if paid, err = d.years(*d.payment, today); err != nil {
			return market.Dividend{}, err
		}
	}
	switch {
	case d.flaw != nil:
		err = d.fault(d.flaw)
	case paid < exDate:
		// An exchange sets the ex-date of a very large dividend after its payment.
		if paid = exDate; d.payment.Date(today) == 0 || d.time.Date(today)-d.payment.Date(today) > longestWeekend {
			err = d.fault(errors.New("the payment must not be before the ex-date"))
		}
	case paid > latest:
		err = d.fault(fmt.Errorf("the time must be within %d years", latest))
	}
	return market.Dividend{Time: exDate, Cash: d.cash, Share: d.share, Lag: paid - exDate}, err
}

const longestWeekend = 4 // days
