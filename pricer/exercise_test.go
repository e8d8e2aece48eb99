package pricer

import (
	"flag"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

var (
	everyAmerican = flag.Bool("americans", false, "simulate every reference American option, and with the default paths")
	dualBounds    = flag.Int("bounds", 0, "random Heston and Bates American options whose upper bound is to be measured")
)

func TestSimulatedAmericansMatchTheReferences(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	mc, stride := MonteCarlo{Paths: 1 << 15}, 7
	if *everyAmerican {
		mc, stride = MonteCarlo{}, 1
	}
	for i, row := range append(reference.Americans(), reference.Dividends()...) {
		if row.Product != "american" || i%stride != 2%stride {
			continue
		}
		m, model, product := tradeOf(t, row)
		r := simulate(t, mc, m, model, product)
		t.Logf("%s, %v years: off by %.2f ± %.2f bp of the spot, in %v", row.Model, row.Maturity, 1e4*(r.Price-row.Price)/m.Spot, 1e4*r.StdErr/m.Spot, r.Elapsed)
		if !(math.Abs(r.Price-row.Price) <= row.Tolerance+4*r.StdErr) || len(r.Warnings) > 0 {
			t.Errorf("%v: got %+v", row, r)
		}
	}
}

func TestAnOptionThatIsExercisedTodayIsItsIntrinsicValue(t *testing.T) {
	needVectors(t)
	r := simulate(t, MonteCarlo{Paths: 4096, Greeks: true, UpperBound: true}, market.Flat(100, -0.05, 0), sim.BlackScholes{Sigma: 0.03}, American{Strike: 80, Maturity: 0.25})
	if g := r.Greeks; r.Price != 20 || math.Abs(r.Upper.Value-20) > 1e-3 || g.Delta.Value != 1 || g.Gamma.Value != 0 || g.Theta.Value != 0 || g.Rate.Value != 0 {
		t.Errorf("got %+v, %+v and %+v", r, r.Upper, g)
	}
}

func TestACallWithoutDividendsNeedsNoPolicy(t *testing.T) {
	needVectors(t)
	r := simulate(t, MonteCarlo{Tolerance: 0.02, UpperBound: true}, market.Flat(100, 0, 0), sim.BlackScholes{Sigma: 0.8}, American{Strike: 100, Maturity: 3})
	if !(r.Price > 51.15776 && r.Price < 51.157768+4*r.StdErr) || r.Steps != 1 || r.Paths > 1<<16 || r.Upper.Value != r.Price {
		t.Errorf("got %+v", r)
	}
}

func TestSimulatedAmericansMatchTheExactOnes(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	put := func(strike, maturity float64) American {
		return American{Type: market.Put, Strike: strike, Maturity: maturity}
	}
	for name, c := range map[string]struct {
		mc      MonteCarlo
		m       market.Market
		sigma   float64
		product Product
	}{
		"30 years":            {MonteCarlo{Antithetic: true}, market.Flat(100, 0.05, 0), 0.3, put(100, 30)},
		"a variance of 40":    {MonteCarlo{}, market.Flat(100, 0.05, 0.05), 2, put(100, 10)},
		"few dates, far out":  {MonteCarlo{Control: true}, market.Flat(100, 0.05, 0.05), 2, American{Type: market.Put, Strike: 100, Maturity: 10, Exercises: 5}},
		"next to the edge":    {MonteCarlo{Greeks: true}, market.Flat(0.28, 0.05, 0), 1.7, put(0.5, 0.0219)},
		"at the money":        {MonteCarlo{Greeks: true, Precision: kernels.Single}, standardMarket, 0.25, put(100, 1)},
		"dividends and a lag": {MonteCarlo{Greeks: true, Sampler: Sobol}, paying(), 0.25, late{American{Strike: 90, Maturity: 1}}},
	} {
		model := sim.BlackScholes{Sigma: c.sigma}
		want, err := Analytic{Greeks: c.mc.Greeks}.Price(t.Context(), c.m, model, c.product)
		if err != nil {
			t.Fatal(err)
		}
		c.mc.Paths = 1 << 17
		r := simulate(t, c.mc, c.m, model, c.product)
		if expectPrice(t, name, r, want.Price, 0); r.StdErr > 1e-3*c.m.Spot || len(r.Warnings) > 0 {
			t.Errorf("%s: got %+v", name, r)
		}
		if c.mc.Greeks {
			expectGreeks(t, name, r.Greeks, greeksByName(want.Greeks), map[string]float64{"delta": 0.01, "rate": 0.1, "by sigma": 0.15})
		}
	}
}

// The prices are from finite differences.
func TestAToleranceCoversTheExercisePolicy(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	model, put := sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 1, Rho: -0.7}, American{Type: market.Put, Strike: 100, Maturity: 2, Exercises: 50}
	if r := simulate(t, MonteCarlo{Tolerance: 0.01}, market.Flat(100, 0.05, 0), model, put); math.Abs(r.Price-6.286) > 0.02 || r.StdErr > 0.01 || len(r.Warnings) > 0 {
		t.Errorf("got %+v", r)
	}
	put.Exercises = 4
	if r := simulate(t, MonteCarlo{Tolerance: 1e-5, Paths: 1 << 12, Steps: 8}, market.Flat(100, 0.05, 0), model, put); !strings.Contains(strings.Join(r.Warnings, " "), "exercise policy") {
		t.Errorf("got %+v", r)
	}
}

