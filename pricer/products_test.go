package pricer

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/market"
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
	model, err := sim.WithValues(model, values)
	if err != nil {
		t.Fatal(err)
	}
	if sim.Validate(model) != nil {
		return randomModel(t, random, model)
	}
	return model
}

func TestEveryFormulaAgreesWithGo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	products := []Product{
		standardCall,
		Asian{Type: market.Put, Strike: 110, Maturity: 1, Fixings: 5},
		Asian{Maturity: 1, Fixings: 5, Geometric: true, Floating: true},
		Barrier{Strike: 90, Maturity: 1, Barrier: 115, Kind: UpIn, Monitoring: 6},
		Barrier{Strike: 90, Maturity: 1, Barrier: 70, Kind: DownOut},
		Digital{Strike: 100, Maturity: 1},
		Lookback{Maturity: 1, Floating: true},
		Lookback{Strike: 100, Maturity: 1, Monitoring: 3},
		ForwardStart{Start: 0.3, Moneyness: 0.9, Maturity: 1},
		VarianceSwap{Maturity: 0.1, Fixings: 3},
	}
	for _, model := range livelyModels {
		for i, scheme := range model.Info().Schemes {
			for k, product := range products {
				if i > 0 && k != i%len(products) || model.(sim.Dynamics).Pace(scheme, 1).Native {
					continue
				}
				paid := 0
				fresh := func() *simulation {
					s, err := newSimulation(market.Flat(100, 0.05, 0.02), model, product, scheme, 9)
					if err != nil {
						t.Fatal(err)
					}
					return s
				}
				batch, err := fresh().batch()
				if err != nil {
					t.Fatal(err)
				}
				batch.Lanes, batch.Seed = 100, random.Uint64()
				got, _, err := device.Default().Run(t.Context(), batch)
				if err != nil {
					t.Fatal(err)
				}
				for lane := range got {
					want, err := batch.Native(fresh().kernel(), uint64(lane))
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

// These hold path by path, so they hold to rounding.
func TestIdentities(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 3 {
		for _, model := range sim.Models() {
			model, mc := randomModel(t, random, model), MonteCarlo{Paths: 500, Steps: 24, Seed: random.Uint64()}
			m := market.Flat(100, 0.1*random.Float64(), 0.1*random.Float64())
			price := func(p Product) float64 { return simulate(t, mc, m, model, p).Price }
			equal := func(name string, x, y float64) {
				if !(math.Abs(x-y) < 1e-9) {
					t.Errorf("%+v: %s: %v is not %v", model, name, x, y)
				}
			}
			typ, strike, maturity := market.OptionType(random.IntN(2)), 70+60*random.Float64(), 0.1+2*random.Float64()
			vanilla := price(European{typ, strike, maturity})
			barrier := func(level float64, kind BarrierKind, monitoring int) float64 {
				return price(Barrier{typ, strike, maturity, level, kind, monitoring})
			}
			equal("down-in + down-out", barrier(90, DownIn, 12)+barrier(90, DownOut, 12), vanilla)
			equal("up-in + up-out", barrier(110, UpIn, 6)+barrier(110, UpOut, 6), vanilla)
			equal("continuous in + out", barrier(90, DownIn, 0)+barrier(90, DownOut, 0), barrier(1e15, UpOut, 0))
			equal("already knocked in", barrier(101, DownIn, 12), vanilla)
			equal("already knocked out", barrier(101, DownOut, 0)+barrier(100, UpOut, 12)+barrier(99, UpOut, 0), 0)
			equal("one fixing", price(Asian{typ, strike, maturity, 1, true, false}), vanilla)
			equal("one floating fixing", price(Asian{typ, 0, maturity, 1, false, true}), 0)
			equal("digital call + put", price(Digital{market.Call, strike, maturity})+price(Digital{market.Put, strike, maturity}), m.Discount(maturity))
			equal("starting today", price(ForwardStart{typ, 0, strike / 100, maturity}), vanilla)
			equal("one look", price(Lookback{typ, 0, maturity, true, 1}), price(European{typ, 100, maturity}))
			parity := price(European{market.Call, strike, maturity}) - price(European{market.Put, strike, maturity})
			equal("parity", parity, price(European{market.Call, 0, maturity})-strike*m.Discount(maturity))
			if g, a := price(Asian{market.Call, strike, maturity, 8, true, false}), price(Asian{market.Call, strike, maturity, 8, false, false}); g > a {
				t.Errorf("%+v: the geometric Asian call is %v, above the arithmetic %v", model, g, a)
			}
		}
	}
}

func TestContinuousBarrierAtAnyStepCount(t *testing.T) {
	for _, steps := range []int{1, 2, 7} {
		mc := MonteCarlo{Steps: steps, Paths: 400_000}
		got := simulate(t, mc, market.Flat(50, 0.01, 0), sim.BlackScholes{Sigma: 0.3}, Barrier{Strike: 50, Maturity: 1, Barrier: 65, Kind: UpOut})
		expectPrice(t, steps, got, 0.73152945, 0)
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

func TestNewProduct(t *testing.T) {
	build := func(name, list string) (Product, error) {
		given := map[string]string{}
		for pair := range strings.SplitSeq(list, ",") {
			key, value, _ := strings.Cut(pair, "=")
			given[key] = value
		}
		return NewProduct(name, 2, given)
	}
	for _, info := range Products() {
		if _, err := build(info.Name, info.Example); err != nil {
			t.Errorf("the example of %s: %v", info.Name, err)
		}
	}
	for text, want := range map[[2]string]any{
		{"european", "strike=90"}:                                 European{market.Call, 90, 2},
		{"asian", "type=put,fixings=4,floating=TRUE"}:             Asian{market.Put, 0, 2, 4, false, true},
		{"barrier", "strike=1,barrier=2,kind=up-in"}:              Barrier{market.Call, 1, 2, 2, UpIn, 0},
		{"forward-start", "start=3"}:                              "forward-start: start is 3, must be in [0, 2]",
		{"lookback", "strike=1,floating=true"}:                    "lookback: strike is 1, must be left out",
		{"swap", "strike=1"}:                                      `product is "swap", must be one of european, `,
		{"european", "strik=1"}:                                   `european: unknown term "strik", must be one of type, strike`,
		{"european", "strike=NaN"}:                                "european: strike is NaN",
		{"european", "strike=ten"}:                                `european: strike is "ten", must be a number`,
		{"asian", "strike=1"}:                                     "asian: no value for the term fixings",
		{"asian", "strike=1,fixings=1e30"}:                        `asian: fixings is "1e30"`,
		{"barrier", "strike=1,barrier=2,kind=out"}:                `barrier: kind is "out"`,
		{"barrier", "strike=1,barrier=2,kind=up-in,monitoring=0"}: `barrier: monitoring is "0", must be continuous or`,
	} {
		got, err := build(text[0], text[1])
		if message, bad := want.(string); bad && !strings.HasPrefix(fmt.Sprint(err), message) || !bad && got != want {
			t.Errorf("%v gives %+v and the error %v, want %+v", text, got, err, want)
		}
	}
}
