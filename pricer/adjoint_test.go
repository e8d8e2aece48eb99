package pricer_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/internal/gradient"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

func expectNear(t *testing.T, what string, got, want pricer.Estimate) {
	t.Helper()
	if !(math.Abs(got.Value-want.Value) <= 4*math.Hypot(got.StdErr, want.StdErr)) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestEachInputGetsASoundMethod(t *testing.T) {
	m := market.Flat(100, 0.03, 0.01)
	put, digital := pricer.European{Type: market.Put, Strike: 100, Maturity: 0.5}, pricer.Digital{Strike: 103, Maturity: 0.5}
	h := fellerHolds
	for _, c := range []struct {
		model   sim.Model
		product pricer.Product
		method  pricer.Differentiation
		bumped  []string // "time" stands for theta
	}{
		{h, put, pricer.Adjoint, nil},
		{h, digital, pricer.SmoothedAdjoint, nil},
		{fellerFails, put, pricer.Bump, nil},
		{sim.Bates{V0: h.V0, Kappa: h.Kappa, Theta: h.Theta, Xi: h.Xi, Rho: h.Rho, Lambda: 1, MuJ: -0.1, SigmaJ: 0.15}, put, pricer.Adjoint, []string{"lambda", "time"}},
	} {
		name := fmt.Sprintf("%T under %v", c.product, c.model)
		exact, err := pricer.Analytic{Greeks: true}.Price(t.Context(), m, c.model, c.product)
		if err != nil {
			t.Fatal(err)
		}
		mc := pricer.MonteCarlo{Paths: 1 << 15}
		plain, err := mc.Price(t.Context(), m, c.model, c.product)
		if err != nil {
			t.Fatal(err)
		}
		mc.Greeks = true
		r, err := mc.Price(t.Context(), m, c.model, c.product)
		if err != nil || r.Price != plain.Price {
			t.Fatalf("%s: with Greeks the price is %v, %v, want %v", name, r.Price, err, plain.Price)
		}
		g, want := r.Greeks, exact.Greeks
		g.Parameters["time"], want.Parameters["time"], g.Methods.Parameters["time"] = g.Theta, want.Theta, g.Methods.Theta
		g.Parameters["rate"], want.Parameters["rate"], g.Methods.Parameters["rate"] = g.Rate, want.Rate, g.Methods.Rate
		expectNear(t, name+": delta", g.Delta, want.Delta)
		for input, got := range g.Parameters {
			expectNear(t, name+": "+input, got, want.Parameters[input])
			method := c.method
			if slices.Contains(c.bumped, input) {
				method = pricer.Bump
			}
			if g.Methods.Parameters[input] != method {
				t.Errorf("%s: %s is by %s, want %s", name, input, g.Methods.Parameters[input], method)
			}
		}
	}
}

// repriced returns the slope of a price, from two prices on the same random numbers. Their batches give its error.
func repriced(t *testing.T, mc pricer.MonteCarlo, product pricer.Product, h float64, basket func(by float64) pricer.Basket) pricer.Estimate {
	t.Helper()
	slopes := make([]float64, 16)
	for _, by := range []float64{h, -h} {
		r, err := asking(mc).PriceBasket(t.Context(), basket(by), product)
		if err != nil {
			t.Fatal(err)
		}
		floats.AddScaled(slopes, 1/(2*by), gradient.Of(r).Price)
	}
	return overBatches(slopes)
}

func TestABasketMixesMethodsAssetByAsset(t *testing.T) {
	mc, call := pricer.MonteCarlo{Paths: 1 << 14, Steps: 8}, pricer.European{Strike: 1, Maturity: 0.5}
	basket := func(rho, correlation float64) pricer.Basket {
		second := fellerHolds
		second.Rho += rho
		b := basketOf(pricer.Average, fellerFails, second, fellerHolds)
		b.Correlation = [][]float64{{1, 0.5, 0.5}, {0.5, 1, 0.5 + correlation}, {0.5, 0.5 + correlation, 1}}
		return b
	}
	mc.Greeks = true
	r, err := mc.PriceBasket(t.Context(), basket(0, 0), call)
	if err != nil {
		t.Fatal(err)
	}
	g := r.Greeks
	got := []pricer.Differentiation{g.Assets[0].Methods.Parameters["xi"], g.Methods.Theta, g.Assets[1].Methods.Parameters["xi"], g.Methods.Correlation[1][2], g.Assets[0].Methods.Delta}
	if want := []pricer.Differentiation{pricer.Bump, pricer.Bump, pricer.Adjoint, pricer.Adjoint, pricer.Adjoint}; !slices.Equal(got, want) {
		t.Errorf("the methods are %v, want %v", got, want)
	}
	mc.Greeks = false
	for name, c := range map[string][2]pricer.Estimate{
		"rho":             {g.Assets[1].Parameters["rho"], repriced(t, mc, call, 1e-3, func(by float64) pricer.Basket { return basket(by, 0) })},
		"the correlation": {g.Correlation[1][2], repriced(t, mc, call, 1e-3, func(by float64) pricer.Basket { return basket(0, by) })},
	} {
		expectNear(t, name, c[0], c[1])
	}
}

// ownRegimes is a user's model. It has the dynamics of the one that it embeds, and none of its facts.
type ownRegimes struct{ sim.RegimeHeston }

func TestAPilotRunFindsTheSwitchesOfAnUnknownModel(t *testing.T) {
	model := ownRegimes{sim.RegimeHeston{V0: 0.04, Kappa: 3, Theta: 0.04, Xi1: 0.1, Xi2: 0.4, Rho: -0.5, Lambda12: 1, Lambda21: 1e-3, Pi: 0.5}}
	r, err := pricer.MonteCarlo{Greeks: true, Paths: 1 << 12, Steps: 8}.Price(t.Context(), market.Flat(100, 0.03, 0), model, pricer.European{Strike: 100, Maturity: 0.5})
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]pricer.Differentiation{"v0": pricer.Adjoint, "xi2": pricer.Adjoint, "lambda12": pricer.Bump, "lambda21": pricer.Bump, "pi": pricer.Bump} {
		if got := r.Greeks.Methods.Parameters[name]; got != want {
			t.Errorf("%s is by %s, want %s", name, got, want)
		}
	}
}

