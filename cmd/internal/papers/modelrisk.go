package papers

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// trio is a figure under Heston, Bates and MSV.
type trio [3]float64

// gaps returns how far MSV is from the nearer of the others, and Heston from Bates, in percent.
func (t trio) gaps() (msv, heston float64) {
	nearer := t[0]
	if math.Abs(t[2]-t[1]) < math.Abs(t[2]-t[0]) {
		nearer = t[1]
	}
	return 100 * (t[2]/nearer - 1), 100 * (t[0]/t[1] - 1)
}

// estimates is a simulated trio, and the largest of its standard errors.
type estimates struct {
	trio
	stdErr float64
}

func (e *estimates) set(i int, x pricer.Estimate, scale float64) {
	e.trio[i], e.stdErr = scale*x.Value, max(e.stdErr, scale*x.StdErr)
}

// illiquid is a trade of Date and Islyayev's tables 6 and 7, with their prices.
// One without a barrier is an Asian call with a floating strike.
type illiquid struct {
	spot, barrier, strike, maturity float64
	theirs                          trio
}

var illiquids = []illiquid{
	{7281.18, 7100, 7250, 0.10, trio{83.13, 92.93, 94.66}},
	{7281.18, 7100, 7250, 0.21, trio{117.24, 132.92, 135.96}},
	{7281.18, 7100, 7250, 0.32, trio{131.89, 137.97, 143.25}},
	{7281.18, 7100, 7250, 0.43, trio{141.61, 144.88, 153.09}},
	{7281.18, 7200, 7300, 0.10, trio{53.24, 55.16, 60.75}},
	{7281.18, 7200, 7300, 0.21, trio{60.67, 63.16, 68.46}},
	{7281.18, 7200, 7300, 0.32, trio{67.40, 69.14, 73.65}},
	{7281.18, 7200, 7300, 0.43, trio{73.40, 77.26, 78.96}},
	{5812.06, 5750, 5820, 0.06, trio{40.07, 61.63, 54.88}},
	{5812.06, 5750, 5820, 0.20, trio{53.11, 61.26, 58.66}},
	{5812.06, 5750, 5820, 0.31, trio{55.68, 65.69, 64.78}},
	{5812.06, 5750, 5820, 0.42, trio{57.67, 59.17, 66.69}},
	{maturity: 0.10, theirs: trio{56.04, 60.88, 61.73}},
	{maturity: 0.31, theirs: trio{14.88, 21.56, 20.44}},
	{maturity: 0.42, theirs: trio{84.94, 89.31, 88.41}},
}

// at returns the trade with the same moneyness at another spot.
func (i illiquid) at(spot float64) (name string, product pricer.Product) {
	if i.barrier == 0 {
		// Their average is continuous. So many fixings come within 1% of its price.
		return "asian", pricer.Asian{Maturity: i.maturity, Fixings: 128, Floating: true}
	}
	barrier, strike := i.barrier/i.spot, i.strike/i.spot
	return fmt.Sprintf("down-out %.3f/%.3f", barrier, strike),
		pricer.Barrier{Kind: pricer.DownOut, Barrier: barrier * spot, Strike: strike * spot, Maturity: i.maturity}
}

// modelRisk follows Date and Islyayev's section 4.3: models that are fitted to
// one day's quotes, the first, should agree on other trades and on hedges.
func modelRisk(ctx context.Context, s Setup) ([]Table, error) {
	day := s.Days[0]
	trials, err := holdOuts(s, s.Days[:1])
	if err != nil {
		return nil, err
	}
	fits, fitted, err := compete(ctx, s, Table{Name: "model-risk-fits", Title: "Three models on the first day, tested on a fifth held out"},
		trials, spreadWeights(s.Days[:1], calib.Spread4),
		contender{sim.Heston{}, pricer.Exact}, contender{sim.Bates{}, pricer.Exact}, contender{sim.MSV{}, pricer.Exact})
	if err != nil {
		return nil, err
	}
	models := slices.Concat(fitted...)
	exotics, err := compareIlliquids(ctx, s, day.Market, models)
	if err != nil {
		return nil, err
	}
	hedges, err := compareHedges(ctx, day, models)
	return slices.Concat([]Table{fits}, exotics, []Table{hedges}), err
}

