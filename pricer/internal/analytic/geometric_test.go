package analytic

import (
	"math/cmplx"
	"testing"

	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/sim"
)

func TestARationStopsATransform(t *testing.T) {
	law := rationed{sim.Bates{V0: 0.04, Kappa: 2, Theta: 0.05, Xi: 0.6, Rho: -0.6, Lambda: 1, MuJ: -0.1, SigmaJ: 0.15}, &ration{t.Context(), 10}}
	for _, method := range vanilla.Methods(law) {
		law.ration.left = 10
		if _, _, _ = method.Price(t.Context(), law, vanilla.Smile{Maturity: 1, Strikes: []float64{1}}); law.ration.left >= 0 || !cmplx.IsNaN(law.Cumulant(2, 1)) {
			t.Errorf("%s leaves %d values", method.Name, law.ration.left)
		}
	}
}
