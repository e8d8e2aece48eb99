package papers

import (
	"context"
	"math"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// heZhu repeats their section 3: a put struck at 10, on spots from 8 to 12. They
// state no rate, so the prices take 5%, and the errors in volatility none.
func heZhu(ctx context.Context, s Setup) ([]Table, error) {
	model := sim.RegimeHeston{V0: 0.2, Kappa: 2.5, Theta: 0.16, Xi1: 0.3, Xi2: 0.6, Rho: -0.5, Lambda12: 40, Lambda21: 60, Pi: 1}
	table := Table{
		Name: "he-zhu", Title: "He and Zhu's formula: largest errors over spots 8 to 12, and in volatility within one and two deviations",
		Columns: []string{"months", "price_error", "bp_within_1", "bp_within_2", "simulation_error", "stderr"},
	}
	for _, months := range []float64{12.0 / 52, 1, 3, 6} {
		t := months / 12
		put := pricer.European{Type: market.Put, Strike: 10, Maturity: t}
		price := func(method pricer.Method, spot float64) (pricer.Result, error) {
			if m := market.Flat(spot, 0.05, 0); method != pricer.Simulation {
				return pricer.Analytic{Method: method}.Price(ctx, m, model, put)
			}
			return pricer.MonteCarlo{Device: s.Device, Seed: s.Seed, Paths: s.Paths}.Price(ctx, market.Flat(spot, 0.05, 0), model, put)
		}
		gap := func(method pricer.Method, spot float64) (difference, stdErr float64, err error) {
			got, err := price(method, spot)
			if err != nil {
				return 0, 0, err
			}
			want, err := price(pricer.Exact, spot)
			return got.Price - want.Price, got.StdErr, err
		}
		var worst float64
		var worstVol [2]float64
		m, deviation := market.Flat(10, 0, 0), math.Sqrt(model.Regime(0).TotalVariance(t))
		for x := -2.0; x <= 2; x += 0.25 {
			miss, _, err := gap(pricer.Expansion, 10+x)
			if err != nil {
				return nil, err
			}
			bp, err := volError(ctx, pricer.Expansion, m, model, t, m.Forward(t)*math.Exp(x*deviation))
			if err != nil {
				return nil, err
			}
			if worst, worstVol[1] = max(worst, math.Abs(miss)), max(worstVol[1], math.Abs(bp)); math.Abs(x) <= 1 {
				worstVol[0] = max(worstVol[0], math.Abs(bp))
			}
		}
		miss, stdErr, err := gap(pricer.Simulation, 10)
		if err != nil {
			return nil, err
		}
		table.add(months, worst, worstVol[0], worstVol[1], miss, stdErr)
	}
	return []Table{table}, nil
}
