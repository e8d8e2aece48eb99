package calib

import (
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

var mildHeston = sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.05, Xi: 0.4, Rho: -0.7}

func hasWarning(fit Fit, part string) bool {
	return slices.ContainsFunc(fit.Warnings, func(w string) bool { return strings.Contains(w, part) })
}

// A surface that is fitted to Heston's prices must give Heston's digitals and deltas too, since both hold the smile in x.
func TestLocalVolRepricesHeston(t *testing.T) {
	t.Parallel()
	surface, done := synthetic(t, mildHeston, []float64{0.25, 0.5}, 25, 3), int64(0)
	progress := func(now, total int64) {
		if now <= done || total != wholeFit {
			t.Errorf("progress goes from %d to %d of %d", done, now, total)
		}
		done = now
	}
	fit := must(Genetic{Options: Options{Progress: progress}}.Fit(t.Context(), sim.LocalVol{}, surface))
	if fit.Errors.RMSEVol > 1e-4 || fit.Warnings != nil || done != wholeFit {
		t.Errorf("the errors are %+v, the warnings %q and the progress %d", fit.Errors, fit.Warnings, done)
	}
	exact := pricer.Analytic{Greeks: true}
	for _, product := range []pricer.Product{pricer.European{Strike: 96, Maturity: 0.5}, pricer.Digital{Strike: 103, Maturity: 0.5}} {
		got, want := must(exact.Price(t.Context(), fit.Market, fit.Model, product)), must(exact.Price(t.Context(), fit.Market, mildHeston, product))
		if math.Abs(got.Price/want.Price-1) > 1e-3 || math.Abs(got.Greeks.Delta.Value/want.Greeks.Delta.Value-1) > 3e-3 || got.Warnings != nil {
			t.Errorf("%+v: got %v, %+v and %q, want %v and %+v", product, got.Price, got.Greeks, got.Warnings, want.Price, want.Greeks)
		}
	}

	slices.Reverse(surface.Quotes)
	for _, other := range []Optimizer{Annealing{}, LeastSquares{}} {
		if again := must(other.Fit(t.Context(), &sim.LocalVol{}, surface)); !reflect.DeepEqual(*again.Model.(*sim.LocalVol), fit.Model) {
			t.Errorf("%T gives another surface", other)
		}
	}
}

func flatQuotes(maturity, vol float64, strikes ...float64) (quotes []market.Quote) {
	for _, strike := range strikes {
		quotes = append(quotes, market.Quote{Maturity: maturity, Strike: strike, Vol: vol})
	}
	return quotes
}

func TestLocalVolOfOneQuoteIsBlackScholes(t *testing.T) {
	t.Parallel()
	surface := market.Surface{Market: market.Flat(100, 0.03, 0.01), Quotes: flatQuotes(1, 0.25, 110)}
	fit := must(Genetic{Options: Options{Fix: sim.Params{"shift": {0.05}}}, Population: 10}.Fit(t.Context(), sim.LocalVol{}, surface))
	for _, part := range []string{"single expiry", "fewer than 3 quotes", "shift of 0.05", "population"} {
		if !hasWarning(fit, part) {
			t.Errorf("no %q among %q", part, fit.Warnings)
		}
	}
	exact, call := pricer.Analytic{Greeks: true}, pricer.European{Strike: 90, Maturity: 3}
	got, want := must(exact.Price(t.Context(), fit.Market, fit.Model, call)), must(exact.Price(t.Context(), fit.Market, sim.BlackScholes{Sigma: 0.3}, call))
	for name, pair := range map[string][2]float64{
		"price": {got.Price, want.Price}, "gamma": {got.Greeks.Gamma.Value, want.Greeks.Gamma.Value}, "theta": {got.Greeks.Theta.Value, want.Greeks.Theta.Value},
		"vega": {got.Greeks.Parameters["shift"].Value, want.Greeks.Parameters["sigma"].Value},
	} {
		if !(math.Abs(pair[0]/pair[1]-1) < 1e-4) {
			t.Errorf("%s is %v, want %v", name, pair[0], pair[1])
		}
	}
}

