package fourier_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/fourier"
	"github.com/pathwise/pathwise/sim"
)

func Example() {
	model := sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.7}
	const spot, strike, rate, maturity = 100.0, 100.0, 0.05, 1.0
	forward, discount := spot*math.Exp(rate*maturity), math.Exp(-rate*maturity)

	prices, err := fourier.Exact(context.Background(), model, maturity, []float64{strike / forward})
	if err != nil {
		log.Fatal(err)
	}
	put := discount * forward * prices[0] // the strike is below the forward
	fmt.Printf("call %.6f\n", put+discount*(forward-strike))
	// Output: call 10.361869
}

type method func(context.Context, sim.Transform, float64, []float64) ([]float64, error)

var methods = map[string]method{"Exact": fourier.Exact, "Quad": fourier.Quad, "COS": fourier.COS, "FFT": fourier.FFT, "FFTOTM": fourier.FFTOTM}

// accuracy returns a method's documented absolute error, over max(F, K).
func accuracy(name string) float64 {
	if strings.HasPrefix(name, "FFT") {
		return 1e-10
	}
	return 1e-12
}

func (f method) must(t testing.TB, m sim.Transform, maturity float64, strikes ...float64) []float64 {
	t.Helper()
	prices, err := f(t.Context(), m, maturity, strikes)
	if err != nil {
		t.Fatalf("%#v: %v", m, err)
	}
	return prices
}

// option returns the discounted price of a call or a put.
func (f method) option(t *testing.T, m sim.Transform, kind string, spot, strike, rate, dividend, maturity float64) float64 {
	t.Helper()
	forward := spot * math.Exp((rate-dividend)*maturity)
	intrinsic := max(forward-strike, 0)
	if kind == "put" {
		intrinsic = max(strike-forward, 0)
	}
	return math.Exp(-rate*maturity) * (intrinsic + forward*f.must(t, m, maturity, strike/forward)[0])
}

// row prices a reference row.
func (f method) row(t *testing.T, row reference.Row) (price, strike float64) {
	t.Helper()
	m, err := sim.New(row.Model, row.Params)
	strike, errStrike := strconv.ParseFloat(row.Terms["strike"], 64)
	if err := errors.Join(err, errStrike); err != nil {
		t.Fatal(err)
	}
	return f.option(t, m.(sim.Transform), row.Terms["type"], row.Spot, strike, row.Rate, row.Dividend, row.Maturity), strike
}

func TestReferencePrices(t *testing.T) {
	for name, f := range methods {
		var worstAbsolute, worstRelative float64
		for _, row := range reference.Vanillas() {
			got, strike := f.row(t, row)
			gap := math.Abs(got - row.Price)
			relative := map[string]float64{"Exact": 1e-7, "Quad": 1e-9}[name]
			if !(gap <= accuracy(name)*max(strike, row.Spot)) || relative > 0 && gap > relative*row.Price {
				t.Errorf("%s: got %.16g for %+v", name, got, row)
			}
			if worstAbsolute = max(worstAbsolute, gap/row.Spot); row.Price > 0 {
				worstRelative = max(worstRelative, gap/row.Price)
			}
		}
		t.Logf("%s: worst error %.1e of spot, %.1e of the price", name, worstAbsolute, worstRelative)
	}
}

func TestPiecewiseReferencePrices(t *testing.T) {
	rows := slices.DeleteFunc(reference.Expansions(), func(row reference.Row) bool { return row.Model != "td-heston" || row.Method != "exact" })
	if len(rows) == 0 {
		t.Fatal("no rows")
	}
	for name, f := range methods {
		worst := 0.0
		for _, row := range rows {
			got, _ := f.row(t, row)
			gap := math.Abs(got-row.Price) / row.Spot
			if worst = max(worst, gap); !(gap <= 1e-10) {
				t.Errorf("%s: got %.16g for %+v", name, got, row)
			}
		}
		t.Logf("%s: worst error %.1e of spot in %d rows", name, worst, len(rows))
	}
}

