package main

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/market"
)

type withVegas struct {
	Delta   *estimated
	Deltas  map[string]estimated
	VegaSum estimated `json:"vega_sum"`
	Vegas   []struct {
		Asset                           string
		Maturity, Strike, Value, StdErr float64
	}
}

func vegasOf(t *testing.T, stdin, flags string) withVegas {
	t.Helper()
	status, stdout, stderr := call(t, stdin, "price --json --vegas "+flags)
	if status != 0 {
		t.Fatal(stderr)
	}
	return decodeLines[withVegas](t, stdout)[0]
}

const flatQuotes = "maturity,strike,vol\n0.5,90,0.2\n0.5,100,0.2\n1,90,0.2\n1,100,0.2\n1,110,0.2\n"

// Black and Scholes's model takes the mean of the quotes, so each of five has a fifth of Black's vega.
func TestVegasOfAFlatFit(t *testing.T) {
	quotes, dir := scratch(t, "flat.csv", flatQuotes), t.TempDir()
	saved, picture := filepath.Join(dir, "fit.json"), filepath.Join(dir, "vegas.svg")
	if status, _, stderr := call(t, "", fmt.Sprintf("calibrate %s --spot 100 --rate 0 --model black-scholes --out %s", quotes, saved)); status != 0 {
		t.Fatal(stderr)
	}
	want := market.BlackVega(100, 105, 2, 0.2) / 5
	for _, flags := range []string{"--method exact --plot " + picture, "--paths 20000", "--tolerance 0.05 --greeks"} {
		got := vegasOf(t, "", "--maturity 2 --strike 105 --fit "+saved+" "+flags)
		for _, v := range got.Vegas {
			if !(math.Abs(v.Value-want) <= 4*v.StdErr+1e-3*want) || v.Asset != "" {
				t.Errorf("%s: got %+v, want %v", flags, v, want)
			}
		}
		// These errors are all the same one, so they add up.
		if len(got.Vegas) != 5 || math.Abs(got.VegaSum.StdErr-5*got.Vegas[0].StdErr) > 1e-3 || (got.Delta != nil) != (flags == "--paths 20000") {
			t.Errorf("%s: got %+v", flags, got)
		}
	}
	if drawn := readFile(t, picture); !strings.Contains(drawn, fmt.Sprintf("The vegas sum to %#.4g", 5*want)) {
		t.Errorf("the heat map lacks the sum %v:\n%s", 5*want, drawn)
	}

	// The option to exchange two assets has Black's vega at the volatility of their ratio, by Margrabe's formula.
	basket := fmt.Sprintf("assets:\n- {name: A, model: black-scholes, spot: 100, params: sigma=0.3}\n- {name: B, fit: %q}\ncorrelation: 0\nmaturity: 1\n%s", saved, exchange)
	ratio := math.Hypot(0.2, 0.3)
	got, want := vegasOf(t, basket, "--trade - --paths 50000"), market.BlackVega(100, 100, 1, ratio)*0.2/ratio
	if len(got.Vegas) != 5 || got.Vegas[0].Asset != "B" || len(got.Deltas) != 2 || !(math.Abs(got.VegaSum.Value-want) < 4*got.VegaSum.StdErr) {
		t.Errorf("got %+v, want a sum of %v", got, want)
	}

	for flags, want := range map[string]string{
		"--vegas --model black-scholes --params sigma=0.2 --spot 100": "they need --quotes or --fit",
		"--vegas --fit ../../calib/testdata/version1.json":            "version1.json: vegas: the fit does not hold its quotes",
		"--vegas --params sigma=0.3 --fit " + saved:                   "every fitted parameter is replaced",
		"--plot " + picture + " --fit " + saved:                       "it needs --vegas",
		"--vegas --plot vegas.gif --fit " + saved:                     "must end in .svg",
	} {
		if status, _, stderr := call(t, "", "price --maturity 1 --strike 100 "+flags); status == 0 || !strings.Contains(stderr, want) {
			t.Errorf("%s: got %q, want %q", flags, stderr, want)
		}
	}
}
