package pricer

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/sim"
)

// randomModel draws a model's parameters from the lower part of its fitting box.
func randomModel(t *testing.T, random *rand.Rand, model sim.Model) sim.Model {
	var values []float64
	for _, p := range sim.Parameters(model) {
		share := random.Float64()
		if p.FitMin >= 0 {
			share *= 0.2 * share
		}
		values = append(values, p.FitMin+share*(p.FitMax-p.FitMin))
	}
	model, err := sim.WithValues(facts.Of(model).Example.(sim.Model), values) // which has a surface if the model needs one
	if err != nil {
		t.Fatal(err)
	}
	if sim.Validate(model) != nil {
		return randomModel(t, random, model)
	}
	return model
}

func TestEveryFormulaAgreesWithGo(t *testing.T) {
	testtool.NeedLong(t)
	random := rand.New(rand.NewPCG(1, 1))
	products := []Product{
		standardCall,
		Asian{Type: market.Put, Strike: 110, Maturity: 1, Fixings: 5},
		Barrier{Strike: 90, Maturity: 1, Barrier: 115, Kind: UpIn, Monitoring: 6},
		Barrier{Strike: 90, Maturity: 1, Barrier: 70, Kind: DownOut},
		Lookback{Maturity: 1, Floating: true},
		Asian{Maturity: 1, Fixings: 5, Geometric: true, Floating: true},
		Digital{Strike: 100, Maturity: 1},
		Lookback{Strike: 100, Maturity: 1, Monitoring: 3},
		ForwardStart{Start: 0.3, Moneyness: 0.9, Maturity: 1},
		VarianceSwap{Maturity: 0.1, Fixings: 3, Elapsed: 0.1, Past: []float64{101, 97}},
		Asian{Strike: 100, Maturity: 1, Dates: []float64{0.2, 0.7}, Geometric: true, Past: []float64{101, 97}},
		DoubleBarrier{Strike: 90, Maturity: 1, Lower: 85, Upper: 115, Rebate: 2},
		Cliquet{Maturity: 1, Fixings: 4, LocalCap: new(0.1), GlobalFloor: new(-0.1), Reset: 95},
		Autocallable{Maturity: 1, Fixings: 3, Trigger: []float64{110, 105, 100}, Coupon: 0.02, Memory: true, Strike: 100, Barrier: 80, Protection: Continuously},
	}
	// The first few have every way to see a path, so the others need not meet every model.
	const everywhere = 5
	for n, model := range livelyModels {
		for i, scheme := range model.Info().Schemes {
			for k, product := range products {
				if i > 0 && k != i%len(products) || i == 0 && k >= everywhere && (n+k)%5 != 0 || model.(sim.Dynamics).Pace(scheme, 1).Native {
					continue
				}
				paid := 0
				mc := MonteCarlo{Scheme: scheme, Steps: 9, Antithetic: (n+k)%4 == 0, Sampler: []Sampler{Sobol, Philox, Philox}[(n+k)%3]}
				s, err := mc.resolve(oneAsset(market.Flat(100, 0.05, 0.02), model), product)
				if err != nil {
					t.Fatal(err)
				}
				plan := s.NewPlan()
				plan.AddOutput(0, plan.Hold(engine.Base, s.Position(s.Contract)))
				if err := plan.Compile(t.Context()); err != nil {
					t.Fatal(err)
				}
				seed, got := random.Uint64(), []float64(nil)
				_, err = plan.Scan(t.Context(), engine.Lanes{Seed: seed, Count: 100}, func(outputs []float64) error {
					got = append(got, outputs...)
					return nil
				})
				if err != nil {
					t.Fatal(err)
				}
				for lane := range got {
					want, err := plan.RunAsGo(seed, uint64(lane))
					if err != nil || !(math.Abs(got[lane]-want[0]) < 1e-7) {
						t.Fatalf("%+v, %+v: path %d pays %v, Go gives %v and the error %v", model, product, lane, got[lane], want, err)
					}
					if want[0] > 0 {
						paid++
					}
				}
				if paid == 0 {
					t.Errorf("%+v, %+v: no path pays", model, product)
				}
			}
		}
	}
}

