package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const (
	callFile  = "model: black-scholes\nparams: {sigma: 0.2}\nspot: 100\nmaturity: 1\npaths: 1e3\n"
	callFlags = "--model black-scholes --params sigma=0.2 --spot 100 --maturity 1 --paths 1000 "
	payoffs   = "../../examples/payoffs/"
)

var timings = regexp.MustCompile(`"(seconds|path_steps_per_second)":[^,}]*`)

func TestATradeFileEqualsItsFlags(t *testing.T) {
	for name, c := range map[string]struct{ file, overrides, flags string }{
		"lists": {callFile + "product: autocallable\nterms: {fixings: 2, trigger: [100, 95], coupon: 0.02, barrier: 60, strike: 100}", "",
			callFlags + "--product autocallable --terms fixings=2,trigger=100/95,coupon=0.02,barrier=60,strike=100"},
		"terms as text":  {callFile + "terms: type=put, strike=90", "", callFlags + "--terms type=put,strike=90"},
		"terms as items": {callFile + "terms: [type=put, strike=90]", "", callFlags + "--terms type=put,strike=90"},
		"JSON": {"\t{\"model\":\"black-scholes\",\n\t\"params\":\"sigma=0.2\",\"spot\":100,\"maturity\":1,\"paths\":1e3,\"strike\":90,\"greeks\":true}", "",
			callFlags + "--strike 90 --greeks"},
		"Windows":    {"\ufeff---\r\n" + strings.ReplaceAll(callFile, "\n", "\r\n") + "strike: 90\r\n---\r\n", "", callFlags + "--strike 90"},
		"an alias":   {strings.Replace(callFile, "100", "&level 100", 1) + "strike: *level", "", callFlags + "--strike 100"},
		"a big seed": {callFile + "strike: 90\nseed: 18446744073709551615", "", callFlags + "--strike 90 --seed 18446744073709551615"},
		"a tolerance": {callFile + "strike: 90\ntolerance: 1\ncontrol: false\ndevice: cpu:go", "",
			callFlags + "--strike 90 --tolerance 1 --control=false --device cpu:go"},
		"a percentage": {callFile + "strike: 90\ntolerance: 5%", "", callFlags + "--strike 90 --tolerance 5%"},
		"a fit": {"quotes: " + dax + "\ndate: 2002-07-05\nmodel: black-scholes\noptimizer: lsq\nbounds: {sigma: [0.1, 0.2]}\nmaturity: 1\nstrike: 4500\nmethod: exact", "",
			"--quotes " + dax + " --date 2002-07-05 --model black-scholes --optimizer lsq --bounds sigma=0.1:0.2 --maturity 1 --strike 4500 --method exact"},

		"a flag over its key":        {callFile + "strike: 90\ngreeks: true", "--spot 95 --greeks=false", callFlags + "--strike 90 --spot 95"},
		"a number over a percentage": {callFile + "strike: 90\ntolerance: 50%", "--tolerance 0.001", callFlags + "--strike 90 --tolerance 0.001"},
		"a list over a list":         {callFile + "terms: {type: put, strike: 90}", "--terms strike=80", callFlags + "--strike 80"},
		"a strike over a term":       {callFile + "terms: {type: put, strike: 90}", "--strike 80", callFlags + "--strike 80 --type put"},
		"a term over a strike":       {callFile + "strike: 90\ntype: put", "--terms strike=80", callFlags + "--strike 80 --type put"},
		"a product over a script":    {callFile + "strike: 90\nscript: absent.go", "--product digital", callFlags + "--strike 90 --product digital"},
	} {
		status, got, stderr := call(t, c.file, "price --json --trade - "+c.overrides)
		_, want, _ := call(t, "", "price --json "+c.flags)
		if status != 0 || timings.ReplaceAllString(got, "") != timings.ReplaceAllString(want, "") {
			t.Errorf("%s: status %d, %s\ngot  %swant %s", name, status, stderr, got, want)
		}
	}
}

func TestPathsStartAtTheTradeFile(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"trade.yaml": callFile + "script: own.go\nbook: rows.csv\n",
		"own.go":     readFile(t, payoffs+"asian.go"),
		"rows.csv":   "strike\n90\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	status, got, stderr := call(t, "", "price --json --trade "+filepath.Join(dir, "trade.yaml"))
	_, want, _ := call(t, "strike\n90\n", "price --json --book - "+callFlags+"--script "+payoffs+"asian.go")
	if status != 0 || timings.ReplaceAllString(got, "") != timings.ReplaceAllString(want, "") {
		t.Errorf("status %d, %s\ngot  %swant %s", status, stderr, got, want)
	}
}

