package pricer

import (
	"math"
	"slices"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

var jumpyModel = sim.Bates{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.7, Lambda: 1, MuJ: -0.1, SigmaJ: 0.15}

// skewed has the local volatility sigma e^(skew x).
func skewed(sigma, skew float64) sim.LocalVol {
	return sim.LocalVol{Surface: sim.LocalSurface{{Maturity: 1, Width: sigma, X: []float64{-1, 1}, LogVol: []float64{math.Log(sigma) - skew, math.Log(sigma) + skew}}}}
}

func payingAtOneYear(t *testing.T, value string) Product {
	t.Helper()
	script, err := ParseScript("trade.go", []byte(`package main
import "github.com/pathwise/pathwise/pricer/payoff"
type Trade struct{ Maturity float64 }
func (*Trade) Value(p payoff.Point) float64 { return `+value+` }`))
	if err != nil {
		t.Fatal(err)
	}
	product, err := script.Product(1, nil)
	if err != nil {
		t.Fatal(err)
	}
	return product
}

// expectTechnique wants a price within its tolerance, by a technique and without a warning.
func expectTechnique(t *testing.T, technique string, mc MonteCarlo, m market.Market, model sim.Model, product Product, want float64) Result {
	t.Helper()
	got := simulate(t, mc, m, model, product)
	expectPrice(t, product, got, want, 0)
	if !slices.Contains(got.Techniques, technique) || len(got.Warnings) > 0 || got.StdErr > max(mc.Tolerance, mc.RelativeTolerance*got.Price) {
		t.Errorf("%+v by %s: got %+v", product, technique, got)
	}
	return got
}

// Without the slope of the variance, 32 steps would leave the first and the second a bias of 0.06.
func TestFewStepsPriceAHestonBarrier(t *testing.T) {
	needVectors(t)
	for _, row := range reference.Benchmarks() {
		if m, model, product := tradeOf(t, row); model == sim.Model(standardModel) {
			expectPrice(t, product, simulate(t, MonteCarlo{Tolerance: 0.007, Steps: 32}, m, model, product), row.Price, 0)
		}
	}
}

// A down-and-out call that is struck at its barrier, without interest, is worth the spot less the barrier under any model without jumps.
// That tests the chance of crossing, and with controls the stopped forward is all of it.
func TestAKnockOutThatIsStruckAtItsBarrier(t *testing.T) {
	needVectors(t)
	m, call := market.Flat(100, 0, 0), Barrier{Strike: 90, Maturity: 1, Barrier: 90}
	leveraged := sim.SLV{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.4, Rho: -0.6, Mixing: 1, Surface: skewed(0.3, -0.5).Surface}
	for _, model := range []sim.Model{standardModel, skewed(0.3, -2), leveraged} {
		expectPrice(t, model.Info().Name, simulate(t, MonteCarlo{Paths: 1 << 16, Steps: 48, Sampler: Sobol}, m, model, call), 10, 0)
		got := simulate(t, MonteCarlo{Paths: 1 << 13, Steps: 48, Control: true}, m, model, call)
		if math.Abs(got.Price-10) > 1e-5 || !slices.Contains(got.Controls, "stopped forward") {
			t.Errorf("%s: the price is %v with the controls %q", model.Info().Name, got.Price, got.Controls)
		}
	}
}

func TestConditioningKeepsAnOptionsPrice(t *testing.T) {
	needVectors(t)
	locked := sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -1} // which leaves nothing to integrate
	for _, model := range []sim.Model{standardModel, jumpyModel, locked} {
		for _, product := range []Product{European{Strike: 95, Maturity: 1}, late{European{Type: market.Put, Strike: 90, Maturity: 1}}, Digital{Type: market.Put, Strike: 90, Maturity: 1}} {
			for _, mc := range []MonteCarlo{{RelativeTolerance: 2e-3}, {RelativeTolerance: 3e-3, NoControl: true, Precision: kernels.Single}} {
				expectTechnique(t, "conditioning", mc, paying(), model, product, exactPrice(t, paying(), model, product))
			}
		}
	}
}

