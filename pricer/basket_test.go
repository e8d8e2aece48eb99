package pricer

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/sim"
)

func priceBasket(t *testing.T, mc MonteCarlo, b Basket, product Product) Result {
	t.Helper()
	result, err := mc.PriceBasket(t.Context(), b, product)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func basketOf(t *testing.T, row reference.Basket) (Basket, Product) {
	t.Helper()
	terms := maps.Clone(row.Terms)
	take := func(name string) (list []float64) {
		for item := range strings.FieldsFuncSeq(terms[name], func(r rune) bool { return r == '/' }) {
			x, _ := strconv.ParseFloat(item, 64)
			list = append(list, x)
		}
		delete(terms, name)
		return list
	}
	b := Basket{Correlation: row.Correlation, Rate: new(market.FlatCurve(row.Rate)), On: Index(terms["on"]), Weights: take("weights"), Initial: take("initial")}
	delete(terms, "on")
	for _, a := range row.Assets {
		model, err := sim.New(a.Model, sim.Params(a.Params))
		if err != nil {
			t.Fatal(err)
		}
		rate := *cmp.Or(a.Rate, &row.Rate)
		b.Assets = append(b.Assets, Asset{Name: a.Name, Market: market.Flat(a.Spot, rate, a.Dividend), Model: model, FXVol: a.FXVol, FXRho: a.FXRho})
	}
	product, _, err := NewDatedProduct(row.Product, TermSheet{Maturity: calendar.InYears(row.Maturity), Terms: terms, Spread: b.On == Sum})
	if err != nil {
		t.Fatal(err)
	}
	return b, product
}

func TestBasketReferences(t *testing.T) {
	needVectors(t)
	for i, row := range reference.Baskets() {
		if i%3 != 0 && !testtool.Long() {
			continue
		}
		b, product := basketOf(t, row)
		settings := []MonteCarlo{{Precision: kernels.Precision(i % 2)}}
		if row.Product == "american" {
			settings[0].Paths = 1 << 15
		}
		if i%4 == 1 || testtool.Long() {
			settings = append(settings, MonteCarlo{Sampler: Sobol, Control: true, Antithetic: i%3 == 0, Paths: 1 << 16})
		}
		for _, mc := range settings {
			if r := priceBasket(t, mc, b, product); !(math.Abs(r.Price-row.Price) <= row.Tolerance+4*r.StdErr) || len(r.Warnings) > 0 {
				t.Errorf("row %d, %+v: got %+v, want %v", i+1, mc, r, row.Price)
			}
		}
	}
}

func lognormals(rho float64, on Index, sigmas ...float64) Basket {
	b := Basket{Correlation: EqualCorrelation(len(sigmas), rho), On: on}
	for _, sigma := range sigmas {
		b.Assets = append(b.Assets, Asset{Market: market.Flat(100, 0.05, 0.02), Model: sim.BlackScholes{Sigma: sigma}})
	}
	return b
}

// Every model keeps its own law beside another, and its spot takes the basket's correlation.
func TestEachAssetRepricesItsOwnVanillas(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	const maturity, rho = 0.25, -0.8
	for _, blank := range sim.Models() {
		model := facts.Of(blank).Example.(sim.Model)
		name := model.Info().Name
		if !testtool.Long() && !slices.Contains([]string{"bates", "local-vol", "td-heston"}, name) {
			continue
		}
		b := lognormals(rho, Sum, 0.3, 0)
		b.Assets[1], b.Weights = Asset{Market: paying(), Model: model}, []float64{0, 1}
		put, mc := European{Type: market.Put, Strike: 95, Maturity: maturity}, MonteCarlo{Paths: 1 << 16, Sampler: Sobol}
		alone, among := simulate(t, mc, paying(), model, put), priceBasket(t, mc, b, put)
		if !(math.Abs(alone.Price-among.Price) < 4*math.Hypot(alone.StdErr, among.StdErr)+0.003) {
			t.Errorf("%s: %v ± %.2g alone, and %v ± %.2g in a basket", name, alone.Price, alone.StdErr, among.Price, among.StdErr)
		}
		// Over a short time the signs of two returns agree as those of their Brownian motions do.
		same, mc := 0.0, MonteCarlo{Paths: 1 << 14, Steps: 1}
		_, err := mc.SimulateBasket(t.Context(), b, []float64{1e-5}, func(p Path) error {
			if (p.Assets[0].Spot[0] > 100) == (p.Assets[1].Spot[0] > 100) {
				same += 1 / float64(mc.Paths)
			}
			return nil
		})
		if want := 1 - math.Acos(rho)/math.Pi; err != nil || !(math.Abs(same-want) < 0.013) {
			t.Errorf("%s: signs agree on %.3f of the paths, want %.3f; error %v", name, same, want, err)
		}
	}
}

// A piece in which the spot follows the variance must not take the loadings of one in which it does not.
func TestLoadingsFollowAModelsPieces(t *testing.T) {
	b := lognormals(1, Geometric, 0.2, 0)
	b.Assets[1].Model = sim.TDHeston{V0: 0.04, Kappa: 1, Theta: sim.Piecewise{0.04}, Xi: sim.Piecewise{1e-4}, Rho: sim.Piecewise{-0.9, 0.9}, Times: sim.Times{0.5}}
	b.Weights = []float64{1, -1}
	if r := priceBasket(t, MonteCarlo{Paths: 1024}, b, European{Strike: 1, Maturity: 1}); !(r.Price < 1e-4) {
		t.Errorf("an option on the ratio of twins is worth %v", r.Price)
	}
}

func TestTwinsPriceAsOne(t *testing.T) {
	needVectors(t)
	for i, text := range []string{
		"barrier strike=100,barrier=90,kind=down-out,rebate=3",
		"double-barrier strike=100,lower=80,upper=130",
		"lookback type=put,strike=100",
		"asian strike=100,fixings=4",
	} {
		product, mc := mustParseProduct(t, text, 1), MonteCarlo{Paths: 1 << 15, Steps: 32}
		b := lognormals(1, []Index{Min, Max, Min, Geometric}[i], 0.25, 0.25)
		b.Assets[0].Market, b.Assets[1].Market = paying(), paying()
		one, two := simulate(t, mc, paying(), b.Assets[0].Model, product), priceBasket(t, mc, b, product)
		if !(math.Abs(one.Price-two.Price) < 3*math.Hypot(one.StdErr, two.StdErr)) {
			t.Errorf("%s: one asset gives %v ± %.2g, and twins %v", text, one.Price, one.StdErr, two.Price)
		}
	}
}

func TestABasketOfOneHasTheBitsOfItsAsset(t *testing.T) {
	model, mc := sim.Heston{V0: 0.04, Kappa: 2, Theta: 0.05, Xi: 0.6, Rho: -0.6}, MonteCarlo{Paths: 2048, Greeks: true}
	call := European{Strike: 100, Maturity: 1}
	alone, listed := simulate(t, mc, paying(), model, call), priceBasket(t, mc, Basket{Assets: []Asset{{Name: "A", Market: paying(), Model: model}}}, call)
	if alone.Price != listed.Price || alone.Greeks.Delta != listed.Greeks.Assets[0].Delta {
		t.Errorf("alone %+v, and listed %+v", alone, listed)
	}
}

// A geometric mean of lognormal spots is lognormal, and a spread of twins is a multiple of one.
func TestBarriersOnAnIndex(t *testing.T) {
	needVectors(t)
	mean := lognormals(0.3, Geometric, 0.2, 0.4)
	variance := (0.04 + 0.16 + 2*0.3*0.08) / 4
	for i := range mean.Assets {
		mean.Assets[i].Market = market.Flat(100, 0.05, variance/2-(0.04+0.16)/4)
	}
	spread := lognormals(1, Sum, 0.3, 0.3)
	spread.Assets[0].Market, spread.Assets[1].Market, spread.Weights = market.Flat(100, 0.05, 0), market.Flat(100, 0.05, 0), []float64{1, -2}
	mc := MonteCarlo{Paths: 1 << 17}
	expectPrice(t, "mean", priceBasket(t, mc, mean, Barrier{Strike: 100, Maturity: 1, Barrier: 90}), downOut(100, 0.05, math.Sqrt(variance), 1, 90), 0)
	expectPrice(t, "spread", priceBasket(t, mc, spread, Barrier{Type: market.Put, Strike: -100, Maturity: 1, Barrier: -90, Kind: UpOut}), downOut(100, 0.05, 0.3, 1, 90), 0)
}

// margrabe is the value of the right to give the second asset for the first. The second is a quanto, and its own rate is 1%.
func margrabe(spot1, spot2, sigma1, sigma2, rho, rate, maturity float64) float64 {
	first, second := spot1*math.Exp((rate-0.02)*maturity), spot2*math.Exp((0.01-0.4*0.1*sigma2)*maturity)
	deviation := math.Sqrt((sigma1*sigma1 + sigma2*sigma2 - 2*rho*sigma1*sigma2) * maturity)
	d := math.Log(first/second)/deviation + deviation/2
	return math.Exp(-rate*maturity) * (first*math.Erfc(-d/math.Sqrt2) - second*math.Erfc((deviation-d)/math.Sqrt2)) / 2
}

func TestGreeksByAsset(t *testing.T) {
	needVectors(t)
	b := lognormals(0.5, Sum, 0.2, 0.3, 0.1)
	b.Assets[1].Market, b.Assets[1].FXVol, b.Assets[1].FXRho, b.Weights = market.Flat(95, 0.01, 0), 0.1, 0.4, []float64{1, -1, 0}
	const h = 1e-4
	at := func(input int, by float64) float64 {
		x := []float64{100, 95, 0.2, 0.3, 0.5, 0.05, 1}
		x[input] += by
		return margrabe(x[0], x[1], x[2], x[3], x[4], x[5], x[6])
	}
	slope := func(input int) float64 { return (at(input, h) - at(input, -h)) / (2 * h) }
	for _, mc := range []MonteCarlo{{Greeks: true, Antithetic: true}, {Greeks: true, Sampler: Sobol, Paths: 1 << 16}} {
		g := priceBasket(t, mc, b, European{Maturity: 1}).Greeks
		for name, c := range map[string]struct {
			got  Estimate
			want float64
		}{
			"delta 1": {g.Assets[0].Delta, slope(0)}, "delta 2": {g.Assets[1].Delta, slope(1)},
			"gamma 2": {g.Assets[1].Gamma, (at(1, 0.01) - 2*at(1, 0) + at(1, -0.01)) * 1e4},
			"vega 1":  {g.Assets[0].Parameters["sigma"], slope(2)}, "vega 2": {g.Assets[1].Parameters["sigma"], slope(3)},
			"rho 12": {g.Correlation[1][0], slope(4)}, "rate": {g.Rate, slope(5)}, "theta": {g.Theta, -slope(6)},
		} {
			if !(math.Abs(c.got.Value-c.want) < 4*c.got.StdErr && c.got.StdErr < 0.04*math.Abs(c.want)) {
				t.Errorf("%s: %s is %+v, want %v", mc.Sampler, name, c.got, c.want)
			}
		}
		// The third asset is not in the index.
		if idle := g.Correlation[0][2]; g.Assets[2].Delta.Value != 0 || idle.Value != 0 {
			t.Errorf("%s: the third asset has %+v and %+v", mc.Sampler, g.Assets[2], idle)
		}
	}
}

func TestGreeksOfTwentyHestonAssets(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	const assets = 20
	b := lognormals(0.4, Sum, make([]float64, assets)...)
	for i := range b.Assets {
		b.Assets[i].Model = sim.Heston{V0: 0.04, Kappa: 2, Theta: 0.05, Xi: 0.4, Rho: -0.6}
	}
	r := priceBasket(t, MonteCarlo{Greeks: true, Paths: 8192, Steps: 8}, b, European{Maturity: 1}) // which is the sum of the forwards
	for i, g := range r.Greeks.Assets {
		for name, e := range map[string]Estimate{"delta": {g.Delta.Value - math.Exp(-0.02), g.Delta.StdErr}, "v0": g.Parameters["v0"], "correlation": r.Greeks.Correlation[i][(i+7)%assets]} {
			if !(math.Abs(e.Value) < 4*e.StdErr) {
				t.Errorf("asset %d: %s is off by %+v", i, name, e)
			}
		}
	}
}

func TestABasketThatExpiresTodayIsWorthItsPayoff(t *testing.T) {
	b := lognormals(0.5, Worst, 0.2, 0.3)
	b.Initial = []float64{125, 100}
	r := priceBasket(t, MonteCarlo{Greeks: true}, b, European{Type: market.Put, Strike: 1})
	if g := r.Greeks.Assets; math.Abs(r.Price-0.2) > 1e-14 || math.Abs(g[0].Delta.Value+0.008) > 1e-9 || math.Abs(g[1].Delta.Value) > 1e-9 {
		t.Errorf("got %+v with %+v", r, g)
	}
}

func TestWrongBasketsAreNamed(t *testing.T) {
	for want, change := range map[string]func(*Basket){
		"assets lists 65":                 func(b *Basket) { b.Assets = make([]Asset, 65) },
		`both named "2"`:                  func(b *Basket) { b.Assets[0].Name = "2" },
		"asset 2: market: spot is 0":      func(b *Basket) { b.Assets[1].Market.Spot = 0 },
		"asset 1: fx_rho is 0.5, must co": func(b *Basket) { b.Assets[0].FXRho = 0.5 },
		"asset 1: the exact scheme of h":  func(b *Basket) { b.Assets[0].Model, b.Assets[0].Scheme = sim.Heston{V0: 1, Xi: 1}, sim.Exact },
		"correlation is missing":          func(b *Basket) { b.Correlation = nil },
		"far from positive semidefinite":  func(b *Basket) { b.Correlation = EqualCorrelation(3, -0.9) },
		"on is missing":                   func(b *Basket) { b.On = "" },
		"weights must be left out":        func(b *Basket) { b.Weights = []float64{1, 1, 1} },
		"initial lists 1, must list 3":    func(b *Basket) { b.Initial = []float64{1} },
		"weights: number 2 is NaN":        func(b *Basket) { b.On, b.Weights = Sum, []float64{1, math.NaN(), 1} },
		"the size +Inf":                   func(b *Basket) { b.On, b.Weights = Geometric, []float64{1000, 1, 1} },
		"has no returns":                  func(b *Basket) { b.On, b.Weights = Sum, []float64{1, -1, 1} },
	} {
		b := lognormals(0.5, Worst, 0.2, 0.2, 0.2)
		change(&b)
		if err := (MonteCarlo{}).CheckBasket(b, Cliquet{Maturity: 1, Fixings: 2}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	r := priceBasket(t, MonteCarlo{Paths: 64}, lognormals(-0.52, Worst, 0.2, 0.2, 0.2), European{Maturity: 1})
	if !warns(r, "the largest change is 0.02, from -0.52 to -0.5000") {
		t.Errorf("the warnings are %q", r.Warnings)
	}
}

// The better of two assets is the second and an option to exchange it for the first, whose gamma is Margrabe's.
func TestGammaOfAssetsThatMoveAlike(t *testing.T) {
	needVectors(t)
	for _, c := range []struct {
		on        Index
		weights   []float64
		rho, vol  float64
		precision kernels.Precision
	}{
		{Max, nil, 0.995, 0.3, kernels.Double},
		{Sum, []float64{1, -1}, 0.995, 0.3, kernels.Double},
		{Sum, []float64{1, -1}, 0, 0, kernels.Single},
	} {
		b := lognormals(c.rho, c.on, 0.3, c.vol)
		b.Weights = c.weights
		vol := math.Sqrt(0.09 + c.vol*c.vol - 2*c.rho*0.3*c.vol)
		want := math.Exp(-0.02-vol*vol/8) / (100 * vol * math.Sqrt(2*math.Pi))
		got := priceBasket(t, MonteCarlo{Paths: 1 << 15, Greeks: true, Precision: c.precision}, b, European{Maturity: 1}).Greeks.Assets[1].Gamma
		if !(math.Abs(got.Value-want) < 4*got.StdErr && got.StdErr < 0.2*want) {
			t.Errorf("%+v: gamma is %+v, want %v", c, got, want)
		}
	}
}
