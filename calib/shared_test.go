package calib

import (
	"math"
	"os"
	"slices"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/chain"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// spxChains are real files, which the module cannot ship.
var spxChains = []struct {
	name, file string
	options    chain.Options
}{
	{"2011-01-24", "cboe-old-spx-2011-01-24.csv", chain.Options{}},
	{"2020-03-20", "cboe-quotedata-spx-2020-03-20.dat", chain.Options{Date: "2020-03-20"}},
	{"2020-12-01", "optionmetrics-spx-2020-12-01.csv", chain.Options{Spot: new(3662.45)}},
	{"2022-02", "semicolon-spx-calls-2022-02.csv", chain.Options{Spot: new(4522.0), Rate: new(0.0)}},
	{"2026-01-30", "yfinance-spx-2026-01-30.csv", chain.Options{Date: "2026-01-30", Spot: new(6936.0)}},
	{"2026-03-13", "cboe-new-spx-2026-03-13.csv", chain.Options{Date: "2026-03-13"}},
}

func readShared(t testing.TB, file string, options chain.Options) chain.Day {
	const shared = "../../shared/"
	if _, err := os.Stat(shared); err != nil {
		t.Skip("no shared folder beside the module")
	}
	return must(chain.ReadFile(shared+file, options))[0]
}

func exactCall(t testing.TB, fit Fit, maturity, strike float64) float64 {
	return must(pricer.Analytic{}.Price(t.Context(), fit.Market, fit.Model, pricer.European{Maturity: maturity, Strike: strike})).Price
}

// atmPriceError returns the root mean square of the relative errors of the calls
// at the forward, from 20 days to 2 years, and fails if it is over 5%.
func atmPriceError(t testing.TB, fit Fit, day chain.Day) float64 {
	var squares, count float64
	for _, e := range day.Expiries {
		if e.Maturity > 19.99/365 && e.Maturity <= 2 {
			quoted := e.Discount * market.Black(market.Call, e.Forward, e.Forward, e.Maturity, e.ATMVol)
			squares, count = squares+math.Pow(exactCall(t, fit, e.Maturity, e.Forward)/quoted-1, 2), count+1
		}
	}
	rms := math.Sqrt(squares / count)
	if !(rms < 0.05) {
		t.Errorf("%+v misses the prices at the money by %.1f%%", fit.Model, 100*rms)
	}
	return rms
}

func TestRealChainsAtTheMoney(t *testing.T) {
	testtool.NeedLong(t)
	t.Parallel()
	for _, c := range spxChains {
		day := readShared(t, "chains/"+c.file, c.options)
		fit := must(Genetic{}.Fit(t.Context(), sim.Heston{}, day.Surface))
		atmPriceError(t, fit, day)
		if c.name != "2026-01-30" {
			continue
		}
		if price := exactCall(t, fit, 21.0/365, 6945); price < 0.9*88.5 || price > 1.1*90.7 {
			t.Errorf("a call that is quoted at 88.5 to 90.7 is priced at %v", price)
		}
	}
}

// The file has a volatility of 0.2 at the money, at which the call is worth 121.60.
func TestChainWithWingsAtTheMinimumTick(t *testing.T) {
	t.Parallel()
	fit := must(Genetic{}.Fit(t.Context(), sim.Heston{}, readShared(t, "inputs/04-minimum-tick-wings.csv", chain.Options{}).Surface))
	if price := exactCall(t, fit, 0.0932, 5011.66); math.Abs(price/121.60-1) > 0.01 {
		t.Errorf("the price is %v", price)
	}
}

// On this chain Bates has a minimum of 47.2 bp, and one of 55.4 bp without jumps.
func TestBatesFindsItsJumps(t *testing.T) {
	t.Parallel()
	c := spxChains[len(spxChains)-1]
	fit := must(Genetic{Options: Options{Weights: Vega, Seed: 1}}.Fit(t.Context(), sim.Bates{}, readShared(t, "chains/"+c.file, c.options).Surface))
	if got := fit.History[len(fit.History)-1]; got > 47.25e-4 {
		t.Errorf("%+v has a weighted error of %v", fit.Model, got)
	}
}

// BenchmarkSPX fits with a new seed each time. It fails if a fit misses the prices
// at the money, or ends over 1% above the least sum of squares of any seed.
func BenchmarkSPX(b *testing.B) {
	for _, c := range spxChains {
		for _, model := range []sim.Model{sim.Heston{}, sim.Bates{}} {
			b.Run(c.name+"/"+model.Info().Name, func(b *testing.B) {
				day := readShared(b, "chains/"+c.file, c.options)
				var ends, atm []float64
				for g := (Genetic{Options: Options{Seed: 1}}); b.Loop(); g.Seed++ {
					fit := must(g.Fit(b.Context(), model, day.Surface))
					ends, atm = append(ends, fit.History[len(fit.History)-1]), append(atm, atmPriceError(b, fit, day))
				}
				excess := math.Pow(slices.Max(ends)/slices.Min(ends), 2) - 1
				if excess > 0.01 {
					b.Errorf("the seeds end at %v", ends)
				}
				b.ReportMetric(100*slices.Max(atm), "worst-ATM-%")
				b.ReportMetric(100*excess, "worst-excess-%")
			})
		}
	}
}
