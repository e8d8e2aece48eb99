package papers

import (
	"cmp"
	"context"
	"math"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// syntheticSurface returns a model's own volatilities at 16 quarterly maturities and 25 strikes from 70 to 130.
func syntheticSurface(ctx context.Context, model sim.Model) (market.Surface, error) {
	surface := market.Surface{Market: market.Flat(100, 0.05, 0)}
	for quarter := 1.0; quarter <= 16; quarter++ {
		for strike := 70.0; strike <= 130; strike += 2.5 {
			q := market.Quote{Maturity: quarter / 4, Strike: strike, Vol: 0.2}
			if strike < surface.Market.Forward(q.Maturity) {
				q.Type = market.Put
			}
			surface.Quotes = append(surface.Quotes, q)
		}
	}
	points, err := calib.Compare(ctx, model, surface)
	for i, p := range points {
		surface.Quotes[i].Vol = p.ModelVol
	}
	return surface, err
}

// optimizers repeats the thesis's section 4.3: each optimiser must find known parameters with no starting guess.
func optimizers(ctx context.Context, s Setup) ([]Table, error) {
	table := Table{
		Name: "optimizers", Title: "Recovering known parameters from 400 quotes: seeds that get every one within 1%, the worst fit, and the mean time",
		Columns: []string{"model", "optimizer", "seeds", "recovered", "worst_bp", "seconds"},
	}
	for _, model := range thesisModels {
		surface, err := syntheticSurface(ctx, model)
		if err != nil {
			return nil, err
		}
		for _, o := range []struct {
			name string
			with func(calib.Options) calib.Optimizer
		}{
			{"ga", func(o calib.Options) calib.Optimizer { return calib.Genetic{Options: o} }},
			{"asa", func(o calib.Options) calib.Optimizer { return calib.Annealing{Options: o, Adaptive: true} }},
			{"sa", func(o calib.Options) calib.Optimizer { return calib.Annealing{Options: o} }},
			{"lsq", func(o calib.Options) calib.Optimizer { return calib.LeastSquares{Options: o} }},
		} {
			seeds, recovered, worst, seconds := cmp.Or(s.Seeds, 2), 0, 0.0, 0.0
			for i := range seeds {
				fit, err := o.with(calib.Options{Seed: s.Seed + uint64(i), Device: s.Device}).Fit(ctx, model, surface)
				if err != nil {
					return nil, err
				}
				if largestChange(sim.Values(model), sim.Values(fit.Model)) <= 0.01 {
					recovered++
				}
				worst, seconds = max(worst, fit.Errors.RMSEVol/basisPoint), seconds+fit.Elapsed.Seconds()
			}
			table.add(model.Info().Name, o.name, seeds, recovered, worst, seconds/float64(seeds))
		}
	}
	return []Table{table}, nil
}

func largestChange(from, to []float64) (share float64) {
	for i := range from {
		share = max(share, math.Abs(to[i]/from[i]-1))
	}
	return share
}
