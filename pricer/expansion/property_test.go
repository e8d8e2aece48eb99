package expansion

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/sim"
)

// anywhere draws a valid model, with ends of ranges and tiny values made likely.
func anywhere(rng *rand.Rand, shape sim.Model) sim.Model {
	var values []float64
	for _, p := range sim.Parameters(shape) {
		x := p.Min + (p.Max-p.Min)*rng.Float64()
		values = append(values, []float64{p.Min, p.Max, 0, x, x, x * 1e-2, x * 1e-3, x * math.Pow(10, -40*rng.Float64())}[rng.IntN(8)])
	}
	return must(sim.WithValues(shape, values))
}

func TestWholeBox(t *testing.T) {
	testtool.NeedLong(t)
	rng := rand.New(rand.NewPCG(1, 2))
	strikes := []float64{0, 1e-300, 1e-6, 0.3, 0.9, 1 - 1e-12, 1, 1.1, 3, 1e6, 1e200}
	for _, shape := range typical {
		for range 120 {
			model, maturity := anywhere(rng, shape), []float64{1e-300, 1e-12, 0.003, 0.1, 1, 5, 30, 1000}[rng.IntN(8)]
			for _, method := range Methods(model) {
				prices, warnings, err := Prices(model, method, maturity, (rng.Float64()-0.3)*maturity/10, strikes)
				if err != nil || prices[0] != 0 {
					t.Fatalf("%+v by %s at %v: %v, %v", model, method, maturity, prices, err)
				}
				outside := false
				for i, price := range prices {
					outside = outside || !(price >= 0 && price <= min(strikes[i], 1)*(1+rounding))
				}
				text := strings.Join(warnings, "\n")
				if outside != strings.Contains(text, "no-arbitrage") || strings.Contains(text, "NaN") || method == "exact" && outside {
					t.Fatalf("%+v by %s at %v: %v, with the warnings %q", model, method, maturity, prices, text)
				}
			}
		}
	}
}

func TestMSVExactIsMonotoneAndConvex(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	var strikes []float64
	for i := range 60 {
		strikes = append(strikes, float64(i)/20)
	}
	for range 200 {
		model := anywhere(rng, sim.MSV{})
		prices, _, err := Prices(model, "exact", math.Exp(8*rng.Float64()-6), 0, strikes)
		if err != nil {
			t.Fatal(err)
		}
		last := -1.0
		for i := 1; i < len(strikes); i++ {
			slope := (prices[i] + max(1-strikes[i], 0) - prices[i-1] - max(1-strikes[i-1], 0)) * 20
			if !(slope >= last-1e-10 && slope <= 1e-10) {
				t.Fatalf("%+v: the call's slope is %v after %v at %v", model, slope, last, strikes[i])
			}
			last = slope
		}
	}
}
