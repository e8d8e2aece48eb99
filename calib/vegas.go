package calib

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/pathwise/pathwise/internal/vegas"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// QuoteVega is the derivative of a price by the volatility of one quote, as the model is fitted again. See docs/risk.md.
type QuoteVega struct {
	Asset            string // empty unless it is one of a basket
	Maturity, Strike float64
	pricer.Estimate  // for a whole unit of volatility
}

// Pricer is a [pricer.MonteCarlo] or a [pricer.Analytic].
type Pricer interface {
	Price(context.Context, market.Market, sim.Model, pricer.Product) (pricer.Result, error)
}

// Vegas prices a product under the fit's Model and Market, and gives a vega for each fitted quote, by maturity and then by strike.
//
// Both may have been changed since the fit. The quotes then still move the fit in its own market,
// and a parameter that has been given another value is held at it. A simulation's result has delta
// among its Greeks even if none were asked for.
func (f Fit) Vegas(ctx context.Context, p Pricer, product pricer.Product) (pricer.Result, []QuoteVega, error) {
	var mc pricer.MonteCarlo
	var exact *pricer.Analytic
	switch p := p.(type) {
	case pricer.MonteCarlo:
		mc = p
	case *pricer.MonteCarlo:
		mc = *cmp.Or(p, &mc)
	case pricer.Analytic:
		exact = &p
	case *pricer.Analytic:
		exact = cmp.Or(p, &pricer.Analytic{})
	default:
		return pricer.Result{}, nil, fmt.Errorf("vegas: the pricer has type %T, must be a pricer.MonteCarlo or a pricer.Analytic", p)
	}
	response, err := f.response(ctx, mc.Device)
	if err != nil {
		return pricer.Result{}, nil, err
	}
	u := vegas.Underlying{Market: f.Market, Model: f.Model, Responses: []*vegas.Response{response}}
	if exact != nil {
		return publish(u.Exact(ctx, *exact, product))
	}
	return publish(u.Simulate(ctx, mc, product))
}

// BasketVegas is [Fit.Vegas] for a product on a basket. It takes, by the assets' names, the fits that
// their models come from. An asset without one has no vegas.
func BasketVegas(ctx context.Context, mc pricer.MonteCarlo, b pricer.Basket, fits map[string]Fit, product pricer.Product) (pricer.Result, []QuoteVega, error) {
	if len(fits) == 0 {
		return pricer.Result{}, nil, errors.New("vegas: no asset has a fit, must have one for quotes to move the price")
	}
	if err := mc.CheckBasket(b, product); err != nil {
		return pricer.Result{}, nil, err
	}
	u, unused := vegas.Underlying{Basket: &b}, maps.Clone(fits)
	for i, a := range b.Assets {
		var response *vegas.Response
		name := cmp.Or(a.Name, strconv.Itoa(i+1))
		if fit, ok := fits[name]; ok {
			var err error
			if response, err = fit.response(ctx, mc.Device); err != nil {
				return pricer.Result{}, nil, fmt.Errorf("asset %.40s: %w", name, err)
			}
		}
		u.Names, u.Responses = append(u.Names, name), append(u.Responses, response)
		delete(unused, name)
	}
	if len(unused) > 0 {
		return pricer.Result{}, nil, fmt.Errorf("vegas: there is a fit for %.40q, but no asset of that name", slices.Min(slices.Collect(maps.Keys(unused))))
	}
	return publish(u.Simulate(ctx, mc, product))
}

func publish(result pricer.Result, batches *vegas.Batches, err error) (pricer.Result, []QuoteVega, error) {
	if err != nil {
		return pricer.Result{}, nil, err
	}
	all := make([]QuoteVega, len(batches.Quotes))
	for i, q := range batches.Quotes {
		all[i] = QuoteVega{Asset: q.Asset, Maturity: q.Maturity, Strike: q.Strike, Estimate: batches.Sum(i)}
	}
	return result, all, nil
}
