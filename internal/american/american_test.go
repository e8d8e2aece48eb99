package american

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/market"
)

func between(r *rand.Rand, lo, hi float64) float64 { return lo * math.Pow(hi/lo, r.Float64()) }

func solve(t *testing.T, o Option, m market.Market, sigma float64) Solution {
	t.Helper()
	s, err := o.Solve(t.Context(), m, sigma)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// draw returns a listed option, near enough to the money to have a volatility.
func draw(r *rand.Rand) (Option, market.Market, float64) {
	maturity, sigma := between(r, 1.0/365, 3), between(r, 0.08, 1)
	o := Option{Type: market.OptionType(r.IntN(2)), Strike: 100 * math.Exp(sigma*math.Sqrt(maturity)*(4*r.Float64()-2)), Maturity: maturity}
	return o, market.Flat(100, 0.11*r.Float64()-0.01, 0.1*r.Float64()-0.02), sigma
}

func TestTheBoundaryAndTheGridAgree(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 25 {
		o, m, sigma := draw(r)
		want := solve(t, o, m, sigma)
		got, err := o.refineGrid(t.Context(), m, sigma)
		if err != nil || !(math.Abs(got.Price-want.Price) < 2e-5 && math.Abs(got.Delta-want.Delta) < 2e-5 && math.Abs(got.Gamma-want.Gamma) <= 1e-3*want.Gamma+1e-7) {
			t.Errorf("%+v in %v at %v: the grid gives %+v and %v, want %+v", o, m, sigma, got, err, want)
		}
	}
}

// The perpetual put is (K - B)(S/B)^-p, with B = Kp/(1 + p) and p = 2r/σ² (Merton 1973).
func TestALongPutIsPerpetual(t *testing.T) {
	testtool.NeedLong(t)
	for _, c := range []struct{ rate, sigma float64 }{{0.05, 0.02}, {0.3, 0.2}, {0.5, 5}} {
		p := 2 * c.rate / (c.sigma * c.sigma)
		boundary := 100 * p / (1 + p)
		want := (100 - boundary) * math.Pow(100/boundary, -p)
		o := Option{Type: market.Put, Strike: 100, Maturity: 30}
		for _, payment := range []func(float64) float64{nil, func(t float64) float64 { return t }} { // the second takes the grid
			o.Payment = payment
			if got := solve(t, o, market.Flat(100, c.rate, 0), c.sigma); !(math.Abs(got.Price-want) < 1e-4) {
				t.Errorf("%+v: got %+v, want %v", c, got, want)
			}
		}
	}
}

func TestACertainSpotIsExercisedAtTheBestTime(t *testing.T) {
	// K e^(-rt) - S e^(-qt) is largest where e^(-0.05t) = 1/2.
	o, m := Option{Type: market.Put, Strike: 100, Maturity: 30}, market.Flat(100, 0.05, 0.1)
	for _, sigma := range []float64{0, 1e-12} {
		if got := solve(t, o, m, sigma); !(math.Abs(got.Price-25) < 2e-5 && math.Abs(got.Delta+0.25) < 1e-3) {
			t.Errorf("at %v: got %+v", sigma, got)
		}
	}
	o, m = Option{Type: market.Call, Strike: 90, Maturity: 1}, market.Flat(100, 0.05, 0)
	m.Dividends = []market.Dividend{{Time: 0.5, Cash: 8}}
	if got, want := solve(t, o, m, 0).Price, 100-90*math.Exp(-0.025); !(math.Abs(got-want) < 1e-12) {
		t.Errorf("before a dividend: got %v, want %v", got, want)
	}
}

func TestATinyVolatilityAddsNextToNothing(t *testing.T) {
	testtool.NeedLong(t)
	if got := solve(t, Option{Type: market.Put, Strike: 100, Maturity: 30}, market.Flat(100, 0.05, 0.1), 1e-4); !(math.Abs(got.Price-25) < 2e-5) {
		t.Errorf("got %+v, want 25", got)
	}
}

func TestAConstantLagOnlyDiscounts(t *testing.T) {
	for _, spot := range []float64{60, 100} {
		o, m := Option{Type: market.Put, Strike: 100, Maturity: 1}, market.Flat(spot, 0.05, 0.01)
		want := solve(t, o, m, 0.25).Price * math.Exp(-0.005)
		o.Payment = func(t float64) float64 { return t + 0.1 }
		if got := solve(t, o, m, 0.25).Price; !(math.Abs(got-want) < 2e-5) {
			t.Errorf("at %v: got %v, want %v", spot, got, want)
		}
	}
}

func TestImpliedVolInvertsThePrice(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for i := range 150 {
		o, m, sigma := draw(r)
		switch i % 50 {
		case 0:
			m.Dividends = []market.Dividend{{Time: o.Maturity / 2, Cash: 1}, {Time: 4, Cash: 5}}
		case 1:
			o.Dates = []float64{o.Maturity / 3, o.Maturity}
		case 2:
			sigma = 3 / math.Sqrt(o.Maturity)
		}
		price := solve(t, o, m, sigma).Price
		got, err := o.ImpliedVol(t.Context(), m, price)
		if err != nil {
			t.Fatalf("%+v in %v at %v: %v", o, m, sigma, err)
		}
		if again := solve(t, o, m, got).Price; !(math.Abs(again-price) < 2e-4) {
			t.Errorf("%+v in %v at %v: %v gives %v, want %v", o, m, sigma, got, again, price)
		}
	}
}

func TestPricesWithoutAVolatility(t *testing.T) {
	o, m := Option{Type: market.Put, Strike: 120, Maturity: 1}, market.Flat(100, 0.05, 0)
	for price, want := range map[float64]error{20: nil, 19: market.ErrBelowIntrinsic, -1: market.ErrBelowIntrinsic, 120: market.ErrAboveBound, math.Inf(1): market.ErrAboveBound} {
		if got, err := o.ImpliedVol(t.Context(), m, price); got != 0 || !errors.Is(err, want) {
			t.Errorf("%v gives %v and %v, want %v", price, got, err, want)
		}
	}
	if _, err := o.ImpliedVol(t.Context(), m, math.NaN()); err == nil {
		t.Error("NaN has a volatility")
	}
}

func TestAGridCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	o := Option{Type: market.Put, Strike: 100, Maturity: 1, Dates: []float64{0.5, 1}}
	if _, err := o.Solve(ctx, market.Flat(100, 0.05, 0), 0.2); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
