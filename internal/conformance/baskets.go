package conformance

import (
	"context"
	"fmt"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
)

// basketNumbers returns all that a device finds for two trades, which between them use most of what a basket adds to a kernel.
// Controls add several kernels for a GPU to compile, and little that is new but the host's arithmetic.
func basketNumbers(ctx context.Context, d device.Device, controls bool) (all []float64, _ error) {
	models, paying := Models(), market.Flat(95, 0.05, 0)
	paying.Dividends = []market.Dividend{{Time: 0.2, Cash: 2}, {Time: 0.4, Share: 0.01}}
	lognormal := pricer.Asset{Market: paying, Model: models[0]}
	bates := pricer.Asset{Market: market.Flat(100, 0.02, 0.01), Model: models[3], FXVol: 0.1, FXRho: -0.3}
	local := pricer.Asset{Market: market.Flat(101.3, 0.05, 0.02), Model: models[13]}
	for _, t := range []struct {
		mc      pricer.MonteCarlo
		basket  pricer.Basket
		product pricer.Product
	}{
		{ // Its matrix needs repair.
			pricer.MonteCarlo{Sampler: pricer.Sobol, Steps: 5, Precision: kernels.Single},
			pricer.Basket{Assets: []pricer.Asset{lognormal, bates, local}, Correlation: [][]float64{{1, 0.9, 0.3}, {0.9, 1, 0.8}, {0.3, 0.8, 1}}, On: pricer.Worst},
			pricer.Barrier{Type: market.Put, Strike: 1, Maturity: 0.5, Barrier: 0.8, Kind: pricer.DownIn},
		},
		{
			pricer.MonteCarlo{Greeks: true, Control: controls},
			pricer.Basket{
				Assets: []pricer.Asset{lognormal, {Market: local.Market, Model: models[0]}}, Correlation: pricer.EqualCorrelation(2, 0.4),
				On: pricer.Sum, Weights: []float64{1.1, -0.9},
			},
			pricer.Asian{Strike: 10, Maturity: 0.5, Fixings: 3},
		},
	} {
		t.mc.Device, t.mc.Seed, t.mc.Paths = d, 3, 700
		r, err := t.mc.PriceBasket(ctx, t.basket, t.product)
		if err != nil {
			return nil, fmt.Errorf("on the %s: %w", t.basket.On, err)
		}
		all = append(all, numbersOf(r)...)
	}
	return all, nil
}

func checkBaskets(ctx context.Context, d device.Device) error {
	got, err := basketNumbers(ctx, d, false)
	if err != nil {
		return err
	}
	want, err := basketNumbers(ctx, portable(), false)
	if err != nil {
		return err
	}
	return sameBits("prices and Greeks", got, want)
}
