package sweep

import (
	"context"
	_ "embed"
	"flag"
	"fmt"
	"maps"
	"math"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

var (
	first      = flag.Int("first", 0, "the number of the first case")
	only       = flag.String("only", "", "the one model, product or setting whose cases to run")
	tolerances = flag.Bool("tolerances", false, "price each case only plainly and to tolerances")
	effort     = flag.Float64("effort", 3, "the cost from which on a case is drawn less often; 1000 makes the models about equally likely")
	cases      = flag.Int("cases", 30, "how many cases to draw, before -only chooses among them")
	others     = flag.Int("settings", 4, "how many more to draw with dividends or on a basket")
)

//go:embed testdata/onetouch.go
var oneTouchSource []byte

const (
	// limit is how many standard errors a result may be off without a warning.
	limit = 5
	// mostWarned is the share of the ordinary cases that may have a warning from any estimator.
	mostWarned = 0.02
	price      = "price"
)

// numbers holds a price and its Greeks by name.
type numbers map[string]pricer.Estimate

func numbersOf(r pricer.Result) numbers {
	all := numbers{price: {Value: r.Price, StdErr: r.StdErr}}
	if g := r.Greeks; g != nil {
		all["theta"], all["rate"] = g.Theta, g.Rate
		if g.Assets == nil {
			all["delta"], all["gamma"] = g.Delta, g.Gamma
		}
		for name, e := range g.Parameters {
			all["by "+name] = e
		}
		for i, a := range g.Assets {
			all[ofAsset("delta", i)], all[ofAsset("gamma", i)] = a.Delta, a.Gamma
			for name, e := range a.Parameters {
				all[ofAsset("by "+name, i)] = e
			}
			for j, e := range g.Correlation[i][:i] {
				all[fmt.Sprintf("%s with %d", ofAsset("correlation", i), j+1)] = e
			}
		}
	}
	return all
}

// estimators returns the ways to price a case. Each measure comes alone, and then in a random company.
func (t *trade) estimators() []pricer.MonteCarlo {
	coin := func() bool { return t.IntN(2) == 0 }
	precision := func() kernels.Precision { return oneOf(t, kernels.Double, kernels.Single) }
	all := []pricer.MonteCarlo{
		{},
		{Antithetic: true, Precision: kernels.Single},
		{Control: true},
		{Sampler: pricer.Sobol},
		{Sampler: oneOf(t, pricer.Sobol, pricer.Philox), Control: true, Antithetic: coin(), Precision: precision()},
		{Tolerance: t.between(0.5, 2), Precision: precision()},
		{Greeks: true},
		{Greeks: true, Sampler: pricer.Sobol, Precision: precision()},
	}
	// Few paths are quick, and are the harder test of an error bar. The default number is the harder test of a bias.
	paths := int64(1 << 12)
	if t.steps() == 1 {
		paths = oneOf[int64](t, 1<<12, 1<<13, 1<<14, 1<<15)
	}
	if t.Float64() < 0.05/t.cost() {
		paths = 1 << 18
	}
	for i := range all {
		all[i].Paths, all[i].Seed = paths, uint64(t.Uint32())
	}
	// A share of the price makes a run look for the paths that pay, however rare they are.
	relative := pricer.MonteCarlo{RelativeTolerance: 0.02, Paths: 1 << 16, Seed: all[0].Seed}
	if *tolerances {
		return []pricer.MonteCarlo{all[0], all[5], relative}
	}
	if t.extreme {
		all = append(all, relative)
	}
	return all
}

// describe gives the flags of mcbench price.
func describe(mc pricer.MonteCarlo) string {
	flags := fmt.Sprintf("--paths %d --seed %d --precision %v", mc.Paths, mc.Seed, mc.Precision)
	for _, option := range []struct {
		on   bool
		flag string
	}{
		{mc.Sampler != "", "--sampler " + string(mc.Sampler)}, {mc.Antithetic, "--antithetic"}, {mc.Control, "--control"},
		{mc.Greeks, "--greeks"}, {mc.Tolerance > 0, fmt.Sprint("--tolerance ", mc.Tolerance)},
		{mc.RelativeTolerance > 0, fmt.Sprintf("--tolerance %v%%", 100*mc.RelativeTolerance)},
	} {
		if option.on {
			flags += " " + option.flag
		}
	}
	return flags
}

// result is what one method gave without a warning.
type result struct {
	how  string
	bias float64 // of the price, as the result states it
	numbers
}

// outcome is what a case showed.
type outcome struct {
	faults, warnings []string
	results, exact   int // numbers without a warning, and those of them that have an exact value
}

func (t *trade) build() (pricer.Product, error) {
	if t.product != oneTouch {
		return pricer.NewProduct(t.product, t.maturity, t.terms)
	}
	script, err := pricer.ParseScript("onetouch.go", oneTouchSource)
	if err != nil {
		return nil, err
	}
	return script.Product(t.maturity, t.terms)
}

func (t *trade) price(ctx context.Context, mc pricer.MonteCarlo, product pricer.Product) (pricer.Result, error) {
	if t.basket != nil {
		return mc.PriceBasket(ctx, *t.basket, product)
	}
	return mc.Price(ctx, t.market(), t.model, product)
}

func (t *trade) run(ctx context.Context) (o outcome, err error) {
	product, err := t.build()
	if err != nil {
		return o, err
	}
	var results []result
	var plain pricer.Result
	for i, mc := range t.estimators() {
		if mc.Tolerance > 0 {
			// It is drawn as a share of the plain error, and may take many more paths.
			mc.Tolerance, mc.Paths = short(mc.Tolerance*max(plain.StdErr, 1e-6*plain.Price, 1e-9*t.spot)), 8*mc.Paths
		}
		r, err := t.price(ctx, mc, product)
		// This warning is only about the sensitivities to the correlations, which the estimators must still agree on.
		r.Warnings = slices.DeleteFunc(r.Warnings, func(w string) bool { return strings.HasPrefix(w, "the correlation matrix is singular") })
		switch {
		case err != nil && (t.extreme && strings.Contains(err.Error(), "too extreme") || strings.Contains(err.Error(), "can reach zero")):
			// A refusal is no wrong number.
		case err != nil:
			return o, fmt.Errorf("%s: %w", describe(mc), err)
		case len(r.Warnings) > 0:
			o.warnings = append(o.warnings, describe(mc)+": "+r.Warnings[0])
		default:
			results = append(results, result{describe(mc), r.Bias, numbersOf(r)})
		}
		if i == 0 {
			plain = r
		}
	}
	exact := result{how: "the exact method", numbers: t.exact(ctx, product)}
	if t.basket != nil {
		exact.numbers = t.known(exact.numbers)
	}
	for i, r := range results {
		o.results += len(r.numbers)
		for _, name := range slices.Sorted(maps.Keys(r.numbers)) {
			others := results[:i]
			if _, known := exact.numbers[name]; known {
				others, o.exact = []result{exact}, o.exact+1
			}
			if fault := t.compare(name, r, others); fault != "" {
				o.faults = append(o.faults, fault)
			}
		}
	}
	return o, nil
}

// compare describes the first of the other results with which a number disagrees.
func (t *trade) compare(name string, r result, others []result) string {
	for _, other := range others {
		a := r.numbers[name]
		b, ok := other.numbers[name]
		gap := math.Abs(a.Value-b.Value) - 1e-14*math.Abs(b.Value)
		if name == price {
			gap -= r.bias + other.bias
		}
		if noise := math.Hypot(a.StdErr, b.StdErr); ok && !(gap <= limit*noise) {
			return fmt.Sprintf("%s is off by %.1f errors: %.8g ± %.2g by %s; %.8g ± %.2g by %s", name, gap/noise, a.Value, a.StdErr, r.how, b.Value, b.StdErr, other.how)
		}
	}
	return ""
}

// drawAll returns the cases with like ones together, so that they share their compiled kernels.
func drawAll() (all []*trade) {
	for i := range *cases {
		all = append(all, draw(*first+i, *effort))
	}
	for i := range *others {
		all = append(all, drawSetting(*first+i, *effort))
	}
	all = slices.DeleteFunc(all, func(t *trade) bool {
		return *only != "" && !slices.Contains([]string{t.product, t.model.Info().Name, t.setting}, *only)
	})
	shape := func(t *trade) string {
		return t.setting + t.model.Info().Name + t.product + t.terms["monitoring"] + t.terms["kind"]
	}
	slices.SortStableFunc(all, func(a, b *trade) int { return strings.Compare(shape(a), shape(b)) })
	return all
}

// isPlainRun says that neither a flag of the sweep nor the environment asks for more than a glance.
func isPlainRun() bool {
	asked := testtool.Long()
	flag.Visit(func(f *flag.Flag) { asked = asked || !strings.HasPrefix(f.Name, "test.") })
	return !asked
}

func TestSweep(t *testing.T) {
	if device.Default().Name() == "cpu:go" {
		t.Skip("too slow for the interpreter, which the conformance suite shows to give the same bits")
	}
	var mu sync.Mutex
	var ordinary, warned, results, exact int
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	all := drawAll()
	if isPlainRun() {
		all = slices.DeleteFunc(all, func(c *trade) bool { return c.index%4 != 0 })
	}
	for _, trade := range all {
		group.Go(func() error {
			o, err := trade.run(t.Context())
			if err != nil {
				o.faults = append(o.faults, err.Error())
			}
			if len(o.faults) > 0 {
				t.Errorf("case %d: %v\n%s", trade.index, trade, strings.Join(o.faults, "\n"))
			}
			mu.Lock()
			defer mu.Unlock()
			if results, exact = results+o.results, exact+o.exact; !trade.extreme {
				if ordinary++; len(o.warnings) > 0 {
					warned++
					t.Logf("ordinary case %d has %d warnings: %v %s", trade.index, len(o.warnings), trade, o.warnings[0])
				}
			}
			return nil
		})
	}
	_ = group.Wait() // the cases report their own faults
	t.Logf("%d cases gave %d prices and Greeks without a warning, %d of them with an exact value; %d of %d ordinary cases had a warning",
		len(all), results, exact, warned, ordinary)
	if allowed := math.Ceil(mostWarned * float64(ordinary)); float64(warned) > allowed {
		t.Errorf("%d of %d ordinary cases had a warning, want at most %v", warned, ordinary, allowed)
	}
}

func TestEveryModelAndProductJoinsTheSweep(t *testing.T) {
	for _, model := range sim.Models() {
		if name := model.Info().Name; models[name] == nil {
			t.Errorf("the sweep does not draw the model %s", name)
		}
	}
	for _, info := range pricer.Products() {
		if products[info.Name] == nil {
			t.Errorf("the sweep does not draw the product %s", info.Name)
		}
	}
}
