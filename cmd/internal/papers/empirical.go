package papers

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/evidence"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// The papers' empirical studies all minimise errors in price. So do these, on the user's quotes.

// heldOut is the share of a day's quotes that Date and Islyayev keep from the fit.
const heldOut = 0.2

type contender struct {
	model  sim.Model
	method pricer.Method
}

// trial is quotes to fit, and others on which to test the fit.
type trial struct{ fitted, unseen market.Surface }

func holdOuts(s Setup, days []market.Surface) (trials []trial, err error) {
	for _, day := range days {
		var t trial
		if t.fitted, t.unseen, err = evidence.Split(day, heldOut, s.Seed); err != nil {
			return nil, err
		}
		trials = append(trials, t)
	}
	return trials, nil
}

// nextDays tests each day's fit on the day after, or with a single day on a hold-out.
func nextDays(s Setup, days []market.Surface) (trials []trial, tested string, err error) {
	for i := 1; i < len(days); i++ {
		trials = append(trials, trial{days[i-1], days[i]})
	}
	if len(trials) > 0 {
		return trials, "on the next day", nil
	}
	trials, err = holdOuts(s, days)
	return trials, "on a fifth held out", err
}

// spreadWeights returns the weights, or equal ones if a quote has no spread.
func spreadWeights(days []market.Surface, weights calib.Weights) calib.Weights {
	for _, day := range days {
		if slices.ContainsFunc(day.Quotes, func(q market.Quote) bool { return !evidence.TwoSided(q) }) {
			return calib.Equal
		}
	}
	return weights
}

// compete fits each contender in every trial, and returns the mean errors and all the fitted models.
func compete(ctx context.Context, s Setup, table Table, trials []trial, weights calib.Weights, contenders ...contender) (Table, [][]sim.Model, error) {
	table.Title += fmt.Sprintf("; %s weights, means over %s", weights, words.Counted(len(trials), "fit"))
	table.Columns = []string{"model", "method", "aare_in", "rmse_in", "aare_out", "rmse_out", "rmse_formula", "seconds", "weighted_sum"}
	models := make([][]sim.Model, len(contenders))
	for i, c := range contenders {
		options := calib.Options{Seed: s.Seed, Device: s.Device, Objective: calib.Price, Weights: weights, Method: c.method}
		var means [6]float64
		weightedSum := 0.0 // NaN, which leaves its cell empty, without spreads
		for _, t := range trials {
			fit, err := calib.Genetic{Options: options}.Fit(ctx, c.model, t.fitted)
			if err != nil {
				return table, nil, err
			}
			out, err := evidence.Test(ctx, fit.Model, t.unseen)
			if err != nil {
				return table, nil, err
			}
			fitted, err := evidence.Test(ctx, fit.Model, t.fitted)
			if err != nil {
				return table, nil, err
			}
			weightedSum += *cmp.Or(fitted.WeightedSum, new(math.NaN())) / float64(len(trials))
			in, own := fit.Errors, cmp.Or(fit.Approximate, &fit.Errors)
			for k, x := range []float64{in.AARE, in.RMSEPrice, out.Errors.AARE, out.Errors.RMSEPrice, own.RMSEPrice, fit.Elapsed.Seconds()} {
				means[k] += x / float64(len(trials))
			}
			models[i] = append(models[i], fit.Model)
		}
		table.add(c.model.Info().Name, string(c.method), means[0], means[1], means[2], means[3], means[4], means[5], weightedSum)
	}
	return table, models, nil
}

// dateIslyayev sets MSV against Heston and Bates, in error and in time.
func dateIslyayev(ctx context.Context, s Setup) ([]Table, error) {
	trials, err := holdOuts(s, s.Days)
	if err != nil {
		return nil, err
	}
	table, _, err := compete(ctx, s, Table{Name: "date-islyayev", Title: "MSV against Heston and Bates, tested on a fifth held out"},
		trials, spreadWeights(s.Days, calib.Spread4),
		contender{sim.MSV{}, pricer.Expansion}, contender{sim.MSV{}, pricer.Exact},
		contender{sim.Heston{}, pricer.Exact}, contender{sim.Bates{}, pricer.Exact})
	return []Table{table}, err
}

// regimes sets regime switching against Heston on He and Zhu's options: within 10%
// of the money, and under a month or else of the first maturity.
func regimes(ctx context.Context, s Setup) ([]Table, error) {
	var days []market.Surface
	for _, day := range s.Days {
		longest := max(31.0/365, slices.MinFunc(day.Quotes, func(a, b market.Quote) int { return cmp.Compare(a.Maturity, b.Maturity) }).Maturity)
		day.Quotes = slices.DeleteFunc(slices.Clone(day.Quotes), func(q market.Quote) bool {
			moneyness := day.Market.Spot / q.Strike
			return q.Maturity > longest || moneyness < 0.9 || moneyness > 1.1
		})
		if len(day.Quotes) >= 3 {
			days = append(days, day)
		}
	}
	if len(days) == 0 {
		return []Table{{Name: "regimes", Title: "Regime switching against Heston: no day has three short options near the money"}}, nil
	}
	trials, tested, err := nextDays(s, days)
	if err != nil {
		return nil, err
	}
	table, _, err := compete(ctx, s, Table{Name: "regimes", Title: "Regime switching against Heston on short options, tested " + tested},
		trials, calib.Equal,
		contender{sim.RegimeHeston{}, pricer.Expansion}, contender{sim.RegimeHeston{}, pricer.Exact}, contender{sim.Heston{}, pricer.Exact})
	return []Table{table}, err
}

// stability follows Pospisil and Sobotka's section 3.3: how far each day's fit lies from the last.
// The weights of 1/spread^2 are an inference from the sums of their Table 6, which suit that power better than the first.
func stability(ctx context.Context, s Setup) ([]Table, error) {
	trials, tested, err := nextDays(s, s.Days)
	if err != nil {
		return nil, err
	}
	weights := spreadWeights(s.Days, calib.Spread2)
	fits, models, err := compete(ctx, s, Table{Name: "fractional", Title: "The fractional model against Heston and Bates, tested " + tested},
		trials, weights,
		contender{sim.Heston{}, pricer.Exact}, contender{sim.Bates{}, pricer.Exact}, contender{sim.Fractional{}, pricer.Exact})
	if weights == calib.Spread2 {
		fits.Title += "; that the paper has these weights is an inference from its Table 6"
	}
	if err != nil || len(trials) < 2 {
		return []Table{fits}, err
	}
	drifts := Table{Name: "stability", Title: "Their parameters over the days", Columns: []string{"model", "parameter", "mean", "deviation", "daily_change"}}
	for _, days := range models {
		for _, d := range evidence.Stability(days) {
			drifts.add(days[0].Info().Name, d.Name, d.Mean, d.Deviation, d.Change)
		}
	}
	return []Table{fits, drifts}, nil
}