func compareIlliquids(ctx context.Context, s Setup, m market.Market, models []sim.Model) ([]Table, error) {
	prices := Table{
		Name: "model-risk-prices", Title: "Their down-and-out calls (barrier/strike, over the spot) and floating Asian calls; gaps in percent",
		Columns: []string{"trade", "maturity", "heston", "bates", "msv", "stderr", "msv_gap", "their_msv_gap", "heston_gap", "their_heston_gap"},
	}
	greeks := Table{
		Name: "model-risk-greeks", Title: "The shortest of each: delta, and gamma times the spot",
		Columns: []string{"trade", "maturity", "greek", "heston", "bates", "msv", "stderr"},
	}
	last := ""
	for _, trade := range illiquids {
		name, product := trade.at(m.Spot)
		mc := pricer.MonteCarlo{Paths: s.Paths, Seed: s.Seed, Device: s.Device, Greeks: name != last}
		last = name
		var price, delta, gamma estimates
		for i, model := range models {
			r, err := mc.Price(ctx, m, model, product)
			if err != nil {
				return nil, err
			}
			price.set(i, pricer.Estimate{Value: r.Price, StdErr: r.StdErr}, 1)
			if mc.Greeks {
				delta.set(i, r.Greeks.Delta, 1)
				gamma.set(i, r.Greeks.Gamma, m.Spot)
			}
		}
		msv, heston := price.gaps()
		theirMSV, theirHeston := trade.theirs.gaps()
		prices.add(name, trade.maturity, price.trio[0], price.trio[1], price.trio[2], price.stdErr, msv, theirMSV, heston, theirHeston)
		if mc.Greeks {
			greeks.add(name, trade.maturity, "delta", delta.trio[0], delta.trio[1], delta.trio[2], delta.stdErr)
			greeks.add(name, trade.maturity, "gamma", gamma.trio[0], gamma.trio[1], gamma.trio[2], gamma.stdErr)
		}
	}
	return []Table{prices, greeks}, nil
}

// compareHedges sums up their figures 1 to 3, the delta and gamma of a call at each quote.
func compareHedges(ctx context.Context, day market.Surface, models []sim.Model) (Table, error) {
	table := Table{
		Name: "model-risk-hedges", Title: "Calls at the quoted strikes: the largest gaps in delta, and in gamma in percent of Bates's largest",
		Columns: []string{"maturity", "quotes", "msv_delta", "heston_delta", "msv_gamma", "heston_gamma"},
	}
	calls := map[float64][]pricer.European{}
	for _, q := range day.Quotes {
		calls[q.Maturity] = append(calls[q.Maturity], pricer.European{Strike: q.Strike, Maturity: q.Maturity})
	}
	for _, maturity := range slices.Sorted(maps.Keys(calls)) {
		deltas, gammas := make([]trio, len(calls[maturity])), make([]trio, len(calls[maturity]))
		for i, model := range models {
			results, err := pricer.Analytic{Greeks: true}.PriceAll(ctx, day.Market, model, calls[maturity])
			if err != nil {
				return table, err
			}
			for k, r := range results {
				deltas[k][i], gammas[k][i] = r.Greeks.Delta.Value, r.Greeks.Gamma.Value
			}
		}
		msvDelta, hestonDelta, _ := largestGaps(deltas)
		msvGamma, hestonGamma, peak := largestGaps(gammas)
		table.add(maturity, len(deltas), msvDelta, hestonDelta, 100*msvGamma/peak, 100*hestonGamma/peak)
	}
	return table, nil
}

// largestGaps returns the largest distances of MSV from the nearer model and of Heston from Bates, and Bates's largest figure.
func largestGaps(figures []trio) (msv, heston, peak float64) {
	for _, t := range figures {
		msv = max(msv, min(math.Abs(t[2]-t[0]), math.Abs(t[2]-t[1])))
		heston, peak = max(heston, math.Abs(t[0]-t[1])), max(peak, t[1])
	}
	return msv, heston, peak
}
