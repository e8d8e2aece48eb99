package calib

import (
	"math"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// Each surface is fitted, and each of its options priced, with the default settings.
func TestLocalReferences(t *testing.T) {
	testtool.NeedLong(t)
	fits, worst := map[string]Fit{}, 0.0
	for _, row := range reference.Local() {
		if _, ok := fits[row.Surface]; !ok {
			fits[row.Surface] = must(Genetic{}.Fit(t.Context(), sim.LocalVol{}, reference.Surface(row.Surface)))
		}
		fit := fits[row.Surface]
		if row.Model == "slv" {
			h := must(sim.New("heston", row.Params)).(sim.Heston)
			fit.Model = sim.SLV{V0: h.V0, Kappa: h.Kappa, Theta: h.Theta, Xi: h.Xi, Rho: h.Rho, Mixing: 1, Surface: fit.Model.(sim.LocalVol).Surface}
		}
		got := must(pricer.MonteCarlo{Seed: 1}.Price(t.Context(), fit.Market, fit.Model, must(pricer.NewProduct(row.Product, row.Maturity, row.Terms))))
		used := math.Abs(got.Price-row.Price) / (row.Tolerance + 4*got.StdErr)
		if worst = max(worst, used); !(used <= 1) || len(got.Warnings) > 0 {
			t.Errorf("%+v: got %.5f ± %.5f, with the warnings %q", row, got.Price, got.StdErr, got.Warnings)
		}
	}
	t.Logf("the worst row is off by %.2f of its tolerance plus 4 standard errors", worst)
}
