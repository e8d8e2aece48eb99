package sweep

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// A setting gives a case dividends, or puts it on a basket whose index is at the case's spot.
// It says in t.known what follows for the basket from the exact numbers of the case's one asset.
var settings = map[string]func(*trade){
	"dividends": func(t *trade) { t.dividends = t.drawDividends() },
	"twins":     (*trade).twins,
	"geometric": (*trade).geometric,
	"exchange":  (*trade).exchange,
	"beside":    (*trade).beside,
	"mixed":     (*trade).mixed,
}

// drawSetting is draw for a case with a setting.
func drawSetting(index int, work float64) *trade {
	setting := anyKey(&trade{Rand: rand.New(rand.NewPCG(0, uint64(index)))}, settings)
	for attempt := uint64(1 << 32); ; attempt++ {
		t := drawAny(rand.New(rand.NewPCG(attempt, uint64(index))), index%3 == 2)
		t.index, t.setting = index, setting
		// Exercise policies on other states fall short by other amounts.
		if settings[setting](t); (t.basket == nil || t.product != "american") && t.Float64()*t.cost() < work {
			return t
		}
	}
}

// drawDividends may put one on a fixing, on the maturity and after it.
func (t *trade) drawDividends() (list []market.Dividend) {
	for _, share := range []float64{t.pick(0.25, t.between(0.05, 0.4)), t.pick(0.5, 1, t.between(0.5, 1.5))} {
		size := min(t.vol*math.Sqrt(t.maturity), 0.5) * t.or(t.between(0.02, 0.2), 0.6)
		list = append(list, oneOf(t, market.Dividend{Time: share * t.maturity, Cash: short(size * t.spot)}, market.Dividend{Time: share * t.maturity, Share: short(size)}))
	}
	return list
}

func (t *trade) lognormalAsset(vol float64) pricer.Asset {
	return pricer.Asset{Market: market.Flat(t.spot, t.rate, t.dividend), Model: sim.BlackScholes{Sigma: vol}}
}

// shares returns positive weights that add up to 1.
func (t *trade) shares(n int) []float64 {
	return map[int][]float64{2: oneOf(t, []float64{0.5, 0.5}, []float64{0.25, 0.75}), 3: {0.5, 0.125, 0.375}}[n]
}

// correlations come from one factor, so they are valid.
func (t *trade) correlations(n int) [][]float64 {
	matrix, loadings := pricer.EqualCorrelation(n, 0), make([]float64, n)
	for i := range matrix {
		loadings[i] = t.or(t.between(-0.5, 0.95), 1, -1, 0)
		for j := range i {
			matrix[i][j], matrix[j][i] = loadings[i]*loadings[j], loadings[i]*loadings[j]
		}
	}
	return matrix
}

func ofAsset(name string, asset int) string { return fmt.Sprintf("%s of %d", name, asset+1) }

// keep copies some numbers, as far as they are known.
func (n numbers) keep(names ...string) numbers {
	kept := maps.Clone(n)
	maps.DeleteFunc(kept, func(name string, _ pricer.Estimate) bool { return !slices.Contains(names, name) })
	return kept
}

// share gives each asset its weight's share of a first derivative.
func (n numbers) share(one numbers, name string, weights []float64) {
	for i, w := range weights {
		if e, ok := one[name]; ok {
			n[ofAsset(name, i)] = pricer.Estimate{Value: w * e.Value, StdErr: e.StdErr}
		}
	}
}

// twins are identical at a correlation of 1, so any index of them is the one asset.
func (t *trade) twins() {
	n := oneOf(t, 2, 2, 3)
	t.model = sim.BlackScholes{Sigma: t.vol}
	t.basket = &pricer.Basket{
		Assets: slices.Repeat([]pricer.Asset{t.lognormalAsset(t.vol)}, n), Correlation: pricer.EqualCorrelation(n, 1),
		On: oneOf(t, pricer.Min, pricer.Max, pricer.Sum),
	}
	if t.basket.On == pricer.Sum {
		t.basket.Weights = t.shares(n)
	} else {
		t.extreme = true // the index has a kink at today's spots
	}
	t.known = func(one numbers) numbers {
		all := one.keep(price, "theta", "rate")
		all.share(one, "delta", t.basket.Weights)
		all.share(one, "by sigma", t.basket.Weights)
		return all
	}
}

// geometric draws lognormal assets whose geometric index has the case's volatility. One may be a quanto.
func (t *trade) geometric() {
	n := oneOf(t, 2, 3)
	b := &pricer.Basket{Correlation: t.correlations(n), On: pricer.Geometric, Weights: t.shares(n), Rate: new(market.FlatCurve(t.rate))}
	t.model, t.basket = sim.BlackScholes{Sigma: t.vol}, b
	vols, variance := make([]float64, n), 0.0
	for variance < 0.3 || variance > 1 {
		for i := range vols {
			vols[i] = t.between(0.3, 1.7)
		}
		variance = 0
		for i, row := range b.Correlation {
			for j, rho := range row {
				variance += b.Weights[i] * b.Weights[j] * vols[i] * vols[j] * rho
			}
		}
		if variance < 0.3 {
			b.Correlation = t.correlations(n)
		}
	}
	// The index's yield is the assets' own, and what their variances and the quanto take from its drift.
	fxVol, fxRho, drift := t.pick(0, 0, 0.15), t.between(-0.8, 0.8), 0.0
	for i, vol := range vols {
		vol *= t.vol / math.Sqrt(variance)
		a := t.lognormalAsset(vol)
		if i == 0 && fxVol > 0 {
			a.FXVol, a.FXRho = fxVol, fxRho
		}
		b.Assets, drift = append(b.Assets, a), drift+b.Weights[i]*(vol*vol/2+a.FXVol*a.FXRho*vol)
	}
	t.dividend += drift - t.vol*t.vol/2
	t.known = func(one numbers) numbers {
		all := one.keep(price, "theta", "rate")
		if fxVol > 0 { // whose own rate stays
			delete(all, "rate")
		}
		all.share(one, "delta", b.Weights)
		return all
	}
}

