package bench

import (
	"context"
	"math"
	"slices"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// Workload is a whole job on several assets: a trade, and what is asked of its simulation.
type Workload struct {
	Name     string
	Basket   pricer.Basket
	Product  pricer.Product
	Settings pricer.MonteCarlo // without the seed, the precision and the device, which are a [Meter]'s
}

func (w Workload) price(ctx context.Context, mc pricer.MonteCarlo) (pricer.Result, error) {
	return mc.PriceBasket(ctx, w.Basket, w.Product)
}

// Workloads returns two jobs, which docs/performance.md describes in full.
//
// "worst-of" is a three-year autocallable on three assets under local volatility, with
// a daily barrier. It is priced to a standard error of a basis point of its notional.
//
// "best-of" is a Bermudan call on five Heston assets, with 25,000 paths of 252 QE steps and all
// Greeks. It is modelled on the public description of STAC-A2, but it is not that benchmark.
func Workloads() []Workload { return []Workload{worstOf(), bestOf()} }

func worstOf() Workload {
	const years = 3
	basket := pricer.Basket{On: pricer.Worst, Correlation: [][]float64{{1, 0.7, 0.5}, {0.7, 1, 0.6}, {0.5, 0.6, 1}}}
	for _, a := range []struct{ scale, yield float64 }{{0.9, 0.01}, {1.1, 0.02}, {1.3, 0.03}} {
		basket.Assets = append(basket.Assets, pricer.Asset{Market: market.Flat(spot, rate, a.yield), Model: scaledLocalVol(a.scale)})
	}
	note := pricer.Autocallable{
		Maturity: years, Fixings: 4 * years, Trigger: []float64{1}, Coupon: 0.025, CouponBarrier: []float64{0.7}, Memory: true,
		Strike: 1, Barrier: 0.6, Protection: pricer.OnDates,
	}
	for day := range years * days {
		note.Monitoring = append(note.Monitoring, float64(day+1)/days)
	}
	return Workload{"worst-of", basket, note, pricer.MonteCarlo{Tolerance: 1e-4}}
}

// scaledLocalVol returns the standard surface with all its volatilities multiplied.
func scaledLocalVol(scale float64) sim.LocalVol {
	surface := slices.Clone(Standard(sim.LocalVol{}).Model.(sim.LocalVol).Surface)
	shift := float64(float32(math.Log(scale))) // rounded, for the same bits on every architecture
	for i := range surface {
		smile := &surface[i]
		smile.Width, smile.LogVol = smile.Width*scale, slices.Clone(smile.LogVol)
		for k := range smile.LogVol {
			smile.LogVol[k] += shift
		}
	}
	return sim.LocalVol{Surface: surface}
}

func bestOf() Workload {
	basket := pricer.Basket{On: pricer.Max, Correlation: pricer.EqualCorrelation(5, 0.5)}
	for _, model := range []sim.Heston{
		{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.7},
		{V0: 0.05, Kappa: 2, Theta: 0.06, Xi: 0.4, Rho: -0.6},
		{V0: 0.06, Kappa: 1, Theta: 0.05, Xi: 0.3, Rho: -0.5},
		{V0: 0.03, Kappa: 2.5, Theta: 0.05, Xi: 0.5, Rho: -0.7},
		{V0: 0.07, Kappa: 1.5, Theta: 0.06, Xi: 0.4, Rho: -0.4},
	} {
		// The yield is above the rate, so that early exercise is worth something.
		basket.Assets = append(basket.Assets, pricer.Asset{Market: market.Flat(spot, rate, 0.1), Model: model})
	}
	call := pricer.American{Strike: spot, Maturity: 1, Exercises: 12}
	return Workload{"best-of", basket, call, pricer.MonteCarlo{Paths: 25_000, Steps: days, Scheme: sim.QE, Greeks: true}}
}
