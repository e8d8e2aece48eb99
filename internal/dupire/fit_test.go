package dupire

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/market/chain"
)

var spxChains = []struct {
	name, file string
	options    chain.Options
	rms        float64 // the most, if the wings' spreads are narrow enough for it to mean something
}{
	{"2011-01-24", "cboe-old-spx-2011-01-24.csv", chain.Options{}, 0},
	{"2020-03-20", "cboe-quotedata-spx-2020-03-20.dat", chain.Options{Date: "2020-03-20"}, 0},
	{"2020-12-01", "optionmetrics-spx-2020-12-01.csv", chain.Options{Spot: new(3662.45)}, 15e-4},
	{"2022-02", "semicolon-spx-calls-2022-02.csv", chain.Options{Spot: new(4522.0), Rate: new(0.0)}, 0},
	{"2026-01-30", "yfinance-spx-2026-01-30.csv", chain.Options{Date: "2026-01-30", Spot: new(6936.0)}, 25e-4},
	{"2026-03-13", "cboe-new-spx-2026-03-13.csv", chain.Options{Date: "2026-03-13"}, 0},
}

// score returns the root mean square error in volatility of some prices, and their share inside the spread.
func score(expiries []Expiry, prices [][]float64) (rms, inside float64) {
	n := 0.0
	for j, e := range expiries {
		for i, q := range e.Quotes {
			vol := volOf(q.X, e.Maturity, prices[j][i])
			n, rms = n+1, rms+(vol-q.Vol)*(vol-q.Vol)
			if q.Bid <= vol && vol <= q.Ask {
				inside++
			}
		}
	}
	return math.Sqrt(rms / n), inside / n
}

func TestFitOfDAX(t *testing.T) {
	t.Parallel()
	expiries := dax()
	rms, _ := score(expiries, repriced(fit(t, expiries).Surface, 0, expiries, 3))
	if t.Logf("%.1f bp", 1e4*rms); !(rms <= 20e-4) {
		t.Fail()
	}
}

func TestFitOfSPX(t *testing.T) {
	t.Parallel()
	for _, c := range spxChains {
		t.Run(c.name, func(t *testing.T) {
			if c.name != "2020-12-01" {
				testtool.NeedLong(t)
			}
			expiries := readShared(t, "chains/"+c.file, c.options)
			rms, inside := score(expiries, repriced(fit(t, expiries).Surface, 0, expiries, 4))
			if t.Logf("%.1f bp, %.1f%% inside", 1e4*rms, 100*inside); !(inside >= 0.99) || c.rms > 0 && !(rms <= c.rms) {
				t.Fail()
			}
		})
	}
}

func BenchmarkFit(b *testing.B) {
	b.Run("DAX", func(b *testing.B) {
		expiries := dax()
		for b.Loop() {
			fit(b, expiries)
		}
	})
	for _, c := range spxChains {
		b.Run(c.name, func(b *testing.B) {
			expiries := readShared(b, "chains/"+c.file, c.options)
			for b.Loop() {
				fit(b, expiries)
			}
		})
	}
}

// knownVol is the local volatility of the reference surface local-a.
func knownVol(t, x float64) float64 {
	u := math.Tanh(x / (0.3 + 0.2*t))
	return (0.18 + 0.05*math.Exp(-2*t)) * math.Sqrt(1-1.3*u+1.1*u*u)
}

// knownQuotes returns that volatility's quotes, up to three deviations from the forward.
func knownQuotes(maturities []float64, strikes int) []Expiry {
	xs := make([][]float64, len(maturities))
	for j, t := range maturities {
		for i := range strikes {
			xs[j] = append(xs[j], 0.6*math.Sqrt(t)*(2*float64(i)/float64(strikes-1)-1))
		}
	}
	vols := func(dst []float64, t float64, xs []float64) {
		for i, x := range xs {
			dst[i] = knownVol(t, x)
		}
	}
	expiries := make([]Expiry, len(maturities))
	for j, prices := range crankNicolson(vols, 0.1*math.Sqrt(maturities[0]), maturities, xs, 2) {
		expiries[j].Maturity = maturities[j]
		for i, x := range xs[j] {
			expiries[j].Quotes = append(expiries[j].Quotes, Quote{X: x, Vol: volOf(x, maturities[j], prices[i])})
		}
	}
	return expiries
}

