package pricer_test

import (
	"math"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

func must[T any](t *testing.T) func(T, error) T {
	return func(x T, err error) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return x
	}
}

const fixedScript = `package p

import (
	"math"

	"github.com/pathwise/pathwise/pricer/payoff"
)

type Note struct{ initial float64 }

func (n *Note) Start(today payoff.Point) { n.initial = today.Spot }

func (n *Note) Value(end payoff.Point) float64 {
	return max(end.Spot-n.initial, 0)/2 + max(n.initial*math.Expm1(end.LogReturn), 0)/2
}
`

// Each trade takes a level from today's spot, 100. After a shift it must be worth what the trade is that names that level.
func TestLadderHoldsTheTrade(t *testing.T) {
	product, results := must[pricer.Product](t), must[[]pricer.Result](t)
	note := func(initial string) pricer.Product {
		p, _, err := pricer.NewDatedProduct("autocallable", pricer.TermSheet{Maturity: calendar.InYears(1), Terms: map[string]string{
			"initial": initial, "fixings": "4", "trigger": "1", "coupon": "0.02", "barrier": "0.7",
		}})
		return product(p, err)
	}
	call, model := pricer.European{Strike: 100, Maturity: 1}, sim.BlackScholes{Sigma: 0.2}
	barrier := product(pricer.NewProduct("barrier", 1, map[string]string{"strike": "100", "barrier": "90", "kind": "down-in"}))
	put := pricer.American{Type: market.Put, Strike: 100, Maturity: 1, Exercises: 3}
	mc, shifts := pricer.MonteCarlo{Paths: 4096}, []pricer.Shift{{Spot: -0.15, Vol: 0.05}, {}, {Spot: 0.1}}
	for name, pair := range map[string][2]pricer.Product{
		"barrier": {barrier, barrier}, "american": {put, put}, "note": {note("spot"), note("100")},
		"expiring":      {pricer.European{Strike: 100}, pricer.European{Strike: 100}},
		"forward-start": {pricer.ForwardStart{Moneyness: 1, Maturity: 1}, call},
		"cliquet":       {pricer.Cliquet{Maturity: 1, Fixings: 4}, pricer.Cliquet{Maturity: 1, Fixings: 4, Reset: 100}},
		"lookback":      {pricer.Lookback{Floating: true, Maturity: 1}, pricer.Lookback{Floating: true, Maturity: 1, Extreme: 100}},
		"script":        {product(must[*pricer.Script](t)(pricer.ParseScript("note.go", []byte(fixedScript))).Product(1, nil)), call},
	} {
		m := market.Flat(100, 0.05, 0)
		m.Dividends = []market.Dividend{{Time: 0.4, Cash: 2}}
		for i, got := range results(mc.Ladder(t.Context(), m, model, pair[0], shifts)) {
			m.Spot = 100 + 100*shifts[i].Spot
			want := must[pricer.Result](t)(pricer.MonteCarlo{Paths: mc.Paths, Steps: got.Steps}.Price(t.Context(), m, sim.BlackScholes{Sigma: 0.2 + shifts[i].Vol}, pair[1]))
			if math.Abs(got.Price-want.Price) > 1e-5*(1+want.Price) {
				t.Errorf("%s at %v is %v, want %v", name, shifts[i], got.Price, want.Price)
			}
		}
	}
}

func TestLadderHoldsABasketsInitialLevels(t *testing.T) {
	basket := func(share, sigma float64) pricer.Basket {
		model := sim.BlackScholes{Sigma: sigma}
		assets := []pricer.Asset{{Market: market.Flat(100*share, 0.03, 0), Model: model}, {Market: market.Flat(50*share, 0.03, 0), Model: model}}
		return pricer.Basket{Assets: assets, Correlation: pricer.EqualCorrelation(2, 0.5), On: pricer.Worst}
	}
	mc, moved := pricer.MonteCarlo{Paths: 2048, Steps: 8}, basket(0.9, 0.25)
	moved.Initial = []float64{100, 50}
	put, highest := pricer.European{Type: market.Put, Strike: 1, Maturity: 1}, pricer.Lookback{Type: market.Put, Floating: true, Maturity: 1}
	begun := highest
	begun.Extreme = 1
	lowest := pricer.Lookback{Floating: true, Maturity: 1}
	for _, pair := range [][2]pricer.Product{{put, put}, {highest, begun}, {lowest, lowest}} {
		got := must[[]pricer.Result](t)(mc.LadderOnBasket(t.Context(), basket(1, 0.2), pair[0], []pricer.Shift{{Spot: -0.1, Vol: 0.05}}))[0]
		if want := must[pricer.Result](t)(mc.PriceBasket(t.Context(), moved, pair[1])); math.Abs(got.Price-want.Price) > 1e-5 {
			t.Errorf("%+v is %v, want %v", pair[0], got.Price, want.Price)
		}
	}
}

