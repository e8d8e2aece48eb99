package calib

import (
	"math"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/calib/internal/objective"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// The expected values are from QuantLib's adaptive Heston engine, for calls.
func TestErrorsAgreeWithQuantLib(t *testing.T) {
	surface := dax()
	for i := range surface.Quotes {
		surface.Quotes[i].Type = market.Call
	}
	got := Measure(must(Compare(t.Context(), daxHeston, surface)))
	for name, pair := range map[string][2]float64{
		"RMSEVol":   {got.RMSEVol, 0.013211110219329456},
		"RMSEPrice": {got.RMSEPrice, 12.936267628680676},
		"AAE":       {got.AAE, 8.609369188491609},
		"AARE":      {got.AARE, 0.055814339267554476},
		"MAE":       {got.MAE, 45.16644614604019},
	} {
		if !(math.Abs(pair[0]/pair[1]-1) < 1e-7) {
			t.Errorf("%s is %v, want %v", name, pair[0], pair[1])
		}
	}
}

func TestUnderflowIsFlagged(t *testing.T) {
	s := objective.Smile{Maturity: 1e-4, Quotes: []objective.Quote{{Strike: 1, Vol: 0.2}, {Strike: 100, Vol: 0.2}}}
	model := sim.Heston{V0: 0.04, Kappa: 1, Theta: 0.04, Xi: 0.1}
	exact, _ := vanilla.Find(model, vanilla.Exact)
	values, _, err := objective.ValuesOf(t.Context(), model, exact, []objective.Smile{s})
	if got := doubts(must(values, err), 2, 1); values[0][1].VolError != 0 || len(got) != 1 || !strings.HasPrefix(got[0], "at 1 of 2 quotes") {
		t.Errorf("the values %+v give the warnings %q", values, got)
	}
}
