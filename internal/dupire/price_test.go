package dupire

import (
	"math"
	"slices"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/market"
)

func TestFlatSurfaceGivesBlack(t *testing.T) {
	t.Parallel()
	flat := func(maturity float64) Smile {
		return Smile{maturity, 0.2 * math.Sqrt(maturity), []float64{0}, []float64{math.Log(0.2)}}
	}
	s := Surface{flat(0.1), flat(1)}
	for _, c := range []struct{ maturity, shift float64 }{{1e-6, 0}, {0.1, 0}, {0.4, 0}, {1, 0.1}, {1, -0.19}, {30, 0}} {
		vol := 0.2 + c.shift
		w := vol * math.Sqrt(c.maturity)
		e := flatExpiry(c.maturity, vol, -5*w, -w, -1e-3*w, 0, 0.3*w, 5*w)
		prices, warnings := pricesOf(t, s, c.shift, e)
		for i, q := range e.Quotes {
			want := market.Black(outOfMoney(q.X), 1, math.Exp(q.X), c.maturity, vol)
			if miss := math.Abs(prices[i] - want); !(miss < min(Accuracy/10, 0.01*want)) || warnings != nil {
				t.Errorf("%+v at %v: got %v and %q, want %v", c, q.X, prices[i], warnings, want)
			}
		}
	}
	if prices, _, _ := s.Prices(t.Context(), 0, 1, []float64{0, 1e-200, math.MaxFloat64}); slices.Max(prices) != 0 {
		t.Errorf("the prices at absurd strikes are %v", prices)
	}
}

// checkAccuracy compares with the other solver's extrapolated prices, at the expiries, between them and beyond.
func checkAccuracy(t *testing.T, quoted []Expiry, shift float64, fineness int) {
	s, before := fit(t, quoted).Surface, 0.0
	var expiries []Expiry
	for _, e := range quoted {
		expiries, before = append(expiries, Expiry{(before + e.Maturity) / 2, e.Quotes}, e), e.Maturity
	}
	expiries = append(expiries, flatExpiry(2*before, 0, -2, -0.5, 0, 0.2, 1))
	coarse, fine, worst := repriced(s, shift, expiries, fineness), repriced(s, shift, expiries, 2*fineness), 0.0
	for j, e := range expiries {
		prices, warnings := pricesOf(t, s, shift, e)
		for i, price := range prices {
			worst = max(worst, math.Abs(price-(4*fine[j][i]-coarse[j][i])/3))
		}
		if warnings != nil {
			t.Errorf("at %v years: %q", e.Maturity, warnings)
		}
	}
	if t.Logf("off by %.1e", worst); !(worst <= Accuracy) {
		t.Fail()
	}
}

func TestAccuracy(t *testing.T) {
	t.Parallel()
	checkAccuracy(t, dax()[:4], 0.01, 2)
}

func TestAccuracyOnWholeChains(t *testing.T) {
	testtool.NeedLong(t)
	checkAccuracy(t, dax(), 0, 4)
	for _, c := range []int{1, 4} {
		checkAccuracy(t, readShared(t, "chains/"+spxChains[c].file, spxChains[c].options), 0, 3)
	}
}

func TestPricesFollowAChangedSurface(t *testing.T) {
	s, e := Surface{{1, 0.2, []float64{0}, []float64{math.Log(0.2)}}}, flatExpiry(1, 0, 0)
	pricesOf(t, s, 0, e)
	s[0].LogVol[0] = math.Log(0.25)
	if prices, _ := pricesOf(t, s, 0, e); math.Abs(volOf(0, 1, prices[0])-0.25) > 1e-6 {
		t.Errorf("the price is %v, which is that of the surface before", prices[0])
	}
}

func TestRoughSurfaceWarns(t *testing.T) {
	low, high := math.Log(MinVol), math.Log(MaxVol)
	s := Surface{{1, 0.3, []float64{-0.02, -0.01, 0, 0.01, 0.02}, []float64{high, low, high, low, high}}}
	if _, warnings := pricesOf(t, s, 0, flatExpiry(1, 0, 0)); len(warnings) != 1 {
		t.Errorf("the warnings are %q", warnings)
	}
}
