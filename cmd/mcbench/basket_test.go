package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/market"
)

const (
	// pairFile has seven lines.
	pairFile = `model: black-scholes
assets:
  - {name: B, spot: 100, dividend: 0.02, params: sigma=0.2}
  - {name: A, spot: 95, dividend: 0.01, params: {sigma: 0.3}}
correlation: 0.5
rate: 0.05
maturity: 1
`
	exchange = "terms: {on: sum, weights: [1, -1], strike: 0}\n"
	worstOf  = "../../examples/worst-of.yaml"
)

type estimated struct{ Value, StdErr float64 }

type basketPrice struct {
	Price, StdErr float64
	Error         string
	Warnings      []string
	Greeks        map[string]estimated
	Correlation   [][]estimated
	Fits          map[string]struct{ Model string }
	Assets        map[string]struct {
		Delta, Gamma  estimated
		Sensitivities map[string]estimated
	}
}

func priceFile(t *testing.T, file, flags string) (prices []basketPrice) {
	t.Helper()
	_, stdout, stderr := call(t, file, "price --json --trade - "+flags)
	for line := range strings.Lines(stdout) {
		var p basketPrice
		if err := json.Unmarshal([]byte(line), &p); err != nil {
			t.Fatal(err)
		}
		prices = append(prices, p)
	}
	if prices == nil {
		t.Fatalf("%s\n%s: %s", file, flags, stderr)
	}
	return prices
}

