//go:build unix

package bench

import (
	"math"
	"slices"
	"testing"

	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// known is a trade with its true price.
type known struct {
	Case
	market market.Market
	price  float64
}

// outcome is what a tolerance gives over many seeds.
type outcome struct {
	seconds float64 // the mean CPU time
	rms     float64 // of the true error
	covered float64 // the share of 95% intervals that hold the true price
}

// overSeeds prices on one thread with up to 200 seeds, for about five seconds. Seed 0 compiles, and does not count.
func overSeeds(b *testing.B, mc pricer.MonteCarlo, trade known) outcome {
	const fewestSeeds, mostSeeds, budget = 4, 200, 5
	oneThread(b)
	mc.Device = open(b, "cpu", 1)
	var sum outcome
	for ; mc.Seed <= fewestSeeds || mc.Seed <= mostSeeds && sum.seconds < budget; mc.Seed++ {
		began := cpuTime(b)
		r, err := mc.Price(b.Context(), trade.market, trade.Model, trade.Product)
		if err != nil {
			b.Fatal(err)
		}
		if mc.Seed == 0 {
			continue
		}
		miss := math.Abs(r.Price - trade.price)
		sum.seconds += (cpuTime(b) - began).Seconds()
		sum.rms += miss * miss
		if miss <= 1.96*r.StdErr {
			sum.covered++
		}
	}
	seeds := float64(mc.Seed - 1)
	return outcome{sum.seconds / seeds, math.Sqrt(sum.rms / seeds), sum.covered / seeds}
}

func (o outcome) report(b *testing.B, name string, tolerance float64) {
	b.ReportMetric(1000*o.seconds, name+"-ms")
	b.ReportMetric(o.rms/tolerance, name+"-rms/tolerance")
	b.ReportMetric(o.covered, name+"-covered")
	b.ReportMetric(0, "ns/op") // hides it
}

// BenchmarkTighter reports what a tolerance five times as tight costs on a continuous
// down-and-out call under the DAX fit. Independent paths without bias would cost 25 times as much.
func BenchmarkTighter(b *testing.B) {
	const loose, tight = 0.01, 0.002
	rows := reference.Benchmarks()
	row := rows[slices.IndexFunc(rows, func(r reference.Row) bool { return r.Product == "barrier" })]
	model, err := sim.New(row.Model, row.Params)
	if err != nil {
		b.Fatal(err)
	}
	product, err := pricer.NewProduct(row.Product, row.Maturity, row.Terms)
	if err != nil {
		b.Fatal(err)
	}
	trade := known{Case{Model: model, Product: product}, row.Market(), row.Price}
	for b.Loop() {
		first, second := overSeeds(b, pricer.MonteCarlo{Tolerance: loose}, trade), overSeeds(b, pricer.MonteCarlo{Tolerance: tight}, trade)
		first.report(b, "loose", loose)
		second.report(b, "tight", tight)
		b.ReportMetric(second.seconds/first.seconds, "time-ratio")
	}
}

func exactly(b *testing.B, model sim.Model, product pricer.Product) known {
	c := Case{Model: model, Product: product}
	price, err := c.Exact(b.Context())
	if err != nil {
		b.Fatal(err)
	}
	return known{c, flat, price}
}

// strikeReached returns the level above which the spot ends with the given chance, by bisection.
func strikeReached(b *testing.B, model sim.Model, chance float64) float64 {
	lo, hi := float64(spot), 4.0*spot
	for hi-lo > 1e-3 {
		middle := (lo + hi) / 2
		if exactly(b, model, pricer.Digital{Strike: middle, Maturity: 1}).price > chance*math.Exp(-rate) {
			lo = middle
		} else {
			hi = middle
		}
	}
	return lo
}

// BenchmarkRare reports the time of a call that one path in a million reaches, over that of
// one at the money. Both are priced to 1%.
func BenchmarkRare(b *testing.B) {
	mc := pricer.MonteCarlo{RelativeTolerance: 0.01}
	for _, c := range []Case{Standard(sim.BlackScholes{}), Standard(sim.Heston{})} {
		b.Run(c.Model.Info().Name, func(b *testing.B) {
			strike := strikeReached(b, c.Model, 1e-6)
			usual, rare := exactly(b, c.Model, c.Product), exactly(b, c.Model, pricer.European{Strike: strike, Maturity: 1})
			for b.Loop() {
				first, second := overSeeds(b, mc, usual), overSeeds(b, mc, rare)
				first.report(b, "usual", mc.RelativeTolerance*usual.price)
				second.report(b, "rare", mc.RelativeTolerance*rare.price)
				b.ReportMetric(second.seconds/first.seconds, "time-ratio")
				b.ReportMetric(strike, "strike")
			}
		})
	}
}
