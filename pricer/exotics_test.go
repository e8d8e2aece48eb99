package pricer

import (
	"math"
	"testing"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

func TestExoticsUnderBlackScholes(t *testing.T) {
	needVectors(t)
	const (
		dates = ",dates=0.1/0.5/0.75"
		touch = "double-barrier strike=1000,lower=80,upper=130,rebate=1"
		legs  = "cliquet local_floor=-0.03,local_cap=0.08"
	)
	for i, c := range []struct {
		trade string
		want  float64
	}{
		// QuantLib's formulas of Reiner and Rubinstein, Ikeda and Kunitomo, and for lookbacks and geometric Asians.
		{"barrier kind=down-out,strike=100,barrier=90,rebate=6", 12.132051833498},
		{"barrier kind=down-in,type=put,strike=95,barrier=85,rebate=6", 8.654189609945},
		{"barrier kind=up-out,type=put,strike=100,barrier=110,rebate=6", 9.653391696258},
		{"barrier kind=up-in,strike=105,barrier=120,rebate=6", 11.717631074087},
		{"barrier kind=up-out,strike=200,barrier=101,rebate=6", 5.799371736708},
		{"double-barrier strike=100,lower=80,upper=130", 1.881583943651},
		{"double-barrier type=put,strike=100,lower=70,upper=150", 3.902240329756},
		{"double-barrier kind=in,type=put,strike=100,lower=80,upper=130", 7.145501114744},
		{"double-barrier strike=95,lower=90,upper=110", 0.002780758662},
		{"lookback floating=true,extreme=85", 22.764134743662},
		{"lookback floating=true,type=put,extreme=120", 24.898765089452},
		{"lookback strike=105,extreme=115", 20.746664796352},
		{"lookback type=put,strike=95,extreme=90", 13.186031944003},
		{"asian average=geometric,strike=98,past=92/111.5" + dates, 4.651195346131},

		// The law of the first exit from a corridor, by its eigenfunctions.
		{touch, 0.642354490125},
		{touch + ",rebate_at=maturity", 0.626693153132},
		{touch + ",kind=in", 0.324536271368},

		// Sums of Black's and Margrabe's formulas, and of a normal's moments.
		{"asian average=geometric,floating=true,type=put,past=92/111.5" + dates, 6.281681043889},
		{"asian strike=98,past=92/111.5,dates=0.5", 4.325016789580},
		{"asian strike=98,past=92/111.5,fixings=0", 3.75 * math.Exp(-0.05)},
		{"asian strike=98,past=90/160,fixings=0,average=geometric", 22 * math.Exp(-0.05)},
		{"forward-start type=put,moneyness=1.1,reset=95", 10.526639909636},
		{legs + ",fixings=4,notional=100", 6.351938035791},
		{legs + ",reset=96,accrued=-0.2" + dates, -0.125166645313},
		{"cliquet fixings=1,reset=104,accrued=0.03,global_floor=0,global_cap=0.1", 0.038615344734},
		{"variance-swap elapsed=0.2,past=101/97/103" + dates, 0.055780597949},
		{"variance-swap elapsed=0.2,accrued=0.09,past=103" + dates, 0.069217342918},
		{"variance-swap elapsed=0.2,accrued=0.09,fixings=0", 0.09},
		{"autocallable fixings=1,trigger=105,coupon=0.08,coupon_barrier=90,barrier=75,strike=100", 0.961540608463},
		{"autocallable fixings=2,trigger=1e15,coupon=0.08,coupon_barrier=0,barrier=0", 0.08*math.Exp(-0.025) + 1.08*math.Exp(-0.05)},

		// The density, carried from date to date by Gauss-Legendre quadrature.
		{"double-barrier strike=100,lower=85,upper=120,rebate=20" + dates, 13.525188137703},
		{"autocallable fixings=4,trigger=100,coupon=0.02,coupon_barrier=80,memory=true,barrier=70,strike=100,notional=100", 98.654729735},
		{"autocallable fixings=4,trigger=110/105/100/95,coupon=0.03,coupon_barrier=90,barrier=80,strike=100,protection=dates", 0.961360471888},
		{"autocallable trigger=110/105/100,coupon=0.03,memory=true,missed=2,barrier=80,strike=95,protection=continuous" + dates, 0.980618049482},
		{"autocallable fixings=4,trigger=110,coupon=0.03,coupon_barrier=95/90/85/80,memory=true,missed=1,barrier=60,strike=105,protection=dates,hit=true", 0.971354161618},
	} {
		mc := MonteCarlo{Seed: uint64(i), Precision: kernels.Precision(i % 2)}
		got := simulate(t, mc, market.Flat(100, 0.05, 0.02), sim.BlackScholes{Sigma: 0.25}, mustParseProduct(t, c.trade, 1))
		rounding := 1e-11
		if mc.Precision == kernels.Single {
			rounding = 1e-6 * math.Abs(c.want)
		}
		if !(math.Abs(got.Price-c.want) <= 4*got.StdErr+rounding) {
			t.Errorf("%s: price is %v ± %.2g with %d steps, want %v", c.trade, got.Price, got.StdErr, got.Steps, c.want)
		}
	}
}

func TestASpotThatIsBeyondTheBarrier(t *testing.T) {
	m, model := market.Flat(0.2, 0.05, 0), sim.BlackScholes{Sigma: 0.9}
	const trade = "barrier strike=1.9,barrier=0.5,kind=down-out"
	for terms, want := range map[string]float64{
		"":                                      0,
		",rebate=3":                             3,
		",rebate=3,monitoring=2":                3,
		",rebate=3,rebate_at=maturity":          3 * math.Exp(-0.05),
		",rebate=3,hit=true":                    0,
		",rebate=3,hit=true,rebate_at=maturity": 3 * math.Exp(-0.05),
	} {
		expectPrice(t, terms, simulate(t, MonteCarlo{Paths: 64}, m, model, mustParseProduct(t, trade+terms, 1)), want, 0)
	}
	got := simulate(t, MonteCarlo{}, m, model, mustParseProduct(t, trade+",kind=down-in,rebate=3", 1))
	expectPrice(t, "knock-in", got, math.Exp(-0.05)*market.Black(market.Call, m.Forward(1), 1.9, 1, 0.9), 0)
}

func TestLongHistories(t *testing.T) {
	past := make([]float64, maxPastReturns)
	for i := range past {
		past[i] = 50 + 150*float64(i%2)
	}
	price := func(p Product) Result {
		return simulate(t, MonteCarlo{Paths: 2}, market.Flat(100, 0, 0), sim.BlackScholes{}, p)
	}
	expectPrice(t, "Asian", price(Asian{Maturity: 1, Fixings: 2, Geometric: true, Past: past}), 100, 0)
	want := (maxPastReturns - 1 + 0.25) * math.Log(4) * math.Log(4) / 41
	expectPrice(t, "variance swap", price(VarianceSwap{Maturity: 1, Fixings: 2, Elapsed: 40, Past: past}), want, 0)
}
