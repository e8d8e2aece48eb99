package kernels_test

import (
	"testing"
	"time"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// BenchmarkCompile reports how much longer a price takes with an empty cache of kernels than with a full one.
// That is all of compiling but the parsing, which a process does once.
func BenchmarkCompile(b *testing.B) {
	heston := sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.7}
	flat := market.Flat(100, 0.05, 0)
	for _, c := range []struct {
		name   string
		mc     pricer.MonteCarlo
		assets int
	}{
		{"call", pricer.MonteCarlo{Paths: 1024}, 1},
		{"greeks", pricer.MonteCarlo{Paths: 1024, Greeks: true}, 1},
		{"tolerance", pricer.MonteCarlo{Tolerance: 0.01}, 1},
		{"32-assets-greeks", pricer.MonteCarlo{Paths: 1024, Greeks: true}, 32},
	} {
		basket := pricer.Basket{Correlation: pricer.EqualCorrelation(c.assets, 0.3), On: pricer.Worst}
		for range c.assets {
			basket.Assets = append(basket.Assets, pricer.Asset{Market: flat, Model: heston})
		}
		b.Run(c.name, func(b *testing.B) {
			price := func() time.Duration {
				began := time.Now()
				var err error
				if c.assets == 1 {
					_, err = c.mc.Price(b.Context(), flat, heston, pricer.European{Strike: 100, Maturity: 1})
				} else {
					_, err = c.mc.PriceBasket(b.Context(), basket, pricer.European{Strike: 0.7, Maturity: 1})
				}
				if err != nil {
					b.Fatal(err)
				}
				return time.Since(began)
			}
			var compiling time.Duration
			for b.Loop() {
				kernels.ForgetPrograms()
				cold := price()
				compiling += cold - price()
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(1e3*compiling.Seconds()/float64(b.N), "ms")
		})
	}
}
