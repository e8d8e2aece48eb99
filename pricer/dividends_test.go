package pricer

import (
	"math"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

func TestSimulationAgreesWithTheDividendReferences(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	for i, row := range reference.Dividends() {
		if row.Product == "american" {
			continue
		}
		m, model, product := tradeOf(t, row)
		for _, mc := range []MonteCarlo{{}, {Tolerance: 0.004, Precision: kernels.Precision(i % 2)}} {
			if r := simulate(t, mc, m, model, product); !(math.Abs(r.Price-row.Price) <= row.Tolerance+4*r.StdErr+r.Bias) || len(r.Warnings) > 0 {
				t.Errorf("%v: got %+v", row, r)
			}
		}
	}
}

// paying returns the market of a stock with a cash dividend, a proportional one, and two that come after a year.
func paying() market.Market {
	m := market.Flat(100, 0.05, 0.01)
	m.Dividends = []market.Dividend{{Time: 0.3, Cash: 4}, {Time: 0.5, Share: 0.03}, {Time: 1, Cash: 5}, {Time: 1.5, Cash: 20}}
	return m
}

// late pays half a year after each fixing, and 3 in a quarter.
type late struct{ Product }

func (l late) resolve(u contract.Underlying) (contract.Contract, error) {
	c, err := l.Product.resolve(u)
	c.Payment, c.Unpaid = func(fixed float64) float64 { return fixed + 0.5 }, []contract.Sum{{Time: 0.25, Amount: 3}}
	return c, err
}

func TestSimulatedGreeksHoldTheCashAmounts(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	call := European{Type: market.Call, Strike: 90, Maturity: 1}
	// A barrier that is never hit puts the ex-dates on the grid.
	watched := Barrier{Type: market.Call, Strike: 90, Maturity: 1, Barrier: 1}
	nearlyAllEscrow := market.Market{Spot: 100, Rate: market.FlatCurve(0.05), Dividends: []market.Dividend{{Time: 0.01, Cash: 5}, {Time: 2, Cash: 90}}}
	for _, m := range []market.Market{paying(), nearlyAllEscrow} {
		model := sim.BlackScholes{Sigma: 0.25}
		exact, err := Analytic{Greeks: true}.Price(t.Context(), m, model, late{call})
		if err != nil {
			t.Fatal(err)
		}
		for _, product := range []Product{call, watched} {
			r := simulate(t, MonteCarlo{Greeks: true, Sampler: Sobol, Paths: 1 << 15}, m, model, late{product})
			expectPrice(t, product, r, exact.Price, 0)
			expectGreeks(t, product, r.Greeks, greeksByName(exact.Greeks), map[string]float64{"delta": 0.01, "time": 0.05, "rate": 0.01})
		}
	}
}

// Without volatility a path is its forward, so each drop decides a barrier.
func TestADropCanHitABarrier(t *testing.T) {
	m := market.Flat(100, 0, 0)
	m.Dividends = []market.Dividend{{Time: 0.5, Cash: 10}, {Time: 1, Share: 0.1}}
	for barrier, want := range map[float64]float64{95: 7, 85: 7, 80: 81} {
		knockOut := Barrier{Type: market.Call, Maturity: 1, Barrier: barrier, Rebate: 7}
		if r := simulate(t, MonteCarlo{Paths: 64}, m, sim.BlackScholes{}, knockOut); !(math.Abs(r.Price-want) < 1e-7) {
			t.Errorf("barrier %v: got %v, want %v", barrier, r.Price, want)
		}
	}
	lowest := Lookback{Type: market.Put, Strike: 100, Maturity: 1}
	if r := simulate(t, MonteCarlo{Paths: 64}, m, sim.BlackScholes{}, lowest); !(math.Abs(r.Price-19) < 1e-7) {
		t.Errorf("lookback: got %v, want 19", r.Price)
	}
}

// Under a flat rate, a constant lag discounts every payment alike.
func TestALagDiscountsEveryPayment(t *testing.T) {
	needVectors(t)
	model := sim.Merton{Sigma: 0.2, Lambda: 0.5, MuJ: -0.1, SigmaJ: 0.1}
	for _, text := range []string{
		"barrier strike=90,barrier=80,kind=down-out,rebate=20",
		"barrier strike=90,barrier=110,kind=down-out,rebate=20",
		"asian strike=90,fixings=4",
		"autocallable fixings=4,trigger=100,coupon=0.05,barrier=70,strike=100,notional=100",
	} {
		product, mc := mustParseProduct(t, text, 1), MonteCarlo{Paths: 4096, Control: true}
		prompt, lagged := simulate(t, mc, paying(), model, product), simulate(t, mc, paying(), model, late{product})
		if want := prompt.Price*math.Exp(-0.025) + 3*math.Exp(-0.0125); !(math.Abs(lagged.Price-want) < 1e-6) {
			t.Errorf("%s: got %v, want %v", text, lagged.Price, want)
		}
	}
}
