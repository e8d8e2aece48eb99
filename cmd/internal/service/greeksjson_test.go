package service

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/pricer"
)

func TestTheJSONNamesEachMethodAndLeavesOutWhatWasNotComputed(t *testing.T) {
	e := pricer.Estimate{Value: 2, StdErr: 1}
	text, err := json.Marshal(newPriceJSON(pricer.Result{Greeks: &pricer.Greeks{
		Delta: e, Methods: pricer.GreekMethods{Delta: pricer.Adjoint},
		RateNodes: []pricer.CurveGreek{{Time: 3, Estimate: e, Method: pricer.Bump}},
		Dividends: []pricer.CurveGreek{{Time: 4, Proportional: true, Estimate: e, Method: pricer.SmoothedAdjoint}},
	}}))
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		`"greeks":{"delta":{"value":2,"stderr":1,"method":"adjoint"}}`,
		`"rate_sensitivities":[{"time":3,"value":2,"stderr":1,"method":"bump"}]`,
		`"dividend_sensitivities":[{"time":4,"kind":"share","value":2,"stderr":1,"method":"smoothed-adjoint"}]`,
	} {
		if !strings.Contains(string(text), want) {
			t.Errorf("%s lacks %s", text, want)
		}
	}
}
