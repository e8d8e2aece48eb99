package pricer_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/pathwise/pathwise/internal/gradient"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

func asking(mc pricer.MonteCarlo, wants ...gradient.Want) pricer.MonteCarlo {
	return gradient.Ask(mc, wants).(pricer.MonteCarlo)
}

func overBatches(batches []float64) pricer.Estimate {
	mean, deviation := stat.MeanStdDev(batches, nil)
	return pricer.Estimate{Value: mean, StdErr: deviation / math.Sqrt(float64(len(batches)))}
}

func columnOf(rows [][]float64, k int) (column []float64) {
	for _, row := range rows {
		column = append(column, row[k])
	}
	return column
}

func TestBatchesAverageToTheResult(t *testing.T) {
	m, model := market.Flat(100, 0.03, 0), sim.Heston{V0: 0.04, Kappa: 2, Theta: 0.05, Xi: 0.25, Rho: -0.6}
	put := pricer.European{Type: market.Put, Strike: 100, Maturity: 1}
	for _, mc := range []pricer.MonteCarlo{
		{Paths: 7}, {Paths: 5001}, {Paths: 37_000}, {Paths: 5001, Sampler: pricer.Sobol}, {Paths: 5000, Antithetic: true, Control: true}, {Tolerance: 0.05, Greeks: true},
	} {
		mc.Steps = 4
		plain, err := mc.Price(t.Context(), m, model, put)
		if err != nil {
			t.Fatal(err)
		}
		mc.Greeks = false
		r, err := asking(mc, gradient.Want{Parameters: true}).Price(t.Context(), m, model, put)
		if err != nil {
			t.Fatal(err)
		}
		check := func(name string, batches []float64, want pricer.Estimate) {
			got := overBatches(batches)
			if !(math.Abs(got.Value-want.Value) < 1e-9) || mc.Paths > 100 && !(got.StdErr < 2*want.StdErr && got.StdErr > want.StdErr/4) {
				t.Errorf("%+v: the %d batches of %s give %v, want %v", mc, len(batches), name, got, want)
			}
		}
		g := gradient.Of(r)
		check("the price", g.Price, pricer.Estimate{Value: plain.Price, StdErr: plain.StdErr})
		check("delta", g.Assets[0].Delta, r.Greeks.Delta)
		for k, p := range sim.Parameters(model) {
			check(p.Name, columnOf(g.Assets[0].Parameters, k), r.Greeks.Parameters[p.Name])
		}
		if r.Greeks.Methods.Gamma != "" || r.Greeks.Methods.Theta != "" {
			t.Errorf("the methods are %+v, want none for gamma and theta", r.Greeks.Methods)
		}
	}
}

func curvedMarket(t testing.TB) market.Market {
	t.Helper()
	m := market.Flat(100, 0, 0.01)
	var err error
	if m.Rate, err = market.NewCurve([]float64{0.25, 0.5, 2, 3, 5}, []float64{0.02, 0.03, 0.035, 0.04, 0.04}); err != nil {
		t.Fatal(err)
	}
	m.Dividends = []market.Dividend{{Time: -0.1, Cash: 9}, {Time: 0.3, Cash: 2}, {Time: 0.6, Share: 0.02, Cash: 0.1}, {Time: 2.5, Cash: 3}, {Time: 4, Share: 0.01}}
	return m
}

// The expected values are differences of exact prices in markets that the test itself changes.
func TestCurveGreeksMatchRepricing(t *testing.T) {
	const h = 1e-5
	m, model := curvedMarket(t), sim.BlackScholes{Sigma: 0.25}
	for _, product := range []pricer.Product{
		pricer.European{Type: market.Call, Strike: 100, Maturity: 1},
		pricer.Digital{Type: market.Put, Strike: 95, Maturity: 1},
		pricer.Asian{Type: market.Put, Strike: 100, Maturity: 1, Fixings: 4, Geometric: true},
	} {
		if _, geometric := product.(pricer.Asian); geometric {
			m.Dividends = []market.Dividend{{Time: 0.3, Share: 0.02}} // its formula takes no cash
		}
		slope := func(change func(m *market.Market, by float64)) (slope float64) {
			for _, by := range []float64{h, -h} {
				changed := m
				changed.Dividends = append([]market.Dividend{}, m.Dividends...)
				change(&changed, by)
				r, err := pricer.Analytic{}.Price(t.Context(), changed, model, product)
				if err != nil {
					t.Fatal(err)
				}
				slope += r.Price / (2 * by)
			}
			return slope
		}
		var want []float64
		for node := range m.Rate.Times() {
			want = append(want, slope(func(m *market.Market, by float64) {
				rates := []float64{0.02, 0.03, 0.035, 0.04, 0.04}
				rates[node] += by
				m.Rate, _ = market.NewCurve(m.Rate.Times(), rates)
			}))
		}
		for i, d := range m.Dividends {
			if d.Cash > 0 && d.Time > 0 {
				want = append(want, slope(func(m *market.Market, by float64) { m.Dividends[i].Cash += by }))
			}
			if d.Share > 0 {
				want = append(want, slope(func(m *market.Market, by float64) { m.Dividends[i].Share += by }))
			}
		}
		exact, err := pricer.Analytic{Greeks: true}.Price(t.Context(), m, model, product)
		if err != nil {
			t.Fatal(err)
		}
		simulated, err := pricer.MonteCarlo{Greeks: true, Paths: 1 << 15}.Price(t.Context(), m, model, product)
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range []pricer.Result{exact, simulated} {
			name, g, sum := fmt.Sprintf("%T by %s", product, r.Method), r.Greeks, 0.0
			all := slices.Concat(g.RateNodes, g.Dividends)
			if len(all) != len(want) {
				t.Fatalf("%s has %d nodes and dividends, want %d", name, len(all), len(want))
			}
			for i, got := range all {
				if !(math.Abs(got.Value-want[i]) <= 4*got.StdErr+1e-6) || got.Method == "" {
					t.Errorf("%s: number %d is %+v, want %v", name, i, got, want[i])
				}
			}
			for _, node := range g.RateNodes {
				sum += node.Value
			}
			if !(math.Abs(sum-g.Rate.Value) < 1e-6*math.Abs(sum)) {
				t.Errorf("%s: the nodes sum to %v, want %v", name, sum, g.Rate.Value)
			}
		}
	}
}
