package pricer

import (
	"cmp"
	"maps"
	"slices"

	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/terms"
)

// TermSheet is a trade as it is written: with dates and tenors, a calendar and payment lags. See docs/dates.md.
type TermSheet struct {
	Date     calendar.Date // of the valuation; without one, times must be years or tenors
	Maturity calendar.Time
	Terms    map[string]string

	// Spread says that the product is for a basket whose index may be negative, as its strike and barriers then may.
	Spread bool
}

// Schedule is what the dates of a [TermSheet] resolve to.
type Schedule struct {
	Maturity float64 // in years from today, once it is rolled

	events func() []terms.Event
}

// Event is a date of a [Schedule]. Times are in years from today, and a date is zero if its time falls on none.
type Event struct {
	Kind string // such as fixing, monitoring, call or maturity
	Time float64
	Date calendar.Date

	Pays        bool // whether a sum may be fixed then
	PaymentTime float64
	PaymentDate calendar.Date
}

// Events lists the dates in order, also those that are past.
func (s Schedule) Events() (events []Event) {
	if s.events != nil {
		for _, e := range s.events() {
			events = append(events, Event(e))
		}
	}
	return events
}

// builder reads a product's own terms, and returns the reader that it used.
type builder func(terms.Sheet) (Product, *terms.Reader)

// product returns that of a term sheet, validated. It is wrapped only in what the sheet needs.
func (build builder) product(given TermSheet) (Product, Schedule, error) {
	sheet := terms.Sheet{Today: given.Date, Maturity: given.Maturity, Terms: given.Terms, Spot: anyUnderlying.Spot}
	product, t := build.withPayments(sheet)
	if t.Err == nil {
		_, t.Err = product.resolve(contract.Underlying{Market: anyUnderlying.Market, Spread: given.Spread})
	}
	if t.Err != nil {
		return nil, Schedule{}, t.Err
	}
	if t.ReadsSpot {
		sheet.Terms = maps.Clone(sheet.Terms)
		product = &fixedToday{build, sheet}
	}
	return product, Schedule{t.Maturity.Years, t.Events}, nil
}

func (build builder) withPayments(sheet terms.Sheet) (Product, *terms.Reader) {
	product, t := build(sheet)
	if payment, unpaid := t.Payment(), t.Unpaid(); payment != nil || unpaid != nil {
		product = &paidLater{product, payment, unpaid}
	}
	return product, t
}

// paidLater is a product whose sums are paid some time after they are fixed.
type paidLater struct {
	Product
	payment func(fixed float64) float64
	unpaid  []contract.Sum
}

func (p *paidLater) resolve(u contract.Underlying) (contract.Contract, error) {
	c, err := p.Product.resolve(u)
	c.Payment, c.Unpaid = p.payment, p.unpaid
	c.Signed = c.Signed || slices.ContainsFunc(p.unpaid, func(s contract.Sum) bool { return s.Amount < 0 })
	return c, err
}

// fixedToday is a product that takes a fixing or its initial level from today's spot. Greeks hold that fixed.
type fixedToday struct {
	build builder
	sheet terms.Sheet
}

func (f *fixedToday) resolve(u contract.Underlying) (contract.Contract, error) {
	sheet := f.sheet
	sheet.Spot = u.Spot
	product, t := f.build.withPayments(sheet)
	c, err := product.resolve(u)
	return c, cmp.Or(t.Err, err)
}
