package pricer

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

// Equal pieces make Heston's model, whose sensitivity to a parameter is the sum of those to its pieces.
func TestGreeksOfTheMostPieces(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	const pieces = 256
	h := standardModel
	model := sim.TDHeston{
		V0: h.V0, Kappa: h.Kappa, Theta: slices.Repeat(sim.Piecewise{h.Theta}, pieces), Xi: sim.Piecewise{h.Xi}, Rho: sim.Piecewise{h.Rho},
		Times: contract.EvenDates(1, pieces)[:pieces-1],
	}
	want, err := Analytic{Greeks: true}.Price(t.Context(), standardMarket, h, standardCall)
	if err != nil {
		t.Fatal(err)
	}
	mc := MonteCarlo{Paths: 2048}
	plain := simulate(t, mc, standardMarket, model, standardCall)
	mc.Greeks = true
	got := simulate(t, mc, standardMarket, model, standardCall)
	var byTheta Estimate
	for name, e := range got.Greeks.Parameters {
		if strings.HasPrefix(name, "theta[") {
			byTheta = Estimate{byTheta.Value + e.Value, byTheta.StdErr + e.StdErr}
		}
	}
	if got.Price != plain.Price || len(got.Greeks.Parameters) != pieces+4 {
		t.Errorf("the price is %v, and %v without Greeks; there are %d sensitivities", got.Price, plain.Price, len(got.Greeks.Parameters))
	}
	for name, pair := range map[string][2]Estimate{"delta": {got.Greeks.Delta, want.Greeks.Delta}, "by theta": {byTheta, want.Greeks.Parameters["theta"]}} {
		if got, want := pair[0], pair[1].Value; math.Abs(got.Value-want) > 4*got.StdErr || got.StdErr > 0.2*want {
			t.Errorf("%s is %v, want %v", name, got, want)
		}
	}
}

// A call on a stock without dividends is never exercised early, so its Greeks are the European option's.
func TestGreeksOfTheMostExerciseDates(t *testing.T) {
	needVectors(t)
	model := sim.BlackScholes{Sigma: 0.2}
	want, err := Analytic{Greeks: true}.Price(t.Context(), standardMarket, model, standardCall)
	if err != nil {
		t.Fatal(err)
	}
	got := simulate(t, MonteCarlo{Paths: 4096, Greeks: true}, standardMarket, model, American{Strike: 100, Maturity: 1, Exercises: maxExercises})
	expectGreeks(t, "an American call", got.Greeks, greeksByName(want.Greeks), map[string]float64{"delta": 0.05})
}
