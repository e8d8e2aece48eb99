package serve

import (
	"encoding/xml"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func smallSurface() string {
	text := "maturity,strike,implied_vol\n"
	for _, t := range []float64{0.5, 1} {
		for _, k := range []float64{80, 90, 100, 110, 120} {
			text += fmt.Sprintf("%v,%v,%v\n", t, k, 0.2-0.1*math.Log(k/100))
		}
	}
	return text
}

var fitKeys = members{"model": "cev", "quotes": "quotes", "spot": 100, "rate": 0.02, "optimizer": "lsq"}

func (c *client) fitFiles() members {
	fit := c.ask("calibrate", fitKeys, members{"files": members{"quotes": smallSurface()}}).Get("0")
	return members{"fit": fit.Get("saved").Str, "evidence": fit.Get("evidence").Str}
}

func TestAFileThatIsSentIsLikeOneOnDisk(t *testing.T) {
	c, dir := newClient(t), t.TempDir()
	script, err := os.ReadFile("../../../examples/payoffs/sharkfin.go")
	if err != nil {
		t.Fatal(err)
	}
	files := with(c.fitFiles(), members{
		"quotes": smallSurface(), "script": string(script), "dividends": "time,amount\n0.5,2\n",
		"book": "product,script,strike,dividends\neuropean,,90,dividends\n,script,,\n", "trade": "spot: 90\nmodel: black-scholes\nparams: sigma=0.3\n",
	})
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text.(string)), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	option := members{"maturity": 1, "strike": 100, "paths": 256}
	for _, test := range []struct {
		command, path string
		keys          func(in func(string) string) members
	}{
		{"price", "price", func(in func(string) string) members {
			return with(option, members{"fit": in("fit"), "dividends": in("dividends")})
		}},
		{"price", "price", func(in func(string) string) members { return with(option, members{"trade": in("trade"), "spot": 95}) }},
		{"price", "[price,fit.params]", func(in func(string) string) members {
			return with(with(option, fitKeys), members{"quotes": in("quotes"), "warm": in("fit")})
		}},
		{"price", "[price,fits.B.params]", func(in func(string) string) members {
			assets := []members{{"fit": in("fit")}, with(fitKeys, members{"name": "B", "quotes": in("quotes")}), with(blackScholes, members{"dividends": in("dividends")})}
			return members{"assets": assets, "correlation": 0.5, "maturity": 1, "paths": 256, "script": in("script"), "terms": members{"on": "worst"}}
		}},
		{"book", "#.price", func(in func(string) string) members {
			return with(blackScholes, members{"book": in("book"), "maturity": 1, "paths": 256})
		}},
		{"quotes", "0.list", func(in func(string) string) members { return members{"quotes": in("quotes"), "spot": 100, "rate": 0} }},
	} {
		want := c.ask(test.command, test.keys(func(name string) string { return filepath.Join(dir, name) }), nil).Get(test.path)
		for range 2 { // the second finds the files parsed
			got := c.ask(test.command, test.keys(func(name string) string { return name }), members{"files": files}).Get(test.path)
			if got.Raw != want.Raw || len(want.Raw) < 10 {
				t.Errorf("%s %s is %s, want %s", test.command, test.path, got.Raw, want.Raw)
			}
		}
	}
}