func TestFaultsOfOtherPricers(t *testing.T) {
	calm := sim.Heston{V0: 0.007, Kappa: 0.8, Theta: 0.007, Xi: 0.1, Rho: -0.2}
	plain := sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.7}
	fixed := sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0, Rho: -0.7}
	for name, f := range methods {
		for _, c := range []struct {
			fault, kind                  string
			model                        sim.Heston
			strike, rate, maturity, want float64
		}{
			{"strike outside the range", "call", calm, 200, 0, 1.0 / 365, 0},
			{"strike outside the range", "put", calm, 200, 0, 1.0 / 365, 100},
			{"integral cut too early", "call", plain, 100, 0.05, 0.02, 1.1775156238},
			{"division by xi", "call", fixed, 100, 0.05, 1, 10.4505835722},
		} {
			if got := f.option(t, c.model, c.kind, 100, c.strike, c.rate, 0, c.maturity); got < 0 || !(math.Abs(got-c.want) < 100*accuracy(name)) {
				t.Errorf("%s, %s: %s is %.12g, want %v", name, c.fault, c.kind, got, c.want)
			}
		}
		prices := f.must(t, plain, 1, 0.8, 1.25)
		low, errLow := market.ImpliedVol(market.Put, 1, 0.8, 1, prices[0])
		high, errHigh := market.ImpliedVol(market.Call, 1, 1.25, 1, prices[1])
		if errLow != nil || errHigh != nil || low <= high {
			t.Errorf("%s, flipped skew: volatilities %v (%v) and %v (%v)", name, low, errLow, high, errHigh)
		}
	}
}

func TestTransformThatBarelyDecays(t *testing.T) {
	// With rho = 1 and kappa = xi/2, X is linear in the final variance, and |φ|
	// falls like a small power. The prices are sums over that variance's
	// noncentral chi-square law, in 40-digit arithmetic (mpmath).
	for _, c := range []struct{ v0, theta, xi, maturity, strike, want float64 }{
		{0.04, 0.04, 1, 1, 0.95, 0.00653549504041877},
		{0.04, 0.04, 1, 1, 1, 0.050011561840148},
		{0.04, 0.04, 1, 1, 1e+06, 5.73394327336472e-11},
		{0.04, 0.04, 1, 1, 0.9, 0},
		{0.04, 0, 2, 0.003, 1.5, 1.07200395230345e-42},
		{0, 0.01, 4, 0.003, 1, 1.47613081158132e-5},
		{0, 0.01, 4, 0.003, 1.1, 1.12352154701084e-13},
		{0.2, 0.1, 3, 5, 0.8, 0.0650038305341278},
		{0.2, 0.1, 3, 5, 1000, 0.204012235625251},
		{1e-06, 0, 1, 0.1, 1.2, 2.85524210335944e-8},
	} {
		m := sim.Heston{V0: c.v0, Kappa: c.xi / 2, Theta: c.theta, Xi: c.xi, Rho: 1}
		if got := method(fourier.Exact).must(t, m, c.maturity, c.strike)[0]; !(math.Abs(got-c.want) <= 1e-9*c.want) {
			t.Errorf("%+v: got %.15g", c, got)
		}
	}
}

// opaque hides all but the Transform, like a model from another module.
type opaque struct {
	Sigma, Lambda, MuJ, SigmaJ float64
	visit                      func(complex128) complex128 // filters each cumulant
}

func (m opaque) merton() sim.Merton {
	return sim.Merton{Sigma: m.Sigma, Lambda: m.Lambda, MuJ: m.MuJ, SigmaJ: m.SigmaJ}
}
func (m opaque) Info() sim.Info                           { return m.merton().Info() }
func (m opaque) Strip(t float64) (lo, hi float64)         { return m.merton().Strip(t) }
func (m opaque) Envelope(s complex128, t float64) float64 { return m.merton().Envelope(s, t) }
func (m opaque) Cumulant(s complex128, t float64) complex128 {
	if m.visit != nil {
		return m.visit(m.merton().Cumulant(s, t))
	}
	return m.merton().Cumulant(s, t)
}

func TestRevivalsWithoutTheMixture(t *testing.T) {
	// Between its narrow revivals, |φ| falls to e^-4000.
	m := opaque{Sigma: 0.001, Lambda: 1000, MuJ: -0.02}
	strikes := []float64{0.3, 1, 2}
	want := method(fourier.Exact).must(t, m.merton(), 2, strikes...)
	for name, f := range methods {
		for i, got := range f.must(t, m, 2, strikes...) {
			if !(math.Abs(got-want[i]) < max(1e-11, accuracy(name))) {
				t.Errorf("%s, strike %v: got %v, want %v", name, strikes[i], got, want[i])
			}
		}
	}
}