func TestImportanceSamplingReachesOnePathInAMillion(t *testing.T) {
	needVectors(t)
	lognormal, mc := sim.BlackScholes{Sigma: 0.2}, MonteCarlo{RelativeTolerance: 0.01}
	for _, c := range []struct {
		model   sim.Model
		product Product
	}{
		{lognormal, European{Strike: 267, Maturity: 1}},
		{lognormal, European{Strike: 1800, Maturity: 1}}, // 14 deviations out
		{lognormal, Digital{Type: market.Put, Strike: 40, Maturity: 1}},
		{lognormal, Asian{Strike: 180, Maturity: 1, Fixings: 12, Geometric: true}},
		{standardModel, European{Type: market.Put, Strike: 12, Maturity: 1}},
		{jumpyModel, European{Type: market.Put, Strike: 8, Maturity: 1}},
	} {
		got := expectTechnique(t, "importance-sampling", mc, standardMarket, c.model, c.product, exactPrice(t, standardMarket, c.model, c.product))
		if got.Paths > 1<<17 {
			t.Errorf("%+v took %d paths", c.product, got.Paths)
		}
	}
}

func TestImportanceSamplingFindsEveryPlaceThatPays(t *testing.T) {
	needVectors(t)
	lognormal, mc := sim.BlackScholes{Sigma: 0.2}, MonteCarlo{RelativeTolerance: 0.01}
	strangle := payingAtOneYear(t, "max(p.Spot-270, 0) + max(42-p.Spot, 0)")
	call := exactPrice(t, standardMarket, lognormal, European{Strike: 270, Maturity: 1})
	put := exactPrice(t, standardMarket, lognormal, European{Type: market.Put, Strike: 42, Maturity: 1})
	expectTechnique(t, "importance-sampling", mc, standardMarket, lognormal, strangle, call+put)

	// Independent assets all but never end so high together.
	b := lognormals(0, Best, 0.2, 0.2, 0.2)
	alone := exactPrice(t, b.Assets[0].Market, lognormal, European{Strike: 2.7 * b.Assets[0].Market.Spot, Maturity: 1}) / b.Assets[0].Market.Spot
	for i := range b.Assets {
		b.Assets[i].Market = b.Assets[0].Market
	}
	got := priceBasket(t, mc, b, European{Strike: 2.7, Maturity: 1})
	if expectPrice(t, "the best of three", got, 3*alone, 0); got.StdErr > 0.01*got.Price {
		t.Errorf("the best of three: got %+v", got)
	}
}

func TestGreeksAreThoseOfTheUntiltedLaw(t *testing.T) {
	needVectors(t)
	call := European{Strike: 230, Maturity: 1}
	got := simulate(t, MonteCarlo{RelativeTolerance: 0.01, Greeks: true}, standardMarket, sim.BlackScholes{Sigma: 0.2}, call)
	want, err := Analytic{Greeks: true}.Price(t.Context(), standardMarket, sim.BlackScholes{Sigma: 0.2}, call)
	if err != nil {
		t.Fatal(err)
	}
	for name, g := range greeksByName(got.Greeks) {
		if exact := greeksByName(want.Greeks)[name].Value; math.Abs(g.Value-exact) > 4*g.StdErr || g.StdErr > 0.1*math.Abs(exact) {
			t.Errorf("%s is %v, want %v", name, g, exact)
		}
	}
}

// dailyDownOutPut integrates the lognormal density backwards day by day, on cells whose first edge is the barrier. Interest is zero.
func dailyDownOutPut(sigma, strike, barrier float64, days int) float64 {
	const cellsPerDeviation, reach = 6, 36
	deviation := sigma / math.Sqrt(float64(days))
	width := deviation / cellsPerDeviation
	weight := func(move float64) float64 {
		z := move/deviation + deviation/2
		return math.Exp(-z*z/2) / math.Sqrt(2*math.Pi) / cellsPerDeviation
	}
	values, weights := make([]float64, int(5*sigma/width)), make([]float64, 2*reach+1)
	for i := range values {
		values[i] = max(strike-barrier*math.Exp((float64(i)+0.5)*width), 0)
	}
	for k := range weights {
		weights[k] = weight(float64(k-reach) * width)
	}
	for range days - 1 {
		earlier := make([]float64, len(values))
		for i := range earlier {
			for j := max(i-reach, 0); j <= min(i+reach, len(values)-1); j++ {
				earlier[i] += weights[j-i+reach] * values[j]
			}
		}
		values = earlier
	}
	price := 0.0
	for j, value := range values {
		price += weight(math.Log(barrier/100)+(float64(j)+0.5)*width) * value
	}
	return price
}

