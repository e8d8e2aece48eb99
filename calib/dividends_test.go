package calib

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// payingMarket has dividends of both kinds, which are worth a sixth of the spot.
func payingMarket() market.Market {
	m := market.Flat(100, 0.04, 0.01)
	m.Dividends = []market.Dividend{{Time: 0.1, Cash: 3}, {Time: 0.5, Share: 0.02}, {Time: 0.75, Cash: 4}, {Time: 3, Cash: 10}}
	return m
}

// payingParts returns G and D of payingMarket, from the formulas of Buehler (2010).
func payingParts(t float64) (risky, escrow float64) {
	growth := func(t float64) float64 {
		if t >= 0.5 {
			return 0.98 * math.Exp(0.03*t)
		}
		return math.Exp(0.03 * t)
	}
	risky = 100 * growth(t)
	for _, d := range payingMarket().Dividends {
		value := d.Cash * growth(t) / growth(d.Time)
		if risky -= value; d.Time > t {
			escrow += value
		}
	}
	return risky, escrow
}

// payingSurface prices options on S as options on S - D, in a market that has no dividends. Spreads are 1% of a price.
func payingSurface(t *testing.T, model sim.Model, maturities ...float64) market.Surface {
	t.Helper()
	surface := market.Surface{Market: payingMarket(), Date: "2026-03-02"}
	for _, maturity := range maturities {
		risky, escrow := payingParts(maturity)
		for _, z := range steps(-2, 1.5, 0.5) {
			ratio := math.Exp(0.22 * z * math.Sqrt(maturity))
			option := pricer.European{Type: outOfMoney(ratio), Strike: risky * ratio, Maturity: maturity}
			price := must(pricer.Analytic{}.Price(t.Context(), market.Flat(risky, 0, 0), model, option)).Price
			q := market.Quote{Type: option.Type, Strike: option.Strike + escrow, Maturity: maturity}
			q.Vol = must(market.ImpliedVol(q.Type, risky+escrow, q.Strike, maturity, price))
			q.Bid, q.Ask = 0.995*price*math.Exp(-0.04*maturity), 1.005*price*math.Exp(-0.04*maturity)
			surface.Quotes = append(surface.Quotes, q)
		}
	}
	return surface
}

var payingHeston = sim.Heston{V0: 0.05, Kappa: 2, Theta: 0.06, Xi: 0.5, Rho: -0.65}

func TestParametersAreRecoveredUnderDividends(t *testing.T) {
	surface := payingSurface(t, payingHeston, 0.08, 0.5, 1, 2)
	for _, o := range []Options{{}, {Objective: Price, Weights: Vega}, {Objective: Relative, Weights: Spread2}} {
		checkParameters(t, must(LeastSquares{Options: o}.Fit(t.Context(), sim.Heston{}, surface)).Model, payingHeston, 1e-4)
	}
	truth := sim.BlackScholes{Sigma: 0.3}
	checkParameters(t, must(Genetic{}.Fit(t.Context(), truth, payingSurface(t, truth, 0.25, 1))).Model, truth, 1e-6)
}

// The volatilities at the forward are those of an independent implementation, to five decimals.
func TestReportedVolatilitiesAreThoseOfTheSpot(t *testing.T) {
	surface := market.Surface{Market: market.Flat(100, 0.045, 0.003)}
	for i, days := range []float64{14, 105, 196, 287, 378} {
		surface.Market.Dividends = append(surface.Market.Dividends, market.Dividend{Time: days / 365, Cash: []float64{0.9, 0.95}[i/3]})
	}
	for _, row := range [][3]float64{{18, 99.3069, 0.21423}, {74, 99.9489, 0.21137}, {200, 99.5983, 0.21319}, {382, 99.7952, 0.21859}} {
		surface.Quotes = append(surface.Quotes, market.Quote{Maturity: row[0] / 365, Strike: row[1], Vol: row[2]})
	}
	for _, p := range must(Compare(t.Context(), payingHeston, surface)) {
		price := math.Exp(-0.045*p.Quote.Maturity) * market.Black(market.Call, p.Forward, p.Quote.Strike, p.Quote.Maturity, p.ModelVol)
		if math.Abs(p.ModelVol-p.Quote.Vol) > 6e-6 || math.Abs(p.Forward-p.Quote.Strike) > 6e-5 || math.Abs(p.ModelPrice-price) > 1e-10 {
			t.Errorf("got %+v, want the quote's volatility, its strike as the forward, and a price of %v", p, price)
		}
	}
}

