package calib

import (
	"math"
	"testing"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/chain"
	"github.com/pathwise/pathwise/pricer/fourier"
	"github.com/pathwise/pathwise/sim"
)

// QuantLib's fits to the DAX surface.
var (
	daxHeston = sim.Heston{V0: 0.19122, Kappa: 15.562, Theta: 0.07459, Xi: 3.2952, Rho: -0.5120}
	daxBates  = sim.Bates{V0: 0.14148, Kappa: 9.230, Theta: 0.03746, Xi: 1.0276, Rho: -0.5252, Lambda: 0.2130, MuJ: -0.3049, SigmaJ: 0.2921}
)

var (
	usual       = []float64{1.0 / 12, 0.5, 2}
	dayToDecade = []float64{1.0 / 365, 1.0 / 12, 1, 10}
)

// must returns x, for calls that can fail only if the test is wrong.
func must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}

func dax() market.Surface {
	return must(chain.ReadFile("../examples/dax-2002-07-05.csv", chain.Options{}))[0].Surface
}

// synthetic returns a model's own surface, with strikes up to width deviations
// from the forward.
func synthetic(t *testing.T, model sim.Transform, maturities []float64, strikes int, width float64) market.Surface {
	s := market.Surface{Market: market.Flat(100, 0.03, 0.01)}
	for _, maturity := range maturities {
		vol := func(strike float64) float64 {
			price := must(fourier.Exact(t.Context(), model, maturity, []float64{strike}))[0]
			return must(market.ImpliedVol(outOfMoney(strike), 1, strike, maturity, price))
		}
		deviation := vol(1) * math.Sqrt(maturity)
		for i := range strikes {
			strike := math.Exp(width * deviation * (2*float64(i)/float64(strikes-1) - 1))
			s.Quotes = append(s.Quotes, market.Quote{Maturity: maturity, Strike: strike * s.Market.Forward(maturity), Vol: vol(strike)})
		}
	}
	return s
}

func checkParameters(t *testing.T, got, want sim.Model, tolerance float64) {
	t.Helper()
	for i, x := range sim.Values(want) {
		if !(math.Abs(sim.Values(got)[i]-x) <= tolerance*math.Abs(x)) {
			t.Errorf("fitted %+v, want %+v", got, want)
			return
		}
	}
}

// outOfMoney returns the type of option that has no intrinsic value at a strike over the forward.
func outOfMoney(strike float64) market.OptionType {
	if strike < 1 {
		return market.Put
	}
	return market.Call
}
