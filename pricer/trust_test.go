package pricer

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/sim"
)

func warns(r Result, words string) bool {
	return slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, words) })
}

func TestAnAbsurdLevelIsNoControl(t *testing.T) {
	needVectors(t)
	lognormal := sim.BlackScholes{Sigma: 0.2}
	for _, never := range []float64{1e3, 1e9, 1e15} {
		for _, product := range []Product{
			Autocallable{Maturity: 1, Fixings: 4, Trigger: []float64{100, 100, 100, never}, Coupon: 0.02, CouponBarrier: []float64{80}, Barrier: 70, Strike: 100, Notional: 100},
			DoubleBarrier{Strike: 100, Maturity: 1, Lower: 80, Upper: never, Monitoring: 4},
		} {
			plain := simulate(t, MonteCarlo{Seed: 1}, standardMarket, lognormal, product)
			for _, precision := range []kernels.Precision{kernels.Double, kernels.Single} {
				got := simulate(t, MonteCarlo{Control: true, Precision: precision}, standardMarket, lognormal, product)
				if math.Abs(got.Price-plain.Price) > 4*math.Hypot(got.StdErr, plain.StdErr) || got.StdErr > plain.StdErr/1.5 || len(got.Warnings) > 0 {
					t.Errorf("%+v: with controls %+v, and without %v ± %v", product, got, plain.Price, plain.StdErr)
				}
			}
		}
	}
}

// The prices are Black and Scholes's.
func TestAHeavyTailedForwardNeitherBiasesNorHinders(t *testing.T) {
	needVectors(t)
	for _, c := range []struct {
		m               market.Market
		sigma           float64
		option          European
		tolerance, want float64
	}{
		{market.Flat(1, 0.0022, 0), 0.8, European{Strike: 1, Maturity: 10}, 0.002, 0.796354},
		{market.Flat(100, 0.03, 0), 1.5, European{Type: market.Put, Strike: 100, Maturity: 10}, 0.01, 72.560263},
		{market.Flat(100, 0.03, 0), 1.5, European{Strike: 100, Maturity: 10}, 0.01, 98.478441},
	} {
		for seed := range uint64(12) {
			got := simulate(t, MonteCarlo{Tolerance: c.tolerance, Seed: seed, Paths: 1 << 20}, c.m, sim.BlackScholes{Sigma: c.sigma}, c.option)
			if math.Abs(got.Price-c.want) > 4*got.StdErr+1e-6 || got.Paths > engine.DefaultPaths || len(got.Warnings) > 0 {
				t.Errorf("%+v at the volatility %v: got %+v, want %v", c.option, c.sigma, got, c.want)
			}
		}
	}
}

// mispriced is simulated with one volatility and has the transform of another, so its puts are false controls.
type mispriced struct{ sim.BlackScholes }

func (mispriced) Cumulant(s complex128, t float64) complex128 {
	return sim.BlackScholes{Sigma: 0.21}.Cumulant(s, t)
}

func (mispriced) Split(float64) sim.Parts { return sim.BlackScholes{Sigma: 0.21}.Split(1) }

func TestControlsThatDisagreeWithThePlainPriceAreLeftOut(t *testing.T) {
	needVectors(t)
	model, product := mispriced{sim.BlackScholes{Sigma: 0.2}}, Barrier{Strike: 100, Maturity: 1, Barrier: 80, Monitoring: 4}
	got, plain := simulate(t, MonteCarlo{Control: true}, standardMarket, model, product), simulate(t, MonteCarlo{}, standardMarket, model, product)
	if got.Price != plain.Price || got.Controls != nil || !warns(got, "disagrees") {
		t.Errorf("got %+v, want the plain price %v and a warning", got, plain.Price)
	}
}

// The values are the closed forms of Rubinstein and Reiner, and their derivatives.
func TestAPaymentAtAHitIsTimedExactly(t *testing.T) {
	needVectors(t)
	rebate := Barrier{Strike: 1e5, Maturity: 0.02, Barrier: 99.9, Rebate: 100}
	// Jumps of no size change nothing, but cut every step once more.
	for _, model := range []sim.Model{sim.BlackScholes{Sigma: 0.2}, sim.Merton{Sigma: 0.2, Lambda: 1}} {
		g := simulate(t, MonteCarlo{Greeks: true}, standardMarket, model, rebate).Greeks
		if math.Abs(g.Rate.Value+2.5231) > 4*g.Rate.StdErr || math.Abs(g.Theta.Value+70.376) > 4*g.Theta.StdErr || g.Rate.StdErr > 0.02 {
			t.Errorf("%+v: the rate's Greek is %v and theta %v, want -2.5231 and -70.376", model, g.Rate, g.Theta)
		}
		touch := Barrier{Strike: 1e5, Maturity: 0.5, Barrier: 100, Kind: UpOut, Rebate: 15}
		expectPrice(t, model, simulate(t, MonteCarlo{Paths: 1 << 21}, market.Flat(95, 0.1, 0), model, touch), 11.6553, 0)
	}
}

