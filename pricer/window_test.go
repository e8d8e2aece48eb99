package pricer

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// windowDownOut prices a down-and-out call whose barrier is watched from one time to another. It integrates Black's
// price over the log return at the first, and over its density at the second, less the image of that in the barrier.
func windowDownOut(spot, rate, sigma, strike, barrier, from, to, maturity float64) float64 {
	drift, floor := rate-sigma*sigma/2, math.Log(barrier/spot)
	density := func(move, years float64) float64 {
		z := (move - drift*years) / (sigma * math.Sqrt(years))
		return math.Exp(-z*z/2) / (sigma * math.Sqrt(2*math.Pi*years))
	}
	opened := func(x float64) float64 {
		return quad.Fixed(func(y float64) float64 {
			survives := -math.Expm1(-2 * (x - floor) * (y - floor) / (sigma * sigma * (to - from)))
			return density(y-x, to-from) * survives * market.Black(market.Call, spot*math.Exp(y+rate*(maturity-to)), strike, maturity-to, sigma)
		}, floor, 2, 100, nil, 0)
	}
	if from == 0 {
		return math.Exp(-rate*maturity) * opened(0)
	}
	return math.Exp(-rate*maturity) * quad.Fixed(func(x float64) float64 { return density(x, from) * opened(x) }, floor, 1.5, 60, nil, 0)
}

func TestBarrierWindowsMatchIntegrals(t *testing.T) {
	needVectors(t)
	for _, c := range []struct{ barrier, from, to float64 }{{92, 0, 0.4}, {92, 0.25, 0.75}, {104, 0.25, 0.75}} {
		formula := func(spot, elapsed float64) float64 {
			return windowDownOut(spot, 0.05, 0.25, 100, c.barrier, max(c.from-elapsed*math.Ceil(c.from), 0), c.to-elapsed, 1-elapsed)
		}
		option := Barrier{Strike: 100, Maturity: 1, Barrier: c.barrier, Window: &Window{c.from, c.to}}
		got := simulate(t, MonteCarlo{Paths: 1 << 17, Sampler: Sobol, Greeks: true}, standardMarket, lognormal, option)
		up, here, down := formula(100.01, 0), formula(100, 0), formula(99.99, 0)
		expectPrice(t, c, got, here, 0)
		expectGreeks(t, c, got.Greeks, map[string]Estimate{
			"delta": {Value: (up - down) / 0.02}, "gamma": {Value: (up - 2*here + down) / 1e-4}, "time": {Value: (formula(100, 1e-4) - formula(100, -1e-4)) / 2e-4},
		}, map[string]float64{"delta": 0.01})
	}
}

func TestEqualTradesWithWindowsAndOwnDates(t *testing.T) {
	const note = "autocallable fixings=4,trigger=104,coupon=0.02,coupon_barrier=90,memory=true,barrier=85,strike=100,"
	const bond = "autocallable fixings=1,trigger=1e15,coupon=0,barrier=85,strike=100,notional=100,"
	for _, c := range []struct {
		text, other  string
		offset, sign float64
	}{
		{"double-barrier strike=100,lower=80,upper=120,monitoring=4,window=0/0.5", "double-barrier strike=100,lower=80,upper=120,dates=0.25/0.5", 0, 1},
		{"barrier strike=100,barrier=110,kind=down-out,window=-1/-0.5,hit=false", "european strike=100", 0, 1},
		{"touch barrier=105,kind=down-out,dates=1,window=0.5/1", "digital strike=105", 0, 1},
		{note + "protection=3M", note + "protection=dates", 0, 1},
		{note + "first_call=9M", note + "trigger=1e15/1e15/104/104", 0, 1},
		{note + "coupon=0.02/0.02/0.02/0.02,protection=continuous", note + "protection=continuous", 0, 1},
		{bond + "protection=1M,window=2M/9M", "barrier type=put,strike=100,barrier=85,kind=down-in,every=1M,window=2M/9M,dates=none", 100 * math.Exp(-0.05), -1},
		{bond + "protection=continuous,window=3M/9M", "barrier type=put,strike=100,barrier=85,kind=down-in,window=3M/9M", 100 * math.Exp(-0.05), -1},
	} {
		mc := MonteCarlo{Paths: 2048, Steps: 24}
		got, other := simulate(t, mc, standardMarket, lognormal, mustParseProduct(t, c.text, 1)), simulate(t, mc, standardMarket, lognormal, mustParseProduct(t, c.other, 1))
		if want := c.offset + c.sign*other.Price; math.Abs(got.Price-want) > 1e-9 {
			t.Errorf("%s: price is %v, want %v as for %s", c.text, got.Price, want, c.other)
		}
	}
}

