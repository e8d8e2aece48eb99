package analytic

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

var exact = Pricer{Method: vanilla.Exact}

func price(t *testing.T, p Pricer, m market.Market, model sim.Model, c contract.Contract) Result {
	t.Helper()
	r, err := p.Price(t.Context(), m, model, c)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func optionOf(row reference.Row) (market.OptionType, float64) {
	strike, _ := strconv.ParseFloat(row.Terms["strike"], 64)
	return map[string]market.OptionType{"call": market.Call, "put": market.Put}[row.Terms["type"]], strike
}

func TestEuropeansWithDividendsMatchTheReference(t *testing.T) {
	for _, row := range reference.Dividends() {
		if row.Product != "european" {
			continue
		}
		model, err := sim.New(row.Model, row.Params)
		if err != nil {
			t.Fatal(err)
		}
		typ, strike := optionOf(row)
		c := contract.European(typ, strike, row.Maturity)
		for _, method := range vanilla.Methods(model) {
			if got := price(t, Pricer{Method: method.Name}, row.Market(), model, c).Price; !(math.Abs(got-row.Price) < row.Tolerance+1e-8) {
				t.Errorf("%s gives %.12g for %+v", method.Name, got, row)
			}
		}
	}
}

// trade is a contract in a market, all of whose dates a test can move.
type trade struct {
	form       contract.ClosedForm
	exercise   *contract.Exercise
	dates      []float64
	dividends  []market.Dividend
	spot, rate float64 // the second is added to a curve
	elapsed    float64
}

func (c trade) price(t *testing.T, p Pricer, model sim.Model) Result {
	t.Helper()
	curve, err := market.NewCurve([]float64{0.4, 2}, []float64{0.03 + c.rate, 0.05 + c.rate})
	if err != nil {
		t.Fatal(err)
	}
	m := market.Market{Spot: c.spot, Rate: curve, Dividend: market.FlatCurve(0.01), Dividends: slices.Clone(c.dividends)}
	for i, d := range m.Dividends {
		if d.Time > 0 {
			m.Dividends[i].Time -= c.elapsed
		} else {
			m.Dividends[i].Time = -1
		}
	}
	option := contract.Contract{
		Maturity: 1 - c.elapsed, ClosedForm: &c.form, Exercise: c.exercise, Payment: func(fixed float64) float64 { return fixed + 0.1 },
		Unpaid: []contract.Sum{{Time: 0.2 - c.elapsed, Amount: 3}},
	}
	for _, date := range c.dates {
		option.Dates = append(option.Dates, date-c.elapsed)
	}
	return price(t, p, m, model, option)
}

// checkGreeks compares the Greeks with plain differences of prices.
func (c trade) checkGreeks(t *testing.T, model sim.Model, move, h, tolerance float64) {
	t.Helper()
	at := func(spot, rate, elapsed float64) float64 {
		moved := c
		moved.spot, moved.rate, moved.elapsed = c.spot+spot, rate, elapsed
		return moved.price(t, exact, model).Price
	}
	g, up, down := c.price(t, Pricer{Method: vanilla.Exact, Greeks: true}, model), at(move, 0, 0), at(-move, 0, 0)
	for name, pair := range map[string][2]float64{
		"delta": {g.Greeks.Delta, (up - down) / (2 * move)},
		"gamma": {g.Greeks.Gamma, (up - 2*g.Price + down) / (move * move)},
		"rate":  {g.Greeks.Rate, (at(0, h, 0) - at(0, -h, 0)) / (2 * h)},
		"theta": {g.Greeks.Theta, (at(0, 0, h) - at(0, 0, -h)) / (2 * h)},
	} {
		if !(math.Abs(pair[0]-pair[1]) < tolerance*(0.01+math.Abs(pair[1]))) || len(g.Warnings) > 0 {
			t.Errorf("%+v: %s is %v, want %v; warnings: %q", c, name, pair[0], pair[1], g.Warnings)
		}
	}
}

var mixed = []market.Dividend{{Time: 0, Cash: 9}, {Time: 0.25, Cash: 2, Lag: 0.05}, {Time: 0.5, Share: 0.02}, {Time: 1, Cash: 2}, {Time: 1.5, Cash: 6}}

func TestGreeksWithDividendsAndLags(t *testing.T) {
	soon := []market.Dividend{{Time: 0.1, Cash: 3}, {Time: 0.5, Share: 0.02}}
	for _, typ := range []market.OptionType{market.Call, market.Put} {
		for _, c := range []trade{
			{form: contract.ClosedForm{Strike: 95}, dividends: mixed},
			{form: contract.ClosedForm{Strike: 4}, dividends: mixed},
			{form: contract.ClosedForm{Strike: 95, Digital: true}, dividends: mixed},
			{form: contract.ClosedForm{Strike: 4, Digital: true}, dividends: mixed},
			{form: contract.ClosedForm{Strike: 95, GeometricMean: true, Past: []float64{98}}, dates: []float64{0.3, 0.5, 0.9}, dividends: soon},
			{form: contract.ClosedForm{GeometricMean: true, Floating: true}, dates: []float64{0.3, 0.5, 0.9}, dividends: soon},
		} {
			c.form.Type, c.spot = typ, 100
			c.checkGreeks(t, sim.BlackScholes{Sigma: 0.3}, 0.01, 1e-4, 1e-5)
		}
	}
}

func TestALagDiscountsAndUnpaidSumsAdd(t *testing.T) {
	c := contract.European(market.Call, 100, 1)
	c.Payment, c.Unpaid = func(fixed float64) float64 { return fixed + 0.5 }, []contract.Sum{{Time: 0.1, Amount: 2}}
	want := 10.45058357218557*math.Exp(-0.025) + 2*math.Exp(-0.005)
	if got := price(t, exact, market.Flat(100, 0.05, 0), sim.BlackScholes{Sigma: 0.2}, c).Price; !(math.Abs(got-want) < 1e-12) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAGeometricMeanWithDividends(t *testing.T) {
	m, model := market.Flat(100, 0.05, 0), sim.BlackScholes{Sigma: 0.2}
	c := contract.Contract{Maturity: 1, Dates: []float64{0.5, 1}, ClosedForm: &contract.ClosedForm{Strike: 100, GeometricMean: true}}
	// One of two fixings loses 19%, so that their mean loses 10%.
	want := price(t, exact, market.Flat(90, 0.05, 0), model, c).Price
	m.Dividends = []market.Dividend{{Time: 1, Share: 0.19}}
	if got := price(t, exact, m, model, c).Price; !(math.Abs(got-want) < 1e-12) {
		t.Errorf("got %v, want %v", got, want)
	}
	m.Dividends = []market.Dividend{{Time: 2, Cash: 1}}
	if err := exact.Check(m, model, c); err == nil || !strings.Contains(err.Error(), "cash dividend") {
		t.Errorf("with a cash dividend: got %v", err)
	}
}
