package chain

import (
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/market"
)

// The facts are those of chains/README.md in the shared folder, computed with scipy and QuantLib.
func TestSharedFiles(t *testing.T) {
	const shared = "../../../shared/chains/"
	if _, err := os.Stat(shared); err != nil {
		t.Skip("no shared folder beside the module")
	}
	type fact struct{ days, forward, atm float64 }
	for _, c := range []struct {
		file     string
		opts     Options
		date     string
		spot     float64
		expiries int // with a two-sided quote, and not yet expired
		american bool
		facts    []fact
	}{
		{"cboe-old-spx-2011-01-24.csv", Options{}, "2011-01-24", 1290.59, 15, false, []fact{{54, 1287.54, 0.1483}, {327, 1272.41, 0.1978}}},
		{"cboe-quotedata-spx-2020-03-20.dat", Options{Date: "2020-03-20"}, "2020-03-20", 2304.92, 16, false, []fact{{28, 2297.10, 0.5904}, {273, 2273.90, 0.3831}}},
		{"cboe-quotedata-spx-2020-03-20.dat", Options{Date: "2020-03-20", Underlying: "spxw"}, "2020-03-20", 2304.92, 3, false, []fact{{28, 2296.85, 0.6009}}},
		{"cboe-new-spx-2026-03-13.csv", Options{Date: "2026-03-13"}, "2026-03-13", 6632.19, 53, false, []fact{{35, 6647.44, 0.2238}, {280, 6779.03, 0.2030}}},
		{"yfinance-spx-2026-01-30.csv", Options{Date: "2026-01-30", Spot: new(6936.0)}, "2026-01-30", 6936, 10, false, []fact{{49, 6961.22, 0.1442}, {322, 7114.16, 0.1709}}},
		{"nse-option-chain-ED-NIFTY-28-Jul-2026.csv", Options{Date: "2026-07-24", Spot: new(23767.45), Rate: new(0.06)}, "2026-07-24", 23767.45, 1, false, []fact{{4, 23819.89, 0.1128}}},
		{"deribit-btc-eth-2026-01-02.csv", Options{Underlying: "BTC"}, "2026-01-02", 89025.27, 13, false, []fact{{27.946, 89352, 0.4025}, {174.946, 90928, 0.4512}}},
		{"deribit-btc-eth-2026-01-02.csv", Options{Underlying: "ETH"}, "2026-01-02", 3036.61, 13, false, []fact{{27.946, 3041.03, 0.5742}}},
		{"optionsdx-aapl-2016-01-multiday.csv", Options{Rate: new(0.005)}, "2016-01-04", 105.35, 14, true, []fact{{46, 105.04, 0.3186}, {193, 104.91, 0.2753}}},
		{"optionsdx-aapl-2016-01-multiday.csv", Options{Rate: new(0.005), Date: "2016-01-25"}, "2016-01-25", 99.47, 14, true, []fact{{25, 99.03, 0.4175}}},
		{"optionsdx-aapl-2016-01-multiday.csv", Options{Date: "2016-01-05"}, "2016-01-05", 102.71, 14, true, []fact{{45, 102.43, 0.3329}}},
		{"optionmetrics-spx-2020-12-01.csv", Options{Spot: new(3662.45)}, "2020-12-01", 3662.45, 3, false, []fact{{17, 3660.65, 0.1749}, {80, 3655.74, 0.1919}}},
		{"plain-cac40-2025-02-12.csv", Options{Spot: new(8042.19)}, "", 8042.19, 13, false, []fact{{37, 8066.50, 0.1386}, {310, 8003.01, 0.1533}}},
		{"vol-matrix-aapl-2021-09-26.csv", Options{Spot: new(146.92), Rate: new(0.0)}, "", 146.92, 6, false, []fact{{54, 146.92, 0.2582}, {481, 146.92, 0.2926}}},
		{"workbook-spy-2020-09-29.xlsx", Options{Date: "2020-09-29", Expiry: "2020-10-19", Spot: new(333.87), Rate: new(0.001)}, "2020-09-29", 333.87, 1, true, []fact{{20, 333.87, 0.1265}}},
		{"semicolon-spx-calls-2022-02.csv", Options{Spot: new(4522.0), Rate: new(0.0)}, "", 4522, 7, false, []fact{{29, 4522, 0.1941}, {176, 4522, 0.1998}}},
		{"futures-wti-2025-09-08.csv", Options{Date: "2025-09-08", Expiry: "2025-12-16", Spot: new(61.69), Rate: new(0.04)}, "2025-09-08", 61.69, 1, true, []fact{{99, 61.69, 0.3129}}},
		{"dax-2002-07-05-sepp-vols.csv", Options{}, "", 4468.17, 8, false, []fact{{75, 4499.59, 0.3012}, {345, 4626.32, 0.2615}}},
	} {
		t.Run(c.file, func(t *testing.T) {
			if strings.Contains(c.file, "multiday") {
				testtool.NeedLong(t)
			}
			days, err := ReadFile(shared+c.file, c.opts)
			if err != nil {
				t.Fatal(err)
			}
			day, s := days[0], days[0].Surface
			if s.Date != c.date || math.Abs(s.Market.Spot/c.spot-1) > 1e-5 || len(day.Expiries) != c.expiries {
				t.Errorf("date %q, spot %v, %d expiries", s.Date, s.Market.Spot, len(day.Expiries))
			}
			if warned := strings.Contains(strings.Join(day.Warnings, ""), "American"); warned != c.american {
				t.Errorf("warnings are %q", day.Warnings)
			}
			for _, f := range c.facts {
				i := slices.IndexFunc(day.Expiries, func(e Expiry) bool { return math.Abs(e.Maturity*365-f.days) < 0.001 })
				if i < 0 {
					t.Fatalf("no expiry in %v days", f.days)
				}
				forward, atm := 0.001, 0.003
				if c.american { // the facts ignore early exercise, and have these tolerances for it
					forward, atm = 0.003, 0.01
				}
				if e := day.Expiries[i]; math.Abs(e.Forward/f.forward-1) > forward || math.Abs(e.ATMVol-f.atm) > atm {
					t.Errorf("got %+v, want %+v", e, f)
				}
			}
			for _, e := range day.Expiries {
				if r := s.Market.Rate.Rate(e.Maturity); r < -0.005 || r > 0.065 {
					t.Errorf("rate is %v at %+v", r, e)
				}
			}
			if len(slices.CompactFunc(slices.Clone(s.Quotes), func(a, b market.Quote) bool { return a.Maturity == b.Maturity && a.Strike == b.Strike })) != len(s.Quotes) {
				t.Error("a strike is quoted twice")
			}
		})
	}
}
