package pricer

import (
	"math"
	"slices"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

const standardPrice = 10.361869

// referenceRow returns the first exotic of a model whose product and terms are these.
func referenceRow(t *testing.T, model, product string, terms map[string]string) reference.Row {
	t.Helper()
	for _, row := range reference.Exotics() {
		matches := row.Model == model && row.Product == product
		for name, value := range terms {
			matches = matches && row.Terms[name] == value
		}
		if matches {
			return row
		}
	}
	t.Fatalf("no row of %s has %s with %v", model, product, terms)
	return reference.Row{}
}

var arithmeticCall = map[string]string{"type": "call", "average": "arithmetic", "strike": "100"}

func TestIntervalsCoverTheTruePrice(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	seeds := 400
	if testing.Short() {
		seeds = 40
	}
	row := referenceRow(t, "black-scholes", "asian", arithmeticCall)
	m, model, product := tradeOf(t, row)
	for _, mc := range []MonteCarlo{{}, {Antithetic: true}, {Control: true}, {Sampler: Sobol}, {Sampler: Sobol, Antithetic: true, Control: true}} {
		covered := 0
		for seed := range seeds {
			mc.Paths, mc.Seed = 4096, uint64(seed)
			if r := simulate(t, mc, m, model, product); math.Abs(r.Price-row.Price) < 1.96*r.StdErr {
				covered++
			}
		}
		n := float64(seeds)
		t.Logf("sampler %q, antithetic %v, control %v: %d of %d", mc.Sampler, mc.Antithetic, mc.Control, covered, seeds)
		if math.Abs(float64(covered)-0.95*n) > 3*math.Sqrt(0.95*0.05*n) {
			t.Errorf("%+v: %d of %d intervals cover the price", mc, covered, seeds)
		}
	}
}

func TestEachMeasureLowersTheErrorAndKeepsThePrice(t *testing.T) {
	needVectors(t)
	for _, name := range []string{"heston", "merton", "svjj"} {
		row := referenceRow(t, name, "asian", arithmeticCall)
		m, model, product := tradeOf(t, row)
		plain := simulate(t, MonteCarlo{Paths: 1 << 15}, m, model, product)
		for _, c := range []struct {
			mc   MonteCarlo
			gain float64
		}{{MonteCarlo{Antithetic: true}, 1.1}, {MonteCarlo{Sampler: Sobol}, 1.3}, {MonteCarlo{Control: true}, 15}} {
			c.mc.Paths = plain.Paths
			got := simulate(t, c.mc, m, model, product)
			expectPrice(t, name, got, row.Price, defaultBias)
			if got.StdErr*c.gain > plain.StdErr || got.Paths != plain.Paths {
				t.Errorf("%s, %+v: the error is %.2g on %d paths, and %.2g on plain ones", name, c.mc, got.StdErr, got.Paths, plain.StdErr)
			}
		}
	}
}

func TestEveryModelTakesEveryMeasure(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	put := European{Type: market.Put, Strike: 95, Maturity: 0.5}
	for _, model := range livelyModels {
		if _, ok := model.(sim.RoughBergomi); ok {
			continue // it has no exact price; see rough_test.go
		}
		got := simulate(t, MonteCarlo{Paths: 1 << 14, Sampler: Sobol, Antithetic: true, Control: true}, standardMarket, model, put)
		expectPrice(t, model, got, exactPrice(t, standardMarket, model, put), 8*defaultBias)
	}
}

// The cases have one look at the spot, some before maturity, and more than the bridge has nodes.
func TestPooledNoiseKeepsThePrice(t *testing.T) {
	needVectors(t)
	many := contract.EvenDates(0.8, 50)
	for _, model := range []sim.Model{livelyModels[2], someJumps, livelyModels[4], sim.Bates{V0: 0.04, Kappa: 1, Theta: 0.04, Xi: 0.2, Lambda: 200, MuJ: -0.01, SigmaJ: 0.01}} {
		for _, product := range []Product{
			standardCall,
			Asian{Strike: 100, Maturity: 1, Geometric: true, Dates: []float64{0.01, 0.5, 1}},
			Asian{Maturity: 1, Geometric: true, Floating: true, Dates: []float64{0.2, 0.6}},
			Asian{Maturity: 1, Geometric: true, Floating: true, Dates: many},
		} {
			want, err := Analytic{}.Price(t.Context(), standardMarket, model, product)
			if err != nil {
				t.Fatal(err)
			}
			expectPrice(t, []any{model, product}, simulate(t, MonteCarlo{Paths: 1 << 14, Sampler: Sobol}, standardMarket, model, product), want.Price, 0)
		}
	}
}

func TestSobolGainsUnderStochasticVariance(t *testing.T) {
	needVectors(t)
	calm := sim.Bates{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.7, Lambda: 1, MuJ: -0.1, SigmaJ: 0.15}
	for model, gain := range map[sim.Model]float64{standardModel: 25, calm: 15, livelyModels[2]: 5} {
		plain := simulate(t, MonteCarlo{Paths: 1 << 16}, standardMarket, model, standardCall)
		if got := simulate(t, MonteCarlo{Paths: 1 << 16, Sampler: Sobol}, standardMarket, model, standardCall); got.StdErr*gain > plain.StdErr {
			t.Errorf("%+v: the error is %.2g, and %.2g on plain paths", model, got.StdErr, plain.StdErr)
		}
	}
}

// Over an antithetic pair the forward hardly moves, so its rounding could get a huge weight. The price is QuantLib's.
func TestControlsDoNotAmplifyRounding(t *testing.T) {
	for seed := range uint64(3) {
		got := simulate(t, MonteCarlo{Antithetic: true, Control: true, Precision: kernels.Single, Seed: seed}, market.Flat(1.1, 0.04, 0.02),
			sim.BlackScholes{Sigma: 0.06}, Lookback{Type: market.Put, Strike: 1.1, Maturity: 1.0 / 365})
		expectPrice(t, seed, got, 0.00272344, 0)
	}
}

func TestSobolFollowsTheSeed(t *testing.T) {
	price := func(seed uint64) Result {
		return simulate(t, MonteCarlo{Paths: 1000, Steps: 4, Sampler: Sobol, Seed: seed}, standardMarket, standardModel, standardCall)
	}
	if a, again, b := price(0), price(0), price(1); a.Price != again.Price || a.Price == b.Price || a.Paths != 1000 {
		t.Errorf("seed 0 gives %+v and then %v, and seed 1 %v", a, again.Price, b.Price)
	}
}

// In one dimension all scrambles may put the same number of points beyond a strike.
func TestSobolsErrorOfADigital(t *testing.T) {
	for seed := range 40 {
		strike := 90 + float64(seed)
		want := math.Exp(-0.05) * math.Erfc((math.Log(strike/100)-0.03)/0.2/math.Sqrt2) / 2
		got := simulate(t, MonteCarlo{Paths: 1 << 13, Sampler: Sobol, Seed: uint64(seed)}, standardMarket, sim.BlackScholes{Sigma: 0.2}, Digital{Strike: strike, Maturity: 1})
		expectPrice(t, strike, got, want, 0)
	}
}

// The mean of the realised variance is that of v, but for a term of order dt.
func TestQEKeepsTheMeanVarianceWithSobol(t *testing.T) {
	needVectors(t)
	model := sim.Heston{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 1.1, Rho: 0.1}
	got := simulate(t, MonteCarlo{Paths: 1 << 15, Sampler: Sobol}, market.Flat(100, 0, 0), model, VarianceSwap{Maturity: 10, Fixings: 1000})
	if math.Abs(got.Price-0.04) > 4*got.StdErr+2e-4 || got.StdErr > 1e-3 {
		t.Errorf("the mean variance is %v ± %v, want 0.04", got.Price, got.StdErr)
	}
}

func TestTheTradeIsNeverItsOwnControl(t *testing.T) {
	for _, product := range []Product{
		standardCall,
		European{Maturity: 1},
		Asian{Strike: 100, Maturity: 1, Fixings: 1},
		Asian{Strike: 100, Maturity: 1, Fixings: 4, Geometric: true},
		Barrier{Strike: 100, Maturity: 1, Barrier: 110, Kind: DownIn},
	} {
		got := simulate(t, MonteCarlo{Paths: 4096, Steps: 4, Control: true}, standardMarket, standardModel, product)
		if got.StdErr < 0.01 || slices.Contains(got.Controls, "geometric average") {
			t.Errorf("%+v: the error is %v with the controls %v", product, got.StdErr, got.Controls)
		}
	}
}
