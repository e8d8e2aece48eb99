package pricer_test

import (
	"testing"
	"time"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/internal/gradient"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

var (
	fellerHolds = sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.7}
	fellerFails = sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 1, Rho: -0.7}
)

func exampleLocalVol() sim.LocalVol { return facts.Of(sim.LocalVol{}).Example.(sim.LocalVol) }

func basketOf(on pricer.Index, models ...sim.Model) pricer.Basket {
	b := pricer.Basket{Correlation: pricer.EqualCorrelation(len(models), 0.5), On: on}
	for _, model := range models {
		b.Assets = append(b.Assets, pricer.Asset{Market: market.Flat(100, 0.03, 0.01), Model: model})
	}
	return b
}

// dailyNote is a worst-of autocallable of two years, with quarterly coupons and a daily barrier.
func dailyNote() pricer.Autocallable {
	note := pricer.Autocallable{
		Maturity: 2, Fixings: 8, Notional: 100, Trigger: []float64{1}, Coupon: 0.02, CouponBarrier: []float64{0.7}, Memory: true,
		Strike: 1, Barrier: 0.6, Protection: pricer.OnDates,
	}
	for day := range 504 {
		note.Monitoring = append(note.Monitoring, float64(day+1)/252)
	}
	return note
}

// BenchmarkAdjoint gives the cost of a price with its derivatives, in prices, on one thread.
func BenchmarkAdjoint(b *testing.B) {
	cpu, err := device.Open("cpu", device.Options{Threads: 1})
	if err != nil {
		b.Fatal(err)
	}
	plain, local, nodes := pricer.MonteCarlo{Device: cpu}, exampleLocalVol(), gradient.Want{Nodes: true}
	withGreeks := plain
	withGreeks.Greeks = true
	for _, c := range []struct {
		name    string
		mc      pricer.MonteCarlo
		basket  pricer.Basket
		product pricer.Product
	}{
		{"local-vol-asian", asking(plain, nodes), basketOf("", local), pricer.Asian{Strike: 100, Maturity: 1, Fixings: 12}},
		{"local-vol-worst-of", asking(plain, nodes, nodes, nodes), basketOf(pricer.Worst, local, local, local), dailyNote()},
		{"five-hestons", withGreeks, basketOf(pricer.Average, fellerHolds, fellerHolds, fellerHolds, fellerHolds, fellerHolds), pricer.European{Strike: 1, Maturity: 1}},
	} {
		b.Run(c.name, func(b *testing.B) {
			// The least times, since other work on the machine only ever adds to them.
			least := [2]time.Duration{time.Hour, time.Hour}
			for b.Loop() {
				for i, mc := range []pricer.MonteCarlo{plain, c.mc} {
					r, err := mc.PriceBasket(b.Context(), c.basket, c.product)
					if err != nil {
						b.Fatal(err)
					}
					least[i] = min(least[i], r.Elapsed)
				}
			}
			b.ReportMetric(least[1].Seconds()/least[0].Seconds(), "prices")
		})
	}
}