// The dividends after the first expiry make its pure volatilities a fifth higher, and that must not weigh it more.
func TestTheObjectiveIsInTheVolatilityOfTheSpot(t *testing.T) {
	surface := payingSurface(t, sim.Heston{V0: 0.05, Kappa: 2, Theta: 0.06, Xi: 0.1, Rho: -0.3}, 0.08, 4)
	fit := must(LeastSquares{Options: Options{Weights: Equal}}.Fit(t.Context(), sim.BlackScholes{}, surface))
	if minimised := fit.History[len(fit.History)-1]; math.Abs(minimised/fit.Errors.RMSEVol-1) > 1e-3 {
		t.Errorf("minimised %v, but the error in volatility is %v", minimised, fit.Errors.RMSEVol)
	}
}

func TestSurfacesAndSimulationsFitUnderDividends(t *testing.T) {
	testtool.NeedLong(t)
	// A displaced lognormal has a skew, but its own local volatility is flat.
	surface := payingSurface(t, sim.BlackScholes{Sigma: 0.3}, 0.25, 1)
	local := must(LeastSquares{}.Fit(t.Context(), sim.LocalVol{}, surface))
	for _, x := range []float64{-0.2, 0, 0.15} {
		if vol := local.Model.(sim.LocalVol).Surface.Vol(0.6, x); math.Abs(vol-0.3) > 1e-3 || local.Errors.RMSEVol > 1e-4 {
			t.Errorf("local volatility at %v is %v with an error of %v, want 0.3", x, vol, local.Errors.RMSEVol)
		}
	}
	needMachineCode(t)
	o := Options{Method: pricer.Simulation, Paths: 2048}
	checkParameters(t, must(LeastSquares{Options: o}.Fit(t.Context(), sim.BlackScholes{}, surface)).Model, sim.BlackScholes{Sigma: 0.3}, 2e-3)
	o = Options{Fix: sim.Params{"v0": {0.09}, "kappa": {2}, "theta": {0.09}, "xi": {0.3}, "rho": {-0.5}}}
	if gap := must(LeastSquares{Options: o}.Fit(t.Context(), sim.SLV{}, surface)).LeverageGap; !(gap > 0 && gap < 10e-4) {
		t.Errorf("the leverage's gap is %v, want under 10 bp", gap)
	}
}

func TestQuotesThatDividendsRuleOutAreDropped(t *testing.T) {
	truth := sim.BlackScholes{Sigma: 0.3}
	surface := payingSurface(t, truth, 1)
	good := len(surface.Quotes)
	// D is 9.42. The second put is worth more than its strike less that.
	bad := []market.Quote{{Type: market.Put, Maturity: 1, Strike: 9, Vol: 0.5}, {Type: market.Put, Maturity: 1, Strike: 10, Vol: 2}}
	surface.Quotes = slices.Concat(bad, surface.Quotes)
	for _, model := range []sim.Model{truth, sim.LocalVol{}} {
		fit := must(LeastSquares{}.Fit(t.Context(), model, surface))
		points := must(fit.Compare(t.Context(), nil, surface))
		if !warns(fit, "2 of the 10 quotes are left out") || fit.Quotes != good || len(points) != good || fit.Errors.RMSEVol > 1e-4 {
			t.Errorf("%s: %d quotes, %d points, error %v, warnings %q", model.Info().Name, fit.Quotes, len(points), fit.Errors.RMSEVol, fit.Warnings)
		}
	}
	surface.Quotes = bad
	if _, err := (LeastSquares{}).Fit(t.Context(), truth, surface); err == nil || !strings.Contains(err.Error(), "rule out every quote") {
		t.Errorf("got %v, want a refusal", err)
	}
}

func TestASavedFitKeepsItsDividends(t *testing.T) {
	fit, path := Fit{Model: payingHeston, Market: payingMarket(), Date: "2026-03-02"}, filepath.Join(t.TempDir(), "fit.json")
	fit.Market.Dividends[0].Lag = 0.05
	if err := fit.Save(path); err != nil {
		t.Fatal(err)
	}
	if back := must(Load(path)); !reflect.DeepEqual(back, fit) {
		t.Errorf("got %+v, want %+v", back, fit)
	}
	text := string(must(os.ReadFile(path)))
	for _, c := range [][3]string{
		{`"version": 3`, `"version": 1`, "at least 3 for a fit that has dividends"},
		{`"time": 0.1,`, ``, "has no time"},
		{`"cash": 3`, `"cash": null`, "has a null"},
		{`"cash": 3`, `"amount": 3`, `the key "amount"`},
		{`"cash": 3`, `"cash": 300`, "less than the spot"},
	} {
		if _, err := decode([]byte(strings.Replace(text, c[0], c[1], 1))); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %q: got %v, want %q", c[1], err, c[2])
		}
	}
}
