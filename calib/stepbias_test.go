package calib

import (
	"math"
	"testing"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// stepBias returns the root mean square and the largest gap, in basis points of volatility, between a local volatility's
// prices with the default steps and its exact ones. The options are at six maturities, and from 1 to 99 delta.
func stepBias(t testing.TB, fit Fit) (rms, most float64) {
	smiles, count := fit.Model.(sim.LocalVol).Surface, 0.0
	for k := range 6 {
		smile := smiles[k*(len(smiles)-1)/5]
		maturity, forward := smile.Maturity, fit.Market.Forward(smile.Maturity)
		vol := func(option pricer.European, price float64) float64 {
			return must(market.ImpliedVol(option.Type, forward, option.Strike, maturity, price/fit.Market.Discount(maturity)))
		}
		var options []pricer.Product
		var exact []float64
		for _, delta := range []float64{0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99} {
			option, width := pricer.European{Maturity: maturity}, smile.Width
			for range 6 {
				option.Strike = forward * math.Exp(width*(width/2-kernels.InverseNormal(delta)))
				option.Type = outOfMoney(option.Strike / forward)
				width = math.Sqrt(maturity) * vol(option, must(pricer.Analytic{}.Price(t.Context(), fit.Market, fit.Model, option)).Price)
			}
			options, exact = append(options, option), append(exact, width/math.Sqrt(maturity))
		}
		// These are the default steps of a Philox run, with points even enough to show their bias.
		mc := pricer.MonteCarlo{Sampler: pricer.Sobol, Paths: 1 << 21, Steps: int(fit.Model.(sim.LocalVol).Pace(sim.Moments, maturity).Steps)}
		for i, r := range must(mc.PriceAll(t.Context(), fit.Market, fit.Model, options)) {
			gap := 1e4 * (vol(options[i].(pricer.European), r.Price) - exact[i])
			rms, most, count = rms+gap*gap, max(most, math.Abs(gap)), count+1
		}
	}
	return math.Sqrt(rms / count), most
}

func BenchmarkStepBias(b *testing.B) {
	measure := func(name string, surface func(*testing.B) market.Surface) {
		b.Run(name, func(b *testing.B) {
			rms, most := stepBias(b, must(Genetic{}.Fit(b.Context(), sim.LocalVol{}, surface(b))))
			b.ReportMetric(rms, "rms-bp")
			b.ReportMetric(most, "most-bp")
		})
	}
	measure("DAX", func(*testing.B) market.Surface { return dax() })
	for _, c := range spxChains {
		measure(c.name, func(b *testing.B) market.Surface { return readShared(b, "chains/"+c.file, c.options).Surface })
	}
}
