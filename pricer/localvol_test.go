package pricer_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// cevSurface has the local volatility of CEV, whose prices are known: nu e^((beta-1) x).
func cevSurface(nu, beta float64) sim.LocalSurface {
	xs := []float64{-4, 2}
	return sim.LocalSurface{{Maturity: 1, Width: nu, X: xs, LogVol: []float64{math.Log(nu) + (beta-1)*xs[0], math.Log(nu) + (beta-1)*xs[1]}}}
}

func leveraged(s sim.LocalSurface, xi, rho float64) sim.SLV {
	return sim.SLV{V0: 0.09, Kappa: 1.5, Theta: 0.05, Xi: xi, Rho: rho, Mixing: 1, Surface: s}
}

func TestSurfacesRepriceCEV(t *testing.T) {
	m, surface, cev := market.Flat(100, 0.03, 0.01), cevSurface(0.25, 0.2), sim.CEV{Nu: sim.Piecewise{0.25}, Beta: sim.Piecewise{0.2}}
	var puts []pricer.Product
	for _, strike := range []float64{65, 100, 135} {
		puts = append(puts, pricer.European{Type: market.Put, Strike: strike, Maturity: 1})
	}
	models := []sim.Model{sim.LocalVol{Surface: surface}, leveraged(surface, 0.5, -0.7)}
	if testtool.Long() {
		models = append(models, leveraged(surface, 0, 0), leveraged(surface, 0.4, 0.9), leveraged(surface, 0.3, -1))
	}
	for _, model := range models {
		results, err := pricer.MonteCarlo{Sampler: pricer.Sobol, Paths: 1 << 17, Steps: 100}.PriceAll(t.Context(), m, model, puts)
		if err != nil {
			t.Fatal(err)
		}
		for i, got := range results {
			want, err := pricer.Analytic{}.Price(t.Context(), m, cev, puts[i])
			if err != nil || math.Abs(got.Price-want.Price) > 4*got.StdErr || got.StdErr > 0.05 {
				t.Errorf("%s %v, %v: got %.4f ± %.4f, want %.4f; error %v", model.Info().Name, sim.Values(model), puts[i], got.Price, got.StdErr, want.Price, err)
			}
		}
	}
}

// Euler's scheme misses 1/N of the skew in N steps.
func TestTheMomentMatchedStepHasFarLessBias(t *testing.T) {
	m, put := market.Flat(100, 0, 0), pricer.European{Type: market.Put, Strike: 65, Maturity: 1}
	want, err := pricer.Analytic{}.Price(t.Context(), m, sim.CEV{Nu: sim.Piecewise{0.25}, Beta: sim.Piecewise{0.2}}, put)
	if err != nil {
		t.Fatal(err)
	}
	bias := func(scheme sim.Scheme) float64 {
		got, err := pricer.MonteCarlo{Sampler: pricer.Sobol, Steps: 4, Scheme: scheme}.Price(t.Context(), m, sim.LocalVol{Surface: cevSurface(0.25, 0.2)}, put)
		if err != nil {
			t.Fatal(err)
		}
		return math.Abs(got.Price - want.Price)
	}
	if moments, euler := bias(sim.Moments), bias(sim.Euler); moments > euler/10 {
		t.Errorf("the biases are %.4f and %.4f", moments, euler)
	}
}

func TestGreeksOnAFlatSurfaceAreBlacks(t *testing.T) {
	m, call := market.Flat(100, 0.03, 0), pricer.European{Strike: 105, Maturity: 0.5}
	exact, err := pricer.Analytic{Greeks: true}.Price(t.Context(), m, sim.BlackScholes{Sigma: 0.25}, call)
	if err != nil {
		t.Fatal(err)
	}
	models := []sim.Model{sim.LocalVol{Surface: cevSurface(0.25, 1)}}
	if testtool.Long() {
		models = append(models, leveraged(cevSurface(0.25, 1), 0.4, -0.7))
	}
	for _, model := range models {
		r, err := pricer.MonteCarlo{Greeks: true, Steps: 64}.Price(t.Context(), m, model, call)
		if err != nil {
			t.Fatal(err)
		}
		g, want := r.Greeks, exact.Greeks
		pairs := map[string][2]pricer.Estimate{"delta": {g.Delta, want.Delta}, "gamma": {g.Gamma, want.Gamma}, "theta": {g.Theta, want.Theta}}
		for name, got := range g.Parameters {
			pairs[name] = [2]pricer.Estimate{got}
		}
		pairs["shift"] = [2]pricer.Estimate{g.Parameters["shift"], want.Parameters["sigma"]}
		for name, pair := range pairs {
			if math.Abs(pair[0].Value-pair[1].Value) > 4*pair[0].StdErr {
				t.Errorf("%s: %s is %v, want %v", model.Info().Name, name, pair[0], pair[1].Value)
			}
		}
	}
}

func TestSurfaceModelsSayWhatIsWrong(t *testing.T) {
	m, call, flat := market.Flat(100, 0, 0), pricer.European{Strike: 100, Maturity: 1}, cevSurface(0.25, 1)
	for want, c := range map[string]struct {
		model sim.Model
		steps int
	}{
		"local-vol: it has no surface":      {sim.LocalVol{}, 0},
		"smile 1 of the surface: its nodes": {sim.LocalVol{Surface: sim.LocalSurface{{Maturity: 1, Width: 1, X: []float64{0, 0}, LogVol: []float64{0, 0}}}}, 0},
		"no variance to lever":              {sim.SLV{Theta: 1, Surface: flat}, 0},
		"steps is 70000, must be at most":   {sim.LocalVol{Surface: flat}, 70_000},
	} {
		if _, err := (pricer.MonteCarlo{Steps: c.steps}).Price(t.Context(), m, c.model, call); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := (pricer.MonteCarlo{Steps: 60_000}).Price(cancelled, m, leveraged(flat, 1, 0), call); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}

func TestAToleranceBelowTheParticlesNoiseWarns(t *testing.T) {
	mc := pricer.MonteCarlo{Tolerance: 0.004, Steps: 40}
	r, err := mc.Price(t.Context(), market.Flat(100, 0, 0), leveraged(cevSurface(0.25, 1), 0.5, -0.7), pricer.European{Strike: 100, Maturity: 1})
	if err != nil || r.StdErr < mc.Tolerance || !strings.Contains(fmt.Sprint(r.Warnings), "particles") {
		t.Errorf("got %+v and the error %v", r, err)
	}
}
