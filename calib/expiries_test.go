package calib

import (
	"math"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// flatFit holds the volatility at 0.2, so that its errors are known.
func flatFit(t *testing.T, quotes ...market.Quote) Fit {
	s := market.Surface{Market: market.Flat(100, 0, 0), Quotes: quotes}
	return must(LeastSquares{Options{Fix: sim.Params{"sigma": {0.2}}}}.Fit(t.Context(), sim.BlackScholes{}, s))
}

func TestErrorAtTheMoney(t *testing.T) {
	fit := flatFit(t,
		market.Quote{Maturity: 1, Strike: 50, Vol: 0.9},
		market.Quote{Maturity: 1, Strike: 95, Vol: 0.24}, market.Quote{Maturity: 1, Strike: 115, Vol: 0.2}, // 0.23 at the forward
		market.Quote{Maturity: 2, Strike: 105, Vol: 0.16}, market.Quote{Maturity: 2, Strike: 150, Vol: 0.5},
		market.Quote{Maturity: 3, Strike: 20, Vol: 0.5}, // says nothing about the money
	)
	if want := math.Sqrt((0.03*0.03 + 0.04*0.04) / 2); math.Abs(fit.Errors.ATMVol-want) > 1e-12 {
		t.Errorf("the error is %v, want %v", fit.Errors.ATMVol, want)
	}
	if !warns(fit, "by about 20% (root mean square), and at 2 years it has a volatility of 20.0% where the quotes have 16.0%") {
		t.Errorf("the warnings are %q", fit.Warnings)
	}
}

func TestWarningsAt(t *testing.T) {
	fit := flatFit(t,
		market.Quote{Maturity: 0.01, Strike: 100, Vol: 0.15},
		market.Quote{Maturity: 0.5, Strike: 100, Vol: 0.205}, market.Quote{Maturity: 2, Strike: 100, Vol: 0.2},
	)
	if len(fit.Warnings) > 0 {
		t.Errorf("a miss at a few days gives the warnings %q", fit.Warnings)
	}
	for maturity, want := range map[float64]string{
		0.005: "before the fitted quotes, which begin at 0.01 years",
		0.02:  "at 0.01 years it has a volatility of 20.0% where the quotes have 15.0%",
		0.3:   "",
		2.01:  "",
		2.1:   "beyond the fitted quotes, which end at 2 years",
	} {
		for _, f := range []Fit{fit, must(decode(must(fit.encode())))} {
			if got := strings.Join(f.WarningsAt(maturity), ""); (got == "") != (want == "") || !strings.Contains(got, want) {
				t.Errorf("at %v: got %q, want %q", maturity, got, want)
			}
		}
	}
	if got := must(Load(goldenPath)).WarningsAt(50); got != nil {
		t.Errorf("a fit of version 1 gives %q", got)
	}
}
