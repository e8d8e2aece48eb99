package conformance

import (
	"context"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/capture"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// Models returns every built-in model, with parameters that reach its awkward
// branches: variances that go negative, and several jumps in a step. A new model goes
// last, because the trades, and so the pinned hashes, depend on the places in this list.
func Models() []sim.Model {
	return []sim.Model{
		sim.BlackScholes{Sigma: 0.3},
		sim.Merton{Sigma: 0.2, Lambda: 2, MuJ: -0.1, SigmaJ: 0.15},
		sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.05, Xi: 1, Rho: -0.7},
		sim.Bates{V0: 0.04, Kappa: 1.5, Theta: 0.05, Xi: 1, Rho: -0.7, Lambda: 1, MuJ: -0.1, SigmaJ: 0.15},
		sim.SVJJ{V0: 0.04, Kappa: 1.5, Theta: 0.05, Xi: 1, Rho: -0.7, Lambda: 1, MuJ: -0.1, SigmaJ: 0.15, MuV: 0.1, RhoJ: -0.5},
		sim.Fractional{V0: 0.04, Kappa: 1.5, Theta: 0.05, Xi: 2, Rho: -0.7, Lambda: 1, MuJ: -0.1, SigmaJ: 0.15, Hurst: 0.6, Epsilon: 1e-3},
		sim.TDHeston{V0: 0.04, Kappa: 1.5, Theta: sim.Piecewise{0.05, 0.1}, Xi: sim.Piecewise{1, 0}, Rho: sim.Piecewise{-0.7}, Times: sim.Times{0.2}},
		sim.RegimeHeston{V0: 0.04, Kappa: 1.5, Theta: 0.05, Xi1: 0.2, Xi2: 1, Rho: -0.7, Lambda12: 2, Lambda21: 3, Pi: 0.6},
		sim.MSV{Sigma0: 0.15, Sigma1: 0.1, Sigma2: 0.18, Lambda: 1.2, K: 0.5},
		sim.CEV{Nu: sim.Piecewise{0.9, 0.5}, Beta: sim.Piecewise{-1, 0.5}, Times: sim.Times{0.2}},
		sim.CEVJump{Nu: sim.Piecewise{0.3}, Beta: sim.Piecewise{0.5}, Lambda: 1, MuJ: -0.1, SigmaJ: 0.15},
		sim.Kou{Sigma: 0.2, Lambda: 2, P: 0.3, Eta1: 12, Eta2: 7},
		sim.RoughBergomi{Xi0: sim.Piecewise{0.04, 0.09}, Eta: 1.9, Hurst: 0.1, Rho: -0.9, Times: sim.Times{0.2}},
		sim.LocalVol{Shift: 0.01, Surface: skewed},
		sim.SLV{V0: 0.04, Kappa: 1.5, Theta: 0.05, Xi: 1, Rho: -0.7, Mixing: 0.9, Surface: skewed},
	}
}

var skewed = sim.LocalSurface{
	{Maturity: 0.2, Width: 0.09, X: []float64{-0.3, 0, 0.1}, LogVol: []float64{-0.5, -1.6, -2}},
	{Maturity: 0.4, Width: 0.14, X: []float64{-0.5, -0.1, 0.2, 0.3}, LogVol: []float64{-0.7, -1.4, -2, -1.8}},
}

// Products returns trades on a spot of 100 that between them use every way in which a payoff sees a path.
func Products() []pricer.Product {
	return []pricer.Product{
		pricer.European{Type: market.Put, Strike: 100, Maturity: 0.5},
		pricer.Asian{Strike: 100, Maturity: 0.5, Fixings: 3},
		pricer.Asian{Maturity: 0.5, Fixings: 3, Geometric: true, Floating: true},
		pricer.Barrier{Strike: 100, Maturity: 0.5, Barrier: 120, Kind: pricer.UpIn, Monitoring: 4},
		pricer.Barrier{Strike: 100, Maturity: 0.5, Barrier: 90, Kind: pricer.DownOut},
	}
}

// sideProducts have formulas of their own but share the others' way through a
// model, so two models are enough for them.
func sideProducts() []pricer.Product {
	return []pricer.Product{
		pricer.Digital{Strike: 100, Maturity: 0.5},
		pricer.Lookback{Type: market.Put, Strike: 100, Maturity: 0.5, Monitoring: 4},
		pricer.Lookback{Maturity: 0.5, Floating: true},
		pricer.ForwardStart{Start: 0.2, Moneyness: 1, Maturity: 0.5},
		pricer.VarianceSwap{Maturity: 0.5, Fixings: 3, Elapsed: 0.1, Past: []float64{103, 98}},
		pricer.DoubleBarrier{Strike: 100, Maturity: 0.5, Lower: 88, Upper: 115, Rebate: 2},
		pricer.Cliquet{Maturity: 0.5, Fixings: 3, LocalCap: new(0.05), GlobalFloor: new(-0.1), Reset: 98},
		pricer.Autocallable{Maturity: 0.5, Fixings: 3, Trigger: []float64{110, 105, 100}, Coupon: 0.02, Memory: true, Strike: 100, Barrier: 85},
		scriptProduct(),
	}
}

