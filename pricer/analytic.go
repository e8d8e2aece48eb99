package pricer

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/analytic"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/curves"
	"github.com/pathwise/pathwise/pricer/internal/greeks"
	"github.com/pathwise/pathwise/sim"
)

// Analytic prices without simulation: [European] and [Digital] options by every
// method, geometric [Asian] options under the built-in models that have a transform and
// under [sim.MSV], and [American] options under [sim.BlackScholes]. The zero value works.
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
	c, err := oneAsset(m, model).contract(product)
	if errors.Is(err, errExpiresToday) {
		return priceExpiring(ctx, oneAsset(m, model), product, a.Greeks)
	}
	if err := cmp.Or(guard.Context(ctx), err); err != nil {
		return Result{}, err
	}
	r, err := a.pricer().Price(ctx, m, model, c)
	if err != nil {
		return Result{}, err
	}
	return a.result(m, r), nil
}

// PriceAll prices many options. Those of one maturity share their work, and so their Elapsed and the Warnings about their prices.
func (a Analytic) PriceAll(ctx context.Context, m market.Market, model sim.Model, options []European) ([]Result, error) {
	if err := cmp.Or(guard.Context(ctx), m.Validate(), sim.Validate(model)); err != nil {
		return nil, err
	}
	results := make([]Result, len(options))
	valid, places := make([]analytic.European, 0, len(options)), make([]int, 0, len(options))
	for i, option := range options {
		err := contract.CheckOption(option.Type, option.Strike, option.Maturity)
		if option.Maturity != 0 {
			valid, places = append(valid, analytic.European(option)), append(places, i)
		} else if err == nil {
			results[i], err = priceExpiring(ctx, oneAsset(m, model), option, a.Greeks)
		}
		if err != nil {
			return nil, fmt.Errorf("option %d: %w", i, err)
		}
	}
	all, err := a.pricer().PriceAll(ctx, m, model, valid)
	if err != nil {
		return nil, err
	}
	for i, r := range all {
		results[places[i]] = a.result(m, r)
	}
	return results, nil
}

func (a Analytic) pricer() analytic.Pricer {
	return analytic.Pricer{Method: string(cmp.Or(a.Method, Exact)), Greeks: a.Greeks}
}

// result gives a result its public form.
func (a Analytic) result(m market.Market, r analytic.Result) Result {
	result := Result{Price: r.Price, Method: cmp.Or(a.Method, Exact), Device: r.Device, Elapsed: r.Elapsed, Warnings: r.Warnings}
	if r.Greeks == nil {
		return result
	}
	own := greeks.Asset{Delta: certain(r.Greeks.Delta), Gamma: certain(r.Greeks.Gamma), Parameters: map[string]greeks.Greek{}}
	for name, value := range r.Greeks.Parameters {
		own.Parameters[name] = certain(value)
	}
	dividends, nodes := curves.Dividends(m), m.Rate.Times()
	for i, value := range r.Greeks.Dividends {
		own.Dividends = append(own.Dividends, greeks.Dividend{Dividend: dividends[i], Greek: certain(value)})
	}
	g := &greeks.Greeks{Theta: certain(r.Greeks.Theta), Rate: certain(r.Greeks.Rate), Assets: []greeks.Asset{own}}
	for i, value := range r.Greeks.RateNodes {
		g.RateNodes = append(g.RateNodes, greeks.RateNode{Time: nodes[i], Greek: certain(value)})
	}
	result.Greeks = underlying{}.publish(g)
	return result
}
