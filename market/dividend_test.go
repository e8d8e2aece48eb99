package market

import (
	"math"
	"strings"
	"testing"
)

func TestDividendsGiveTheForwardAndTheEscrow(t *testing.T) {
	m := Flat(100, 0.05, 0.01)
	m.Dividends = []Dividend{{Time: -1, Cash: 500}, {Share: 0.5}, {Time: 0.25, Cash: 2}, {Time: 0.5, Share: 0.02}, {Time: 0.75, Cash: 2}}
	// The forward grows at the carry, and drops on each ex-date.
	forward := ((100*math.Exp(0.01)-2)*math.Exp(0.01)*0.98*math.Exp(0.01) - 2) * math.Exp(0.01)
	for name, c := range map[string]struct{ got, want float64 }{
		"escrow today":          {m.Escrow(0), 3.96060076},
		"escrow on an ex-date":  {m.Escrow(0.5), 2 * math.Exp(-0.01)},
		"escrow after the last": {m.Escrow(0.75), 0},
		"forward":               {m.Forward(1), forward},
		"forward today":         {m.Forward(0), 100},
		"a hair before a drop":  {m.Forward(0.25 - 1e-10), 100*math.Exp(0.01) - 2},
		"before a drop":         {m.Forward(0.25 - 2e-9), 100 * math.Exp(0.01)},
	} {
		if !(math.Abs(c.got-c.want) < 2e-8) {
			t.Errorf("%s is %.10g, want %.10g", name, c.got, c.want)
		}
	}
	m.Dividends = []Dividend{{Time: 0.5, Cash: 3, Lag: 0.2}}
	if got, want := m.Escrow(0), 3*math.Exp(-0.02-0.01); !(math.Abs(got-want) < 1e-14) {
		t.Errorf("with a lag the escrow is %v, want %v", got, want)
	}
}

func TestWrongDividendsAreNamed(t *testing.T) {
	for want, dividends := range map[string][]Dividend{
		"worth 120 today":       {{Time: 1, Cash: 60}, {Time: 2, Cash: 60}},
		"number 2: time is 0.5": {{Time: 1, Cash: 1}, {Time: 0.5, Cash: 1}},
		"number 1: time is NaN": {{Time: math.NaN()}},
		"number 1: cash is -1":  {{Time: 1, Cash: -1}},
		"number 1: share is 1":  {{Time: 1, Share: 1}},
		"number 1: lag is -1":   {{Time: 1, Lag: -1}},
		"lists 2001":            make([]Dividend, 2001),
	} {
		if err := (Market{Spot: 100, Dividends: dividends}).Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