// checkRecovery compares local volatilities in the middles of the intervals from 0.1 years on,
// from 2 deviations below the forward to 1.5 above.
func checkRecovery(t *testing.T, s Surface, want func(t, x float64) float64, tolerance float64) {
	worst, got := 0.0, []float64{0}
	for j := 1; j < len(s); j++ {
		middle := (s[j-1].Maturity + s[j].Maturity) / 2
		for z := -2.0; z <= 1.5 && s[j-1].Maturity >= 0.1; z += 0.25 {
			x := z * s.Width(middle)
			s.Vols(got, middle, []float64{x}, 0)
			worst = max(worst, math.Abs(got[0]/want(middle, x)-1))
		}
	}
	if t.Logf("off by %.2f%%", 100*worst); !(worst > 0 && worst <= tolerance) {
		t.Fail()
	}
}

func TestFitRecoversALocalVolatility(t *testing.T) {
	t.Parallel()
	checkRecovery(t, fit(t, knownQuotes([]float64{0.05, 0.1, 0.15, 0.22, 0.3, 0.4}, 21)).Surface, knownVol, 0.005)
}

// hestonVol is the local volatility of the reference surface heston-a: the
// root of E[v | x], as a ratio of two Fourier integrals.
func hestonVol(t, x float64) float64 {
	const v0, kappa, theta, xi, rho, du = 0.04, 1.5, 0.05, 0.4, -0.7, 0.1
	var variance, density float64
	for u := du / 2; u < 400; u += du {
		z := complex(0.5, u)
		b := kappa - rho*xi*z
		d := cmplx.Sqrt(b*b - xi*xi*(z*z-z))
		g, e := (b-d)/(b+d), cmplx.Exp(-d*complex(t, 0))
		slope := (b - d) / (xi * xi) * (1 - e) / (1 - g*e)
		term := cmplx.Exp(kappa*theta/(xi*xi)*((b-d)*complex(t, 0)-2*cmplx.Log((1-g*e)/(1-g))) + slope*v0 - z*complex(x, 0))
		growth := kappa*theta*slope + v0*((z*z-z)/2-b*slope+xi*xi/2*slope*slope) // of the cumulant in time
		variance, density = variance+real(term*2*growth/(z*z-z)), density+real(term)
	}
	return math.Sqrt(variance / density)
}

func TestFitRecoversTheReferenceSurfaces(t *testing.T) {
	testtool.NeedLong(t)
	for file, want := range map[string]func(t, x float64) float64{"local-a.csv": knownVol, "heston-a.csv": hestonVol} {
		t.Run(file, func(t *testing.T) {
			checkRecovery(t, fit(t, readShared(t, "reference/surfaces/"+file, chain.Options{})).Surface, want, 0.005)
		})
	}
}

func TestJacobianMatchesDifferences(t *testing.T) {
	t.Parallel()
	const h = 1e-4
	p, random := newProblem(dax()[:3]), rand.New(rand.NewPCG(1, 2))
	var at []float64
	for _, smile := range p.start {
		for _, logVol := range smile.LogVol {
			at = append(at, logVol+0.3*random.Float64())
		}
	}
	d := p.newJacobian()
	d.moveTo(at)
	for _, b := range d.blocks {
		for k := range b.size {
			up, down := slices.Clone(at), slices.Clone(at)
			up[b.first+k], down[b.first+k] = at[b.first+k]+h, at[b.first+k]-h
			above, below := p.try(up).vols, p.try(down).vols
			for i := range p.quotes {
				got := 0.0
				if row := i - p.firstQuote[b.smile]; row >= 0 {
					got = b.rows[row].array()[k]
				}
				// The differences are of extrapolated prices, and the largest derivatives are about 0.1.
				if want := (above[i] - below[i]) / (2 * h); !(math.Abs(got-want) < 1e-3) {
					t.Errorf("quote %d by unknown %d: got %v, want %v", i, b.first+k, got, want)
				}
			}
		}
	}
}

func TestFitIsTheSameOnAnyThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	want := fit(t, dax()[:3])
	runtime.GOMAXPROCS(5)
	if got := fit(t, dax()[:3]); !reflect.DeepEqual(got, want) {
		t.Error("five threads give another fit than one")
	}
}

func TestFitStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := Fit(ctx, dax()[:2], func(int) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func flatExpiry(maturity, vol float64, xs ...float64) Expiry {
	e := Expiry{Maturity: maturity}
	for _, x := range xs {
		e.Quotes = append(e.Quotes, Quote{X: x, Vol: vol})
	}
	return e
}

func TestOneQuoteGivesAFlatSurface(t *testing.T) {
	for _, logVol := range fit(t, []Expiry{flatExpiry(0.5, 0.3, 0.4)}).Surface[0].LogVol {
		if vol := math.Exp(logVol); math.Abs(vol-0.3) > 1e-4 {
			t.Errorf("a volatility is %v", vol)
		}
	}
}

func TestAbsurdQuotesGiveAValidSurface(t *testing.T) {
	testtool.NeedLong(t)
	for name, expiries := range map[string][]Expiry{
		"an instant":       {flatExpiry(1e-8, 1e-8, -20, 0, 20)},
		"huge variance":    {flatExpiry(100, 100, -20, 0, 20)},
		"both":             {flatExpiry(1e-8, 0.2, 0), flatExpiry(100, 3, -1, 1)},
		"one strike twice": {{1, []Quote{{Vol: 0.1}, {Vol: 0.9}}}},
		"the same instant": {flatExpiry(1, 0.2, 0), flatExpiry(math.Nextafter(1, 2), 0.4, 0)},
		"a saw":            {{0.1, []Quote{{X: -0.2, Vol: 2}, {X: -0.1, Vol: 0.02}, {X: 0, Vol: 3}, {X: 0.3, Vol: 0.01}}}},
	} {
		fitted := fit(t, expiries)
		for _, e := range expiries {
			prices, _ := pricesOf(t, fitted.Surface, 0, e)
			if slices.ContainsFunc(prices, func(p float64) bool { return !(p >= 0 && p <= 1) }) || slices.ContainsFunc(fitted.History, math.IsNaN) {
				t.Errorf("%s: the prices are %v, after %v", name, prices, fitted.History)
			}
		}
	}
}

func TestHugeChainsAreSampled(t *testing.T) {
	var all []Expiry
	for j := range 1000 {
		all = append(all, Expiry{Maturity: float64(j+1) / 365})
		for i := range 200 {
			all[j].Quotes = append(all[j].Quotes, Quote{X: float64(i-100) / 50, Vol: 0.2})
		}
	}
	p := newProblem(thin(all))
	last := p.expiries[len(p.expiries)-1]
	if len(p.expiries) != maxExpiries || len(p.quotes) != maxQuotes || p.firstUnknown[maxExpiries] > maxUnknowns {
		t.Errorf("%d expiries, %d quotes and %d unknowns", len(p.expiries), len(p.quotes), p.firstUnknown[len(p.expiries)])
	}
	if last.Maturity != all[999].Maturity || last.Quotes[len(last.Quotes)-1] != all[999].Quotes[199] || len(all[999].Quotes) != 200 {
		t.Error("the outermost quotes are lost")
	}
}

func TestCrossings(t *testing.T) {
	wide := Expiry{4, []Quote{{X: 0, Vol: 0.1, Bid: 0.05, Ask: 0.15}}} // whose mid crosses, but not its ask
	expiries := []Expiry{flatExpiry(0.5, 0.2, -0.1, 0.1), flatExpiry(1, 0.3, -0.1, 0.1), flatExpiry(2, 0.2, -0.3, -0.1, 0, 0.3), wide}
	if got, want := Crossings(expiries), []Crossing{{1, 2, 2}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