// exchange is an option on a spread that is struck at zero. By Margrabe's formula it is
// one on the first asset, struck at the second, whose yield takes the place of the rate.
func (t *trade) exchange() {
	b := &pricer.Basket{Correlation: t.correlations(2), On: pricer.Sum, Weights: []float64{1, -1}}
	first, second := short(t.vol*t.between(0.7, 1)), short(t.vol*t.or(t.between(0.2, 0.65), 0))
	other, yield := t.pick(t.spot, t.level(-0.5, 0.5)), t.between(0, 0.04)
	b.Assets = []pricer.Asset{t.lognormalAsset(first), {Market: market.Flat(other, t.rate, yield), Model: sim.BlackScholes{Sigma: second}}}
	t.model, t.basket, t.product, t.terms = b.Assets[0].Model, b, "european", terms{"type": t.side(), "strike": "0"}
	t.known = func(numbers) numbers {
		like, w := *t, map[string]float64{"call": 1, "put": -1}[t.terms["type"]]
		like.rate, like.vol = yield, math.Sqrt(first*first+second*second-2*b.Correlation[0][1]*first*second)
		one := like.differentiate(func(m lognormal) float64 { return m.vanilla(w, other, 0, math.Inf(1)) })
		all := one.keep(price, "theta")
		all.share(one, "delta", []float64{1})
		all.share(one, "gamma", []float64{1})
		if gamma, ok := one["gamma"]; ok { // the price is homogeneous in the two spots
			ratio := t.spot * t.spot / (other * other)
			all[ofAsset("gamma", 1)] = pricer.Estimate{Value: ratio * gamma.Value, StdErr: ratio * gamma.StdErr}
		}
		all.share(one, "by sigma", []float64{(first - b.Correlation[0][1]*second) / like.vol, (second - b.Correlation[0][1]*first) / like.vol})
		if vega, ok := one["by sigma"]; ok {
			all["correlation of 2 with 1"] = pricer.Estimate{Value: -vega.Value * first * second / like.vol, StdErr: vega.StdErr}
		}
		return all
	}
}

// beside puts the case's asset next to one of no weight, which must not change its law.
func (t *trade) beside() {
	t.dividends = oneOf(t, nil, nil, t.drawDividends())
	t.basket = &pricer.Basket{
		Assets: []pricer.Asset{t.lognormalAsset(0.3), {Market: t.market(), Model: t.model}}, Correlation: t.correlations(2),
		On: oneOf(t, pricer.Sum, pricer.Geometric), Weights: []float64{0, 1},
	}
	t.known = func(one numbers) numbers {
		all := one.keep(price, "theta", "rate")
		for name, e := range one {
			if _, common := all[name]; !common {
				all[ofAsset(name, 1)] = e
			}
		}
		return all
	}
}

// mixed has no exact value: its estimators must agree with each other.
func (t *trade) mixed() {
	n := oneOf(t, 2, 3)
	b := &pricer.Basket{Correlation: t.correlations(n), On: oneOf(t, pricer.Min, pricer.Max, pricer.Sum), Assets: []pricer.Asset{{Market: t.market(), Model: t.model}}}
	for range n - 1 {
		a := t.lognormalAsset(short(t.vol * t.between(0.6, 1.2)))
		a.Market.Dividends = oneOf(t, nil, t.drawDividends())
		if b.On != pricer.Sum { // the first asset is the index today, and not tied with another
			a.Market.Spot = short(t.spot * math.Exp(map[pricer.Index]float64{pricer.Min: 1, pricer.Max: -1}[b.On]*t.between(0.05, 0.3)*min(t.vol*math.Sqrt(t.maturity), 0.5)))
		}
		b.Assets = append(b.Assets, a)
	}
	if b.On == pricer.Sum {
		b.Weights = t.shares(n)
	} else {
		t.extreme = true // its levels were drawn for one asset, and may be far in the tail of the lowest or the highest
	}
	t.basket, t.known = b, func(numbers) numbers { return nil }
}

func dividendsText(list []market.Dividend) (all string) {
	for _, d := range list {
		if d.Cash > 0 {
			all += fmt.Sprintf("%v:%v/", d.Time, d.Cash)
		} else {
			all += fmt.Sprintf("%v:%v%%/", d.Time, short(100*d.Share))
		}
	}
	return cmp.Or(all, "none")
}

// tradeFile returns the basket's part of one.
func (t *trade) tradeFile() []byte {
	var assets []map[string]any
	for _, a := range t.basket.Assets {
		m := a.Market
		assets = append(assets, map[string]any{
			"model": a.Model.Info().Name, "params": paramsText(a.Model), "spot": m.Spot, "rate": m.Rate.Rate(1), "dividend": m.Dividend.Rate(1),
			"dividends": dividendsText(m.Dividends), "fx_vol": a.FXVol, "fx_rho": a.FXRho,
		})
	}
	file, _ := json.Marshal(map[string]any{"assets": assets, "correlation": t.basket.Correlation, "rate": t.rate}) // its numbers are finite
	return file
}
