package calib

import (
	"reflect"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// On Heston's own quotes the leverage is 1, so the gap is the simulation's noise.
func TestSLVOnHestonsQuotes(t *testing.T) {
	testtool.NeedLong(t)
	t.Parallel()
	fit := must(Genetic{}.Fit(t.Context(), sim.SLV{}, synthetic(t, mildHeston, []float64{0.25, 0.5}, 15, 2.5)))
	m := fit.Model.(sim.SLV)
	checkParameters(t, sim.Heston{V0: m.V0, Kappa: m.Kappa, Theta: m.Theta, Xi: m.Xi, Rho: m.Rho}, mildHeston, 1e-3)
	if m.Mixing != 1 || m.Shift != 0 || !(fit.LeverageGap > 0 && fit.LeverageGap < 10e-4) || fit.Errors.RMSEVol > 1e-4 || fit.Warnings != nil {
		t.Errorf("got %+v", fit)
	}
	back := must(decode(must(fit.encode())))
	if !reflect.DeepEqual(back.Model, fit.Model) || back.LeverageGap != fit.LeverageGap {
		t.Errorf("%+v comes back as %+v", fit, back)
	}
	price := func(f Fit) float64 {
		return must(pricer.MonteCarlo{Paths: 1024, Steps: 8}.Price(t.Context(), f.Market, f.Model, pricer.European{Strike: 100, Maturity: 0.4})).Price
	}
	if got, want := price(back), price(fit); got != want {
		t.Errorf("the price is %v after loading, and %v before", got, want)
	}
}

// The variance is nearly always zero here, which no leverage can make up for.
func TestSLVWarnsOfALargeGap(t *testing.T) {
	testtool.NeedLong(t)
	t.Parallel()
	fix := sim.Params{"v0": {0.001}, "kappa": {0.1}, "theta": {0.001}, "xi": {3}, "rho": {-0.9}, "mixing": {2}}
	surface := market.Surface{Market: market.Flat(100, 0, 0), Quotes: flatQuotes(0.25, 0.3, 90, 100, 110)}
	fit := must(Genetic{Options: Options{Fix: fix}}.Fit(t.Context(), sim.SLV{}, surface))
	if m := fit.Model.(sim.SLV); m.Xi != 3 || m.Mixing != 2 || fit.LeverageGap < largeGap || !hasWarning(fit, "use less mixing") {
		t.Errorf("got %+v", fit)
	}
}

func TestCoreSmiles(t *testing.T) {
	var points []Point
	for _, q := range flatQuotes(1, 0.2, 63, 65, 100, 160, 164) { // the deltas of 99% and 1% are at 64.1 and 162.5
		points = append(points, Point{Quote: q, Forward: 100, ModelVol: q.Vol})
	}
	if got := coreSmiles(points); !reflect.DeepEqual(got, [][]Point{points[1:4]}) {
		t.Errorf("got %+v", got)
	}
}
