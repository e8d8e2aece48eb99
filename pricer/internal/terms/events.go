package terms

import (
	"cmp"
	"math"
	"slices"

	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer/internal/contract"
)

// Event is a line of a resolved schedule, as pricer.Event is.
type Event struct {
	Kind string
	Time float64
	Date calendar.Date

	Pays        bool
	PaymentTime float64
	PaymentDate calendar.Date
}

// record is the times of one kind of event.
type record struct {
	kind  string
	pays  bool
	times []Time
}

// Record adds to the schedule that [Reader.Events] shows.
func (t *Reader) Record(kind string, pays bool, times ...Time) {
	t.records = append(t.records, record{kind, pays, times})
}

// Events returns all that was recorded, the maturity and the unpaid sums, in the order of time.
func (t *Reader) Events() (events []Event) {
	c := contract.Contract{Payment: t.payment}
	for _, r := range append(slices.Clip(t.records), record{"maturity", true, []Time{t.Maturity}}) {
		for _, time := range r.times {
			e := Event{Kind: r.kind, Time: time.Years, Date: t.dateOf(time.Years), Pays: r.pays}
			if r.pays {
				e.PaymentTime = c.PaidAt(time.Years)
				e.PaymentDate = t.dateOf(e.PaymentTime)
			}
			events = append(events, e)
		}
	}
	for _, sum := range t.Unpaid() {
		events = append(events, Event{Kind: "unpaid", Date: t.today, Pays: true, PaymentTime: sum.Time, PaymentDate: t.dateOf(sum.Time)})
	}
	slices.SortStableFunc(events, func(a, b Event) int { return cmp.Compare(a.Time, b.Time) })
	return events
}

// dateOf returns zero for a time that is no whole number of days from a valuation date.
func (t *Reader) dateOf(years float64) calendar.Date {
	if date := t.nearestDate(years); t.today != 0 && math.Abs(date.YearsFrom(t.today)-years) < contract.Shortest {
		return date
	}
	return 0
}