// A hedge whose gains lacked the mean zero would move the price.
func TestTheHedgeOfEarlyExerciseSuitsEveryModel(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	put := American{Type: market.Put, Strike: 105, Maturity: 1, Exercises: 6}
	for i, model := range livelyModels {
		plain := simulate(t, MonteCarlo{Paths: 1 << 16, Steps: 24, NoControl: true, Antithetic: true}, standardMarket, model, put)
		mc := MonteCarlo{Paths: 1 << 14, Steps: 24, UpperBound: i%3 == 0, Antithetic: i%2 == 0, Sampler: []Sampler{Philox, Sobol}[i/2%2]}
		hedged := simulate(t, mc, standardMarket, model, put)
		if !(math.Abs(hedged.Price-plain.Price) < 3.5*math.Hypot(hedged.StdErr, plain.StdErr) && hedged.StdErr < 1.5*plain.StdErr) {
			t.Errorf("%s: hedged %v ± %.2g, and plain %v ± %.2g", model.Info().Name, hedged.Price, hedged.StdErr, plain.Price, plain.StdErr)
		}
		if u := hedged.Upper; mc.UpperBound && !(u.Value >= hedged.Price && u.Value < hedged.Price+0.08) {
			t.Errorf("%s: the price is %v, and the upper bound %+v", model.Info().Name, hedged.Price, u)
		}
	}
}

// randomAmerican breaks Feller's condition if the index is odd, and has jumps in every other pair.
func randomAmerican(index int) (market.Market, sim.Model, American) {
	r := rand.New(rand.NewPCG(16, uint64(index)))
	between := func(low, high float64) float64 { return low + (high-low)*r.Float64() }
	h := sim.Heston{V0: between(0.01, 0.16), Kappa: between(0.5, 5), Theta: between(0.02, 0.16), Rho: between(-0.9, 0.1)}
	share := between(0.3, 1)
	if index%2 == 1 {
		share = between(1.05, 3)
	}
	h.Xi = share * math.Sqrt(2*h.Kappa*h.Theta)
	var model sim.Model = h
	if index%4 >= 2 {
		model = sim.Bates{V0: h.V0, Kappa: h.Kappa, Theta: h.Theta, Xi: h.Xi, Rho: h.Rho, Lambda: between(0.1, 1.5), MuJ: between(-0.2, 0.05), SigmaJ: between(0.05, 0.25)}
	}
	a := American{Type: market.Put, Strike: between(85, 120), Maturity: between(0.1, 3)}
	m := market.Flat(100, between(0.01, 0.08), between(0, 0.03))
	if r.IntN(4) == 0 {
		a.Type, a.Strike, m = market.Call, 1e4/a.Strike, market.Flat(100, between(0, 0.04), between(0.02, 0.08))
	}
	return m, model, a
}

