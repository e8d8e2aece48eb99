package service

import "github.com/pathwise/pathwise/pricer"

// EventJSON is a line of a trade's resolved schedule. Times are in years from the valuation date.
type EventJSON struct {
	Event       string   `json:"event"`
	Date        string   `json:"date,omitempty"`
	Time        float64  `json:"time"`
	PaymentDate string   `json:"payment_date,omitempty"`
	PaymentTime *float64 `json:"payment_time,omitempty"` // nil if nothing can be paid for it
}

func newScheduleJSON(s pricer.Schedule) (lines []EventJSON) {
	for _, e := range s.Events() {
		line := EventJSON{Event: e.Kind, Date: e.Date.String(), Time: e.Time}
		if e.Pays {
			line.PaymentDate, line.PaymentTime = e.PaymentDate.String(), &e.PaymentTime
		}
		lines = append(lines, line)
	}
	return lines
}