// Equal assets have equal Greeks, so those of a plan that is split must match those of the sweep beside it.
func TestASweepRunsBesideASplitPlan(t *testing.T) {
	testtool.NeedLong(t)
	nearly := fellerHolds
	nearly.Xi = math.Sqrt(2 * nearly.Kappa * nearly.Theta)
	models := slices.Repeat([]sim.Model{nearly}, 12)
	nearly.Xi *= 1.001
	for i := range 7 {
		models[i] = nearly
	}
	r, err := pricer.MonteCarlo{Greeks: true, Paths: 1 << 12, Steps: 4}.PriceBasket(t.Context(), basketOf(pricer.Average, models...), pricer.European{Strike: 1, Maturity: 1})
	if err != nil {
		t.Fatal(err)
	}
	first, last := r.Greeks.Assets[0], r.Greeks.Assets[11]
	if got := [2]pricer.Differentiation{first.Methods.Parameters["v0"], last.Methods.Parameters["v0"]}; got != [2]pricer.Differentiation{pricer.Bump, pricer.Adjoint} {
		t.Errorf("the methods are %v, want a bump and the adjoint", got)
	}
	expectNear(t, "v0", last.Parameters["v0"], first.Parameters["v0"])
}

func TestSmoothingLeavesNoBias(t *testing.T) {
	note := pricer.Autocallable{Maturity: 1, Fixings: 3, Notional: 100, Trigger: []float64{105, 100, 85}, Coupon: 0.04, CouponBarrier: []float64{85}, Memory: true, Missed: 1, Strike: 100, Barrier: 85}
	mc, local := pricer.MonteCarlo{Paths: 1 << 17, Sampler: pricer.Sobol, Steps: 3}, exampleLocalVol()
	for _, product := range []pricer.Product{
		note,
		pricer.Touch{Maturity: 1, Lower: 90, Upper: 120, Monitoring: 3},
		pricer.Barrier{Strike: 100, Maturity: 1, Barrier: 106, Kind: pricer.UpOut, Monitoring: 3},
	} {
		at := func(by float64) pricer.Basket {
			b := basketOf("", local)
			b.Assets[0].Market.Spot += by
			return b
		}
		r, err := asking(mc, gradient.Want{Nodes: true}).PriceBasket(t.Context(), at(0), product)
		if err != nil || r.Greeks.Methods.Delta != pricer.SmoothedAdjoint {
			t.Fatalf("%T: got %+v, %v, want a smoothed delta", product, r.Greeks, err)
		}
		want := repriced(t, mc, product, 0.5, at)
		t.Log(r.Greeks.Delta, want)
		expectNear(t, fmt.Sprintf("the delta of %T", product), r.Greeks.Delta, want)
	}
}

func script(t *testing.T, value string) pricer.Product {
	t.Helper()
	s, err := pricer.ParseScript("test.go", []byte(`package main
import "github.com/pathwise/pathwise/pricer/payoff"
type Option struct{ Maturity float64 }
func (o *Option) Value(p payoff.Point) float64 { `+value+` }`))
	if err != nil {
		t.Fatal(err)
	}
	product, err := s.Product(0.5, nil)
	if err != nil {
		t.Fatal(err)
	}
	return product
}

