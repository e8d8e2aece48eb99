package chain

// The day of an option's last trade tells whether its price can be believed.

import (
	"math"
	"slices"
	"time"

	"github.com/pathwise/pathwise/market"
)

// longWeekend is the most days that may pass between a market's last session and a download.
const longWeekend = 4

// markStale marks the records of one date that were not traded in its session, and
// among them those that have no price of that session.
func markStale(records []record, warnings *notes) {
	session := lastSession(records, warnings)
	for i, r := range records {
		records[i].old = r.traded != "" && r.traded < session
	}
	closed := afterHours(records)
	if closed {
		warnings.add("most options have a bid and an ask of 0, as after hours, so the day's last prices are used; they were not all made at one time")
	}
	for i := range records {
		switch r := &records[i]; {
		case closed && r.old:
			r.stale = true
		case closed && r.unquoted():
			r.bid, r.ask = unknown, unknown
		case r.isLast && r.price > 0 && !known(r.bid):
			// A last trade says nothing of today where nobody bids or offers, or where it is from another day.
			r.stale = r.twoSided || r.old
		}
	}
}

// lastSession returns the quote date, or the day of the latest trade if that is just before it.
func lastSession(records []record, warnings *notes) string {
	date, latest := records[0].date, ""
	for _, r := range records {
		latest = max(latest, r.traded)
	}
	if date == "" || latest == "" {
		return latest
	}
	switch days := sureDate(date).Sub(sureDate(latest)) / oneDay; {
	case days < -1: // a stamp in another time zone may be a day ahead
		warnings.add("the latest trade is on %s, after the quote date %s: check the date, or pass --date", latest, date)
	case days > longWeekend:
		warnings.add("the latest trade is on %s, %d days before the quote date %s: check the date, or pass --date", latest, int(days), date)
	case days > 0:
		return latest
	}
	return date
}

// unquoted reports whether the record has a last price, and nothing in its columns for bid and ask.
func (r record) unquoted() bool {
	return r.twoSided && r.isLast && r.price > 0 && !(r.bid > 0) && !(r.ask > 0)
}

// afterHours reports whether the bids and asks have been wiped. Without the
// days of trades, nearly all must be, since illiquid options look the same.
func afterHours(records []record) bool {
	traded := countFunc(records, func(r record) bool { return !r.old && r.isLast && r.price > 0 })
	wiped := countFunc(records, func(r record) bool { return !r.old && r.unquoted() })
	share := 0.9
	if slices.ContainsFunc(records, func(r record) bool { return r.traded != "" }) {
		share = 0.5
	}
	return wiped > few && float64(wiped) > share*float64(traded)
}

// dropOldMisfits drops the quotes of one expiry that were last traded on an
// earlier day and lie off the smile of those traded on the quote date.
func dropOldMisfits(expiry []candidate, e Expiry) {
	if !slices.ContainsFunc(expiry, func(c candidate) bool { return c.old }) {
		return
	}
	var smile []candidate
	for _, c := range expiry {
		// Deep in the money, a volatility is mostly noise.
		if c.kept() && !c.old && (c.Type == outOfTheMoney(e.Forward, c.Strike) || math.Abs(math.Log(c.Strike/e.Forward)) < c.Vol*math.Sqrt(e.Maturity)) {
			smile = append(smile, c)
		}
	}
	next := 0
	for i, c := range expiry {
		for next < len(smile) && smile[next].Strike < c.Strike {
			next++
		}
		if c.old && c.kept() && next > 0 && next < len(smile) && c.liesOff(smile[next-1], smile[next], 0.1, e) {
			expiry[i].drop = dropStale
		}
	}
}

// liesOff reports whether the quote's whole spread is beyond the volatilities of both
// its neighbours by a share of their level, which counts as at least 20%.
func (c candidate) liesOff(left, right candidate, share float64, e Expiry) bool {
	low, high := min(left.Vol, right.Vol), max(left.Vol, right.Vol)
	margin := share * max(low, 0.2)
	price := func(vol float64) float64 {
		return e.Discount * market.Black(c.Type, e.Forward, c.Strike, e.Maturity, vol)
	}
	return c.Vol > high+margin && (c.Ask == 0 || c.Bid > price(high+margin)) || c.Vol < low-margin && (c.Ask == 0 || c.Ask < price(low-margin))
}

// dayText returns YYYY-MM-DD, or nothing for the zero time.
func dayText(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Format(time.DateOnly)
}