func TestErrors(t *testing.T) {
	model := sim.BlackScholes{Sigma: 0.2}
	for name, f := range methods {
		for _, c := range []struct {
			model            sim.Transform
			maturity, strike float64
			want             string
		}{
			{nil, 1, 1, "model is nil"},
			{sim.Heston{Rho: -1.4}, 1, 1, "heston: rho is -1.4, must be in [-1, 1]"},
			{model, -1, 1, "maturity is -1, must be in [0, 1000]"},
			{model, math.NaN(), 1, "maturity is NaN"},
			{model, 1, -2, "strike is -2 of the forward"},
			{model, 1, math.Inf(1), "strike is +Inf"},
			{opaque{Lambda: 1, MuJ: -0.1}, 1, 0.9, "decays too slowly"},
			{opaque{Sigma: 0.2, visit: func(complex128) complex128 { return cmplx.NaN() }}, 1, 1, "fourier: merton at maturity 1: "},
		} {
			prices, err := f(t.Context(), c.model, c.maturity, []float64{c.strike})
			if prices != nil || err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%s: got %v, %v, want an error with %q", name, prices, err, c.want)
			}
		}
	}
}

func TestCancellation(t *testing.T) {
	for name, f := range methods {
		ctx, cancel := context.WithCancel(t.Context())
		calls := 0
		slow := opaque{Sigma: 2e-5, Lambda: 1, MuJ: -0.1, visit: func(c complex128) complex128 {
			if calls++; calls == 200 {
				cancel()
			}
			return c
		}}
		if _, err := f(ctx, slow, 1, []float64{0.9}); !errors.Is(err, context.Canceled) || calls > 5000 {
			t.Errorf("%s: got %v after %d transforms, want to be cancelled soon after 200", name, err, calls)
		}
		cancel()
	}
}

func TestNothingToPrice(t *testing.T) {
	m := sim.Heston{V0: 0.04, Xi: 0.3}
	for name, f := range methods {
		if none, expired, free := f.must(t, m, 1), f.must(t, m, 0, 1), f.must(t, m, 1, 0); len(none) != 0 || expired[0] != 0 || free[0] != 0 {
			t.Errorf("%s: got %v for no strike, %v at expiry, %v at strike 0", name, none, expired, free)
		}
	}
}

func BenchmarkHestonSmile(b *testing.B) {
	m := sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.7}
	strikes := make([]float64, 100)
	for i := range strikes {
		strikes[i] = 0.5 + 0.01*float64(i)
	}
	for _, name := range []string{"Exact", "COS", "Quad", "FFT", "FFTOTM"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				methods[name].must(b, m, 1, strikes...)
			}
		})
	}
}

func TestManyNarrowJumpsOfSpotAndVariance(t *testing.T) {
	// |φ| revives at every multiple of 2π/0.02 until the small variance damps it.
	strikes := []float64{0.7, 0.95, 1, 1.05, 1.4}
	for _, v := range []float64{0, 1e-4, 0.04} {
		for _, muV := range []float64{1e-7, 0.002} {
			m := sim.SVJJ{V0: v, Kappa: 5, Theta: v, Xi: 0.3, Rho: -0.5, Lambda: 100, MuJ: -0.02, SigmaJ: 1e-4, MuV: muV, RhoJ: -1}
			want := method(fourier.Quad).must(t, m, 1, strikes...)
			for name, f := range methods {
				for i, got := range f.must(t, m, 1, strikes...) {
					if !(math.Abs(got-want[i]) < accuracy(name)) {
						t.Errorf("%s, %+v, strike %v: got %v, want %v", name, m, strikes[i], got, want[i])
					}
				}
			}
		}
	}
}

func TestVanishingJumpsOfNoVariance(t *testing.T) {
	// Each term of the sum over jumps is rounding noise, of either sign.
	m := sim.SVJJ{Xi: 0.6435447692812205, Rho: 0.5463417828776909, Lambda: 0.3949248177069219, SigmaJ: 4.722315565593279e-08, MuV: 1e-40, RhoJ: -2}
	if got := method(fourier.Exact).must(t, m, 0.03183556288135434, 0.9984143696159203)[0]; got > 1e-14 {
		t.Errorf("got %v, want 0", got)
	}
}
