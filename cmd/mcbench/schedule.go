package main

import (
	"cmp"
	"fmt"

	"github.com/pathwise/pathwise/cmd/internal/service"
)

// describeSchedule prints a line for each event, but one for a long run of monitoring dates.
func describeSchedule(p *page, events []service.EventJSON) {
	const longRun = 13
	if len(events) == 0 {
		return
	}
	years := func(t float64) string { return fmt.Sprintf("%.6f", t) }
	p.row()
	p.row("", "EVENT", "DATE", "YEARS", "PAID ON", "YEARS")
	for len(events) > 0 {
		e, run := events[0], 1
		for e.Event == "monitoring" && run < len(events) && events[run].Event == e.Event {
			run++
		}
		what, paidOn, paid := e.Event, absent, absent
		if run < longRun {
			run = 1
		} else {
			last := events[run-1]
			what = fmt.Sprintf("%s, %d dates to %s", what, run, cmp.Or(last.Date, years(last.Time)))
		}
		if e.PaymentTime != nil {
			paidOn, paid = cmp.Or(e.PaymentDate, absent), years(*e.PaymentTime)
		}
		p.row("", what, cmp.Or(e.Date, absent), years(e.Time), paidOn, paid)
		events = events[run:]
	}
}
