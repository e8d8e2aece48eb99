//go:build unix

package bench

import (
	"fmt"
	"math"
	"testing"

	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// twins returns the average of so many assets under one model.
func twins(model sim.Model, correlation [][]float64) pricer.Basket {
	b := pricer.Basket{Correlation: correlation, On: pricer.Average}
	for range correlation {
		b.Assets = append(b.Assets, pricer.Asset{Market: flat, Model: model})
	}
	return b
}

// generalCorrelation has no two equal entries in a row, and no pattern in its factor.
func generalCorrelation(assets int) [][]float64 {
	matrix := pricer.EqualCorrelation(assets, 0)
	for i, row := range matrix {
		for j := range row {
			row[j] = 0.3 + 0.7*math.Exp(-math.Abs(math.Sqrt(float64(i))-math.Sqrt(float64(j))))
		}
	}
	return matrix
}

func averageCall(b *testing.B, mc pricer.MonteCarlo, basket pricer.Basket) func() {
	return func() {
		r, err := mc.PriceBasket(b.Context(), basket, pricer.European{Strike: 1, Maturity: 1})
		if err != nil || r.Steps != mc.Steps {
			b.Errorf("%d steps, error %v", r.Steps, err)
		}
	}
}

// BenchmarkAssets reports the cost of a step of n assets over that of n steps of one, on one thread.
// The goal is at most 1.3 up to 10 assets, and 2.5 at 50.
func BenchmarkAssets(b *testing.B) {
	const assetPaths, steps = 1 << 17, 128
	heston := Standard(sim.Heston{}).Model.(sim.Heston)
	wild := heston
	wild.Xi = 1
	models := []struct {
		name   string
		model  sim.Model
		scheme sim.Scheme
	}{
		{"black-scholes", Standard(sim.BlackScholes{}).Model, sim.Euler},
		{"euler", heston, sim.Euler},
		{"qe", heston, sim.QE},
		{"qe-no-feller", wild, sim.QE},
		{"local-vol", Standard(sim.LocalVol{}).Model, sim.Moments},
	}
	for _, sampler := range []pricer.Sampler{pricer.Philox, pricer.Sobol} {
		for _, m := range models {
			b.Run(fmt.Sprint(sampler, "/", m.name), func(b *testing.B) {
				oneThread(b)
				mc := pricer.MonteCarlo{Paths: assetPaths, Steps: steps, Scheme: m.scheme, Sampler: sampler, Device: open(b, "cpu", 1)}
				jobs, names, work := []func(){pricing(b, mc, Case{Model: m.model, Product: Suite()[0].Product})}, []string{""}, []float64{assetPaths}
				for _, n := range []int{2, 5, 10, 50} {
					mc.Paths = max(int64(assetPaths)>>int(math.Log2(float64(n))), 1<<14)
					jobs = append(jobs, averageCall(b, mc, twins(m.model, pricer.EqualCorrelation(n, 0.5))), averageCall(b, mc, twins(m.model, generalCorrelation(n))))
					names = append(names, fmt.Sprint(n, "-equal"), fmt.Sprint(n, "-general"))
					work = append(work, float64(mc.Paths)*float64(n), float64(mc.Paths)*float64(n))
				}
				costs := leastCosts(b, 2, jobs...)
				b.ReportMetric(1e9*costs[0].seconds/work[0]/steps, "ns/step")
				for i := 1; i < len(jobs); i++ {
					b.ReportMetric(costs[i].seconds/work[i]/(costs[0].seconds/work[0]), names[i])
				}
			})
		}
	}
}

// BenchmarkBasketMemory reports how many times the allocated memory grows with ten times the paths of 10 Heston assets.
func BenchmarkBasketMemory(b *testing.B) {
	oneThread(b)
	basket := twins(Suite()[0].Model, generalCorrelation(10))
	for _, sampler := range []pricer.Sampler{pricer.Philox, pricer.Sobol} {
		few := pricer.MonteCarlo{Paths: 1 << 16, Steps: 16, Sampler: sampler, Device: open(b, "cpu", 1)}
		many := few
		many.Paths *= 10
		b.Run(string(sampler), func(b *testing.B) {
			costs := leastCosts(b, 1, averageCall(b, few, basket), averageCall(b, many, basket))
			b.ReportMetric(costs[1].bytes/costs[0].bytes, "memory-ratio")
			b.ReportMetric(costs[1].bytes/1024, "KiB")
		})
	}
}
