package pricer

import (
	"fmt"
	"math"
	"testing"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

func greeksByName(g *Greeks) map[string]Estimate {
	all := map[string]Estimate{"delta": g.Delta, "gamma": g.Gamma, "time": g.Theta, "rate": g.Rate}
	for name, e := range g.Parameters {
		all["by "+name] = e
	}
	return all
}

// expectGreeks allows four standard errors, which for the named ones must be within a share of the value.
func expectGreeks(t *testing.T, what any, got *Greeks, want map[string]Estimate, usable map[string]float64) {
	t.Helper()
	all := greeksByName(got)
	for name, w := range want {
		if g := all[name]; !(math.Abs(g.Value-w.Value) <= 4*g.StdErr+1e-7) {
			t.Errorf("%+v: %s is %v ± %.2g, want %v", what, name, g.Value, g.StdErr, w.Value)
		}
	}
	for name, share := range usable {
		if !(all[name].StdErr < share*math.Abs(want[name].Value)) {
			t.Errorf("%+v: %s has the standard error %.2g, must be within %v of %v", what, name, all[name].StdErr, share, want[name].Value)
		}
	}
}

func TestSimulatedGreeksMatchExactOnes(t *testing.T) {
	needVectors(t)
	curve, err := market.NewCurve([]float64{0.3, 0.7, 2}, []float64{0.01, 0.05, 0.02})
	if err != nil {
		t.Fatal(err)
	}
	digital := Digital{Strike: 100, Maturity: 1}
	for _, c := range []struct {
		mc      MonteCarlo
		model   sim.Model
		product Product
		usable  map[string]float64
	}{
		{MonteCarlo{}, standardModel, standardCall, map[string]float64{"delta": 0.005, "gamma": 0.02, "time": 0.01, "by v0": 0.01, "by xi": 0.1}},
		{MonteCarlo{Precision: kernels.Single}, standardModel, digital, map[string]float64{"delta": 0.02, "gamma": 0.25, "by v0": 0.1}},
		{MonteCarlo{}, sim.Heston{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 1, Rho: -0.9}, standardCall, map[string]float64{"gamma": 0.06, "by v0": 0.06, "by xi": 0.1}},
		{MonteCarlo{Antithetic: true}, sim.Merton{Sigma: 0.2, Lambda: 1, MuJ: -0.1, SigmaJ: 0.15}, standardCall, map[string]float64{"by lambda": 0.15}},
		{MonteCarlo{Paths: 1 << 15}, sim.SVJJ{V0: 0.04, Kappa: 2, Theta: 0.04, Xi: 0.4, Rho: -0.7, Lambda: 0.8, MuJ: -0.05, SigmaJ: 0.1, MuV: 0.06, RhoJ: -0.8}, standardCall, nil},
		// On their bounds, these parameters switch the noise and the jumps on.
		{MonteCarlo{}, sim.Bates{V0: 0.04, Kappa: 1.5, Theta: 0.06, Rho: -0.7, MuJ: -0.1, SigmaJ: 0.15}, European{Strike: 120, Maturity: 1}, map[string]float64{"by xi": 0.1}},
		{MonteCarlo{Sampler: Sobol}, sim.BlackScholes{Sigma: 0.2}, standardCall, map[string]float64{"delta": 1e-3, "gamma": 1e-3, "by sigma": 1e-3}},
		{MonteCarlo{Sampler: Sobol}, sim.BlackScholes{Sigma: 0.2}, Digital{Strike: 100, Maturity: 0.01}, map[string]float64{"delta": 1e-3}},
		{MonteCarlo{Sampler: Sobol}, sim.Heston{V0: 0.09, Kappa: 3, Theta: 0.04, Xi: 0.1, Rho: -0.3}, standardCall, map[string]float64{"delta": 1e-3, "by v0": 1e-3}},
		{MonteCarlo{Sampler: Sobol, Paths: 1 << 16}, someJumps, Asian{Strike: 100, Maturity: 1, Geometric: true, Dates: []float64{0.3, 0.7}}, map[string]float64{"time": 0.05}},
		{MonteCarlo{Sampler: Sobol, Precision: kernels.Single}, sim.BlackScholes{Sigma: 0.06}, European{Strike: 100, Maturity: 1e-4}, map[string]float64{"gamma": 1e-3}},
		// The skew is slight, the bump off a bound has a large effect, and few paths notice a bump.
		{MonteCarlo{Paths: 1 << 14}, sim.CEV{Nu: sim.Piecewise{0.2}, Beta: sim.Piecewise{0.97}}, European{Strike: 108, Maturity: 0.1}, map[string]float64{"by beta": 0.05}},
		{MonteCarlo{}, sim.Heston{V0: 0.01, Theta: 0.2, Xi: 0.01}, European{Strike: 135, Maturity: 2}, map[string]float64{"by kappa": 0.15}},
		{MonteCarlo{Paths: 1 << 12}, sim.Heston{V0: 0.1, Kappa: 0.25, Theta: 0.03, Xi: 0.3}, Digital{Strike: 103, Maturity: 0.02}, nil},
		{MonteCarlo{Control: true}, sim.MSV{Sigma0: 0.15, Sigma1: 0.1, Sigma2: 0.18, Lambda: 1.2, K: 0.3}, Asian{Strike: 100, Maturity: 1, Fixings: 4, Geometric: true}, nil},
		{MonteCarlo{Paths: 1 << 15}, sim.TDHeston{V0: 0.04, Kappa: 2, Theta: sim.Piecewise{0.02, 0.1, 0.5}, Xi: sim.Piecewise{0.3}, Rho: sim.Piecewise{-0.5}, Times: sim.Times{0.4, 1}}, standardCall, map[string]float64{"time": 0.1}},
		// The price bends long before maturity, in a parameter near zero, and within a fraction of a second.
		{MonteCarlo{}, sim.BlackScholes{Sigma: 0.2}, Asian{Strike: 100, Maturity: 1, Geometric: true, Dates: []float64{0.002}, Past: []float64{100, 100}}, map[string]float64{"gamma": 0.03}},
		{MonteCarlo{}, sim.Merton{Sigma: 0.1, Lambda: 100, MuJ: -0.01, SigmaJ: 0.01}, standardCall, map[string]float64{"by mu_j": 0.03}},
		{MonteCarlo{}, sim.BlackScholes{Sigma: 0.2}, European{Strike: 100, Maturity: 1e-9}, map[string]float64{"gamma": 0.03}},
		{MonteCarlo{Paths: 1 << 13, Scheme: sim.Exact}, standardModel, standardCall, map[string]float64{"delta": 0.02}},
	} {
		m := market.Market{Spot: 100, Rate: curve, Dividend: market.FlatCurve(0.01)}
		if c.mc.Greeks = true; c.mc.Paths == 0 {
			c.mc.Paths = 1 << 16
		}
		want, err := Analytic{Greeks: true}.Price(t.Context(), m, c.model, c.product)
		if err != nil {
			t.Fatal(err)
		}
		got := simulate(t, c.mc, m, c.model, c.product)
		if len(got.Greeks.Parameters) != len(sim.Values(c.model)) {
			t.Errorf("%+v: the sensitivities are %v", c.model, got.Greeks.Parameters)
		}
		expectGreeks(t, fmt.Sprint(c.model, c.product), got.Greeks, greeksByName(want.Greeks), c.usable)
	}
}

// downOut is Merton's (1973) formula for a call with its barrier below the strike, without dividends.
func downOut(spot, rate, sigma, maturity, barrier float64) float64 {
	call := func(s float64) float64 {
		d := (math.Log(s/100)+rate*maturity)/(sigma*math.Sqrt(maturity)) + sigma*math.Sqrt(maturity)/2
		return (s*math.Erfc(-d/math.Sqrt2) - 100*math.Exp(-rate*maturity)*math.Erfc((sigma*math.Sqrt(maturity)-d)/math.Sqrt2)) / 2
	}
	return call(spot) - math.Pow(barrier/spot, 2*rate/(sigma*sigma)-1)*call(barrier*barrier/spot)
}

func TestGreeksOfABarrier(t *testing.T) {
	for _, barrier := range []float64{85, 99.5} {
		const h = 1e-4
		at := func(ds, dr, dv, dt float64) float64 { return downOut(100+100*ds, 0.05+dr, 0.2+dv, 1+dt, barrier) }
		want := map[string]Estimate{
			"delta":    {Value: (at(h, 0, 0, 0) - at(-h, 0, 0, 0)) / (200 * h)},
			"gamma":    {Value: (at(h, 0, 0, 0) - 2*at(0, 0, 0, 0) + at(-h, 0, 0, 0)) / (1e4 * h * h)},
			"rate":     {Value: (at(0, h, 0, 0) - at(0, -h, 0, 0)) / (2 * h)},
			"by sigma": {Value: (at(0, 0, h, 0) - at(0, 0, -h, 0)) / (2 * h)},
			"time":     {Value: (at(0, 0, 0, -h) - at(0, 0, 0, h)) / (2 * h)},
		}
		got := simulate(t, MonteCarlo{Greeks: true, Paths: 1 << 17, Steps: 3}, standardMarket, sim.BlackScholes{Sigma: 0.2}, Barrier{Strike: 100, Maturity: 1, Barrier: barrier})
		expectGreeks(t, barrier, got.Greeks, want, map[string]float64{"delta": 0.02, "gamma": 0.3})
	}
}

// With one early date, a note that pays 1 then is a digital, whatever its maturity.
func TestGreeksOnTheEveOfADate(t *testing.T) {
	model := sim.BlackScholes{Sigma: 0.2}
	note := Autocallable{Maturity: 3, Dates: []float64{0.004}, Trigger: []float64{contract.MaxLevel}, CouponBarrier: []float64{101}, Coupon: 1}
	want, err := Analytic{Greeks: true}.Price(t.Context(), standardMarket, model, Digital{Strike: 101, Maturity: 0.004})
	if err != nil {
		t.Fatal(err)
	}
	got := simulate(t, MonteCarlo{Greeks: true}, standardMarket, model, note)
	expectGreeks(t, note, got.Greeks, map[string]Estimate{"delta": want.Greeks.Delta, "gamma": want.Greeks.Gamma}, map[string]float64{"delta": 0.02, "gamma": 0.1})

	got = simulate(t, MonteCarlo{Greeks: true, Paths: 1000}, standardMarket, model, Barrier{Strike: 100, Maturity: 1, Barrier: 100})
	if got.Greeks.Delta.Value != 0 || got.Greeks.Gamma.Value != 0 {
		t.Errorf("a spot on the barrier has knocked out, but the Greeks are %+v", got.Greeks)
	}
}

// At the strike only gamma jumps. The delta is a difference of QuantLib's analytic prices.
func TestDeltaOfAFreshLookback(t *testing.T) {
	put := Lookback{Type: market.Put, Strike: 100, Maturity: 1}
	got := simulate(t, MonteCarlo{Greeks: true, Paths: 1 << 14}, market.Flat(100, 0.05, 0.02), sim.BlackScholes{Sigma: 0.25}, put)
	expectGreeks(t, put, got.Greeks, map[string]Estimate{"delta": {Value: -0.78714}}, map[string]float64{"delta": 0.002})
}

// Each script pays the spot with interest to maturity, so it is worth the spot on any day.
func TestAScriptsTimesAgeWithIt(t *testing.T) {
	for _, now := range []string{"p.Time", "g.Dates[0]"} {
		script, err := ParseScript("grown.go", []byte(`package p
import ("math"; "github.com/pathwise/pathwise/pricer/payoff")
type G struct { Maturity float64; Dates []float64 `+"`role:\"dates\"`"+`; v float64 }
func (g *G) Observe(p payoff.Point) { g.v = p.Spot * math.Exp(0.05*(g.Maturity-`+now+`)) }
func (g *G) Value(payoff.Point) float64 { return g.v }`))
		if err != nil {
			t.Fatal(err)
		}
		product, err := script.Product(1, map[string]string{"dates": "0.5"})
		if err != nil {
			t.Fatal(err)
		}
		got := simulate(t, MonteCarlo{Greeks: true, Paths: 1 << 14}, standardMarket, sim.BlackScholes{Sigma: 0.2}, product)
		if theta := got.Greeks.Theta; math.Abs(theta.Value) > 4*theta.StdErr || theta.StdErr > 0.2 {
			t.Errorf("with %s, theta is %+v, want 0", now, theta)
		}
	}
}

func TestSensitivityToRareJumps(t *testing.T) {
	model, call := sim.Merton{Sigma: 0.15, Lambda: 0.005, MuJ: -0.5, SigmaJ: 0.3}, European{Strike: 100, Maturity: 0.02}
	want, err := Analytic{Greeks: true}.Price(t.Context(), standardMarket, model, call)
	if err != nil {
		t.Fatal(err)
	}
	got := simulate(t, MonteCarlo{Greeks: true}, standardMarket, model, call)
	expectGreeks(t, model, got.Greeks, map[string]Estimate{"by lambda": want.Greeks.Parameters["lambda"]}, map[string]float64{"by lambda": 0.2})
	if len(got.Warnings) != 1 {
		t.Errorf("some 26 paths jump, and the warnings are %q", got.Warnings)
	}
}

// The values are from QuantLib's finite differences for Bermudan exercise, on a 2000 by 2000 grid.
func TestGreeksOfEarlyExercise(t *testing.T) {
	put := American{Type: market.Put, Strike: 100, Maturity: 1, Exercises: 4}
	got := simulate(t, MonteCarlo{Greeks: true, Paths: 1 << 17}, standardMarket, sim.BlackScholes{Sigma: 0.2}, put)
	want := map[string]Estimate{"delta": {Value: -0.40378}, "gamma": {Value: 0.022726}, "by sigma": {Value: 37.354}, "rate": {Value: -32.544}}
	expectGreeks(t, put, got.Greeks, want, map[string]float64{"delta": 0.01, "gamma": 0.1, "by sigma": 0.02})
}

func TestGreeksLeaveThePriceAlone(t *testing.T) {
	for _, sampler := range []Sampler{Philox, Sobol} {
		mc := MonteCarlo{Paths: 5000, Steps: 8, Sampler: sampler}
		plain := simulate(t, mc, standardMarket, someJumps, standardCall)
		mc.Greeks = true
		if got := simulate(t, mc, standardMarket, someJumps, standardCall); got.Price != plain.Price || got.StdErr != plain.StdErr || plain.Greeks != nil {
			t.Errorf("%s: with Greeks %v ± %v, without %+v", sampler, got.Price, got.StdErr, plain)
		}
	}
}

// BenchmarkGreeks reports what all of Heston's cost, in prices.
func BenchmarkGreeks(b *testing.B) {
	for _, mc := range []MonteCarlo{{Scheme: sim.QE}, {Scheme: sim.Euler, Steps: 252}} {
		b.Run(string(mc.Scheme), func(b *testing.B) {
			best := [2]float64{math.Inf(1), math.Inf(1)}
			for b.Loop() {
				for i, greeks := range []bool{false, true} {
					mc.Greeks = greeks
					r, err := mc.Price(b.Context(), standardMarket, standardModel, standardCall)
					if err != nil {
						b.Fatal(err)
					}
					best[i] = min(best[i], r.Elapsed.Seconds())
				}
			}
			b.ReportMetric(best[1]/best[0], "prices")
		})
	}
}
