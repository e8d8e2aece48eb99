package calib

import (
	"testing"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// BenchmarkVegas times an Asian's price beside its price with delta and every vega. Each has a new maturity, and so a new table.
func BenchmarkVegas(b *testing.B) {
	run := func(b *testing.B, surface market.Surface) {
		fit := must(LeastSquares{}.Fit(b.Context(), sim.LocalVol{}, surface))
		asian := pricer.Asian{Strike: fit.Market.Spot, Maturity: 1, Fixings: 12}
		b.Run("price", func(b *testing.B) {
			for b.Loop() {
				asian.Maturity += 1e-9
				must(pricer.MonteCarlo{}.Price(b.Context(), fit.Market, fit.Model, asian))
			}
		})
		b.Run("vegas", func(b *testing.B) {
			for b.Loop() {
				asian.Maturity += 1e-9
				if _, _, err := fit.Vegas(b.Context(), pricer.MonteCarlo{}, asian); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	b.Run("DAX", func(b *testing.B) { run(b, dax()) })
	b.Run("SPX", func(b *testing.B) { run(b, readShared(b, "chains/"+spxChains[4].file, spxChains[4].options).Surface) })
}
