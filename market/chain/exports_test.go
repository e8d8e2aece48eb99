package chain

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func TestUntidyExports(t *testing.T) {
	checkSamples(t, []sample{
		{"a future above the options' symbols", `name,date,strike,mark
SPX-FUTURE,2025-03-14,,5033.5
«98 SPX<060102>C<k8>,2025-03-14,<k>,<c>»
«98 SPX<060102>P<k8>,2025-03-14,<k>,<p>»`, withSpot, reading{june, 9, nil}},
		{"symbols and a date beside a maturity without a unit", `name,date,t,mark
«98 SPX<060102>C<k8>,2025-03-14,3,<c>»
«98 SPX<060102>P<k8>,2025-03-14,3,<p>»`, withSpot, reading{june, 9, nil}},
		{"rows that begin with an empty cell", `Lots,Bid,Ask,Strike,Bid,Ask,Lots,
«98 ,7,<cb>,<ca>,<k>,<pb>,<pa>,8,»`, Options{Spot: new(5000.0), Date: "2025-03-14", Expiry: "2025-06-20"}, reading{june, 9, []string{"one column to the right"}}},
		{"a snapshot's time and a mid volatility", `snapshot_utc,expiry,strike,vol_mid
«98 2025-03-14T19:00:00Z,<2006-01-02>,<k>,<v%>»`, Options{Spot: new(5000.0), Rate: new(0.04), Dividend: new(0.015)}, reading{june, 9, nil}},
		{"a wild volatility among decimals", `days,strike,iv
98,100,6.5
«98 98,<k>,<v>»
«280 280,<k>,<v>»`, withMarket, reading{both, 18, []string{`line 2: iv is "6.5" among decimals, so it is left out (values above 5: 1; --columns vol_decimal=iv keeps them)`}}},
	})
}

func TestPricesAreComparedWithTheFilesVolatilities(t *testing.T) {
	for _, c := range []struct {
		days, name, vol string
		warns           bool
	}{
		{"98", "iv", "<v>", false}, {"98", "iv", "<v%>", false}, {"98", "iv", "0.00001", false}, {"98", "vol", "700", false},
		{"196", "iv", "<v>", true}, {"49", "iv", "<v%>", true},
	} {
		text := fill("days,strike,call,put,call " + c.name + ",put " + c.name + "\n«98 " + c.days + ",<k>,<c>,<p>," + c.vol + "," + c.vol + "»")
		day := readDay(t, text, Options{Spot: new(5000.0), Rate: new(0.04)})
		if got := slices.ContainsFunc(day.Warnings, func(w string) bool { return strings.Contains(w, "but the file states") }); got != c.warns {
			t.Errorf("%+v: got warnings %q", c, day.Warnings)
		}
	}
}

// The volatilities are 0.2 - 0.25 k + 0.4 k^2 at k = ln 0.9, 0 and ln 1.1.
func TestStrikeOverForward(t *testing.T) {
	named := withMarket
	named.Columns = map[string]string{"forward_moneyness": "rows"}
	want := reading{both, 6, nil}
	checkSamples(t, []sample{
		{"down", "K/F,98D,280D\n0.9,.23078,.23078\n1,.2,.2\n1.1,.17981,.17981", withMarket, want},
		{"across", "Fwd moneyness,90%,100%,110%\n98D,23.078,20,17.981\n280D,23.078,20,17.981", withMarket, want},
		{"named", "% of fwd,98D,280D\n90,.23078,.23078\n100,.2,.2\n110,.17981,.17981", named, want},
		{"listed", "days,strike/forward,iv\n280,0.9,.23078\n280,1,.2\n280,1.1,.17981", withMarket, reading{december, 3, nil}},
	})
}

// The mids are 10 at the money, a risk reversal of -1 and a strangle of 0.5, so the put has 11 and the call 10.
func TestCurrencyTablesWithBidsAndAsks(t *testing.T) {
	const rows = "\n3M,9.8,10.2,-1.2,-0.8,0.4,0.6\n1Y,9.9,10.1,-1.1,-0.9,0.3,0.7"
	for _, header := range []string{
		"Tenor,ATM Bid,ATM Ask,25D RR Bid,25D RR Ask,25D BF Bid,25D BF Ask",
		"tenor,bid_atm,ask_atm,bid_rr25,ask_rr25,bid_bf25,ask_bf25",
		"Tenor,ATM,,25D RR,,25D BF,\n,Bid,Ask,Bid,Ask,Bid,Ask",
		",ATM,ATM,25D RR,25D RR,25D BF,25D BF\nTenor,Bid,Offer,Bid,Offer,Bid,Offer",
	} {
		day := readDay(t, header+rows, withMarket)
		var vols []float64
		for _, q := range day.Surface.Quotes {
			vols = append(vols, math.Round(1e6*q.Vol)/1e4)
		}
		if want := []float64{11, 10, 10, 11, 10, 10}; !slices.Equal(vols, want) || len(day.Dropped) > 0 {
			t.Errorf("%q: got %v and dropped %v, want %v", header, vols, day.Dropped, want)
		}
	}
}