func TestLocalVolNamesExpiriesThatCross(t *testing.T) {
	t.Parallel()
	quotes := slices.Concat(flatQuotes(0.2, 0.3, 95, 100, 105), flatQuotes(0.4, 0.2, 97, 100, 103))
	fit := must(LeastSquares{}.Fit(t.Context(), sim.LocalVol{}, market.Surface{Market: market.Flat(100, 0, 0), Quotes: quotes}))
	if !hasWarning(fit, "73 days (0.2 years) and 146 days (0.4 years), at 3 of") {
		t.Errorf("the warnings are %q", fit.Warnings)
	}
}

func TestOptionsThatASurfaceRefuses(t *testing.T) {
	for _, c := range []struct {
		model   sim.Model
		options Options
		want    string
	}{
		{sim.LocalVol{}, Options{Objective: Price}, "objective"},
		{sim.LocalVol{}, Options{Weights: Vega}, "weights"},
		{sim.LocalVol{}, Options{Penalty: 1}, "penalty"},
		{sim.LocalVol{}, Options{Pieces: 2}, "pieces"},
		{sim.LocalVol{}, Options{Feller: true}, "Feller"},
		{sim.LocalVol{}, Options{Method: pricer.COS}, "method"},
		{sim.LocalVol{}, Options{Start: sim.Params{"shift": {0}}}, "shift is not fitted"},
		{sim.LocalVol{}, Options{Fix: sim.Params{"mixing": {1}}}, "unknown fixed parameter"},
		{sim.SLV{}, Options{Bounds: map[string][2]float64{"mixing": {0, 1}}}, "mixing is not fitted"},
		{sim.SLV{}, Options{Fix: sim.Params{"mixing": {-1}}}, "slv: the fixed mixing is -1"},
		{sim.SLV{}, Options{Pieces: 2}, "slv: pieces"},
	} {
		if err := c.options.Validate(c.model); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%T with %+v: got %v, want %q", c.model, c.options, err, c.want)
		}
	}
}

const surfacePath = "testdata/version3.json"

func TestVersion3(t *testing.T) {
	want := sim.SLV{V0: 0.04, Kappa: 1.5, Theta: 0.05, Xi: 0.4, Rho: -0.7, Mixing: 0.5, Surface: sim.LocalSurface{
		{Maturity: 0.5, Width: 0.14, X: []float64{-0.2, 0.1}, LogVol: []float64{-1.2, -1.8}},
		{Maturity: 1, Width: 0.2, X: []float64{0}, LogVol: []float64{-1.6}},
	}}
	fit, text := must(Load(surfacePath)), strings.ReplaceAll(string(must(os.ReadFile(surfacePath))), "\r\n", "\n")
	if !reflect.DeepEqual(fit.Model, want) || fit.LeverageGap != 0.0007 {
		t.Errorf("loaded %+v", fit)
	}
	if got := string(must(fit.encode())); got != text {
		t.Errorf("saved\n%s", got)
	}
	for _, c := range [][3]string{
		{`"version": 3`, `"version": 2`, "at least 3"},
		{`"slv"`, `"heston"`, "local-vol or slv"},
		{`"maturity": 1,`, `"maturity": 0.5,`, "smile 2"},
		{`-0.2,`, `0.2,`, "nodes must increase"},
		{`-0.2,`, ``, "1 nodes and 2 volatilities"},
		{`-1.6`, `null`, "null"},
		{`-1.6`, `NaN`, "not JSON"},
		{`-1.6`, `5`, "a volatility is"},
		{`"width": 0.2,`, ``, "width is 0"},
		{`"width": 0.2`, `"widht": 0.2`, "widht"},
		{`0.0007`, `-1`, "leverage_gap"},
	} {
		if _, err := decode([]byte(strings.Replace(text, c[0], c[1], 1))); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %s for %s: got %v, want %q", c[1], c[0], err, c[2])
		}
	}
}

func TestSavedSurfaceKeepsItsBits(t *testing.T) {
	t.Parallel()
	fit := must(Genetic{}.Fit(t.Context(), sim.LocalVol{}, synthetic(t, mildHeston, []float64{0.5}, 7, 2)))
	if back := must(decode(must(fit.encode()))); !reflect.DeepEqual(back.Model, fit.Model) || back.Errors != fit.Errors {
		t.Errorf("%+v comes back as %+v", fit, back)
	}
}