func TestTouchesMatchClosedForms(t *testing.T) {
	needVectors(t)
	// Haug, The Complete Guide to Option Pricing Formulas (2007), binary barriers: a barrier of 100, cash of 15, half a year.
	for _, c := range []struct {
		spot  float64
		terms string
		want  float64
	}{
		{105, "kind=down-in", 9.7264}, {95, "kind=up-in", 11.6553},
		{105, "kind=down-in,rebate_at=maturity", 9.3604}, {95, "kind=up-in,rebate_at=maturity", 11.2223},
		{105, "kind=down-out", 4.9081}, {95, "kind=up-out", 3.0461},
		{100, "kind=up-in", 15},
	} {
		product := mustParseProduct(t, "touch barrier=100,cash=15,"+c.terms, 0.5)
		expectPrice(t, c, simulate(t, MonteCarlo{}, market.Flat(c.spot, 0.1, 0), sim.BlackScholes{Sigma: 0.2}, product), c.want, 0)
	}

	// Hui (1996) gives the double no-touch as a series of sines.
	width, place, tilt := math.Log(130.0/80), math.Log(100.0/80), 0.5-0.05/(0.25*0.25)
	want := 0.0
	for n := 1.0; n < 20; n++ {
		k := n * math.Pi / width
		want += 2 * k / width * (math.Exp(tilt*place) - math.Cos(n*math.Pi)*math.Exp(tilt*(place-width))) / (tilt*tilt + k*k) *
			math.Sin(k*place) * math.Exp(-0.05-(k*k+tilt*tilt)*0.25*0.25/2)
	}
	for terms, want := range map[string]float64{"kind=out": want, "kind=in,rebate_at=maturity": math.Exp(-0.05) - want} {
		expectPrice(t, terms, simulate(t, MonteCarlo{}, standardMarket, lognormal, mustParseProduct(t, "touch lower=80,upper=130,"+terms, 1)), want, 0)
	}
}

func TestContinuousAverages(t *testing.T) {
	needVectors(t)
	// Linetsky (2004), Spectral expansions for Asian (average price) options, cases 5 and 7. Under way, an option whose
	// average so far is its strike is that for the rest of its life, times the share of the life that is left.
	mc := MonteCarlo{Paths: 1 << 17, Control: true, Sampler: Sobol}
	for _, c := range []struct {
		option Asian
		want   float64
	}{
		{Asian{Strike: 2, Maturity: 1, Continuous: true}, 0.2464156905},
		{Asian{Strike: 2, Maturity: 2, Continuous: true, Start: -0.7, Running: 2}, 0.3500952190 * 2 / 2.7},
	} {
		got := simulate(t, mc, market.Flat(2, 0.05, 0), sim.BlackScholes{Sigma: 0.5}, c.option)
		if expectPrice(t, c.option, got, c.want, 0); got.StdErr > 1e-4 {
			t.Errorf("%+v: the standard error is %v", c.option, got.StdErr)
		}
	}

	// The log of a geometric average is normal (Kemna and Vorst 1990).
	for _, option := range []Asian{{}, {Start: 0.4}, {Start: -0.3, Running: 93}} {
		option.Strike, option.Maturity, option.Continuous, option.Geometric = 100, 1, true, true
		from := max(option.Start, 0)
		share := (1 - from) / (1 - option.Start)
		mean := share*(math.Log(100)+(0.05-0.25*0.25/2)*(from+1)/2) + (1-share)*math.Log(max(option.Running, 1))
		variance := share * share * 0.25 * 0.25 * (from + (1-from)/3)
		want := math.Exp(-0.05) * market.Black(market.Call, math.Exp(mean+variance/2), 100, 1, math.Sqrt(variance))
		if got, err := (Analytic{}).Price(t.Context(), standardMarket, lognormal, option); err != nil || math.Abs(got.Price-want) > 1e-9 {
			t.Errorf("%+v: price is %v, %v, want %v", option, got.Price, err, want)
		}
		expectPrice(t, option, simulate(t, MonteCarlo{Paths: 1 << 13, Sampler: Sobol}, standardMarket, lognormal, option), want, 0)
	}
}
