package calendar_test

import (
	"fmt"
	"log"

	"github.com/pathwise/pathwise/market/calendar"
)

// A year of quarterly fixings in New York, each paid three business days later. Good Friday and
// Independence Day move two of them, and weekends the others.
func Example() {
	today, err := calendar.ParseDate("2025-10-03")
	if err != nil {
		log.Fatal(err)
	}
	nyse, err := calendar.Parse("nyse")
	if err != nil {
		log.Fatal(err)
	}
	end := today.Add(calendar.Tenor{Months: 12})
	for _, fixing := range nyse.Schedule(today, end, calendar.Tenor{Months: 3}, calendar.Following) {
		payment := nyse.AddBusinessDays(fixing, 3)
		fmt.Printf("%v fixes on day %d and pays on day %d\n", fixing, fixing-today, payment-today)
	}
	// Output:
	// 2026-01-05 fixes on day 94 and pays on day 97
	// 2026-04-06 fixes on day 185 and pays on day 188
	// 2026-07-06 fixes on day 276 and pays on day 279
	// 2026-10-05 fixes on day 367 and pays on day 370
}
