package pricer

import (
	"context"
	"math"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

type counting struct {
	device.Device
	reduced atomic.Int64
}

func (c *counting) Reduce(ctx context.Context, b *kernels.Batch, each func(kernels.Moments)) (kernels.Report, error) {
	c.reduced.Add(1)
	return c.Device.Reduce(ctx, b, each)
}

func TestATradeDoesNotDependOnItsBook(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	random := rand.New(rand.NewPCG(6, 6))
	var products []Product
	for range 2 {
		strike := 80 + 40*random.Float64()
		products = append(products,
			European{Strike: strike, Maturity: 1}, Digital{Strike: strike, Maturity: 1}, European{Strike: strike, Maturity: 0.5},
			Asian{Strike: strike, Maturity: 1, Fixings: 4}, Cliquet{Maturity: 1, Fixings: 4, LocalCap: new(strike / 1000)},
			VarianceSwap{Maturity: 1, Fixings: 4}, Asian{Strike: strike, Maturity: 1, Dates: []float64{0.1, 0.2, 0.3, 1}},
			Barrier{Strike: strike, Maturity: 1, Barrier: 75, Rebate: 1}, DoubleBarrier{Strike: strike, Maturity: 1, Lower: 70, Upper: 140},
			Lookback{Strike: strike, Maturity: 1})
	}
	for _, mc := range []MonteCarlo{{}, {Precision: kernels.Single, Antithetic: true, Control: true}} {
		shared := &counting{Device: device.Default()}
		mc.Paths, mc.Steps, mc.Device = sharedWork/32, 32, shared
		random.Shuffle(len(products), func(i, j int) { products[i], products[j] = products[j], products[i] })
		results, err := mc.PriceAll(t.Context(), standardMarket, someJumps, products)
		if err != nil || shared.reduced.Load() != 7 {
			t.Fatalf("%d simulations, want 7; the error is %v", shared.reduced.Load(), err)
		}
		for i, product := range products {
			if alone := simulate(t, mc, standardMarket, someJumps, product); alone.Price != results[i].Price || alone.StdErr != results[i].StdErr {
				t.Errorf("%+v: %v ± %v alone, and %v ± %v in the book", product, alone.Price, alone.StdErr, results[i].Price, results[i].StdErr)
			}
		}
	}
}

func TestABookNamesItsBadTrade(t *testing.T) {
	absorbing := sim.CEV{Nu: sim.Piecewise{2}, Beta: sim.Piecewise{0}}
	for _, bad := range []Product{European{Strike: -1, Maturity: 1}, VarianceSwap{Maturity: 1, Fixings: 2}} {
		products := []Product{Asian{Strike: 100, Maturity: 1, Fixings: 2}, bad}
		_, err := MonteCarlo{Paths: sharedWork / 8, Steps: 8}.PriceAll(t.Context(), standardMarket, absorbing, products)
		if err == nil || !strings.HasPrefix(err.Error(), "product 1: ") {
			t.Errorf("%+v: the error is %v", bad, err)
		}
	}
}

func TestEarlyExerciseAgainstTheEuropean(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	mc := MonteCarlo{Paths: 1 << 14, Steps: 6}
	for _, model := range livelyModels {
		price := func(m market.Market, product Product) Result { return simulate(t, mc, m, model, product) }
		// Without dividends a call is never exercised early, and with one date nothing is.
		for _, american := range []American{{Strike: 90, Maturity: 1, Exercises: 3}, {Type: market.Put, Strike: 110, Maturity: 1, Exercises: 1}} {
			watched := Barrier{Type: american.Type, Strike: american.Strike, Maturity: 1, Barrier: contract.MaxLevel, Kind: UpOut, Monitoring: american.Exercises}
			got, want := price(standardMarket, american), price(standardMarket, watched)
			// Where the paths fall short of the exact price, that is taken.
			if exact, err := (Analytic{}).Price(t.Context(), standardMarket, model, European{Type: american.Type, Strike: american.Strike, Maturity: 1}); err == nil && got.Price > want.Price {
				want.Price = exact.Price
			}
			if math.Abs(got.Price-want.Price) > 1e-8 {
				t.Errorf("%s, %+v: %v, and the European %v", model.Info().Name, american, got.Price, want.Price)
			}
		}
		// A put so deep in the money is exercised at once, and is then a forward contract.
		got := price(market.Flat(1, 0.1, 0), American{Type: market.Put, Strike: 1000, Maturity: 1, Dates: []float64{0.25, 0.5}})
		if want := 1000*math.Exp(-0.1*0.25) - 1; math.Abs(got.Price-want) > 4*got.StdErr+1e-9 {
			t.Errorf("%+v: a deep put is worth %v ± %v, want %v", model, got.Price, got.StdErr, want)
		}
	}
}

func TestSimulatedPathsAreThoseOfThePrice(t *testing.T) {
	for _, scheme := range []sim.Scheme{sim.QE, sim.Exact} {
		mc, dates := MonteCarlo{Paths: 3000, Steps: 4, Scheme: scheme}, []float64{0.25, 1}
		var payoff, variance float64
		if _, err := mc.Simulate(t.Context(), market.Flat(100, 0, 0), someJumps, dates, func(p Path) error {
			payoff, variance = payoff+max((p.Spot[0]+p.Spot[1])/2-100, 0)/3000, variance+p.Variance[1]/3000
			return nil
		}); err != nil {
			t.Fatal(err)
		}
		want := simulate(t, mc, market.Flat(100, 0, 0), someJumps, Asian{Strike: 100, Maturity: 1, Dates: dates})
		if mean := 0.05 - 0.01*math.Exp(-2); math.Abs(payoff-want.Price) > 1e-9 || math.Abs(variance-mean) > 0.004 {
			t.Errorf("%s: the paths pay %v, want %v; their variance is %v, want %v", scheme, payoff, want.Price, variance, mean)
		}
	}
}