func TestAFitComesBackWithoutLossAndIsDrawn(t *testing.T) {
	c, option := newClient(t), members{"maturity": 0.7, "strike": 95, "method": "exact"}
	first := c.ask("price", with(fitKeys, option), members{"files": members{"quotes": smallSurface()}})
	files := members{"files": members{"fit": first.Get("fit.saved").Str, "evidence": first.Get("fit.evidence").Str, "other": "{}"}}
	if again := c.ask("price", with(option, members{"fit": "fit"}), files); again.Get("price").Num != first.Get("price").Num {
		t.Errorf("the saved fit gives %s, want %s", again.Raw, first.Get("price").Raw)
	}
	if strikes := first.Get("fit.residuals.strike").Raw; strikes != "[80,90,100,110,120,80,90,100,110,120]" {
		t.Errorf("the residuals' strikes are %s", strikes)
	}
	picture := c.ask("draw", members{"fit": "fit", "evidence": "evidence"}, files).Get("text").Str
	var root struct{ XMLName xml.Name }
	if err := xml.Unmarshal([]byte(picture), &root); err != nil || root.XMLName.Local != "svg" || !strings.Contains(picture, "1 year") {
		t.Errorf("the picture is %.200q: %v", picture, err)
	}
	if page := c.ask("draw", members{"fit": "fit", "evidence": "evidence", "format": "html"}, files).Get("text").Str; !strings.Contains(page, "Smiles") {
		t.Errorf("the page is %.200q", page)
	}
	if a := c.try("draw", members{"fit": "fit", "evidence": "other"}, files); a.Get("error.kind").Str != "file" {
		t.Errorf("other evidence gives %.200s", a.Raw)
	}
}

func TestEachElementHasTheBitsOfASinglePrice(t *testing.T) {
	c := newClient(t)
	files := with(c.fitFiles(), members{"trade": "{fit: fit, method: exact, maturity: 2, terms: {strike: 5, type: put}}"})
	strikes, maturities, types := []any{90.125, 100, 110}, []any{"6M", 1, 1}, []any{"put", "call", "put"}
	for _, test := range []struct {
		keys  members
		paths []string
	}{
		{with(heston, members{"method": "exact", "greeks": true}), []string{"price", "greeks.delta.value", "greeks.delta.stderr", "sensitivities.xi.value"}},
		{with(heston, members{"paths": 256, "product": "asian", "terms": "fixings=4"}), []string{"price", "stderr"}},
		{members{"trade": "trade"}, []string{"price"}},
		{members{"fit": "fit", "method": "exact", "vegas": true, "ladder": "spot=-10%:10%:3"}, []string{"vegas.7.value", "ladder.2.price"}},
	} {
		all := c.ask("price", test.keys, members{"files": files, "arrays": members{"strike": strikes, "maturity": maturities, "type": types}})
		for i := range strikes {
			one := c.ask("price", with(test.keys, members{"strike": strikes[i], "maturity": maturities[i], "type": types[i]}), members{"files": files})
			for _, path := range test.paths {
				if got := all.array(path); len(got) != 3 || got[i] != one.Get(path).Num {
					t.Errorf("%v: %s is %v, want %s at %d", test.keys, path, got, one.Get(path).Raw, i)
				}
			}
		}
	}
}

func grid(n, maturities int) map[string][]float64 {
	arrays := map[string][]float64{}
	for i := range n {
		arrays["strike"] = append(arrays["strike"], 70+60*float64(i)/float64(n))
		arrays["maturity"] = append(arrays["maturity"], 0.25+2*float64(i%maturities)/float64(maturities))
		arrays["type"] = append(arrays["type"], float64(1-2*(i%2)))
	}
	return arrays
}

func TestLongArraysFollowBlackScholesAndInvert(t *testing.T) {
	c, arrays := newClient(t), grid(20_001, 3)
	more, data := pack(arrays)
	prices := c.ask("price", with(blackScholes, members{"method": "exact"}), more, data...).array("price")
	for i, k := range arrays["strike"] {
		years, sign := arrays["maturity"][i], arrays["type"][i]
		deviation, paid := 0.2*math.Sqrt(years), k*math.Exp(-0.05*years)
		d := math.Log(100/paid)/deviation + deviation/2
		if want := sign * (50*math.Erfc(-sign*d/math.Sqrt2) - paid/2*math.Erfc(-sign*(d-deviation)/math.Sqrt2)); math.Abs(prices[i]-want) > 1e-11 {
			t.Fatalf("price %d is %v, want %v", i, prices[i], want)
		}
	}
	prices[7], arrays["price"] = 1000, prices
	more, data = pack(arrays)
	a := c.ask("implied-vol", members{"spot": 100, "rate": 0.05}, more, data...)
	for i, vol := range a.array("vol") {
		if i == 7 != math.IsNaN(vol) || math.Abs(vol-0.2) > 1e-9 {
			t.Fatalf("volatility %d is %v", i, vol)
		}
	}
	if len(a.warnings) != 1 || !strings.Contains(a.warnings[0], "1 of 20,001 prices; element 7") {
		t.Errorf("the warnings are %q", a.warnings)
	}
}

