package pricer

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// Analytic prices without simulation: [European] and [Digital] options by every
// method, and geometric [Asian] options under the built-in models that have a
// transform and under [sim.MSV]. The zero value works.
//
// An expansion's European price is as its formula gives it, even below zero;
// where it cannot be trusted, the result has a warning.
type Analytic struct {
	Method Method // empty takes Exact

	// Greeks asks for Result.Greeks. They are extrapolated differences of the
	// method's own prices, and cost about ten prices each.
	Greeks bool
}

// Price returns the product's value today.
func (a Analytic) Price(ctx context.Context, m market.Market, model sim.Model, product Product) (Result, error) {
	if ctx == nil {
		return Result{}, guard.ErrNilContext
	}
	c, err := checkInputs(m, model, product)
	if err != nil {
		return Result{}, err
	}
	method, err := findMethod(model, cmp.Or(a.Method, Exact))
	if err != nil {
		return Result{}, err
	}
	var one *claim
	switch p := reflect.Indirect(reflect.ValueOf(product)).Interface().(type) {
	case European:
		one = onSpot(method, p.Maturity).with(p.Type, p.Strike)
	case Digital:
		one = onSpot(method, p.Maturity).with(p.Type, p.Strike)
		one.digital, one.amountPower, one.accrual = true, 0, 0
	case Asian:
		if p.Geometric {
			one = onGeometricMean(method, p, c.dates)
		}
	}
	if one == nil {
		return Result{}, fmt.Errorf("%s: method %s prices european options only, apart from digitals and geometric averages; use %s", c.name, method.name, Simulation)
	}
	results, err := a.results(ctx, scenario{market: m, model: model}, one)
	if err != nil {
		return Result{}, err
	}
	return results[0], nil
}

// PriceAll prices many options. Those of one maturity share their work, and so their Elapsed and the Warnings about their prices.
func (a Analytic) PriceAll(ctx context.Context, m market.Market, model sim.Model, options []European) ([]Result, error) {
	if ctx == nil {
		return nil, guard.ErrNilContext
	}
	if err := cmp.Or(m.Validate(), sim.Validate(model)); err != nil {
		return nil, err
	}
	method, err := findMethod(model, cmp.Or(a.Method, Exact))
	if err != nil {
		return nil, err
	}
	var maturities []float64
	members := map[float64][]int{}
	for i, option := range options {
		if err := checkOption(option.Type, option.Strike, option.Maturity); err != nil {
			return nil, fmt.Errorf("option %d: %w", i, err)
		}
		if members[option.Maturity] == nil {
			maturities = append(maturities, option.Maturity)
		}
		members[option.Maturity] = append(members[option.Maturity], i)
	}
	results := make([]Result, len(options))
	for _, t := range maturities {
		c := onSpot(method, t)
		for _, i := range members[t] {
			c.with(options[i].Type, options[i].Strike)
		}
		some, err := a.results(ctx, scenario{market: m, model: model}, c)
		if err != nil {
			return nil, err
		}
		for k, i := range members[t] {
			results[i] = some[k]
		}
	}
	return results, nil
}

// results prices each option of a claim.
func (a Analytic) results(ctx context.Context, s scenario, c *claim) ([]Result, error) {
	began := time.Now()
	pairs, warnings, err := c.value(ctx, s)
	if err != nil {
		return nil, err
	}
	var greeks []Greeks
	var doubts [][]string
	if a.Greeks {
		if greeks, doubts, err = c.greeks(ctx, s, pairs); err != nil {
			return nil, err
		}
	}
	results, elapsed := make([]Result, len(pairs)), time.Since(began)
	for i, p := range pairs {
		results[i] = Result{Price: p.of(c.types[i]).value, Method: c.method.name, Device: c.method.device, Elapsed: elapsed, Warnings: warnings}
		if a.Greeks {
			results[i].Greeks, results[i].Warnings = &greeks[i], slices.Concat(warnings, doubts[i])
		}
	}
	return results, nil
}
