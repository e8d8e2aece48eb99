package papers

import (
	"context"
	"math"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// thesisModels are the three of Poklewski-Koziell's section 4.3, as far as its figures are legible.
var thesisModels = []sim.Model{
	sim.Heston{V0: 0.04, Kappa: 1, Theta: 0.04, Xi: 0.2, Rho: -0.3},
	sim.Bates{V0: 0.04, Kappa: 1, Theta: 0.04, Xi: 0.2, Rho: -0.3, Lambda: 0.11, MuJ: -0.139083371509885, SigmaJ: 0.15},
	sim.SVJJ{V0: 0.008, Kappa: 3.5, Theta: 0.008, Xi: 0.2, Rho: -0.8, Lambda: 0.5, MuJ: -0.09, SigmaJ: 0.01, MuV: 0.05, RhoJ: -0.4},
}

// schemes sets bias against time: on a case of Lord, Koekkoek and van Dijk's that
// tells the schemes apart, and on the thesis's models. It prices puts, which have
// the calls' bias and less noise.
func schemes(ctx context.Context, s Setup) ([]Table, error) {
	columns := []string{"model", "scheme", "steps", "bias", "stderr", "seconds"}
	hard := Table{Name: "schemes", Title: "Heston with v0 = theta = 0.09, kappa = 2, xi = 1, rho = -0.3, at the money over five years", Columns: columns}
	mild := Table{Name: "schemes-thesis", Title: "The thesis's three models, at the money over one year", Columns: columns}
	measure := func(table *Table, model sim.Model, maturity float64, scheme sim.Scheme, counts ...int) error {
		m, put := market.Flat(100, 0.05, 0), pricer.European{Type: market.Put, Strike: 100, Maturity: maturity}
		want, err := pricer.Analytic{}.Price(ctx, m, model, put)
		if scheme == sim.Exact {
			counts = []int{1}
		}
		for i := 0; i < len(counts) && err == nil; i++ {
			mc := pricer.MonteCarlo{Scheme: scheme, Steps: counts[i], Paths: 2, Device: s.Device, Seed: s.Seed}
			var got pricer.Result
			if _, err = mc.Price(ctx, m, model, put); err == nil { // compiles the kernel
				mc.Paths = s.Paths
				got, err = mc.Price(ctx, m, model, put)
			}
			table.add(model.Info().Name, string(scheme), got.Steps, got.Price-want.Price, got.StdErr, got.Elapsed.Seconds())
		}
		return err
	}
	lord := sim.Heston{V0: 0.09, Kappa: 2, Theta: 0.09, Xi: 1, Rho: -0.3}
	for _, scheme := range lord.Info().Schemes {
		if err := measure(&hard, lord, 5, scheme, 25, 100, 400); err != nil {
			return nil, err
		}
	}
	for _, model := range thesisModels {
		for _, scheme := range []sim.Scheme{sim.Euler, sim.QE, sim.Exact} {
			if err := measure(&mild, model, 1, scheme, 50); err != nil {
				return nil, err
			}
		}
	}
	return []Table{hard, mild}, nil
}

// fourierMethods prices 25 strikes of one maturity by each method, against the contour quadrature.
func fourierMethods(ctx context.Context, _ Setup) ([]Table, error) {
	table := Table{
		Name: "fourier", Title: "Calls struck from 64 to 136 on a spot of 100, over one year: largest error against quad, and time for all 25",
		Columns: []string{"model", "method", "error", "microseconds"},
	}
	var calls []pricer.European
	for strike := 64.0; strike <= 136; strike += 3 {
		calls = append(calls, pricer.European{Strike: strike, Maturity: 1})
	}
	for _, model := range thesisModels {
		var want []pricer.Result
		for _, method := range []pricer.Method{pricer.Quadrature, pricer.FFT, pricer.FFTOTM, pricer.COS} {
			var got []pricer.Result
			elapsed, err := fastest(func() (err error) {
				got, err = pricer.Analytic{Method: method}.PriceAll(ctx, market.Flat(100, 0.05, 0), model, calls)
				return err
			})
			if err != nil {
				return nil, err
			}
			worst := 0.0
			if want == nil {
				want, worst = got, math.NaN()
			}
			for i := range got {
				worst = max(worst, math.Abs(got[i].Price-want[i].Price))
			}
			table.add(model.Info().Name, string(method), worst, 1e6*elapsed.Seconds())
		}
	}
	return []Table{table}, nil
}
