package calib

import (
	"cmp"
	"flag"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/chain"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

var allVegas = flag.Bool("vegas", false, "compare the simulated vegas of every product with bumping and refitting, on many paths")

// refitted returns a local volatility after quotes are bumped down and up. A fit is linear only in bumps of a basis point,
// which a payoff that jumps would not feel, so the surface's change is magnified. It also returns the bump that this stands for.
func refitted(t *testing.T, surface market.Surface, quote int) (models [2]sim.LocalVol, bump float64) {
	const small, wanted = 2e-5, 0.04 // in a quote, and at most in the logarithm of a node
	var down, up sim.LocalSurface
	for i, side := range []*sim.LocalSurface{&down, &up} {
		*side = must(LeastSquares{}.Fit(t.Context(), sim.LocalVol{}, bumped(surface, quote, small*float64(2*i-1)))).Model.(sim.LocalVol).Surface
	}
	change := 0.0
	for j := range up {
		for i := range up[j].LogVol {
			change = max(change, math.Abs(up[j].LogVol[i]-down[j].LogVol[i])/2)
		}
	}
	for side := range models {
		magnified := func(lo, hi float64) float64 { return (lo+hi)/2 + float64(2*side-1)*wanted/change*(hi-lo)/2 }
		for j, hi := range up {
			smile := sim.LocalSmile{Maturity: hi.Maturity, Width: magnified(down[j].Width, hi.Width)}
			for i := range hi.X {
				smile.X = append(smile.X, magnified(down[j].X[i], hi.X[i]))
				smile.LogVol = append(smile.LogVol, max(magnified(down[j].LogVol[i], hi.LogVol[i]), math.Log(0.01)))
			}
			models[side].Surface = append(models[side].Surface, smile)
		}
	}
	return models, small * wanted / change
}

// overSeeds returns the mean of a difference of two prices, on paths that the vegas have not seen.
func overSeeds(paths int64, difference func(pricer.MonteCarlo) float64) pricer.Estimate {
	const seeds = 16
	var all []float64
	for seed := range uint64(seeds) {
		all = append(all, difference(pricer.MonteCarlo{Paths: paths / seeds, Seed: 100 + seed}))
	}
	mean, deviation := stat.MeanStdDev(all, nil)
	return pricer.Estimate{Value: mean, StdErr: deviation / math.Sqrt(seeds)}
}

func checkVega(t *testing.T, what any, got, want pricer.Estimate) {
	t.Helper()
	t.Logf("%v: %.5g ± %.2g, want %.5g ± %.2g", what, got.Value, got.StdErr, want.Value, want.StdErr)
	if !(math.Abs(got.Value-want.Value) <= 0.01*math.Abs(want.Value)+3.5*math.Hypot(got.StdErr, want.StdErr)) {
		t.Fail()
	}
}

func TestSimulatedVegasMatchBumpingAndRefitting(t *testing.T) {
	testtool.NeedLong(t)
	t.Parallel()
	surface, paths, quotes, steps := dax(), int64(1<<17), 1, 0
	if *allVegas {
		paths, quotes, steps = 1<<19, 3, 768
	}
	fit := must(LeastSquares{}.Fit(t.Context(), sim.LocalVol{}, surface))
	for _, c := range []struct {
		name    string
		product pricer.Product
	}{
		{"asian", pricer.Asian{Strike: 4500, Maturity: 1, Fixings: 12}},
		{"vanilla", pricer.European{Type: market.Put, Strike: 4300, Maturity: 0.6}},
		{"barrier", pricer.Barrier{Strike: 4400, Maturity: 1, Barrier: 5400, Kind: pricer.UpOut, Monitoring: 12}},
		{"continuous barrier", pricer.Barrier{Type: market.Put, Strike: 4400, Maturity: 1, Barrier: 3600, Kind: pricer.DownOut}},
		{"worst-of", pricer.Autocallable{
			Maturity: 1.5, Fixings: 6, Notional: 100, Trigger: []float64{1}, Coupon: 0.025, CouponBarrier: []float64{0.7}, Strike: 1, Barrier: 0.6,
			Protection: pricer.OnDates, Monitoring: floats.Span(make([]float64, 378), 1.5/378, 1.5),
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			if c.name != "asian" && !*allVegas {
				t.Skip("needs -vegas")
			}
			basket := pricer.Basket{Assets: []pricer.Asset{{Name: "DAX", Market: fit.Market, Model: fit.Model}}}
			if c.name == "worst-of" { // as in examples/worst-of.yaml
				days := must(chain.ReadFile("../examples/eurostoxx50.csv", chain.Options{Spot: new(100.0), Rate: new(0.04)}))
				other := must(LeastSquares{}.Fit(t.Context(), sim.LocalVol{}, days[0].Surface))
				basket.Assets = append(basket.Assets, pricer.Asset{Market: other.Market, Model: other.Model})
				basket.On, basket.Correlation, basket.Rate = pricer.Worst, pricer.EqualCorrelation(2, 0.8), new(market.FlatCurve(0.04))
			}
			result, vegas, err := BasketVegas(t.Context(), pricer.MonteCarlo{Paths: paths, Steps: steps}, basket, map[string]Fit{"DAX": fit}, c.product)
			if err != nil {
				t.Fatal(err)
			}
			if blurred := strings.Contains(strings.Join(result.Warnings, ""), "blurred"); steps == 0 && !blurred {
				t.Errorf("%d steps blur the vegas of this surface, but the warnings are %q", result.Steps, result.Warnings)
			}
			t.Log(result.Warnings)
			for _, quote := range append(largest(vegas, quotes), everyQuote) {
				models, bump := refitted(t, surface, quote)
				want := overSeeds(paths, func(mc pricer.MonteCarlo) (slope float64) {
					mc.Steps = steps
					for side, model := range models {
						basket.Assets[0].Model = model
						slope += float64(2*side-1) * must(mc.PriceBasket(t.Context(), basket, c.product)).Price / (2 * bump)
					}
					return slope
				})
				got := pricer.Estimate{Value: sumOf(vegas), StdErr: want.StdErr} // the sum has about the noise of a parallel shift
				if quote != everyQuote {
					got = vegas[quote].Estimate
				}
				checkVega(t, quote, got, want)
			}
		})
	}
}

// Under a leverage, as under its local volatility, a European option depends on the quotes alone.
func TestAQuotedOptionHasBlacksVegaNearItsOwnQuote(t *testing.T) {
	t.Parallel()
	surface := reference.Surface("local-a.csv")
	surface.Quotes = slices.DeleteFunc(surface.Quotes, func(q market.Quote) bool { return q.Maturity > 1 })
	own := slices.MinFunc(surface.Quotes, func(a, b market.Quote) int {
		return cmp.Compare(math.Hypot(a.Maturity-0.5, math.Log(a.Strike/surface.Market.Spot)+0.05), math.Hypot(b.Maturity-0.5, math.Log(b.Strike/surface.Market.Spot)+0.05))
	})
	option := pricer.European{Type: market.Put, Strike: own.Strike, Maturity: own.Maturity}
	black := surface.Market.Discount(own.Maturity) * market.BlackVega(surface.Market.Forward(own.Maturity), own.Strike, own.Maturity, own.Vol)
	fit := must(LeastSquares{}.Fit(t.Context(), sim.LocalVol{}, surface))
	levered := func(xi float64) Fit {
		f := fit
		f.Model = sim.SLV{V0: 0.04, Kappa: 1.5, Theta: 0.05, Xi: xi, Rho: -0.7, Mixing: 1, Surface: fit.Model.(sim.LocalVol).Surface}
		f.Settings.Fix = sim.ParamsOf(f.Model)
		f.origin = f.originOf(surface.Quotes)
		return f
	}
	for _, c := range []struct {
		name   string
		fit    Fit
		pricer Pricer
	}{
		{"exact", fit, pricer.Analytic{}},
		{"local-vol", fit, pricer.MonteCarlo{Paths: 1 << 16}},
		{"slv", levered(0.38), pricer.MonteCarlo{Steps: 48}},
		{"rough slv", levered(1), pricer.MonteCarlo{Paths: 1 << 17, Steps: 24}},
	} {
		t.Run(c.name, func(t *testing.T) {
			if c.name == "slv" && !*allVegas {
				t.Skip("needs -vegas")
			} else if c.name == "rough slv" {
				testtool.NeedLong(t)
			}
			_, vegas, err := c.fit.Vegas(t.Context(), c.pricer, option)
			if err != nil {
				t.Fatal(err)
			}
			near := sumOf(slices.DeleteFunc(slices.Clone(vegas), func(v QuoteVega) bool {
				return v.Maturity != own.Maturity || math.Abs(math.Log(v.Strike/own.Strike)) > own.Vol*math.Sqrt(own.Maturity)
			}))
			top := vegas[largest(vegas, 1)[0]]
			t.Logf("Black's vega is %.4g; the sum is %.4g, and %.4g near the quote; the largest is %+v", black, sumOf(vegas), near, top)
			if math.Abs(sumOf(vegas)/black-1) > 0.02 || math.Abs(near/black-1) > 0.1 || top.Maturity != own.Maturity || top.Strike != own.Strike {
				t.Fail()
			}
		})
	}
}
