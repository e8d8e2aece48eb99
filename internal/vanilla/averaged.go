package vanilla

import (
	"context"
	"fmt"
	"math"
	"reflect"

	"github.com/pathwise/pathwise/internal/solver"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/expansion"
	"github.com/pathwise/pathwise/sim"
)

// averaged prices CEV with its parameters averaged over time, which is exact for a
// constant beta. Otherwise a rough solution of the forward equation says whether it holds.
func averaged(ctx context.Context, model sim.Model, s Smile) ([]float64, []string, error) {
	const tolerance, roughness = 12e-4, 2e-5 // in volatility, and in price
	cev := reflect.Indirect(reflect.ValueOf(model)).Interface().(sim.CEV)
	constant := expansion.Averaged(cev, s.Maturity)
	prices, warnings, err := solver.Prices(ctx, constant, s.Maturity, s.Strikes)
	if err != nil || len(cev.Beta) < 2 {
		return prices, warnings, err
	}
	rough, err := solver.Rough(ctx, cev, []float64{s.Maturity}, [][]float64{s.Strikes})
	if err != nil {
		return nil, nil, err
	}
	for i, strike := range s.Strikes {
		vega := market.BlackVega(1, strike, s.Maturity, constant.Nu.At(0))
		if math.Abs(prices[i]-rough[0][i]) > tolerance*vega+roughness {
			return prices, append(warnings, fmt.Sprintf(
				"averaging does not hold at %.3g of the forward, because beta changes too much; use the method exact", strike)), nil
		}
	}
	return prices, warnings, nil
}