func TestLadderKeepsTheGridAndThePaths(t *testing.T) {
	m, model, call := market.Flat(100, 0, 0), sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.6, Rho: -0.7}, pricer.European{Strike: 100, Maturity: 1}
	for _, mc := range []pricer.MonteCarlo{{Paths: 2048}, {Paths: 2048, Greeks: true}, {Tolerance: 0.1}} {
		base := must[pricer.Result](t)(mc.Price(t.Context(), m, model, call))
		rungs := must[[]pricer.Result](t)(mc.Ladder(t.Context(), m, model, call, []pricer.Shift{{}, {Vol: -0.1}, {Vol: -0.3}}))
		for _, r := range rungs {
			if r.Steps != base.Steps || r.Paths != base.Paths || r.Sampler != base.Sampler {
				t.Errorf("a rung has %d paths of %d steps, want %d of %d", r.Paths, r.Steps, base.Paths, base.Steps)
			}
		}
		if math.Abs(rungs[0].Price-base.Price) > 1e-12+mc.Tolerance/100 { // a tolerance chooses its controls on an earlier grid
			t.Errorf("%+v: without a shift the price is %v, want %v", mc, rungs[0].Price, base.Price)
		}
		if !strings.Contains(strings.Join(rungs[2].Warnings, ""), "stops at zero") {
			t.Errorf("a volatility below zero has the warnings %q", rungs[2].Warnings)
		}
	}
}

// Jumps stay as they are, so under them the implied volatility moves by less than the shift.
func TestVolShiftMovesTheImpliedVolatility(t *testing.T) {
	m, call := market.Flat(100, 0, 0), pricer.European{Strike: 100, Maturity: 0.5}
	for _, model := range sim.Models() {
		model = facts.Of(model).Example.(sim.Model)
		shifts := []pricer.Shift{{}, {Vol: 0.05}}
		rungs, err := pricer.Analytic{}.Ladder(t.Context(), m, model, call, shifts)
		if err != nil {
			rungs = must[[]pricer.Result](t)(pricer.MonteCarlo{Paths: 1 << 14, Steps: 8}.Ladder(t.Context(), m, model, call, shifts))
		}
		vol := func(r pricer.Result) float64 { return 2 * math.Sqrt2 * math.Erfinv(r.Price/100) / math.Sqrt(0.5) }
		moved, least := vol(rungs[1])-vol(rungs[0]), 0.045
		if _, jumps := model.(sim.JumpDiffusion); jumps || sim.ParamsOf(model)["mu_j"] != nil {
			least *= 0.2 / vol(rungs[0]) // the share of the diffusion
		}
		if t.Logf("%s: %.4f", model.Info().Name, moved); !(moved > least && moved < 0.055) {
			t.Errorf("%s: the implied volatility moves by %.4f, want about 0.05", model.Info().Name, moved)
		}
	}
}

func TestLadderRefuses(t *testing.T) {
	type own struct{ sim.BlackScholes }
	m := market.Flat(100, 0, 0)
	m.Dividends = []market.Dividend{{Time: 0.5, Cash: 20}}
	for want, shift := range map[string]pricer.Shift{
		"above -100%": {Spot: -1}, "must be finite": {Vol: math.NaN()}, "at spot -90%, vol +0: market: dividends": {Spot: -0.9}, "shift only the spot": {Vol: 0.01},
	} {
		_, err := pricer.MonteCarlo{Paths: 100}.Ladder(t.Context(), m, own{sim.BlackScholes{Sigma: 0.2}}, pricer.European{Strike: 100, Maturity: 1}, []pricer.Shift{shift})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v gives the error %v, want one with %q", shift, err, want)
		}
	}
}
