package pricer_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

func ExamplePortfolio() {
	spread := []pricer.Product{pricer.European{Strike: 100, Maturity: 1}, pricer.European{Strike: 105, Maturity: 1}}
	results, err := pricer.MonteCarlo{Totals: true}.PriceAll(context.Background(), market.Flat(100, 0.05, 0), sim.BlackScholes{Sigma: 0.2}, spread)
	if err != nil {
		log.Fatal(err)
	}
	var book pricer.Portfolio
	book.Add(10, results[0])
	book.Add(-10, results[1])
	fmt.Printf("%.1f ± %.2f, though one leg has ± %.2f\n", book.Value().Value, book.Value().StdErr, 10*results[0].StdErr)
	// Output: 24.3 ± 0.05, though one leg has ± 0.29
}

type position struct {
	quantity float64
	product  pricer.Product
}

func portfolioOf(t *testing.T, mc pricer.MonteCarlo, positions ...position) (p pricer.Portfolio, results []pricer.Result) {
	t.Helper()
	for _, held := range positions {
		r, err := mc.Price(t.Context(), market.Flat(100, 0.05, 0), sim.BlackScholes{Sigma: 0.2}, held.product)
		if err != nil {
			t.Fatal(err)
		}
		p.Add(held.quantity, r)
		results = append(results, r)
	}
	return p, results
}

// The errors of the totals over many seeds, in their own standard errors, must have a root mean square of about 1.
func TestTotalsHaveHonestErrors(t *testing.T) {
	call := func(strike, maturity float64) pricer.Product {
		return pricer.European{Strike: strike, Maturity: maturity}
	}
	books := map[string][]position{
		"spread":      {{3, call(100, 1)}, {-3, call(105, 1)}},
		"other grids": {{1, call(100, 1)}, {2, call(100, 0.5)}, {-2, pricer.Asian{Strike: 100, Maturity: 1, Fixings: 2, Geometric: true}}},
	}
	for name, c := range map[string]struct {
		mc   pricer.MonteCarlo
		long bool
	}{
		"few paths":  {pricer.MonteCarlo{Paths: 3000}, false},
		"chunks":     {pricer.MonteCarlo{Paths: 70_000}, false},
		"greeks":     {pricer.MonteCarlo{Paths: 10_000, Greeks: true}, true},
		"antithetic": {pricer.MonteCarlo{Paths: 20_000, Antithetic: true}, true},
		"sobol":      {pricer.MonteCarlo{Paths: 1 << 14, Sampler: pricer.Sobol}, true},
		"tolerance":  {pricer.MonteCarlo{Tolerance: 0.05, Sampler: pricer.Philox, NoControl: true}, true},
	} {
		for title, book := range books {
			t.Run(name+", "+title, func(t *testing.T) {
				if c.long {
					testtool.NeedLong(t)
				}
				var exact pricer.Portfolio
				for _, held := range book {
					r, err := pricer.Analytic{Greeks: c.mc.Greeks}.Price(t.Context(), market.Flat(100, 0.05, 0), sim.BlackScholes{Sigma: 0.2}, held.product)
					if err != nil {
						t.Fatal(err)
					}
					exact.Add(held.quantity, r)
				}
				const seeds = 80
				squares, want := map[string]float64{}, totalsOf(&exact)
				for seed := range uint64(seeds) {
					c.mc.Seed, c.mc.Totals = seed, true
					p, _ := portfolioOf(t, c.mc, book...)
					for what, e := range totalsOf(&p) {
						z := (e.Value - want[what].Value) / e.StdErr
						squares[what] += z * z / seeds
					}
				}
				for what, square := range squares {
					rms := math.Sqrt(square)
					if t.Logf("%s: %.2f", what, rms); !(rms > 0.75 && rms < 1.25) {
						t.Errorf("%s is off by %.2f standard errors, want about 1", what, rms)
					}
				}
			})
		}
	}
}

func totalsOf(p *pricer.Portfolio) map[string]pricer.Estimate {
	all := map[string]pricer.Estimate{"value": p.Value()}
	if g := p.Greeks(); g != nil {
		all["delta"], all["gamma"], all["theta"], all["rate"], all["sigma"] = g.Delta, g.Gamma, g.Theta, g.Rate, g.Parameters["sigma"]
	}
	return all
}

func TestTotalsOfOneTrade(t *testing.T) {
	put := pricer.American{Type: market.Put, Strike: 100, Maturity: 1, Exercises: 3}
	for _, mc := range []pricer.MonteCarlo{{Paths: 5000}, {Paths: 5000, Greeks: true}, {Paths: 4096, Sampler: pricer.Sobol}} {
		_, plain := portfolioOf(t, mc, position{1, put})
		mc.Totals = true
		p, results := portfolioOf(t, mc, position{-3, put})
		if a, b := results[0], plain[0]; a.Price != b.Price || a.StdErr != b.StdErr {
			t.Errorf("Totals changes %v ± %v to %v ± %v", b.Price, b.StdErr, a.Price, a.StdErr)
		}
		var one pricer.Portfolio
		one.Add(1, plain[0])
		for what, e := range totalsOf(&p) {
			if want := totalsOf(&one)[what]; e.Value != -3*want.Value || math.Abs(e.StdErr-3*want.StdErr) > 1e-12*e.StdErr {
				t.Errorf("%s of three short is %v, but that of one is %v", what, e, want)
			}
		}
		p.Add(3, results[0])
		for what, e := range totalsOf(&p) {
			if e != (pricer.Estimate{}) {
				t.Errorf("%s of a long and a short is %v, want 0", what, e)
			}
		}
	}
}

func TestTotalsWithoutNoiseAreBounded(t *testing.T) {
	p, r := portfolioOf(t, pricer.MonteCarlo{Paths: 1000}, position{2, pricer.European{Strike: 100, Maturity: 1}}, position{-1, pricer.European{Strike: 105, Maturity: 1}})
	if got, want := p.Value().StdErr, 2*r[0].StdErr+r[1].StdErr; math.Abs(got-want) > 1e-12 {
		t.Errorf("the standard error is %v, want the sum %v", got, want)
	}
}