func TestImpliedVolInvertsThePricerUnderDividends(t *testing.T) {
	c := newClient(t)
	option := members{"spot": 100, "rate": 0.05, "dividends": "0.5:3", "date": "2026-01-30", "maturity": "2027-01-29", "strike": 105, "type": "put"}
	for _, exercise := range []string{"european", "american"} {
		price := c.ask("price", with(with(blackScholes, option), members{"product": exercise, "method": "exact"}), nil).Get("price").Num
		if vols := c.ask("implied-vol", with(option, members{"price": price, "exercise": exercise}), nil).array("vol"); len(vols) != 1 || !(math.Abs(vols[0]-0.2) < 1e-5) {
			t.Errorf("%s: the volatility is %v", exercise, vols)
		}
	}
}

func TestAWrongElementIsNamed(t *testing.T) {
	c := newClient(t)
	for _, n := range []int{3, 300} {
		for name := range grid(1, 1) {
			for _, wrong := range []float64{-2, math.NaN(), math.Inf(1)} {
				for command, keys := range map[string]members{"price": with(blackScholes, members{"method": "exact"}), "implied-vol": {"spot": 100, "price": 5}} {
					arrays := grid(n, 2)
					arrays[name][2] = wrong
					more, data := pack(arrays)
					if e := c.try(command, keys, more, data...).Get("error"); e.Get("[kind,key,item]").Raw != `["value","`+name+`","2"]` {
						t.Errorf("%s of %d with a %s of %v: the error is %s", command, n, name, wrong, e.Raw)
					}
				}
			}
		}
	}
	for want, arrays := range map[string]members{
		"both one value": {"strike": []int{1}}, "cannot be an array": {"spot": []int{1}}, "0 elements": {"type": []int{}},
	} {
		if a := c.try("price", exactCall, members{"arrays": arrays}); !strings.Contains(a.Get("error.message").Str, want) {
			t.Errorf("%v: the answer is %s", arrays, a.Raw)
		}
	}
}

func TestPathsInManyPiecesAverageToThePrice(t *testing.T) {
	const paths, times = 10_000, 5
	c := newClient(t)
	keys := with(heston, members{"maturity": 1, "steps": times - 1, "paths": paths})
	a, sum := c.ask("simulate", keys, nil), 0.0
	for path := range slices.Chunk(a.array("spot"), times) {
		sum += max(path[times-1]-path[0], 0)
	}
	want := c.ask("price", with(keys, members{"strike": 100}), nil).Get("price").Num
	if got := math.Exp(-0.05) * sum / paths; math.Abs(got-want) > 1e-10 || !slices.Equal(a.array("time"), []float64{0, 0.25, 0.5, 0.75, 1}) || a.array("variance")[times*(paths-1)] != 0.04 {
		t.Errorf("the paths give %v, want %v; the result is %s", got, want, a.Raw)
	}
}

func TestTheManualNamesEveryCommandAndKind(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/serve.md")
	if err != nil {
		t.Fatal(err)
	}
	for name, keys := range newClient(t).ask("describe", nil, nil).Get("commands").ForEach {
		for _, word := range append(keys.Get("#.kind").Array(), name) {
			if !strings.Contains(string(manual), "`"+word.Str+"`") {
				t.Errorf("%s: the manual lacks %q", name, word)
			}
		}
	}
}

func BenchmarkHestonArrays(b *testing.B) {
	c := newClient(b)
	more, data := pack(grid(100_000, 100))
	for b.Loop() {
		c.ask("price", with(heston, members{"method": "exact"}), more, data...)
	}
}
