package pricer

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"reflect"
	"time"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// Analytic prices European options without simulation. The zero value works.
//
// An expansion's price is as its formula gives it, even below zero; where it
// cannot be trusted, the result has a warning.
type Analytic struct {
	Method Method // empty takes Exact
}

// Price returns the product's value today.
func (a Analytic) Price(ctx context.Context, m market.Market, model sim.Model, product Product) (Result, error) {
	c, err := checkInputs(m, model, product)
	if err != nil {
		return Result{}, err
	}
	if _, err := findMethod(model, cmp.Or(a.Method, Exact)); err != nil {
		return Result{}, err
	}
	option, ok := reflect.Indirect(reflect.ValueOf(product)).Interface().(European)
	if !ok {
		return Result{}, fmt.Errorf("%s: method %s prices european options only; use %s", c.name, cmp.Or(a.Method, Exact), Simulation)
	}
	results, err := a.PriceAll(ctx, m, model, []European{option})
	if err != nil {
		return Result{}, err
	}
	return results[0], nil
}

// PriceAll prices many options. Those of one maturity share their work, and so their Elapsed and Warnings.
func (a Analytic) PriceAll(ctx context.Context, m market.Market, model sim.Model, options []European) ([]Result, error) {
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
		began, forward, discount := time.Now(), m.Forward(t), m.Discount(t)
		s := smile{model: model, maturity: t, interest: m.Rate.Integral(t)}
		for _, i := range members[t] {
			s.strikes = append(s.strikes, options[i].Strike/forward)
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		outOfMoney, warnings, err := method.price(ctx, s)
		if err != nil {
			return nil, err
		}
		elapsed := time.Since(began)
		for k, i := range members[t] {
			intrinsic := max(options[i].Type.Sign()*(forward-options[i].Strike), 0)
			price := discount * (intrinsic + forward*outOfMoney[k])
			if math.IsNaN(price) || math.IsInf(price, 0) {
				return nil, fmt.Errorf("%s: method %s gives %v at the strike %v and the forward %v", model.Info().Name, method.name, price, options[i].Strike, forward)
			}
			results[i] = Result{Price: price, Method: method.name, Device: method.device, Elapsed: elapsed, Warnings: warnings}
		}
	}
	return results, nil
}
