package calib

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

const goldenPath = "testdata/version1.json"

func goldenText() string {
	return strings.ReplaceAll(string(must(os.ReadFile(goldenPath))), "\r\n", "\n")
}

func TestVersion1(t *testing.T) {
	rate := must(market.NewCurve([]float64{0.25, 2}, []float64{0.0341, 0.0401}))
	want := Fit{
		Model: daxHeston, Market: market.Market{Spot: 4468.17, Rate: rate, Dividend: market.FlatCurve(0.01)},
		Date: "2002-07-05", Quotes: 104, Errors: Errors{RMSEVol: 0.0132, RMSEPrice: 12.9, AAE: 8.6, AARE: 0.056, MAE: 45.2},
		Method: "exact", StdErrs: sim.Params{"rho": {0.02}}, History: []float64{0.05, 0.0132},
		Evaluations: 3000, Elapsed: 125 * time.Millisecond,
		Device: "cpu:avx2", Stop: "least squares converged", Warnings: []string{"a warning"},
	}
	if got := must(Load(goldenPath)); !reflect.DeepEqual(got, want) {
		t.Errorf("loaded %+v, want %+v", got, want)
	}
	if got := string(must(want.encode())); got != goldenText() {
		t.Errorf("saved\n%s", got)
	}
}

// The file is as the first release wrote it. That release can read it again only if it keeps its version and keys.
func TestVersion1StaysWhole(t *testing.T) {
	const path = "testdata/version1-pieces.json"
	if got := string(must(must(Load(path)).encode())); got != strings.ReplaceAll(string(must(os.ReadFile(path))), "\r\n", "\n") {
		t.Errorf("saved\n%s", got)
	}
}

