package analytic

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

// early returns an option with so many dates of exercise, or with none an American one.
func early(typ market.OptionType, strike, maturity float64, dates int) contract.Contract {
	option := contract.NewVanilla(typ, strike)
	return contract.Contract{Maturity: maturity, Dates: contract.EvenDates(maturity, dates), Exercise: &contract.Exercise{Option: &option, Anytime: dates == 0}}
}

func TestAmericansMatchTheReference(t *testing.T) {
	for _, row := range append(reference.Americans(), reference.Dividends()...) {
		if row.Product != "american" || row.Model != "black-scholes" {
			continue
		}
		typ, strike := optionOf(row)
		dates, _ := strconv.Atoi(row.Terms["exercises"])
		got := price(t, exact, row.Market(), sim.BlackScholes{Sigma: row.Params["sigma"][0]}, early(typ, strike, row.Maturity, dates))
		if !(math.Abs(got.Price-row.Price) < row.Tolerance+1e-7*row.Spot) || got.Warnings != nil {
			t.Errorf("got %+v for %+v", got, row)
		}
	}
}

// The values are from an independent solver, to the digits shown.
func TestAmericansThatSimulationFindsHard(t *testing.T) {
	for _, c := range []struct {
		sigma           float64
		m               market.Market
		option          contract.Contract
		want, tolerance float64
	}{
		{0.03, market.Flat(100, -0.05, 0), early(market.Call, 80, 3, 0), 20, 0},
		{0.3, market.Flat(100, 0.05, 0), early(market.Put, 100, 30, 0), 22.76, 0.005},
		{2, market.Flat(100, 0.05, 0.05), early(market.Put, 100, 10, 50), 88.83, 0.005},
		{0.8, market.Flat(100, 0, 0), early(market.Call, 100, 3, 0), 51.157768, 5e-7},
	} {
		if got := price(t, exact, c.m, sim.BlackScholes{Sigma: c.sigma}, c.option).Price; !(math.Abs(got-c.want) <= c.tolerance) {
			t.Errorf("got %v, want %v", got, c.want)
		}
	}
	for dates, rate := range map[int]float64{0: -0.002746, 50: -0.002802} {
		r := price(t, Pricer{Method: vanilla.Exact, Greeks: true}, market.Flat(0.28, 0.05, 0), sim.BlackScholes{Sigma: 1.7}, early(market.Put, 0.5, 0.0219, dates))
		if g := r.Greeks; !(math.Abs(g.Rate-rate) < 1e-6 && math.Abs(g.Parameters["sigma"]-0.001184) < 1e-6) || r.Warnings != nil {
			t.Errorf("with %d dates: got %+v and %q", dates, *g, r.Warnings)
		}
	}
}

// In a flat market, Black and Scholes's equation ties theta to the price, delta and gamma, and a change of the unit of time ties it to the other two.
func TestAmericanGreeksKeepTheirIdentities(t *testing.T) {
	const sigma, maturity = 0.2, 1.0
	for _, c := range []struct {
		typ        market.OptionType
		spot, rate float64
	}{{market.Put, 100, 0.06}, {market.Put, 82.6, 0.06}, {market.Put, 100, 0.001}, {market.Put, 100, 0}, {market.Call, 110, -0.02}} {
		r := price(t, Pricer{Method: vanilla.Exact, Greeks: true}, market.Flat(c.spot, c.rate, 0), sim.BlackScholes{Sigma: sigma}, early(c.typ, 100, maturity, 0))
		g := r.Greeks
		byEquation := c.rate*(r.Price-c.spot*g.Delta) - sigma*sigma*c.spot*c.spot*g.Gamma/2
		byScale := -(c.rate*g.Rate + sigma*g.Parameters["sigma"]/2) / maturity
		if !(math.Abs(g.Theta-byEquation) < 1e-4 && math.Abs(g.Theta-byScale) < 1e-4) || r.Warnings != nil {
			t.Errorf("%+v: theta is %v, want %v and %v; warnings: %q", c, g.Theta, byEquation, byScale, r.Warnings)
		}
	}
}

func TestAmericanGreeksWithCurvesDividendsAndLags(t *testing.T) {
	put, call := contract.NewVanilla(market.Put, 105), contract.NewVanilla(market.Call, 90)
	for _, c := range []trade{
		{exercise: &contract.Exercise{Option: &put, Anytime: true}},
		{exercise: &contract.Exercise{Option: &call}, dates: []float64{0.2, 0.5, 0.9, 1}},
	} {
		c.spot, c.dividends = 100, mixed
		c.checkGreeks(t, sim.BlackScholes{Sigma: 0.3}, 1, 5e-4, 3e-4)
	}
}

func TestOnlyBlackScholesHasAnExactAmericanPrice(t *testing.T) {
	m, option := market.Flat(100, 0.05, 0), early(market.Put, 100, 1, 0)
	for want, err := range map[string]error{
		"under heston; use mc": exact.Check(m, sim.Heston{}, option),
		"use exact or mc":      Pricer{Method: "cos"}.Check(m, &sim.BlackScholes{}, option),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