func scratch(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestAReferenceBasketIsATradeFile(t *testing.T) {
	answer := regexp.MustCompile(`,"price":.*`)
	for i, row := range reference.Baskets() {
		if row.Product == "american" {
			continue
		}
		p := priceFile(t, answer.ReplaceAllString(row.Line, "}"), "--paths 4096")[0]
		if !(math.Abs(p.Price-row.Price) <= row.Tolerance+4*p.StdErr) || p.Warnings != nil {
			t.Errorf("row %d: got %+v, want %v", i+1, p, row.Price)
		}
	}
}

// margrabe is the price of the option of pairFile to exchange A for B.
func margrabe(b, a, sigmaA, rho float64) float64 {
	vol := math.Sqrt(0.2*0.2 + sigmaA*sigmaA - 2*rho*0.2*sigmaA)
	return market.Black(market.Call, b*math.Exp(-0.02), a*math.Exp(-0.01), 1, vol)
}

func TestGreeksOfAnExchangeOption(t *testing.T) {
	const h = 1e-4
	p := priceFile(t, pairFile+exchange, "--greeks --paths 32768")[0]
	for name, c := range map[string]struct {
		got  estimated
		want float64
	}{
		"delta of B":  {p.Assets["B"].Delta, (margrabe(100+h, 95, 0.3, 0.5) - margrabe(100-h, 95, 0.3, 0.5)) / (2 * h)},
		"delta of A":  {p.Assets["A"].Delta, (margrabe(100, 95+h, 0.3, 0.5) - margrabe(100, 95-h, 0.3, 0.5)) / (2 * h)},
		"vega of A":   {p.Assets["A"].Sensitivities["sigma"], (margrabe(100, 95, 0.3+h, 0.5) - margrabe(100, 95, 0.3-h, 0.5)) / (2 * h)},
		"correlation": {p.Correlation[1][0], (margrabe(100, 95, 0.3, 0.5+h) - margrabe(100, 95, 0.3, 0.5-h)) / (2 * h)},
	} {
		if !(math.Abs(c.got.Value-c.want) < 4*c.got.StdErr) {
			t.Errorf("%s is %v, want %v", name, c.got, c.want)
		}
	}
	if _, has := p.Greeks["delta"]; has || len(p.Greeks) != 2 {
		t.Errorf("the Greeks of the whole are %v, want theta and rate", p.Greeks)
	}
}

func TestBasketsThatAreTheSameTrade(t *testing.T) {
	const (
		note  = "product: autocallable\nterms: {fixings: 2, trigger: 1, coupon: 0.02, barrier: 0.8, on: worst, "
		twins = "correlation: 0.5\nmaturity: 1\nterms: {on: best, strike: 1}\n"
		own   = "{model: black-scholes, params: sigma=0.2, spot: 9, rate: 0.05, dividends: '0.5:1'}"
	)
	for name, c := range map[string]struct{ file, flags, same string }{
		"a matrix":       {pairFile + exchange, "--correlation 1/0.3,0.3/1", strings.Replace(pairFile, "0.5", "[[1, 0.3], [0.3, 1]]", 1) + exchange},
		"today's levels": {pairFile + note + "initial: [100, 95]}", "", pairFile + note + "strike: 1}"},
		"the note's own": {pairFile + note + "initial: 1}", "", pairFile + note + "strike: 1}"},
		"a script":       {pairFile + "terms: fixings=2", "--script " + payoffs + "himalaya.go", pairFile + "terms: fixings=2,on=average\nscript: " + payoffs + "himalaya.go"},
		"one asset":      {callFile + "terms: {on: sum, strike: 90}", "", callFile + "strike: 90"},
		"defaults": {twins + "assets: [{name: A}, {rate: 0.05}]\nparams: {sigma: 0.2}", "--model black-scholes --spot 9 --dividends 0.5:1",
			twins + "assets: [" + own + ", " + own + "]"},
	} {
		got, want := priceFile(t, c.file, "--paths 1000 "+c.flags)[0], priceFile(t, c.same, "--paths 1000")[0]
		if got.Price != want.Price || got.Price == 0 {
			t.Errorf("%s: got %v, want %v", name, got.Price, want.Price)
		}
	}
}

// An asset of a file keeps that file's forward, and is discounted at the trade's rate.
func TestAssetsFromQuotesOfDifferentDates(t *testing.T) {
	file := fmt.Sprintf(`model: black-scholes
optimizer: lsq
assets:
  - {name: DAX, quotes: %s, date: 2002-07-05}
  - {name: SX5E, quotes: ../../examples/eurostoxx50.csv, spot: 100, date: 2008-01-02}
  - {name: X, spot: 1, rate: 0.1, params: sigma=0.1}
correlation: 0
rate: 0.07
maturity: 345D
sampler: sobol
paths: 65536
terms: {on: sum, weights: [1, 10, 0], strike: 0}`, dax)
	const years = 345.0 / 365
	p, want := priceFile(t, file, "")[0], 4468.17*math.Exp((0.0368-0.07)*years)+1000
	if !(math.Abs(p.Price-want) < 1e-6+4*p.StdErr) || p.StdErr > 1 || len(p.Fits) != 2 || p.Fits["SX5E"].Model != "black-scholes" {
		t.Errorf("got %+v, want %v", p, want)
	}
	for _, want := range []string{"different dates (DAX 2002-07-05, SX5E 2008-01-02)", "asset X: its rate is 0.1"} {
		if !strings.Contains(strings.Join(p.Warnings, "\n"), want) {
			t.Errorf("the warnings lack %q: %q", want, p.Warnings)
		}
	}
}

func TestABookOnABasket(t *testing.T) {
	book := scratch(t, "book.csv", "strike,terms,spot\n-5,,\n0,,\n1,on=worst,\n1,on=best;initial=90/90,\n1,,100\n")
	rows := priceFile(t, pairFile+exchange, "--paths 1000 --book "+book)
	for i, terms := range []string{"on=sum,weights=1/-1,strike=-5", "on=sum,weights=1/-1,strike=0", "on=worst,strike=1", "on=best,initial=90/90,strike=1"} {
		if want := priceFile(t, pairFile, "--paths 1000 --terms "+terms)[0]; rows[i].Price != want.Price {
			t.Errorf("%s: the row has %+v, want %v", terms, rows[i], want.Price)
		}
	}
	if !strings.Contains(rows[4].Error, "spot is that of one asset") {
		t.Errorf("a row with a spot: %+v", rows[4])
	}
}

func TestOtherCommandsTakeABasket(t *testing.T) {
	plot := filepath.Join(t.TempDir(), "paths.svg")
	for _, c := range []struct {
		status     int
		line, want string
	}{
		{0, "simulate --trade - --dates 1 --paths 1", "path,time,spot,variance,spot_B,variance_B,spot_A,variance_A\n1,0,5,0.065,100,0.04"},
		{0, "simulate --trade - --dates 1 --paths 1 --json", `"assets":{"B":{"spot":[100,`},
		{0, "simulate --trade - --steps 2 --plot " + plot, "paths, from 10 paths"},
		{0, "kernel --trade - --target opencl", "__kernel"},
		{0, "price --trade - --tolerance 0.1 --schedule", "sum of 2 assets, at 5 today"},
		{0, "price --trade - --paths 256 --terms on=worst,type=put,strike=100", "warning: strike is 100, but on=worst is an index of performances"},
		{0, "price --paths 256 --trade " + worstOf, "local-vol on quotes of no stated date; spot 100, rate 0.04"},
		{2, "simulate --trade - --charts smile --plot " + plot, "only paths are drawn"},
		{2, "simulate --trade - --terms strike=1", "paths take only those of an index"},
		{2, "price --trade - --method exact", "only simulation prices a trade on an index"},
		{2, "price --trade - --spot 90", "--spot beside assets is a default for them, but none takes it"},
		{2, "hedge --trade -", "line 2: assets: hedge takes no basket"},
	} {
		if status, stdout, stderr := call(t, pairFile+exchange, c.line); status != c.status || !strings.Contains(stdout+stderr, c.want) {
			t.Errorf("%s: status %d, want %d and %q\n%.500s%s", c.line, status, c.status, c.want, stdout, stderr)
		}
	}
}

func TestAMistakeInABasketHasItsPlace(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"sigma: 0.3", "sigma: -1", "line 4: asset A: black-scholes: sigma is -1"},
		{"spot: 95, ", "", "line 4: asset A: spot is required"},
		{"spot: 95", "spto: 95", `line 4: asset A: unknown key "spto"; it may mean spot`},
		{"spot: 95", "paths: 95", "it belongs beside assets"},
		{"name: A", "name: B", "line 4: asset B: numbers 1 and 2 have this name"},
		{"name: A", "name: A, fx_vol: 0.1", "line 4: asset A: a quanto must have a rate"},
		{"name: A", "name: A, rate: 0, fx_vol: 12", "line 4: asset A: fx_vol is 12"},
		{"name: A", "name: A, scheme: qe", `line 4: asset A: black-scholes: scheme is "qe"`},
		{"name: A", "name: A, quotes: absent.csv", "line 4: asset A: absent.csv"},
		{"name: A", "name: A, model: local-vol", "line 4: asset A: local-vol has a surface"},
		{"  - {name: A", "  - 7\n  - {name: A", "line 2: assets: number 2 must have keys"},
		{"correlation: 0.5", "correlation: 50", `line 5: correlation is "50", must be a number in [-1, 1]`},
		{"correlation: 0.5", "correlation: [[1]]", "line 5: correlation"},
		{"correlation: 0.5", "correlation: [[1, 0.5], [x, 1]]", `line 5: correlation: row 2, column 1 is "x"`},
		{"correlation: 0.5", "correlation: [[1, 0.5], [0.4, 1]]", "row 2, column 1"},
		{"correlation: 0.5", "correlation: [1, 0.5]", "line 5: correlation: row 1 is no list"},
		{"correlation: 0.5", "", "correlation is missing"},
		{"correlation: 0.5", "fit: a.json", "line 5: fit gives the model of one asset"},
		{"on: sum", "on: median", `line 8: on is "median"`},
		{"on: sum, weights: [1, -1], ", "", "line 8: on is missing"},
		{"[1, -1]", "[1]", "line 8: weights lists 1, must list 2"},
		{"[1, -1]", "equal", `line 8: weights is "equal"`},
	} {
		status, stdout, stderr := call(t, strings.Replace(pairFile+exchange, c.old, c.new, 1), "price --trade -")
		if status == 0 || stdout != "" || !strings.HasPrefix(stderr, "mcbench: standard input: ") || !strings.Contains(stderr, c.want) {
			t.Errorf("%q: status %d, stderr %q, want %q", c.new, status, stderr, c.want)
		}
	}
}