// Every jump crosses the barrier and nothing else does, so the hit comes after an exponential time.
func TestAPaymentAtAJumpIsTimedExactly(t *testing.T) {
	needVectors(t)
	const rate, lambda = 1.0, 0.03
	got := simulate(t, MonteCarlo{Paths: 1 << 21}, market.Flat(100, rate, rate), sim.Merton{Lambda: lambda, MuJ: -1}, Barrier{Strike: 1e5, Maturity: 1, Barrier: 80, Rebate: 1})
	expectPrice(t, "a rebate", got, lambda/(lambda+rate)*-math.Expm1(-lambda-rate), 0)
}

func TestAnErrorThatMeansNothingIsSaidTo(t *testing.T) {
	needVectors(t)
	lognormal, skewed := sim.BlackScholes{Sigma: 0.2}, sim.CEV{Nu: sim.Piecewise{0.1}, Beta: sim.Piecewise{0.5}}
	note := Autocallable{Maturity: 1, Fixings: 4, Trigger: []float64{1785}, Coupon: 0.02, Barrier: 0.7, Strike: 1785}
	for want, got := range map[string]Result{
		"few paths pay":          simulate(t, MonteCarlo{Seed: 1}, market.Flat(1, 0, 0), skewed, European{Strike: 1.5, Maturity: 1}),
		"of the 1000 paths":      simulate(t, MonteCarlo{Paths: 1000}, standardMarket, lognormal, Digital{Strike: 60, Maturity: 1}),
		"exercise policy":        simulate(t, MonteCarlo{Paths: 4096}, standardMarket, sim.BlackScholes{Sigma: 4}, American{Type: market.Put, Strike: 100, Maturity: 10, Exercises: 5}),
		"paid the same":          simulate(t, MonteCarlo{}, standardMarket, lognormal, European{Strike: 400, Maturity: 1}),
		"not shares":             simulate(t, MonteCarlo{Paths: 4096}, market.Flat(1785, 0.05, 0), lognormal, note),
		"2 steps are fewer than": simulate(t, MonteCarlo{Steps: 2}, standardMarket, standardModel, standardCall),
		"the bias may be":        simulate(t, MonteCarlo{Scheme: sim.Euler, Sampler: Sobol, Paths: 1 << 21}, standardMarket, sloppy{standardModel}, European{Strike: 120, Maturity: 1}),
	} {
		if !warns(got, want) {
			t.Errorf("the warnings are %q, want %q", got.Warnings, want)
		}
	}
}

// sloppy claims that Euler's scheme needs two steps.
type sloppy struct{ sim.Heston }

func (sloppy) Pace(sim.Scheme, float64) sim.Pace { return sim.Pace{Steps: 2} }

func TestACertainPayoffNeedsNoWarning(t *testing.T) {
	for _, c := range []struct {
		sigma   float64
		product Product
	}{
		{0, standardCall},
		{0.2, Barrier{Strike: 100, Maturity: 1, Barrier: 110, Rebate: 3}},
		{0.2, Asian{Strike: 100, Maturity: 1, Past: []float64{101, 104}}},
	} {
		if got := simulate(t, MonteCarlo{Paths: 4096}, standardMarket, sim.BlackScholes{Sigma: c.sigma}, c.product); got.StdErr != 0 || len(got.Warnings) > 0 {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func TestAToleranceForecastsItsPaths(t *testing.T) {
	needVectors(t)
	var second int64
	mc := MonteCarlo{Tolerance: 0.005, Sampler: Philox, NoControl: true, Progress: func(done, total int64) {
		if done > 1<<15 && second == 0 {
			second = total
		}
	}}
	got := simulate(t, mc, standardMarket, sim.BlackScholes{Sigma: 0.2}, standardCall)
	if ratio := float64(second) / float64(got.Paths); ratio < 0.9 || ratio > 1.1 {
		t.Errorf("after its first round it expected %d paths, and took %d", second, got.Paths)
	}
}

func TestANilContextIsAnError(t *testing.T) {
	var none context.Context
	_, price := MonteCarlo{}.Price(none, standardMarket, standardModel, standardCall)
	_, book := MonteCarlo{}.PriceAll(none, standardMarket, standardModel, []Product{standardCall})
	_, paths := MonteCarlo{}.Simulate(none, standardMarket, standardModel, []float64{1}, func(Path) error { return nil })
	_, exact := Analytic{}.Price(none, standardMarket, standardModel, standardCall)
	_, smile := Analytic{}.PriceAll(none, standardMarket, standardModel, []European{standardCall})
	for i, err := range []error{price, book, paths, exact, smile} {
		if !errors.Is(err, guard.ErrNilContext) {
			t.Errorf("call %d: the error is %v", i, err)
		}
	}
}

// countdown is a context that ends after it has been asked so many times.
type countdown struct {
	context.Context
	left atomic.Int64
}

func (c *countdown) Err() error {
	if c.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

// The search for the strip of moments walks over all dates 80 times, and must ask before each walk.
func TestALongGeometricAverageHeedsItsContext(t *testing.T) {
	ctx := &countdown{Context: t.Context()}
	ctx.left.Store(5)
	_, err := Analytic{Greeks: true}.Price(ctx, standardMarket, standardModel, Asian{Strike: 100, Maturity: 1, Fixings: contract.MaxDates, Geometric: true})
	if asked := 5 - ctx.left.Load(); !errors.Is(err, context.Canceled) || asked < 80 {
		t.Errorf("the error is %v after %d questions", err, asked)
	}
}
