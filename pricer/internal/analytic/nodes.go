package analytic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

// ByNodes adds the derivatives of an exact price under a local volatility by the nodes of its surface.
func ByNodes(m market.Market, model sim.Model, c contract.Contract, byNodes []float64) error {
	option, err := Pricer{Method: vanilla.Exact}.strip(model, c)
	if err != nil {
		return err
	}
	u, err := option.underlying(newScenario(m, model))
	if err != nil || option.strikes[0] <= u.escrow {
		return err
	}
	local, _ := vanilla.LocalVolOf(model)
	surface, strike := vanilla.SurfaceOf(local), (option.strikes[0]-u.escrow)/u.forward
	if !option.digital {
		floats.AddScaled(byNodes, u.discount*u.forward, surface.PriceGradients(local.Shift, option.maturity, []float64{strike})[0])
		return nil
	}
	// A digital call is minus the derivative of a call by its strike.
	step := surface.Width(option.maturity) / 50
	strikes := []float64{strike * math.Exp(-step), strike * math.Exp(step)}
	spread := surface.PriceGradients(local.Shift, option.maturity, strikes)
	floats.Sub(spread[0], spread[1])
	floats.AddScaled(byNodes, option.types[0].Sign()*u.discount/(strikes[1]-strikes[0]), spread[0])
	return nil
}