func TestVersion2(t *testing.T) {
	want := must(Load(goldenPath))
	want.Errors.ATMVol, want.expiries = 0.01, []expiry{{0.25, 0.3, -0.01}, {2, 0.26, 0.01}}
	want.Settings = Settings{
		Objective: Vol, Weights: Liquid, Seed: math.MaxUint64, Start: sim.Params{"xi": {3}}, Fix: sim.Params{"kappa": {15.562}},
		Bounds: map[string][2]float64{"rho": {-1, 0}}, Penalty: 0.001, File: "dax.csv", Filters: map[string]string{"max-maturity": "2"},
	}
	if got := must(Load("testdata/version2.json")); !reflect.DeepEqual(got, want) {
		t.Errorf("loaded %+v, want %+v", got, want)
	}
	text := string(must(want.encode()))
	if got := must(decode([]byte(text))); !reflect.DeepEqual(got, want) || !strings.Contains(text, `"version": 2`) {
		t.Errorf("saved\n%s", text)
	}
	for _, c := range []struct{ from, to, want string }{
		{`"liquid"`, `"heavy"`, `weights is "heavy"`},
		{`"maturity": 2`, `"maturity": 0.1`, "expiry 2: maturity is 0.1, must be above 0.25"},
		{`"atm_vol": 0.3`, `"atm_vol": 0`, "expiry 1: atm_vol is 0"},
		{`"seed"`, `"sed"`, `the key "sed" is not one that a saved fit has`},
		{"18446744073709551615", "-1", "seed is a JSON number -1, must be a whole number"},
	} {
		if _, err := decode([]byte(strings.Replace(text, c.from, c.to, 1))); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestRoundTrip(t *testing.T) {
	random, path := rand.New(rand.NewPCG(7, 8)), filepath.Join(t.TempDir(), "fit.json")
	for _, model := range sim.Models() {
		var drawn sim.Model
		for sim.Validate(drawn) != nil { // values that are each in range may not agree with each other
			var values []float64
			for _, p := range model.Info().Parameters {
				values = append(values, p.FitMin+random.Float64()*(p.FitMax-p.FitMin))
			}
			drawn = must(sim.WithValues(facts.Of(model).Example.(sim.Model), values))
		}
		want := Fit{
			Model: drawn, Market: dax().Market,
			Errors: Errors{RMSEVol: random.Float64(), AARE: 1e-300 * random.Float64()}, Elapsed: time.Duration(random.Int64N(1e13)),
		}
		if err := want.Save(path); err != nil {
			t.Fatal(err)
		}
		if got := must(Load(path)); !reflect.DeepEqual(got, want) {
			t.Errorf("loaded %+v, want %+v", got, want)
		}
	}
}

func TestSaveRefuses(t *testing.T) {
	path, flat := filepath.Join(t.TempDir(), "fit.json"), market.Flat(100, 0, 0)
	for want, fit := range map[string]Fit{
		"model is nil":             {},
		"spot is 0":                {Model: daxHeston},
		"rho is 2":                 {Model: sim.Heston{Rho: 2}, Market: flat},
		"mae is NaN":               {Model: daxHeston, Market: flat, Errors: Errors{MAE: math.NaN()}},
		"must be a built-in model": {Model: patchy{0.2}, Market: flat},
	} {
		if err := fit.Save(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := os.Stat(path); err == nil {
		t.Error("a file was written")
	}
}

func TestLoadRefuses(t *testing.T) {
	edit := func(from, to string) string { return strings.Replace(goldenText(), from, to, 1) }
	path := filepath.Join(t.TempDir(), "fit.json")
	for _, c := range []struct{ text, want string }{
		{"", "not a saved fit: line 1 is not JSON"},
		{"strike,vol\n100,0.2\n", "not a saved fit"},
		{"[1]", "the content is a JSON array, must be an object"},
		{`{"model": "heston"}`, `not a saved fit: format is ""`},
		{goldenText()[:200], "is not JSON"},
		{goldenText() + "{}", "is not JSON"},
		{goldenText() + strings.Repeat(" ", maxFileBytes), "over 16 MB"},
		{edit(`"version": 1`, `"version": 4, "more": 1`), "needs a newer pathwise"},
		{edit(`"version": 1,`, ""), "version is 0"},
		{edit("heston", "hull"), `model is "hull"`},
		{edit("-0.512", "-1.4"), "rho is -1.4"},
		{edit("-0.512", "null"), `"rho" is null`},
		{edit("-0.512", `"high"`), "a parameter must be a number"},
		{edit(`"rho": -0.512,`, ""), "no value for rho"},
		{edit(`"rho"`, `"rh"`), `unknown parameter "rh"`},
		{edit("4468.17", "-1"), "spot is -1"},
		{edit(`"spot": 4468.17,`, ""), "market is incomplete"},
		{edit(`"dividend"`, `"yield"`), `the key "yield" is not one that a saved fit has`},
		{edit("0.25", "3"), "time"},
		{edit("2002-07-05", "5 July"), `date is "5 July"`},
		{edit(`"exact"`, `"guess"`), `method is "guess"`},
		{edit(`"rho": 0.02`, `"nu": 0.02`), `std_errs has 1 values for "nu"`},
		{edit("104", "-1"), "quotes is -1"},
		{edit("0.125", "1e300"), "seconds is 1e+300"},
	} {
		if err := os.WriteFile(path, []byte(c.text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Load(path); err == nil || !strings.HasPrefix(err.Error(), path) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(goldenText()))
	f.Add(must(os.ReadFile("testdata/version2.json")))
	f.Add(must(os.ReadFile(surfacePath)))
	f.Add([]byte(`{"format":"pathwise-fit","version":1,"model":"black-scholes","params":{"sigma":0.2},"market":{"spot":1,"rate":0,"dividend":0}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		fit, err := decode(data)
		if err != nil {
			if strings.Contains(err.Error(), "\n") {
				t.Errorf("the error has several lines: %q", err)
			}
			return
		}
		again := must(decode(must(fit.encode())))
		if !reflect.DeepEqual(again.Model, fit.Model) || !reflect.DeepEqual(again.Market, fit.Market) || again.Errors != fit.Errors {
			t.Errorf("%+v comes back as %+v", fit, again)
		}
	})
}
