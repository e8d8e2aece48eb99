package chain

import (
	"fmt"
	"maps"
	"strings"
	"testing"
)

func TestConflictsAreWarnedOf(t *testing.T) {
	const prices = "«98 98,<k>,<c>,<p>»"
	for _, c := range []struct {
		want, template string
		opts           Options
	}{
		{`line 2: strike is "4000" but the option's symbol says 4500`, "symbol,strike,mid\nSPX250620P04500000,4000,10\n«98 SPX<060102>P<k8>,<k>,<p>»", withMarket},
		{`line 2: type is "C" but the option's symbol says put`, "symbol,type,mid\nSPX250620P05500000,C,45.11\n«98 SPX<060102>P<k8>,P,<p>»", withMarket},
		{"the latest trade is on 2025-03-20, after the quote date", "days,strike,type,bid,ask,last trade date\n«98 98,<k>,C,<cb>,<ca>,2025-03-20»", withMarket},
		{"the latest trade is on 2025-02-14, 28 days before", "days,strike,type,bid,ask,last trade date\n«98 98,<k>,C,<cb>,<ca>,2025-02-14»", withMarket},
		{"the day's last prices are used", "days,strike,type,bid,ask,last\n«98 98,<k>,C,0,0,<c>»", withMarket},
		{"line 2: the volatility at strike 5050 is 0.3000, but 0.2017 and 0.1968", "days,strike,vol\n98,5050,0.3\n«98 98,<k>,<v>»", withMarket},
		{"the forward moves from 5033.67 at maturity 0.2685 to 5400", "days,strike,vol,forward\n«98 98,<k>,<v>,<f>\n105,<k>,<v>,5400»", Options{Spot: new(5000.0), Rate: new(0.04)}},
		{"gives a forward of 5100, which is used, but put-call parity gives 5033.6", "days,strike,call,put,forward\n«98 98,<k>,<c>,<p>,5100»", withSpot},
		{"line 2: dte is 98, but 2025-12-19 is 280 calendar days after", "date,expiry,dte,strike,call,put\n«280 2025-03-14,<2006-01-02>,98,<k>,<c>,<p>»", withSpot},
		{`expiry mixes dates such as "2025-11-04" and "06/20/2025"`, "expiry,strike,vol\n2025-11-04,5000,.2\n06/20/2025,5000,.2", withMarket},
		{"lines 11 to 20 are left out", "days,strike,call,put\n" + prices + "\ndays,Basis,bid,ask\n" + prices, withSpot},
	} {
		if got := fmt.Sprint(readDay(t, fill(c.template), c.opts).Warnings); !strings.Contains(got, c.want) {
			t.Errorf("got %s, want %q", got, c.want)
		}
	}
}

func TestOldTradesOnTheSmileAreKept(t *testing.T) {
	day := readDay(t, fill("days,strike,type,bid,ask,last trade date\n98,5050,C,196.9,197.5,2025-01-15\n«98 98,<k>,C,<cb>,<ca>,2025-03-14»"), withMarket)
	reading{june, 10, nil}.check(t, day)
}

func TestASideWithAnEmptyColumnIsCounted(t *testing.T) {
	day := readDay(t, fill("days,Strike,Call Bid,Call Ask,Put Bid,Put Ask\n«98 98,<k>,<cb>,<ca>,<pb>,»"), withMarket)
	reading{june, 9, []string{`the puts are left out because column "Put Ask" is empty`}}.check(t, day)
	if !maps.Equal(day.Dropped, map[string]int{"missing value": 9}) {
		t.Errorf("dropped %v", day.Dropped)
	}
}
