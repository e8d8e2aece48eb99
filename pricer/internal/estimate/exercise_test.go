package estimate

import (
	"math"
	"testing"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/pricer/internal/exercise"
	"github.com/pathwise/pathwise/sim"
)

func simulation(t *testing.T, settings engine.Settings, m market.Market, model sim.Dynamics, c contract.Contract) *engine.Simulation {
	t.Helper()
	if settings.Device, settings.Scheme = device.Default(), model.Info().Schemes[0]; settings.Device.Name() == "cpu:go" {
		t.Skip("too slow for the interpreter")
	}
	s, err := engine.NewSimulation(settings, engine.Underlying{Market: m, Model: model}, c, model.Pace(settings.Scheme, c.Maturity))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// onGrid prices a note on a spot of 100 without dividends. It works back over cells of the log spot, on one of whose edges the barrier lies.
func (n note) onGrid(sigma, rate, maturity float64, dates int, choose func(a, b float64) float64) float64 {
	const cells, width = 1000, 0.004
	dt := maturity / float64(dates)
	logSpot := func(i int) float64 { return math.Log(n.barrier) + (float64(i-cells/2)+0.5)*width }
	weight := func(move float64) float64 {
		below := func(x float64) float64 { return math.Erfc(((rate-sigma*sigma/2)*dt-x)/(sigma*math.Sqrt(2*dt))) / 2 }
		return math.Exp(-rate*dt) * (below(move+width/2) - below(move-width/2))
	}
	var weights [2 * cells]float64
	for k := range weights {
		weights[k] = weight(float64(k-cells) * width)
	}
	var waiting, due [2][cells]float64 // by whether it has knocked in: after a date's observation, and before it
	for i := range cells {
		waiting[0][i], waiting[1][i] = 100, min(100, math.Exp(logSpot(i)))
	}
	for date := dates - 1; date >= 0; date-- {
		for in := range due {
			for i := range cells {
				value, coupon := waiting[in][i], n.coupon
				if i < cells/2 {
					value, coupon = waiting[1][i], 0
				}
				if date > 0 {
					value = choose(value, n.ending)
				}
				due[in][i] = coupon + value
			}
		}
		waiting = [2][cells]float64{}
		for in := range due {
			for i := range cells {
				for j, x := range due[in] {
					waiting[in][i] += weights[j-i+cells] * x
				}
			}
		}
	}
	price := 0.0
	for j, x := range due[0] {
		price += weight(logSpot(j)-math.Log(100)) * x
	}
	return price
}

func TestEitherPartyEndsANoteWithCoupons(t *testing.T) {
	const sigma, rate, maturity, dates = 0.25, 0.03, 2, 8
	for _, c := range []struct {
		issuer bool
		note   note
		choose func(a, b float64) float64
	}{
		{true, note{coupon: 2.5, barrier: 75, ending: 100}, math.Min},
		{false, note{coupon: 1.5, barrier: 75, ending: 90}, math.Max},
	} {
		terms := contract.Contract{
			Name: "note", Maturity: maturity, Dates: contract.EvenDates(maturity, dates),
			NewPayoff: contract.Copies(c.note), Exercise: &contract.Exercise{Issuer: c.issuer},
		}
		e, err := New(t.Context(), simulation(t, engine.Settings{Paths: 1 << 16, UpperBound: true}, market.Flat(100, rate, 0), sim.BlackScholes{Sigma: sigma}, terms))
		if err != nil {
			t.Fatal(err)
		}
		results, err := Run(t.Context(), e)
		if err != nil {
			t.Fatal(err)
		}
		want, never := c.note.onGrid(sigma, rate, maturity, dates, c.choose), c.note.onGrid(sigma, rate, maturity, dates, func(a, _ float64) float64 { return a })
		r := results[0]
		if !(math.Abs(r.Price.Value-want) < 4*r.Price.StdErr && r.Price.StdErr < 0.03 && math.Abs(want-never) > 1) {
			t.Errorf("%+v: the price is %v, want %v; without the right it is %v", c.note, r.Price, want, never)
		}
		if c.choose(r.Upper.Value, r.Price.Value) != r.Upper.Value || math.Abs(r.Upper.Value-r.Price.Value) > 0.05 {
			t.Errorf("%+v: the price is %v, and its dual bound %v", c.note, r.Price, *r.Upper)
		}
	}
}

// The prices are those of internal/reference/exotics.csv.
func TestTheDualBoundShowsWhatAPoorPolicyLoses(t *testing.T) {
	testtool.NeedLong(t)
	put := contract.NewVanilla(market.Put, 100)
	terms := contract.Contract{Maturity: 1, Dates: contract.EvenDates(1, 12), NewPayoff: contract.Copies(put), Exercise: &contract.Exercise{Option: &put}}
	for want, model := range map[float64]sim.Dynamics{
		6.8530413: sim.Heston{V0: 0.04, Kappa: 2, Theta: 0.05, Xi: 0.4, Rho: -0.7},
		7.9735246: sim.Bates{V0: 0.04, Kappa: 2, Theta: 0.04, Xi: 0.3, Rho: -0.6, Lambda: 0.5, MuJ: -0.12, SigmaJ: 0.15},
	} {
		e := &Estimator{simulation: simulation(t, engine.Settings{Paths: 1 << 16}, market.Flat(100, 0.05, 0.02), model, terms)}
		policy, err := exercise.Train(t.Context(), e.simulation, 0, 0)
		if err != nil {
			t.Fatal(err)
		}
		e.trade = policy.Position(true)
		lanes, err := runPaths(t.Context(), []*Estimator{e})
		if err != nil {
			t.Fatal(err)
		}
		gap, err := policy.Gap(t.Context(), 256, 0.02)
		if err != nil {
			t.Fatal(err)
		}
		price := e.price(lanes, 0)
		loss, noise := want-price.Value, gap.Widened(price.StdErr).StdErr
		if !(loss > 5*price.StdErr && gap.Value > loss-2*noise && gap.Value < 2*loss && policy.Loss > loss/2) {
			t.Errorf("%s: the policy loses %v ± %v, the gap is %v, and the training expects %v", model.Info().Name, loss, price.StdErr, gap, policy.Loss)
		}
	}
}
