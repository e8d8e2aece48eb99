package service

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/internal/vegas"
	"github.com/pathwise/pathwise/pricer"
)

// Vegas are the derivatives of a trade's price by the volatilities of its fitted quotes.
type Vegas struct {
	*vegas.Batches
	// Deltas are those that come with simulated vegas, unless the result has all the Greeks. That of a request's one asset has no name.
	Deltas       ByAsset[pricer.Estimate]
	DeltaMethods []pricer.Differentiation // of each
}

// WantsVegas reports whether the request asks for them.
func (r *PriceRequest) WantsVegas() bool { return r.wantsVegas }

// sources returns that of each asset.
func (r *TradeRequest) sources() (sources []*source) {
	if r.spec.assets == nil {
		return []*source{&r.source}
	}
	for _, a := range r.spec.assets {
		sources = append(sources, &a.source)
	}
	return sources
}

// blameSource gives an error the name and the place of an asset, if the request lists them.
func (r *TradeRequest) blameSource(i int, err error) error {
	if r.spec.assets == nil {
		return err
	}
	return r.spec.assets[i].blame(err)
}

// checkVegas refuses a request for them whose models have no quotes.
func (r *PriceRequest) checkVegas() error {
	if !r.wantsVegas {
		return nil
	}
	if !slices.ContainsFunc(r.sources(), (*source).hasFile) {
		return request.Errorf("vegas", "--vegas are by the quotes that a model is fitted to, so they need --quotes or --fit; --greeks gives the sensitivities to --params")
	}
	for i, s := range r.sources() {
		if s.FitPath == "" {
			continue
		}
		if err := vegas.Check(*s.fit); err != nil {
			return r.blameSource(i, request.Failed("fit", fmt.Errorf("%s: %w", s.FitPath, err)))
		}
	}
	return nil
}

// respond works out how each fit moves with its quotes, once for all the request's trades. It does nothing unless vegas are wanted.
func (p *pricing) respond(ctx context.Context) error {
	if !p.wantsVegas {
		return nil
	}
	sources := p.sources()
	progress := p.service.Observer.Begin("differentiating the fit")
	defer progress.Stop()
	p.responses = make([]*vegas.Response, len(sources))
	for i, s := range sources {
		if progress.Set(int64(i), int64(len(sources))); s.fit == nil {
			continue
		}
		var err error
		if p.responses[i], err = vegas.ResponseOf(ctx, *s.fit, p.mc.Device); err != nil {
			return p.blameSource(i, err)
		}
	}
	return nil
}

// priceWithVegas is [Trade.price] after respond. The vegas are nil unless they are wanted.
func (p *pricing) priceWithVegas(ctx context.Context, t Trade, mc pricer.MonteCarlo) (pricer.Result, *Vegas, error) {
	if !p.wantsVegas {
		result, err := t.price(ctx, mc)
		return result, nil, err
	}
	u, began := vegas.Underlying{Market: t.Market, Model: t.Model, Basket: t.Basket, Responses: p.responses}, time.Now()
	for _, a := range p.spec.assets {
		u.Names = append(u.Names, a.name)
	}
	if t.Method != pricer.Simulation {
		curved := len(t.Market.Rate.Times())+len(t.Market.Dividends) > 0
		result, batches, err := u.Exact(ctx, pricer.Analytic{Method: t.Method, Greeks: mc.Greeks || curved}, t.Product)
		if result.Elapsed = time.Since(began); !mc.Greeks {
			result.Greeks = byCurvesOnly(result.Greeks)
		}
		return result, &Vegas{Batches: batches}, err
	}
	result, batches, err := u.Simulate(ctx, mc, t.Product)
	if err != nil {
		return pricer.Result{}, nil, err
	}
	v := &Vegas{Batches: batches}
	if result.Elapsed = time.Since(began); !mc.Greeks {
		v.Deltas, v.DeltaMethods = deltasOf(result.Greeks, u.Names)
		result.Greeks = byCurvesOnly(result.Greeks)
	}
	return result, v, nil
}

// byCurvesOnly keeps the sensitivities to the rate curve and to the dividends, which come with vegas. It returns nil if there are none.
func byCurvesOnly(g *pricer.Greeks) *pricer.Greeks {
	if g == nil {
		return nil
	}
	kept, count := &pricer.Greeks{RateNodes: g.RateNodes, Dividends: g.Dividends, Correlation: g.Correlation}, len(g.RateNodes)+len(g.Dividends)
	if kept.Methods.Correlation = g.Methods.Correlation; len(g.RateNodes) > 0 {
		kept.Rate, kept.Methods.Rate = g.Rate, g.Methods.Rate
	}
	for _, a := range g.Assets {
		kept.Assets, count = append(kept.Assets, pricer.AssetGreeks{Name: a.Name, Dividends: a.Dividends}), count+len(a.Dividends)
	}
	if count == 0 {
		return nil
	}
	return kept
}

func deltasOf(g *pricer.Greeks, names []string) (deltas ByAsset[pricer.Estimate], methods []pricer.Differentiation) {
	if names == nil {
		return ByAsset[pricer.Estimate]{{Value: g.Delta}}, []pricer.Differentiation{g.Methods.Delta}
	}
	for _, a := range g.Assets {
		deltas, methods = append(deltas, Named[pricer.Estimate]{a.Name, a.Delta}), append(methods, a.Methods.Delta)
	}
	return deltas, methods
}

// VegaJSON is the derivative by one quote's volatility.
type VegaJSON struct {
	Asset    string  `json:"asset,omitempty"`
	Maturity float64 `json:"maturity"`
	Strike   float64 `json:"strike"`
	estimateJSON
}

// VegasJSON is the part of a response that --vegas adds.
type VegasJSON struct {
	Delta       *greekJSON         `json:"delta,omitempty"`
	Deltas      ByAsset[greekJSON] `json:"deltas,omitempty"`
	Vegas       []VegaJSON         `json:"vegas,omitempty"`
	VegaSum     *estimateJSON      `json:"vega_sum,omitempty"` // whose error cannot be had from theirs
	VegaMethods []string           `json:"vega_methods,omitempty"`
}

// JSON takes vegas or nil.
func (v *Vegas) JSON() (object VegasJSON) {
	if v == nil {
		return object
	}
	for i, delta := range v.Deltas {
		own := greekJSON{estimateJSON(delta.Value), v.DeltaMethods[i]}
		if delta.Name == "" {
			object.Delta = &own
		} else {
			object.Deltas = append(object.Deltas, Named[greekJSON]{delta.Name, own})
		}
	}
	for i, q := range v.Quotes {
		object.Vegas = append(object.Vegas, VegaJSON{q.Asset, q.Maturity, q.Strike, estimateJSON(v.Sum(i))})
	}
	object.VegaSum, object.VegaMethods = new(estimateJSON(v.Total())), v.Methods
	return object
}
