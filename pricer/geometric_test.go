package pricer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/internal/solver"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

func TestAnalyticExoticReferences(t *testing.T) {
	for _, row := range reference.Exotics() {
		if row.Product != "digital" && row.Terms["average"] != "geometric" {
			continue
		}
		m, model, product := tradeOf(t, row)
		for method, slack := range map[Method]float64{Exact: 0, Quadrature: 0, COS: 1e-9, FFT: 1e-7, FFTOTM: 1e-7} {
			got, err := Analytic{Method: method}.Price(t.Context(), m, model, product)
			if err != nil || !(math.Abs(got.Price-row.Price) <= row.Tolerance+slack) || len(got.Warnings) > 0 {
				t.Errorf("%v by %s: got %+v and the error %v", row, method, got, err)
			}
		}
	}
}

func TestAnalyticExoticsAgreeWithSimulation(t *testing.T) {
	needVectors(t)
	if testing.Short() {
		t.Skip("compiles 27 kernels")
	}
	m, dates := curvedMarket(t), []float64{0.1, 0.31, 0.7}
	for i, model := range livelyModels {
		if len(vanilla.Methods(model)) == 0 {
			continue // it has no exact price
		}
		products := []Product{
			Digital{market.Put, 90, 0.8},
			Asian{Type: market.Call, Strike: 95, Maturity: 0.8, Dates: dates, Geometric: true},
			Asian{Type: market.Put, Maturity: 0.8, Dates: dates, Past: []float64{105}, Geometric: true, Floating: true},
		}
		_, _, notAffine := sim.Weighted(model, []float64{1}, []float64{1}, false)
		if solver.Applies(model) || i >= len(tunedModels) && notAffine != nil {
			if _, err := (Analytic{}).Price(t.Context(), m, model, products[1]); !strings.HasSuffix(fmt.Sprint(err), "use mc") {
				t.Errorf("%s: error is %v", model.Info().Name, err)
			}
			products = products[:1]
		}
		for _, product := range products {
			got, err := Analytic{}.Price(t.Context(), m, model, product)
			if err != nil {
				t.Fatal(err)
			}
			expectPrice(t, []any{model, product}, simulate(t, MonteCarlo{Paths: 1 << 15}, m, model, product), got.Price, defaultBias)
		}
	}
}

func TestAnalyticExoticsInTheirLimits(t *testing.T) {
	m, discount := market.Flat(100, 0.05, 0.05), math.Exp(-0.05)
	wild := sim.Bates{V0: 0.04, Kappa: 0.3, Theta: 0.04, Xi: 2, Rho: -1, Lambda: 1, MuJ: -0.2}
	msv := sim.MSV{Sigma0: 0.2, Sigma2: 0.2, Lambda: 1, K: 2}
	for _, c := range []struct {
		model   sim.Model
		product Product
		want    float64
	}{
		{wild, Asian{Strike: 105, Maturity: 1, Fixings: 1, Geometric: true}, exactPrice(t, m, wild, European{market.Call, 105, 1})},
		{msv, Asian{Strike: 105, Maturity: 1, Fixings: 1, Geometric: true}, exactPrice(t, m, msv, European{market.Call, 105, 1})},
		{wild, Asian{Maturity: 1, Past: []float64{70}, Geometric: true, Floating: true}, exactPrice(t, m, wild, European{market.Call, 70, 1})},
		{wild, Asian{Maturity: 1, Fixings: 1, Geometric: true, Floating: true}, 0},
		{wild, Asian{Strike: 50, Maturity: 1, Past: []float64{40, 90}, Geometric: true}, 10 * discount},
		{wild, Digital{market.Call, 0, 1}, discount},
		{msv, Digital{market.Call, 0, 1}, discount},
		{sim.BlackScholes{}, Digital{market.Call, 100, 1}, 0},
		{sim.BlackScholes{}, Digital{market.Put, 101, 1}, discount},
		// With beta 0 the spot is Brownian motion, absorbed at zero: reflect it.
		{sim.CEV{Nu: sim.Piecewise{0.5}, Beta: sim.Piecewise{0}}, Digital{market.Call, 80, 1}, discount * (math.Erfc(-0.4/math.Sqrt2) - math.Erfc(3.6/math.Sqrt2)) / 2},
		{sim.CEV{Nu: sim.Piecewise{0.5}, Beta: sim.Piecewise{0}}, Digital{market.Call, 0, 1}, discount * math.Erf(math.Sqrt2)},
	} {
		got, err := Analytic{}.Price(t.Context(), m, c.model, c.product)
		if err != nil || !(math.Abs(got.Price-c.want) < 1e-9) {
			t.Errorf("%+v: got %+v and the error %v", c, got, err)
		}
	}
}

func TestAGeometricAverageCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := (Analytic{}).Price(ctx, standardMarket, someJumps, Asian{Maturity: 1, Fixings: contract.MaxDates, Geometric: true}); !errors.Is(err, context.Canceled) {
		t.Errorf("error is %v", err)
	}
}

func BenchmarkGeometricAsian(b *testing.B) {
	for _, fixings := range []int{12, 252} {
		for _, model := range []sim.Model{
			sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.7},
			sim.Heston{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 1, Rho: -0.9},
			sim.SVJJ{V0: 0.04, Kappa: 2, Theta: 0.04, Xi: 0.4, Rho: -0.7, Lambda: 0.8, MuJ: -0.05, SigmaJ: 0.1, MuV: 0.06, RhoJ: -0.8},
		} {
			b.Run(fmt.Sprintf("%d/%s", fixings, model.Info().Name), func(b *testing.B) {
				for b.Loop() {
					if _, err := (Analytic{}).Price(b.Context(), standardMarket, model, Asian{Strike: 100, Maturity: 1, Fixings: fixings, Geometric: true}); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
