package hedge

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// TestQuotesMatchExactPrices compares a call of strike 1 and maturity 1 with
// exact prices and their differences, under models restarted here by hand.
func TestQuotesMatchExactPrices(t *testing.T) {
	hestonAt := func(m sim.Heston) func(_, _, v float64) sim.Model {
		return func(_, _, v float64) sim.Model { m.V0 = v; return m }
	}
	cases := []struct {
		name         string
		at           func(date, spot, state float64) sim.Model
		states       []float64
		price, greek float64 // tolerances: of the strike, and of a derivative's size at the money
	}{
		{"black-scholes", func(_, _, v float64) sim.Model { return sim.BlackScholes{Sigma: math.Sqrt(v)} }, []float64{0.04}, 1e-14, 1e-4},
		{"heston", hestonAt(heston), []float64{0, 0.003, 0.05, 0.3}, 1e-5, 0.005},
		{"heston without Feller's condition", hestonAt(sim.Heston{Kappa: 0.5, Theta: 0.04, Xi: 1, Rho: -0.9}), []float64{0, 0.05}, 2e-5, 0.06},
		{"merton", func(_, _, v float64) sim.Model {
			return sim.Merton{Sigma: math.Sqrt(v), Lambda: 1, MuJ: -0.1, SigmaJ: 0.15}
		}, []float64{0.04}, 1e-5, 0.005},
		{"kou", func(_, _, v float64) sim.Model {
			return sim.Kou{Sigma: math.Sqrt(v), Lambda: 1, P: 0.3, Eta1: 12, Eta2: 7}
		}, []float64{0.04}, 1e-5, 0.005},
		{"svjj", func(_, _, v float64) sim.Model { m := svjj; m.V0 = v; return m }, []float64{0.03}, 1e-5, 0.005},
		{"td-heston", func(date, _, v float64) sim.Model {
			if date >= 0.5 {
				return sim.Heston{V0: v, Kappa: 2, Theta: 0.09, Xi: 0.6, Rho: -0.5}
			}
			m := tdHeston
			m.V0, m.Times = v, sim.Times{0.5 - date}
			return m
		}, []float64{0.05}, 1e-5, 0.005},
		{"cev", func(_, spot, state float64) sim.Model {
			return sim.CEV{Nu: sim.Piecewise{0.3 * math.Sqrt(state) * math.Pow(spot, -0.7)}, Beta: sim.Piecewise{0.3}}
		}, []float64{1}, 2e-6, 0.002},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			v, err := facts.Of(c.at(0, 1, c.states[0])).View()
			if err != nil {
				t.Fatal(err)
			}
			table, random := newTable(v, 1, 0.9999, 0), rand.New(rand.NewPCG(1, 2))
			var worst quote
			for _, date := range []float64{0.4, 1 - 1.0/252} {
				exact := func(spot, state float64) float64 {
					r, err := pricer.Analytic{}.Price(t.Context(), market.Flat(spot, 0, 0), c.at(date, spot, state), pricer.European{Strike: 1, Maturity: 1 - date})
					if err != nil {
						t.Fatal(err)
					}
					return r.Price
				}
				page := table.page(date)
				for _, state := range c.states {
					w := page.a*state + page.b
					root := math.Sqrt(w)
					for range 6 {
						x := 1.5 * root * random.NormFloat64()
						spot, h, dv := math.Exp(x), 0.003*root, 0.001*w/page.a
						got, err := page.quote(t.Context(), 1, spot, x, state)
						if err != nil {
							t.Fatal(err)
						}
						price, up, down := exact(spot, state), exact(spot*(1+h), state), exact(spot*(1-h), state)
						worst.price = max(worst.price, math.Abs(got.price-price))
						worst.delta = max(worst.delta, math.Abs(got.delta-(up-down)/(2*h)))
						gamma := (up - 2*price + down) / (h * h)
						worst.gamma = max(worst.gamma, math.Abs(got.gamma-gamma)/max(gamma, 0.4/root))
						vega := (4*exact(spot, state+dv) - exact(spot, state+2*dv) - 3*price) / (2 * dv)
						worst.vega = max(worst.vega, math.Abs(got.vega-vega)/max(vega, 0.2*page.a/root))
					}
				}
			}
			t.Logf("price, delta, gamma and vega are off by %.1e", worst)
			if !(worst.price < c.price && worst.delta < c.greek/10 && worst.gamma < c.greek && worst.vega < c.greek) {
				t.Errorf("largest errors are %+v", worst)
			}
		})
	}
}

func TestFilonMatchesExactPrices(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	size := func(lo, hi float64) float64 { return lo * math.Pow(hi/lo, random.Float64()) }
	for range 40 {
		model := sim.Bates{
			V0: size(1e-6, 1), Kappa: size(0.1, 20), Theta: size(0.005, 0.3), Xi: size(0.05, 3), Rho: 1.9*random.Float64() - 0.99,
			Lambda: size(0.01, 5), MuJ: -size(0.01, 0.3), SigmaJ: size(0.02, 0.4),
		}
		horizon := size(1e-3, 5)
		g, x := newIntegrand(model, horizon), 0.3*math.Sqrt(horizon)*random.NormFloat64()
		if want, err := exactPrice(t.Context(), model, horizon, x); err != nil || g == nil || !(math.Abs(g.price(x)-want) < 1e-10) {
			t.Errorf("%+v at horizon %v and x %v: want %v, %v", model, horizon, x, want, err)
		}
	}
}

func TestPositionsMatchOrStayWithinTheLimit(t *testing.T) {
	// 2 (1, 1) - (1.5, 0.5) = (0.5, 1.5)
	if q1, q2 := matchBoth(exposure{0.5, 1.5}, exposure{1, 1}, exposure{1.5, 0.5}); math.Abs(q1-2)+math.Abs(q2+1) > 0.02 || math.Abs(q1+1.5*q2-0.5) > 1e-6 {
		t.Errorf("positions are %v and %v, want 2 and -1", q1, q2)
	}
	// Two options that are alike share the work.
	if q1, q2 := matchBoth(exposure{1, 1}, exposure{1, 1}, exposure{1, 1}); math.Abs(q1-0.5)+math.Abs(q2-0.5) > 1e-4 {
		t.Errorf("positions are %v and %v, want a half each", q1, q2)
	}
	random := rand.New(rand.NewPCG(3, 4))
	size := func() float64 { return float64(random.IntN(4)) * math.Exp(5*random.NormFloat64()) }
	for range 2000 {
		trade, one, two := exposure{size(), size()}, exposure{size(), size()}, exposure{size(), size()}
		q1, q2 := matchBoth(trade, one, two)
		left := math.Abs(trade.vega - q1*one.vega - q2*two.vega)
		if !(max(math.Hypot(q1, q2), math.Abs(matchVega(trade.vega, one.vega))) <= maxPosition+1e-9 && left <= trade.vega+1e-6) {
			t.Fatalf("%v hedged with %v and %v: positions %v and %v leave a vega of %v", trade, one, two, q1, q2, left)
		}
	}
}
