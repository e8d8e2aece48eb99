package pricer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

var (
	standardMarket = market.Flat(100, 0.05, 0)
	standardModel  = sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.7}
	standardCall   = European{Strike: 100, Maturity: 1}
	someJumps      = sim.Bates{V0: 0.04, Kappa: 2, Theta: 0.05, Xi: 0.6, Rho: -0.6, Lambda: 1, MuJ: -0.1, SigmaJ: 0.15}
)

// defaultBias is the bias that the default steps allow, in standard deviations of the payoff.
const defaultBias = 1e-3

// needVectors skips a long simulation on a machine that has only the interpreter.
func needVectors(t *testing.T) {
	if device.Default().Name() == "cpu:go" {
		t.Skip("too slow for the interpreter, which the conformance suite shows to give the same bits")
	}
}

func simulate(t *testing.T, mc MonteCarlo, m market.Market, model sim.Model, product Product) Result {
	t.Helper()
	result, err := mc.Price(t.Context(), m, model, product)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// expectPrice allows four standard errors and a bias in standard deviations of the payoff.
func expectPrice(t *testing.T, what any, got Result, want, bias float64) {
	t.Helper()
	allowed := got.StdErr * (4 + bias*math.Sqrt(float64(got.Paths)))
	if !(math.Abs(got.Price-want) <= allowed+1e-12*want) {
		t.Errorf("%v: price is %v ± %.2g with %d steps, want %v", what, got.Price, got.StdErr, got.Steps, want)
	}
}

func tradeOf(t *testing.T, row reference.Row) (market.Market, sim.Model, Product) {
	t.Helper()
	model, err := sim.New(row.Model, row.Params)
	if err != nil {
		t.Fatal(err)
	}
	product, err := NewProduct(row.Product, row.Maturity, row.Terms)
	if err != nil {
		t.Fatal(err)
	}
	return row.Market(), model, product
}

func TestExoticReferencesWithDefaultSettings(t *testing.T) {
	needVectors(t)
	for i, row := range reference.Exotics() {
		if i%5 != 0 && !testtool.Long() {
			continue
		}
		m, model, product := tradeOf(t, row)
		mc := MonteCarlo{Seed: uint64(i), Precision: kernels.Precision(i % 2)}
		expectPrice(t, row, simulate(t, mc, m, model, product), row.Price, defaultBias)
	}
}

// Plain simulation cannot resolve a price that few paths reach, nor give an
// error for a payoff without a fourth moment, so those rows are left out.
func TestVanillaReferences(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	tested := 0
	for i, row := range reference.Vanillas() {
		m, model, product := tradeOf(t, row)
		transform, option := model.(sim.Transform), product.(European)
		_, hi := transform.Strip(row.Maturity)
		heavy := hi < 4 || real(transform.Cumulant(4, row.Maturity)) > 8
		if row.Price < 1e-3*row.Spot || option.Type == market.Call && heavy {
			continue
		}
		steps := model.(sim.Dynamics).Pace(model.Info().Schemes[0], row.Maturity).Steps
		mc := MonteCarlo{Seed: uint64(i), Paths: int64(min(max(4e6/steps, 2048), 1<<18))}
		expectPrice(t, row, simulate(t, mc, m, model, product), row.Price, defaultBias)
		tested++
	}
	if tested < 100 {
		t.Errorf("only %d rows were tested", tested)
	}
}

// The Heston fit to the DAX surface has 2 kappa theta / xi^2 = 0.21.
func TestDefaultStepsFarFromTheFellerCondition(t *testing.T) {
	testtool.NeedLong(t)
	needVectors(t)
	m := market.Flat(4468.17, 0.0368, 0)
	model := sim.Heston{V0: 0.19122, Kappa: 15.562, Theta: 0.07459, Xi: 3.2952, Rho: -0.512}
	put := European{Type: market.Put, Strike: 4500, Maturity: 1}
	want, err := Analytic{}.Price(t.Context(), m, model, put)
	if err != nil {
		t.Fatal(err)
	}
	for _, scheme := range []sim.Scheme{"", sim.Euler} {
		expectPrice(t, scheme, simulate(t, MonteCarlo{Paths: 1 << 19, Scheme: scheme, Precision: kernels.Single}, m, model, put), want.Price, 0)
	}
	if coarse := simulate(t, MonteCarlo{Steps: 16, Scheme: sim.Euler}, m, model, put); coarse.Price < want.Price+10*coarse.StdErr {
		t.Errorf("16 steps give %v, which should be far above %v", coarse.Price, want.Price)
	}
}

func TestManyJumpsInOneStep(t *testing.T) {
	for _, lambda := range []float64{0.01, 0.4, 4, 100, 1000} {
		model := sim.Merton{Sigma: 0.1, Lambda: lambda, MuJ: -0.1 / math.Sqrt(lambda), SigmaJ: 0.05 / math.Sqrt(lambda)}
		put := European{Type: market.Put, Strike: 95, Maturity: 1}
		want, count := 0.0, distuv.Poisson{Lambda: lambda}
		for n := 0.0; n < 2*lambda+50; n++ { // Merton's series
			jump := model.MuJ + model.SigmaJ*model.SigmaJ/2
			forward := 100 * math.Exp(0.05+n*jump-lambda*math.Expm1(jump))
			want += count.Prob(n) * market.Black(market.Put, forward, 95, 1, math.Sqrt(0.01+n*model.SigmaJ*model.SigmaJ))
		}
		for _, precision := range []kernels.Precision{kernels.Double, kernels.Single} {
			got := simulate(t, MonteCarlo{Steps: 1, Paths: 200_000, Precision: precision}, standardMarket, model, put)
			if expectPrice(t, model, got, want*math.Exp(-0.05), 0); lambda <= 100 && got.Steps != 1 {
				t.Errorf("lambda %v took %d steps", lambda, got.Steps)
			}
		}
	}
}

func TestStandardErrorIsTheSpreadOverSeeds(t *testing.T) {
	var scores []float64
	for seed := range uint64(400) {
		got := simulate(t, MonteCarlo{Seed: seed, Paths: 3001}, standardMarket, sim.BlackScholes{Sigma: 0.2}, standardCall)
		scores = append(scores, (got.Price-10.4505835722)/got.StdErr)
	}
	if mean, sd := stat.MeanStdDev(scores, nil); math.Abs(mean) > 4/math.Sqrt(400) || math.Abs(sd-1) > 4/math.Sqrt(800) {
		t.Errorf("errors in standard errors have the mean %v and the deviation %v", mean, sd)
	}
}

func TestStepsAreHonouredAndDatesAreOnTheGrid(t *testing.T) {
	for _, c := range []struct{ steps, fixings, want int }{{100, 12, 100}, {5, 12, 12}, {252, 252, 252}, {13, 12, 13}, {0, 7, 7}} {
		asian := Asian{Strike: 0, Maturity: 0.7, Fixings: c.fixings}
		got := simulate(t, MonteCarlo{Steps: c.steps, Paths: 2}, standardMarket, sim.BlackScholes{}, asian)
		want := 0.0
		for i := 1; i <= c.fixings; i++ {
			want += 100 * math.Exp(0.05*0.7*(float64(i)/float64(c.fixings)-1)) / float64(c.fixings)
		}
		if expectPrice(t, c, got, want, 0); got.Steps != c.want {
			t.Errorf("%+v: got %d steps", c, got.Steps)
		}
	}
}

func TestTooFewDefaultStepsGiveAWarning(t *testing.T) {
	model := sim.Heston{V0: 0.01, Kappa: 0.1, Theta: 0.01, Xi: 2, Rho: -0.6}
	got := simulate(t, MonteCarlo{Paths: 64, Scheme: sim.Euler}, standardMarket, model, European{Type: market.Put, Strike: 100, Maturity: 10})
	if !warns(got, "50000 steps are fewer") {
		t.Errorf("warnings are %q", got.Warnings)
	}
}

func TestProgressAndCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var last int64
	mc := MonteCarlo{Paths: limit.Paths, Steps: 10, Progress: func(done, total int64) {
		if done <= last || total != limit.Paths {
			t.Errorf("progress went from %d to %d of %d", last, done, total)
		}
		if last = done; done > 10_000 {
			cancel()
		}
	}}
	if _, err := mc.Price(ctx, standardMarket, standardModel, standardCall); !errors.Is(err, context.Canceled) {
		t.Errorf("error is %v", err)
	}
}

