package main

import (
	"context"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// fitToHagan fits SABR to the smiles that Hagan's formula gives a model. SABR has no transform, so
// the calibrator simulates it. Beta is held fixed, as is usual, because Rho makes much the same skew.
func fitToHagan(ctx context.Context, m market.Market, quoted SABR) (calib.Fit, error) {
	surface := market.Surface{Market: m}
	for _, maturity := range []float64{0.5, 1} {
		for _, strike := range []float64{70, 85, 100, 115, 130} {
			vol := quoted.hagan(strike/m.Forward(maturity), maturity)
			surface.Quotes = append(surface.Quotes, market.Quote{Maturity: maturity, Strike: strike, Vol: vol})
		}
	}
	options := calib.Options{Fix: sim.Params{"beta": {quoted.Beta}}}
	return calib.Genetic{Options: options}.Fit(ctx, SABR{}, surface)
}