func TestTwoLevelsPriceADailyBarrier(t *testing.T) {
	needVectors(t)
	const sigma, days = 0.3, 504
	m, model := market.Flat(100, 0, 0), skewed(sigma, 0)
	knockIn := market.Black(market.Put, 100, 100, sigma*sigma, 1) - dailyDownOutPut(sigma, 100, 60, days)
	note := Autocallable{Maturity: 1, Fixings: 4, Trigger: []float64{1e6}, Notional: 100, Strike: 100, Barrier: 60, Protection: OnDates}
	for day := range days {
		note.Monitoring = append(note.Monitoring, float64(day+1)/days)
	}
	expectTechnique(t, "two-levels", MonteCarlo{Tolerance: 0.008}, m, model, note, 100-knockIn)
	put := Barrier{Type: market.Put, Strike: 100, Maturity: 1, Barrier: 60, Kind: DownIn, Monitoring: days}
	expectTechnique(t, "two-levels", MonteCarlo{Tolerance: 0.008}, m, model, put, knockIn)
}

func TestALadderRepeatsWhatATolerancePrices(t *testing.T) {
	needVectors(t)
	for _, product := range []Product{standardCall, European{Type: market.Put, Strike: 25, Maturity: 1}} {
		mc := MonteCarlo{RelativeTolerance: 0.003}
		want := simulate(t, mc, standardMarket, standardModel, product)
		got, err := mc.Ladder(t.Context(), standardMarket, standardModel, product, []Shift{{}})
		if err != nil {
			t.Fatal(err)
		}
		if math.Abs(got[0].Price-want.Price) > want.StdErr || !slices.Equal(got[0].Techniques, want.Techniques) {
			t.Errorf("the ladder has %+v, and the price is %+v", got[0], want)
		}
	}
}

func TestARelativeToleranceSizesEarlyExercise(t *testing.T) {
	needVectors(t)
	put, lognormal := American{Type: market.Put, Strike: 60, Maturity: 1}, sim.BlackScholes{Sigma: 0.2}
	got := simulate(t, MonteCarlo{RelativeTolerance: 0.02}, standardMarket, lognormal, put)
	if expectPrice(t, put, got, exactPrice(t, standardMarket, lognormal, put), 0); got.StdErr > 0.02*got.Price || len(got.Warnings) > 0 {
		t.Errorf("got %+v", got)
	}
}

func TestARelativeToleranceOfNothing(t *testing.T) {
	needVectors(t)
	mc, lognormal := MonteCarlo{RelativeTolerance: 0.01}, sim.BlackScholes{Sigma: 0.2}
	if got := simulate(t, mc, standardMarket, lognormal, Barrier{Strike: 100, Maturity: 1, Barrier: 110}); got.Price != 0 || len(got.Warnings) > 0 {
		t.Errorf("an option that is knocked out: got %+v", got)
	}
	fair := payingAtOneYear(t, "p.LogReturn + 0.02")
	if got := simulate(t, mc, market.Flat(100, 0, 0), lognormal, fair); !warns(got, "cannot be told from zero") {
		t.Errorf("a fair swap: got %+v", got)
	}
}

// Over many seeds, the true error is within the tolerance and not far below it, and the intervals cover the price, bias and all.
func TestAToleranceIsMetOverSeeds(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	const seeds = 200
	type trade struct {
		m                market.Market
		model            sim.Model
		product          Product
		price, tolerance float64
	}
	rare := European{Type: market.Put, Strike: 12, Maturity: 1}
	tiny := exactPrice(t, standardMarket, standardModel, rare)
	trades := []trade{{standardMarket, standardModel, standardCall, standardPrice, 0.001}, {standardMarket, standardModel, rare, tiny, 0.01 * tiny}}
	for _, i := range []int{0, 4} {
		row := reference.Benchmarks()[i]
		m, model, product := tradeOf(t, row)
		trades = append(trades, trade{m, model, product, row.Price, 0.01})
	}
	for _, c := range trades {
		covered, squares := 0.0, 0.0
		for seed := range uint64(seeds) {
			r := simulate(t, MonteCarlo{Tolerance: c.tolerance, Seed: seed}, c.m, c.model, c.product)
			miss := (r.Price - c.price) / c.tolerance
			squares += miss * miss
			if math.Abs(r.Price-c.price) < 1.96*r.StdErr {
				covered++
			}
		}
		rms := math.Sqrt(squares / seeds)
		t.Logf("%T: the true error is %.2f of the tolerance, and %v of %d intervals cover", c.product, rms, covered, seeds)
		if rms > 1+2.5/math.Sqrt(2*seeds) || rms < 0.5 || covered < 0.95*seeds-2.5*math.Sqrt(0.95*0.05*seeds) {
			t.Errorf("%+v misses its tolerance", c.product)
		}
	}
}
