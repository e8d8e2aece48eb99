package analytic

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pathwise/pathwise/pricer/fourier"
	"github.com/pathwise/pathwise/sim"
)

func TestFewValuesOfATransformReachTheirAccuracy(t *testing.T) {
	random, served := rand.New(rand.NewPCG(3, 4)), 0
	const cases = 300
	for range cases {
		u := random.Float64
		model := sim.Bates{V0: 0.3 * u() * u(), Kappa: 10 * u(), Theta: 0.01 + 0.1*u(), Xi: 3 * u() * u(), Rho: 1.2*u() - 0.95, Lambda: 3 * u() * u() * u(), MuJ: -u() * u(), SigmaJ: 0.3 * u()}
		maturity, strike, accuracy := 0.05+3*u()*u(), 0.8+0.4*u(), math.Pow(10, -4-3*u())
		got, ok := besideBlack(model, maturity, strike, accuracy)
		if !ok {
			continue
		}
		served++
		if want, err := fourier.Quad(t.Context(), model, maturity, []float64{strike}); err != nil || !(math.Abs(got-want[0]) <= accuracy) {
			t.Errorf("%+v, %v, %v: got %v, want %v within %v (%v)", model, maturity, strike, got, want, accuracy, err)
		}
	}
	if served < cases*3/4 {
		t.Errorf("only %d of %d prices took few values", served, cases)
	}
}