func TestUpperBoundsAreClose(t *testing.T) {
	if *dualBounds == 0 {
		t.Skip("give -bounds 100")
	}
	wide := 0
	for i := range *dualBounds {
		m, model, american := randomAmerican(i)
		r := simulate(t, MonteCarlo{UpperBound: true, Seed: uint64(i)}, m, model, american)
		gap := 1e4 * (r.Upper.Value - r.Price) / m.Spot
		t.Logf("%d: gap %.2f bp, error %.2f bp, in %.1f s; %s %v, %.2g %v", i, gap, 1e4*r.StdErr/m.Spot, r.Elapsed.Seconds(), model.Info().Name, american.Type, american.Maturity, r.Warnings)
		if !(gap >= 0 && gap <= 2) {
			wide++
		}
	}
	if 20*wide > *dualBounds {
		t.Errorf("%d of %d bounds are more than 2 bp of the spot from the price", wide, *dualBounds)
	}
}

// With the second asset as the unit of account, the right to exchange it for the first is a call (Bjerksund and Stensland 1993).
func TestAnAmericanOnASpread(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	b := Basket{Correlation: EqualCorrelation(2, 0.5), On: Sum, Weights: []float64{1, -1}, Assets: []Asset{
		{Market: market.Flat(100, 0.05, 0.08), Model: sim.BlackScholes{Sigma: 0.3}},
		{Market: market.Flat(95, 0.05, 0.01), Model: sim.BlackScholes{Sigma: 0.2}},
	}}
	want, err := Analytic{}.Price(t.Context(), market.Flat(100, 0.01, 0.08), sim.BlackScholes{Sigma: math.Sqrt(0.07)}, American{Strike: 95, Maturity: 1})
	if err != nil {
		t.Fatal(err)
	}
	r := priceBasket(t, MonteCarlo{Paths: 1 << 15}, b, American{Maturity: 1})
	if expectPrice(t, "an exchange", r, want.Price, 0); r.StdErr > 0.05 {
		t.Errorf("got %+v", r)
	}
}

// The second asset is too low ever to lead, so the Greeks are those of an option on the first alone.
func TestGreeksThatHoldTheDateOfExercise(t *testing.T) {
	needVectors(t)
	m, model, call := market.Flat(110, 0.03, 0.1), sim.BlackScholes{Sigma: 0.3}, American{Strike: 100, Maturity: 1, Exercises: 4}
	exact, err := Analytic{Greeks: true}.Price(t.Context(), m, model, call)
	if err != nil {
		t.Fatal(err)
	}
	b := Basket{Correlation: EqualCorrelation(2, 0.5), On: Max, Assets: []Asset{{Market: m, Model: model}, {Market: market.Flat(10, 0.03, 0), Model: model}}}
	for _, mc := range []MonteCarlo{{Antithetic: true}, {Precision: kernels.Single}} {
		mc.Paths, mc.Greeks = 1<<15, true
		g, want := priceBasket(t, mc, b, call).Greeks, exact.Greeks
		first := g.Assets[0]
		for name, pair := range map[string][2]Estimate{
			"delta": {first.Delta, want.Delta}, "gamma": {first.Gamma, want.Gamma}, "vega": {first.Parameters["sigma"], want.Parameters["sigma"]},
			"rate": {g.Rate, want.Rate}, "theta": {g.Theta, want.Theta},
		} {
			if got, want := pair[0], pair[1].Value; !(math.Abs(got.Value-want) < 3.5*got.StdErr && got.StdErr < 0.08*math.Abs(want)) {
				t.Errorf("%+v: %s is %+v, want %v", mc, name, got, want)
			}
		}
	}
}

// A path that gains a jump would lose much by keeping its date of exercise. The slope is checked against two prices.
func TestABumpOfTheJumpRateDecidesAnew(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	price := func(lambda float64, greeks bool) Result {
		model, put := sim.Merton{Sigma: 0.15, Lambda: lambda, MuJ: -0.2, SigmaJ: 0.1}, American{Type: market.Put, Strike: 100, Maturity: 1, Exercises: 12}
		return simulate(t, MonteCarlo{Paths: 1 << 16, Greeks: greeks}, market.Flat(90, 0.1, 0), model, put)
	}
	up, down, got := price(0.6, false), price(0.4, false), price(0.5, true).Greeks.Parameters["lambda"]
	want, noise := (up.Price-down.Price)/0.2, math.Hypot(up.StdErr, down.StdErr)/0.2
	if !(math.Abs(got.Value-want) < 3*math.Hypot(got.StdErr, noise) && got.StdErr < 0.05*want) {
		t.Errorf("got %+v, want %v ± %v", got, want, noise)
	}
}
