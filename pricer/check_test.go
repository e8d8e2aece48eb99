package pricer_test

import (
	"fmt"
	"testing"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

func TestChecksGiveTheErrorsOfTheCalls(t *testing.T) {
	m, model := market.Flat(100, 0, 0), sim.BlackScholes{Sigma: 0.2}
	option := pricer.European{Strike: 100, Maturity: 1}
	compare := func(checked, called error, valid bool) {
		t.Helper()
		if fmt.Sprint(checked) != fmt.Sprint(called) || (checked == nil) != valid {
			t.Errorf("the check gives %v, and the call %v", checked, called)
		}
	}
	for i, mc := range []pricer.MonteCarlo{{Paths: 4}, {Paths: -1}, {Scheme: sim.QE}, {Paths: 2, Antithetic: true}} {
		_, err := mc.Price(t.Context(), m, model, option)
		compare(mc.Check(m, model, option), err, i == 0)
		_, err = mc.Simulate(t.Context(), m, model, []float64{1}, func(pricer.Path) error { return nil })
		compare(mc.CheckSimulate(m, model, []float64{1}), err, i == 0)
	}
	average, cev := pricer.Asian{Strike: 100, Maturity: 1, Fixings: 2, Geometric: true}, sim.CEV{Nu: sim.Piecewise{0.2}, Beta: sim.Piecewise{0.5}}
	for i, model := range []sim.Model{model, cev} {
		_, err := pricer.Analytic{}.Price(t.Context(), m, model, average)
		compare(pricer.Analytic{}.Check(m, model, average), err, i == 0)
	}
}