func TestAMistakeInATradeFileHasItsLine(t *testing.T) {
	const (
		option = callFile + "strike: 100\n" // six lines
		model  = "model: heston\nspot: 1\nmaturity: 1\nstrike: 1\n"
		fitted = "model: heston\nquotes: absent.csv\nmaturity: 1\nstrike: 1\n"
	)
	for _, c := range []struct {
		status     int
		file, want string
	}{
		{2, option + "rtae: 0", `line 7: unknown key "rtae"; it may mean rate`},
		{2, option + "min_maturity: 0", `line 7: unknown key "min_maturity"; it may mean min-maturity`},
		{2, option + "barrier: 80", `line 7: unknown key "barrier"; a product's term belongs under terms`},
		{2, option + "rho: 0", `line 7: unknown key "rho"; a model's parameter belongs under params`},
		{2, "correlation: [[1, 0], [0, 1]]", "line 1: correlation is that of several assets"},
		{2, option + "json: true", "line 7: json: this says how the answer is printed"},
		{2, option + "rate:", "line 7: rate has no value"},
		{2, option + "rate: [1, 2]", "line 7: rate: item 1: must be a time with its value"},
		{2, option + "rate: 5", "line 7: market: rate is 5"},
		{2, option + "rate: .nan", `line 7: rate is ".nan", must be a finite number`},
		{2, option + "greeks: yes", `line 7: greeks is "yes", must be true or false`},
		{2, option + "scheme: qe", `line 7: black-scholes: scheme is "qe"`},
		{2, option + "method: averaged", `line 7: black-scholes: method is "averaged"`},
		{2, option + "weights: equal", "line 7: weights shapes a fit, so it needs quotes"},
		{2, option + "device: ann:s3cret@host", `line 7: device is "***@host"`},
		{2, option + "terms:\n  type: put\n  colour: red", `line 9: european: unknown term "colour"`},
		{2, option + "terms: {a: [[1]]}", `line 7: terms: "a" must be one value or a list`},
		{2, option + "product: barrier\nterms:\n  barrier: 80\n  kind: sideways", `line 10: barrier: kind is "sideways"`},
		{2, callFile + "strike: -1", "line 6: european: strike is -1"},
		{2, strings.Replace(option, "maturity: 1", "maturity: -1", 1), "line 4: european: maturity is -1"},
		{2, strings.Replace(option, "1e3", "2", 1) + "antithetic: true", "line 5: paths is 2"},
		{2, model + "params:\n  v0: 1\n  kappa: 1\n  theta: 1\n  xi: 1\n  rho: -1.4", "line 10: heston: rho is -1.4"},
		{2, model + "params:\n  v0: 1", "line 5: heston: no value for kappa"},
		{2, model + "params: {v0: 0,04}", "numbers have a decimal point"},
		{2, model + "params: {v0: 1,\n  V0: 2}", "params: v0 is given twice"},
		{2, "model: black-scholes\nparams: sigma=1", "spot is required"},
		{2, fitted + "params:\n  xi: 1\n  rho: 2", "line 7: heston: "},
		{2, fitted + "bounds:\n  rho: [-2, 0]", "line 6: heston: the bounds of rho"},
		{2, fitted + "penalty: -1", "line 5: calib: penalty is -1"},
		{2, fitted + "date: 5 July", `line 5: date is "5 July"`},
		{2, "model: heston\nquotes: '-'", "line 2: --trade and quotes are both -"},
		{1, fitted, "line 2: absent.csv: "},
		{1, option + "script: absent.go", "line 7: absent.go: "},
		{1, option + "spot: 1", `line 7: "spot" is given twice, first on line 3`},
	} {
		status, stdout, stderr := call(t, c.file, "price --trade -")
		if status != c.status || stdout != "" || !strings.HasPrefix(stderr, "mcbench: standard input: ") || !strings.Contains(stderr, c.want) {
			t.Errorf("%q\nstatus %d, stderr %q\nwant %d and %q", c.file, status, stderr, c.status, c.want)
		}
	}
	if _, _, stderr := call(t, option+"rate: 0", "price --trade - --rate 5"); !strings.HasPrefix(stderr, "mcbench: market: rate is 5") {
		t.Errorf("a flag's mistake is laid on the file: %q", stderr)
	}
}

func TestAnErrorSaysThatAFlagReplacedTheFilesList(t *testing.T) {
	const file = callFile + "terms: {strike: 90}"
	for flags, want := range map[string]string{
		"--terms type=put":                   "no value for the term strike; --terms replaces all of the file's terms\n",
		"--model merton --params lambda=0.1": "; --params replaces all of the file's params\n",
	} {
		if status, _, stderr := call(t, file, "price --trade - "+flags); status != statusUsage || !strings.HasSuffix(stderr, want) {
			t.Errorf("%s: status %d, stderr %q, want the ending %q", flags, status, stderr, want)
		}
	}
}

func TestTheBiasOfTwoLevelsIsNotLaidOnTheTimeStep(t *testing.T) {
	const note = "price --model black-scholes --params sigma=0.3 --spot 100 --rate 0.03 --date 2026-01-05 --maturity 3Y --tolerance 0.006 " +
		"--product autocallable --terms every=6M,trigger=130,coupon=0.04,barrier=97,strike=100,protection=daily,notional=100"
	_, stdout, stderr := call(t, "", note)
	if !strings.Contains(stdout, "two levels") || !regexp.MustCompile(`\n  bias +about`).MatchString(stdout) {
		t.Errorf("got %s%s", stdout, stderr)
	}
}