func TestOnlyASmoothScriptGetsTheAdjoint(t *testing.T) {
	for value, want := range map[string]pricer.Differentiation{
		"if p.Spot > 100 { return p.Spot - 100 }; return 0":  pricer.Adjoint,
		"if p.Spot > 100 { return p.Spot - 99.5 }; return 0": pricer.Bump,
		"if p.Spot > 70 { return p.Spot }; return 0":         pricer.Bump,
	} {
		r, err := pricer.MonteCarlo{Greeks: true, Paths: 1 << 12, Steps: 4}.Price(t.Context(), market.Flat(100, 0.03, 0), fellerHolds, script(t, value))
		if err != nil {
			t.Fatal(err)
		}
		if got := r.Greeks.Methods.Parameters["v0"]; got != want {
			t.Errorf("%s is by %s, want %s", value, got, want)
		}
	}
}

// tilted returns a model whose surface has moved in a direction, and that direction node by node.
func tilted(model sim.LocalVol, by float64) (_ sim.LocalVol, direction []float64) {
	model.Surface = slices.Clone(model.Surface)
	for i, smile := range model.Surface {
		model.Surface[i].LogVol = slices.Clone(smile.LogVol)
		for k, x := range smile.X {
			direction = append(direction, 1+smile.Maturity-math.Tanh(4*x))
			model.Surface[i].LogVol[k] += by * direction[len(direction)-1]
		}
	}
	return model, direction
}

func TestTheGradientInASurfaceMatchesRepricing(t *testing.T) {
	note := dailyNote()
	note.Maturity, note.Fixings, note.Monitoring, note.Barrier, note.CouponBarrier = 0.25, 3, note.Monitoring[:63], 0.85, []float64{0.9}
	local := exampleLocalVol()
	for _, c := range []struct {
		name    string
		product pricer.Product
		assets  int
		mc      pricer.MonteCarlo
		method  pricer.Differentiation
		long    bool
	}{
		{"asian", pricer.Asian{Strike: 100, Maturity: 1, Fixings: 4}, 1, pricer.MonteCarlo{Paths: 1 << 12, Sampler: pricer.Sobol}, pricer.Adjoint, false},
		{"barrier", pricer.Barrier{Strike: 100, Maturity: 1, Barrier: 125, Kind: pricer.UpOut, Monitoring: 8}, 1, pricer.MonteCarlo{Paths: 1 << 17, Antithetic: true}, pricer.SmoothedAdjoint, false},
		{"worst-of", note, 2, pricer.MonteCarlo{Paths: 1 << 17}, pricer.SmoothedAdjoint, true},
		{"touch", pricer.Touch{Maturity: 1, Lower: 85}, 1, pricer.MonteCarlo{Paths: 1 << 16}, pricer.Adjoint, true},
		{"american", pricer.American{Type: market.Put, Strike: 100, Maturity: 0.25, Exercises: 4}, 1, pricer.MonteCarlo{Paths: 1 << 14}, pricer.Adjoint, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			if c.long {
				testtool.NeedLong(t)
			}
			basket := func(by float64) pricer.Basket {
				model, _ := tilted(local, by)
				if c.assets == 1 {
					return basketOf("", model)
				}
				return basketOf(pricer.Worst, local, model) // the two begin with equal tables
			}
			c.mc.Steps = 8
			r, err := asking(c.mc, slices.Repeat([]gradient.Want{{Nodes: true}}, c.assets)...).PriceBasket(t.Context(), basket(0), c.product)
			if err != nil {
				t.Fatal(err)
			}
			own, slopes := gradient.Of(r).Assets[c.assets-1], []float64(nil)
			_, direction := tilted(local, 0)
			for _, byNodes := range own.Nodes {
				slopes = append(slopes, floats.Dot(byNodes, direction))
			}
			got, want := overBatches(slopes), repriced(t, c.mc, c.product, 0.02, basket)
			t.Log(got, want)
			if expectNear(t, "the slope", got, want); own.NodesBy != string(c.method) || got.StdErr > 0.1*math.Abs(got.Value) {
				t.Errorf("the slope is %v by %s, want it within a tenth by %s", got, own.NodesBy, c.method)
			}
			if said := strings.Contains(strings.Join(r.Warnings, ""), "bumps of the surface"); said != (c.method == pricer.Bump) {
				t.Errorf("the warnings are %q", r.Warnings)
			}
		})
	}
}
