package pricer

import (
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// Check returns the error that [MonteCarlo.Price] has for its inputs, if any. It simulates nothing.
func (mc MonteCarlo) Check(m market.Market, model sim.Model, product Product) error {
	return mc.checkTrade(oneAsset(m, model), product)
}

func (mc MonteCarlo) checkTrade(u underlying, product Product) error {
	if err := mc.check(mc.fewestPaths()); err != nil {
		return err
	}
	_, err := mc.resolve(u, product)
	return unlessExpiring(err)
}

// CheckSimulate returns the error that [MonteCarlo.Simulate] has for its inputs, if any. It simulates nothing.
func (mc MonteCarlo) CheckSimulate(m market.Market, model sim.Model, dates []float64) error {
	_, err := mc.resolvePaths(oneAsset(m, model), dates)
	return err
}

// Check returns the error that [Analytic.Price] has for its inputs, if any: among
// others, that the method has no formula for this model and product. It prices nothing.
func (a Analytic) Check(m market.Market, model sim.Model, product Product) error {
	c, err := oneAsset(m, model).contract(product)
	if err != nil {
		return unlessExpiring(err)
	}
	return a.pricer().Check(m, model, c)
}
