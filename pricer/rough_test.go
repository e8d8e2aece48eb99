package pricer

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

func TestRoughBergomiMatchesItsReferences(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	// Three rows at a time are one smile, and share their paths.
	for rows := range slices.Chunk(reference.Rough(), 3) {
		m, model, _ := tradeOf(t, rows[0])
		var options []Product
		for _, row := range rows {
			_, _, option := tradeOf(t, row)
			options = append(options, option)
		}
		results, err := MonteCarlo{}.PriceAll(t.Context(), m, model, options)
		if err != nil {
			t.Fatal(err)
		}
		for i, got := range results {
			row, option := rows[i], options[i].(European)
			allowed := row.Tolerance + 4*got.StdErr
			forward, discount := m.Forward(row.Maturity), m.Discount(row.Maturity)
			vol, err := market.ImpliedVol(option.Type, forward, option.Strike, row.Maturity, row.Price/discount)
			basisPoint := 1e-4 * discount * market.BlackVega(forward, option.Strike, row.Maturity, vol)
			if model.(sim.RoughBergomi).Hurst < 0.1 {
				allowed += 10 * basisPoint
			}
			t.Logf("%+v in %d steps: off by %.1f ± %.1f bp, of %.1f allowed", option, got.Steps, (got.Price-row.Price)/basisPoint, got.StdErr/basisPoint, allowed/basisPoint)
			if err != nil || !(math.Abs(got.Price-row.Price) <= allowed) || len(got.Warnings) > 0 {
				t.Errorf("%+v, %+v: the price is %v ± %.2g, want %v; %v, %v", model, option, got.Price, got.StdErr, row.Price, got.Warnings, err)
			}
		}
	}
}

func TestRoughBergomiWithoutNoiseIsBlackScholes(t *testing.T) {
	model := sim.RoughBergomi{Xi0: sim.Piecewise{0.01, 0.09}, Hurst: 0.1, Rho: -1, Times: sim.Times{0.25}}
	got := simulate(t, MonteCarlo{Paths: 1 << 14}, market.Flat(1, 0, 0), model, European{market.Put, 1, 1})
	expectPrice(t, model, got, math.Erf(math.Sqrt(0.07/8)), 0)
}

// At hurst 1/2 and xi0 = alpha² exp(nu² t) it is SABR with beta 1 and nu = eta/2. Hagan's formula is all but exact for so short a life.
func TestRoughBergomiWithoutRoughnessIsSABR(t *testing.T) {
	needVectors(t)
	const alpha, nu, maturity = 0.2, 0.5, 0.25
	for _, rho := range []float64{-1, -0.5} {
		model, strike := sim.RoughBergomi{Eta: 2 * nu, Hurst: 0.5, Rho: rho}, 0.85
		for i := range 8 {
			model.Xi0 = append(model.Xi0, alpha*alpha*math.Exp(nu*nu*maturity*(float64(i)+0.5)/8))
			model.Times = append(model.Times, maturity*float64(i+1)/8)
		}
		model.Times = model.Times[:7]
		z := nu / alpha * math.Log(1/strike)
		vol := alpha * z / math.Log((math.Sqrt(1-2*rho*z+z*z)+z-rho)/(1-rho)) * (1 + (rho*nu*alpha/4+(2-3*rho*rho)*nu*nu/24)*maturity)
		got := simulate(t, MonteCarlo{Paths: 1 << 15, Steps: 32, Sampler: Sobol, Antithetic: true, Control: true}, market.Flat(1, 0, 0), model, European{market.Put, strike, maturity})
		expectPrice(t, model, got, market.Black(market.Put, 1, strike, maturity, vol), defaultBias)
	}
}

func TestRoughBergomiInItsCorners(t *testing.T) {
	mc := MonteCarlo{Paths: 256, Steps: 40, Precision: kernels.Single}
	for _, maturity := range []float64{1.0 / 365, 30} {
		for _, hurst := range []float64{0.001, 0.5} {
			for _, eta := range []float64{0, 10} {
				model := sim.RoughBergomi{Xi0: sim.Piecewise{0.04}, Eta: eta, Hurst: hurst, Rho: -1}
				if got := simulate(t, mc, market.Flat(1, 0, 0), model, European{market.Put, 1, maturity}); !(got.Price > 0 && got.Price < 1) {
					t.Errorf("%+v: the put of %v years is worth %v", model, maturity, got.Price)
				}
			}
		}
	}
	wild := sim.RoughBergomi{Xi0: sim.Piecewise{0.1}, Eta: 2, Hurst: 0.3}
	if got := simulate(t, mc, market.Flat(1, 0, 0), wild, European{market.Call, 1, 5}); !strings.Contains(strings.Join(got.Warnings, ""), "variance is infinite") {
		t.Errorf("%+v: the warnings are %q", wild, got.Warnings)
	}
}