func TestBadInputIsNamed(t *testing.T) {
	type call struct {
		mc      MonteCarlo
		market  market.Market
		model   sim.Model
		product Product
	}
	for want, spoil := range map[string]func(*call){
		"paths is 1":             func(c *call) { c.mc.Paths = 1 },
		"paths is -5":            func(c *call) { c.mc.Paths = -5 },
		"paths is 1000000000001": func(c *call) { c.mc.Paths = limit.Paths + 1 },
		"steps is -1":            func(c *call) { c.mc.Steps = -1 },
		"steps is 1000001":       func(c *call) { c.mc.Steps = sim.MaxSteps + 1 },
		"precision is 7":         func(c *call) { c.mc.Precision = 7 },
		`scheme is "milstein"`:   func(c *call) { c.mc.Scheme = "milstein" },
		"spot is NaN":            func(c *call) { c.market.Spot = math.NaN() },
		"model is nil":           func(c *call) { c.model = nil },
		"heston: rho is -1.4":    func(c *call) { c.model = sim.Heston{Rho: -1.4} },
		"product is nil":         func(c *call) { c.product = (*Asian)(nil) },
		"european: strike is -1": func(c *call) { c.product = European{Strike: -1, Maturity: 1} },
		"maturity is -1":         func(c *call) { c.product = European{Strike: 1, Maturity: -1} },
		"asian: fixings is 0":    func(c *call) { c.product = Asian{Maturity: 1} },
		"with a floating strike": func(c *call) { c.product = Asian{Maturity: 1, Fixings: 1, Strike: 1, Floating: true} },
		"barrier is NaN":         func(c *call) { c.product = Barrier{Maturity: 1, Barrier: math.NaN()} },
		"kind is 4":              func(c *call) { c.product = Barrier{Maturity: 1, Barrier: 1, Kind: 4} },
		"overflowed": func(c *call) {
			c.mc.Precision, c.market, c.product = kernels.Single, market.Flat(100, 1, -1), European{Maturity: 100}
		},
	} {
		c := call{MonteCarlo{Paths: 64, Steps: 4}, standardMarket, standardModel, standardCall}
		spoil(&c)
		if _, err := c.mc.Price(t.Context(), c.market, c.model, c.product); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("error is %v, want one with %q", err, want)
		}
	}
}