func TestContinuousBarrierAtAnyStepCount(t *testing.T) {
	for _, steps := range []int{1, 2, 7} {
		mc := MonteCarlo{Steps: steps, Paths: 400_000}
		got := simulate(t, mc, market.Flat(50, 0.01, 0), sim.BlackScholes{Sigma: 0.3}, Barrier{Strike: 50, Maturity: 1, Barrier: 65, Kind: UpOut})
		expectPrice(t, steps, got, 0.73152945, 0)
		// Ikeda and Kunitomo's formula, from QuantLib.
		got = simulate(t, mc, market.Flat(100, 0.05, 0.02), sim.BlackScholes{Sigma: 0.25}, DoubleBarrier{Strike: 100, Maturity: 1, Lower: 80, Upper: 130})
		expectPrice(t, steps, got, 1.881583943651, 0)
	}
	needVectors(t)
	model := sim.Merton{Sigma: 0.2, Lambda: 1, MuJ: -0.1, SigmaJ: 0.15}
	got := simulate(t, MonteCarlo{Steps: 1, Paths: 1 << 21}, market.Flat(100, 0.05, 0.02), model, Barrier{Strike: 100, Maturity: 1, Barrier: 85})
	expectPrice(t, model, got, 10.716519, 0)
}

func TestContinuousLookbackAtAnyStepCount(t *testing.T) {
	for _, steps := range []int{1, 5} {
		got := simulate(t, MonteCarlo{Steps: steps}, market.Flat(100, 0.05, 0.02), sim.BlackScholes{Sigma: 0.25}, Lookback{Strike: 110, Maturity: 1})
		expectPrice(t, steps, got, 14.26275250663, 0)
	}
}

func TestVarianceSwapOnASpotThatCanVanish(t *testing.T) {
	model := sim.CEV{Nu: sim.Piecewise{0.8}, Beta: sim.Piecewise{0}}
	_, err := MonteCarlo{Paths: 1000}.Price(t.Context(), standardMarket, model, VarianceSwap{Maturity: 1, Fixings: 4})
	if !strings.Contains(fmt.Sprint(err), "can reach zero") {
		t.Errorf("error is %v", err)
	}
}

func curvedMarket(t *testing.T) market.Market {
	rate, rateErr := market.NewCurve([]float64{0.25, 1}, []float64{0.3, 0.02})
	dividend, dividendErr := market.NewCurve([]float64{0.5, 2}, []float64{0, 0.06})
	if rateErr != nil || dividendErr != nil {
		t.Fatal(rateErr, dividendErr)
	}
	return market.Market{Spot: 100, Rate: rate, Dividend: dividend}
}

func TestCurves(t *testing.T) {
	m := curvedMarket(t)
	// The integrals of r and of q, worked by hand at each quarter.
	r, q := []float64{0.075, 0.075 - 0.055/3, 0.075 - 0.11/3, 0.02}, []float64{0, 0, 0.02, 0.04}
	meanLog, variance := 0.0, 0.0
	for i := range 4 {
		meanLog += (r[i] - q[i] - 0.02*float64(i+1)/4) / 4
		variance += 0.04 / 4 * float64((4-i)*(4-i)) / 16
	}
	want := math.Exp(-0.02) * market.Black(market.Call, 100*math.Exp(meanLog+variance/2), 100, 1, math.Sqrt(variance))
	got := simulate(t, MonteCarlo{}, m, sim.BlackScholes{Sigma: 0.2}, Asian{Strike: 100, Maturity: 1, Fixings: 4, Geometric: true})
	expectPrice(t, "geometric Asian", got, want, 0)

	// Without noise the spot peaks at 100 e^0.075 = 107.79 after a quarter, which one step must not miss.
	for level, survives := range map[float64]bool{107.7: false, 107.9: true} {
		got := simulate(t, MonteCarlo{Paths: 2}, m, sim.BlackScholes{}, Barrier{Maturity: 1, Barrier: level, Kind: UpOut})
		if (got.Price > 0) != survives {
			t.Errorf("with the barrier at %v the price is %v", level, got.Price)
		}
	}
}
