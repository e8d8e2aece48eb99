package estimate

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/sim"
)

// mostAssetControls bounds the forwards and puts on single assets, whose choice takes the fifth power of their number.
const mostAssetControls = 20

// basketCandidates lists the controls that suit a basket: first the forwards on a sum that is like its index, then
// the options on a geometric mean if that is lognormal, and then each asset's forward and puts.
func basketCandidates(s *engine.Simulation) (all []control) {
	assets, markets := s.Assets(), make([]*market.Market, len(s.Assets()))
	sum := contract.Index{Kind: contract.Total, Weights: linearWeights(s)}
	for i, a := range assets {
		if m, ok := payingMarket(a); ok {
			markets[i] = &m
		} else {
			sum.Weights[i] = 0
		}
	}
	if slices.Max(sum.Weights) == 0 {
		return nil
	}
	all = forwardControls(s, &sum, func(t float64) (forward float64) {
		for i, m := range markets {
			if m != nil {
				forward += float64(sum.Weights[i] * m.Forward(t))
			}
		}
		return forward
	})
	all = append(all, geometricControls(s)...)
	for i := 0; i < len(assets) && 2*len(assets) <= mostAssetControls; i++ {
		if markets[i] != nil {
			all = append(all, assetControls(s, i, *markets[i])...)
		}
	}
	return all
}

// linearWeights returns the positive weights of a sum that grows with each asset about as fast as the index can.
func linearWeights(s *engine.Simulation) []float64 {
	index, spots := s.Index(), s.Forwards(0)
	weights := make([]float64, len(spots))
	for i, w := range index.Weights {
		switch weights[i] = math.Abs(w); index.Kind {
		case contract.Product:
			weights[i] *= s.Market.Spot / spots[i]
		case contract.Lowest, contract.Highest:
			weights[i] /= float64(len(spots))
		}
	}
	return weights
}

// payingMarket returns the market in which an asset has its law in the currency that pays. A quanto has one only under Black-Scholes.
func payingMarket(a engine.Asset) (m market.Market, known bool) {
	model, lognormal := a.Model.(sim.BlackScholes)
	if m = a.Market; a.Drift == 0 {
		return m, true
	}
	m.Dividend = m.Dividend.Shifted(-a.Drift * model.Sigma)
	return m, lognormal && m.Escrow(0) == 0
}

func assetControls(s *engine.Simulation, asset int, m market.Market) []control {
	c, a, index := &s.Contract, s.Basket.Assets[asset], s.Index()
	alone, paid := &contract.Index{Asset: asset}, c.PaidAt(c.Maturity)
	forward := forwardControls(s, alone, m.Forward)[0]
	forward.name, forward.minor = "forward of "+a.Name, true
	strikes := contract.Levels(contract.Portable(m.Forward(c.Maturity)))
	if extreme := index.Kind == contract.Lowest || index.Kind == contract.Highest; extreme && len(c.Strikes) > 0 && len(s.Assets())*(1+len(c.Strikes)) <= mostAssetControls {
		strikes = strikes[:0]
		for _, strike := range c.Strikes {
			strikes = append(strikes, strike/index.Weights[asset])
		}
	}
	all := []control{forward}
	for i := 0; i < len(strikes) && a.Scheme != sim.Memory; i++ {
		put := putControl(s, strikes[i])
		put.name, put.contract.Index = put.name+" on "+a.Name, alone
		put.market, put.model, put.scale = m, a.Model, s.Market.Discount(paid)/m.Discount(paid)
		all = append(all, put)
	}
	return all
}

// geometricControls returns options on a geometric mean of lognormal assets, each weighted by its share of the index's forward.
// That mean is lognormal too. It is scaled to the forward of the sum that it stands for.
func geometricControls(s *engine.Simulation) (all []control) {
	c, index := &s.Contract, s.Index()
	vols := make([]float64, len(index.Weights))
	for i, a := range s.Assets() {
		model, lognormal := a.Model.(sim.BlackScholes)
		if vols[i] = model.Sigma; !lognormal || index.Spread() {
			return nil
		}
	}
	mean, total := index, 0.0
	if index.Kind != contract.Product {
		mean = contract.Index{Kind: contract.Product, Weights: linearWeights(s), Scale: 1}
		for i, forward := range s.Forwards(c.Maturity) {
			mean.Weights[i] *= forward
			total += mean.Weights[i]
		}
		for i := range mean.Weights {
			mean.Weights[i] = contract.Portable(mean.Weights[i] / total)
		}
	}
	m, model, err := lognormalIndex(s, mean, vols)
	if total > 0 && err == nil {
		mean.Scale = contract.Portable(total / m.Forward(c.Maturity))
		m, model, err = lognormalIndex(s, mean, vols)
	}
	if err != nil {
		return nil
	}
	for _, option := range optionControls(s) {
		option.name, option.contract.Index, option.contract.WithoutEscrow = fmt.Sprintf("%s on the geometric mean", option.name), &mean, true
		option.market, option.model = m, model
		all = append(all, option)
	}
	return all
}

// lognormalIndex returns the market and the model that a product of powers of the spots, less their escrows, has on the contract's dates.
func lognormalIndex(s *engine.Simulation, index contract.Index, vols []float64) (m market.Market, model sim.BlackScholes, err error) {
	var variance, drift float64
	spots := s.Forwards(0)
	for i, a := range s.Assets() {
		part := index.Weights[i] * vols[i]
		for j, rho := range s.Basket.Correlation[i] {
			variance += part * rho * index.Weights[j] * vols[j]
		}
		drift, spots[i] = drift+part*(a.Drift-vols[i]/2), spots[i]-contract.Portable(a.Market.Escrow(0))
	}
	dates := slices.Compact(append(slices.Clone(s.Contract.Dates), s.Contract.Maturity))
	yields := make([]float64, len(dates))
	for k, t := range dates {
		yields[k] = s.Market.Rate.Rate(t) - drift - variance/2
		for i, a := range s.Assets() {
			yields[k] -= index.Weights[i] * a.Market.Growth(t) / t
		}
	}
	m, model = market.Market{Spot: index.Level(spots), Rate: s.Market.Rate}, sim.BlackScholes{Sigma: math.Sqrt(max(variance, 0))}
	if m.Dividend, err = market.NewCurve(dates, yields); err != nil {
		return m, model, err
	}
	return m, model, cmp.Or(m.Validate(), sim.Validate(model))
}
