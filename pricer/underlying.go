package pricer

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/correlation"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/pricer/internal/greeks"
	"github.com/pathwise/pathwise/sim"
)

// underlying is one asset or a basket, validated.
type underlying struct {
	contract.Underlying
	assets      []Asset
	index       contract.Index
	correlation correlation.Matrix // nil for one asset by itself
	byAsset     bool               // whether results list each asset

	warnings []string
	err      error // if not nil, the rest means nothing
}

func oneAsset(m market.Market, model sim.Model) underlying {
	return underlying{
		Underlying: contract.Underlying{Market: m, Assets: 1}, assets: []Asset{{Market: m, Model: model}},
		err: cmp.Or(m.Validate(), sim.Validate(model)),
	}
}

// contract validates what every method takes, and returns the product's contract.
func (u underlying) contract(product Product) (contract.Contract, error) {
	if u.err != nil {
		return contract.Contract{}, u.err
	}
	if !reflect.Indirect(reflect.ValueOf(product)).IsValid() {
		return contract.Contract{}, errors.New("product is nil, must be a product such as pricer.European")
	}
	c, err := product.resolve(u.Underlying)
	if err != nil {
		return contract.Contract{}, fmt.Errorf("%s: %w", c.Name, err)
	}
	if c.Maturity == 0 {
		return c, errExpiresToday
	}
	return c, nil
}

// simulated returns the underlying as the engine takes it, with a scheme for each asset.
func (u underlying) simulated(mc MonteCarlo, maturity float64) (_ engine.Underlying, _ sim.Scheme, _ sim.Pace, err error) {
	basket := &engine.Basket{Correlation: u.correlation, Index: u.index}
	for i, a := range u.assets {
		own := engine.Asset{Name: a.Name, Market: a.Market, Foreign: a.FXVol > 0, Drift: -a.FXRho * a.FXVol}
		if own.Scheme, err = sim.ChooseScheme(a.Model, cmp.Or(a.Scheme, mc.Scheme)); err != nil {
			if u.byAsset {
				err = fmt.Errorf("asset %.40s: %w", a.Name, err)
			}
			return engine.Underlying{}, "", sim.Pace{}, err
		}
		own.Model = a.Model.(sim.Dynamics)
		if own.Pace = own.Model.Pace(own.Scheme, maturity); mc.Greeks || mc.want(i).Parameters {
			own.Pace = greeks.Pace(own.Model, own.Scheme, maturity)
		}
		basket.Assets = append(basket.Assets, own)
	}
	if a := basket.Assets[0]; u.correlation == nil {
		return engine.Underlying{Market: a.Market, Model: a.Model}, a.Scheme, a.Pace, nil
	}
	pace, err := basket.Pace()
	return engine.Underlying{Market: u.Market, Basket: basket}, basket.Schemes(), pace, err
}
