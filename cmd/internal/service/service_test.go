package service

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/cmd/internal/request"
)

// watcher keeps the shares of the work that were reported done.
type watcher struct{ shares []float64 }

func (w *watcher) Warn(...string)        {}
func (w *watcher) Begin(string) Progress { return w }
func (w *watcher) Stop()                 {}
func (w *watcher) Set(done, total int64) { w.shares = append(w.shares, float64(done)/float64(total)) }

const call = "model:black-scholes params:sigma=0.2 spot:100 rate:0.05 maturity:1 "

// set gives keys their values, from words such as spot:100.
func set(ks *request.Keys, line string) (err error) {
	for word := range strings.FieldsSeq(line) {
		name, value, _ := strings.Cut(word, ":")
		err = cmp.Or(err, ks.Lookup(name).Set(value))
	}
	return err
}

func TestAPriceNeedsNoCommand(t *testing.T) {
	r, s := NewPriceRequest(), Service{Observer: &watcher{}}
	if err := set(&r.Keys, call+"strike:100 method:exact"); err != nil {
		t.Fatal(err)
	}
	response, err := s.Price(t.Context(), r)
	if err != nil || math.Abs(response.JSON().Price-10.450584) > 1e-6 {
		t.Errorf("%+v, %v", response, err)
	}
}

func TestAWrongRequestNamesItsKey(t *testing.T) {
	s := Service{Observer: &watcher{}}
	answers := map[string]func(line string) error{
		"price": func(line string) error {
			r := NewPriceRequest()
			if err := set(&r.Keys, line); err != nil {
				return err
			}
			_, err := s.Price(t.Context(), r)
			return err
		},
		"hedge": func(line string) error {
			r := NewHedgeRequest()
			setErr := set(&r.Keys, line)
			_, err := s.Hedge(t.Context(), r)
			return cmp.Or(setErr, err)
		},
		"calibrate": func(line string) error {
			r := NewCalibrateRequest()
			setErr := set(&r.Keys, line)
			_, err := s.Calibrate(t.Context(), r, nil)
			return cmp.Or(setErr, err)
		},
		"simulate": func(line string) error {
			r := NewSimulateRequest()
			return cmp.Or(set(&r.Keys, line), s.Simulate(t.Context(), r, nil))
		},
	}
	for _, c := range []struct{ command, line, key, item string }{
		{"price", call + "paths:0", "paths", ""},
		{"price", call + "strike:-1", "strike", ""},
		{"price", call + "terms:strike=-1", "terms", "strike"},
		{"price", call + "strike:1 dividend:5", "dividend", ""},
		{"price", call + "strike:1 params:eta=1", "params", "eta"},
		{"price", call + "strike:1 product:barrier terms:barrier=1,kind=x", "terms", "kind"},
		{"price", call + "strike:1 product:asian terms:fixings=2 method:exact", "method", ""},
		{"price", call + "strike:1 device:tpu", "device", ""},
		{"hedge", call + "strike:100 spot-cost:2", "spot-cost", ""},
		{"hedge", call + "strike:100 hedge-maturity:0.5", "hedge-maturity", ""},
		{"hedge", call + "strike:100 hedge-params:sigma=-1", "hedge-params", "sigma"},
		{"calibrate", "model:heston start:xi=1 fix:rho=2", "fix", "rho"},
		{"calibrate", "model:heston min-maturity:2 max-maturity:1", "max-maturity", ""},
		{"simulate", call + "scheme:qe", "scheme", ""},
		{"simulate", call + "maturity:0", "maturity", ""},
	} {
		err := answers[c.command](c.line)
		if key, item := request.Culprit(err); !request.IsWrong(err) || key != c.key || item != c.item {
			t.Errorf("%s %s: %v is laid on %q %q, want %q %q", c.command, c.line, err, key, item, c.key, c.item)
		}
	}
	err := answers["price"]("fit:absent.json")
	if key, _ := request.Culprit(err); request.IsWrong(err) || key != "fit" {
		t.Errorf("a missing file: %v is laid on %q, want a failure of fit", err, key)
	}
}

type noRows struct{}

func (noRows) Begin(iter.Seq[string], Fits) error { return nil }
func (noRows) Rows([]*BookRow) error              { return nil }

func TestABookReportsTheRowsInFlight(t *testing.T) {
	r, w := NewPriceRequest(), &watcher{}
	s := Service{Observer: w, Stdin: strings.NewReader("spot\n90\n100\n")}
	if err := cmp.Or(set(&r.Keys, call+"strike:100 paths:1e6 book:-"), s.PriceBook(t.Context(), r, noRows{})); err != nil {
		t.Fatal(err)
	}
	if n := len(w.shares); n < 3 || w.shares[0] >= 0.5 || w.shares[n-1] != 1 || !slices.IsSorted(w.shares) {
		t.Errorf("the shares done are %v", w.shares)
	}
}

// FuzzTradeFile checks that a file is valid, or gets an error that names it.
func FuzzTradeFile(f *testing.F) {
	f.Add("model: heston\nparams: {v0: 0.04, kappa: 1, theta: 0.04, xi: 0.3, rho: -0.7}\nspot: &s 100\nmaturity: 1\nstrike: *s\n")
	f.Add("product: asian\r\nterms:\r\n  dates: [0.5, 1]\r\n  strike: 1\r\nmodel: cev\r\nparams: nu=0.2,beta=1\r\nspot: 1\r\nmaturity: 1")
	f.Add(`{"model": "merton", "quotes": "q.csv", "date": "2002-07-05", "bounds": {"sigma": [0, 1]}, "paths": 1e6}`)
	f.Add("assets: [{name: A, spot: 1}, {spot: 2, rate: 0, fx_vol: 0.1}, {quotes: q.csv}]\ncorrelation: [[1, 0, 0], [0, 1, 0], [0, 0, 1]]\n" +
		"rate: 0\nmodel: black-scholes\nparams: sigma=0.2\nmaturity: 1\nterms: {on: sum, weights: [1, -1, 1], initial: 1/2/3, strike: -1}")
	loadsFit := func(a *asset) bool { return len(a.Keys.Given("fit", "warm")) > 0 }
	f.Add("a: [\n\t---\n")
	f.Fuzz(func(t *testing.T, text string) {
		r, s := NewPriceRequest(), &Service{Stdin: strings.NewReader(text)}
		err := s.ReadTradeFile(&r.TradeRequest, request.StandardInput)
		if namesFiles := len(r.Keys.Given("fit", "script", "warm")) > 0 || slices.ContainsFunc(r.spec.assets, loadsFit); err == nil && !namesFiles {
			err = r.locate(r.prepare(r.checkTrades))
		}
		if err != nil && !strings.HasPrefix(err.Error(), "standard input: ") {
			t.Errorf("%q: %v", text, err)
		}
	})
}

func (noRows) End(*BookTotal) error { return nil }