// trade is a model, one of its schemes and a product.
type trade struct {
	model   sim.Model
	scheme  sim.Scheme
	product pricer.Product
}

// trades pairs every product with each model's best scheme, and one product,
// in turn, with each other scheme that is a kernel.
func trades() (all []trade) {
	products := Products()
	for _, model := range Models() {
		for i, scheme := range model.Info().Schemes {
			switch {
			case i == 0:
				for _, product := range products {
					all = append(all, trade{model, scheme, product})
				}
			case !model.(sim.Dynamics).Pace(scheme, 1).Native:
				all = append(all, trade{model, scheme, products[len(all)%len(products)]})
			}
		}
	}
	for _, model := range Models()[2:4] { // Heston and Bates
		for _, product := range sideProducts() {
			all = append(all, trade{model, model.Info().Schemes[0], product})
		}
	}
	return all
}

// windowTrades look up in tables what each of their dates is for.
func windowTrades() []trade {
	window, lognormal := &pricer.Window{From: 0.1, To: 0.4}, Models()[0]
	return []trade{
		{lognormal, sim.Exact, pricer.Touch{Maturity: 0.5, Upper: 115, Window: window}},
		{lognormal, sim.Exact, pricer.Autocallable{
			Maturity: 0.5, Fixings: 3, Initial: 101, Trigger: []float64{1.05}, FirstCall: 0.3, Coupons: []float64{0.01, 0.02, 0.03}, Memory: true,
			Strike: 1, Barrier: 0.85, Protection: pricer.OnDates, Monitoring: []float64{0.05, 0.2, 0.3}, Window: window,
		}},
	}
}

// checkPrices takes every other trade and the precisions in turn, since a GPU compiles each kernel anew.
// Every model and every product is still checked, and each model in both precisions.
func checkPrices(ctx context.Context, d device.Device) error {
	var some []trade
	for i, t := range trades() {
		if i%2 == 0 || t.scheme != t.model.Info().Schemes[0] {
			some = append(some, t)
		}
	}
	for i, t := range append(some, windowTrades()...) {
		mc := pricer.MonteCarlo{Paths: 300, Steps: 7, Seed: 3, Scheme: t.scheme, Precision: precisions[i%len(precisions)]}
		if err := samePrice(ctx, d, mc, t.model, t.product); err != nil {
			return fmt.Errorf("%s (%s), %T in %v precision: %w", t.model.Info().Name, t.scheme, t.product, mc.Precision, err)
		}
	}
	return nil
}

func samePrice(ctx context.Context, d device.Device, mc pricer.MonteCarlo, model sim.Model, product pricer.Product) error {
	var results [2][]float64
	for i, d := range []device.Device{d, portable()} {
		mc.Device = d
		result, err := mc.Price(ctx, market.Flat(100, 0.05, 0.02), model, product)
		if err != nil {
			return err
		}
		results[i] = []float64{result.Price, result.StdErr}
	}
	return sameBits("price and standard error", results[0], results[1])
}

// checkCalibration compares what the genetic algorithm's batches give, and so its fit.
func checkCalibration(ctx context.Context, d device.Device) error {
	surface := market.Surface{Market: market.Flat(100, 0.03, 0.01)}
	for _, maturity := range []float64{0.2, 1} {
		for strike := 80.0; strike <= 120; strike += 8 {
			vol := 0.2 - 0.1*math.Log(strike/100)/math.Sqrt(maturity)
			surface.Quotes = append(surface.Quotes, market.Quote{Maturity: maturity, Strike: strike, Vol: vol})
		}
	}
	compared := capture.Device{Device: d, Seen: func(batch *kernels.Batch) error { return sameOutputs(ctx, d, "fitness", batch) }}
	for _, model := range Models() {
		if model, ok := model.(sim.Transform); ok {
			if _, err := (calib.Genetic{Population: 8, Generations: 1, NoPolish: true, Options: calib.Options{Device: compared}}).Fit(ctx, model, surface); err != nil {
				return fmt.Errorf("%s: %w", model.Info().Name, err)
			}
		}
	}
	return nil
}
