package pricer

import (
	"cmp"
	"slices"

	"github.com/pathwise/pathwise/internal/noise"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/pricer/internal/estimate"
)

// Portfolio adds up results, each times a quantity. The zero value is empty.
//
// Trades that have the same seed have the same random numbers, so their errors add up or cancel. The standard errors
// of the totals allow for that if the results come from a [MonteCarlo] with Totals set. Otherwise they are upper bounds.
type Portfolio struct {
	value  noise.Sum
	greeks map[greekKey]*greekSum
	keys   []greekKey // in the order in which they came
	assets []string   // likewise
}

// greekKey names a Greek alike in all results.
type greekKey struct {
	kind         greekKind
	asset, name  string // the second is a parameter's, or the other asset's of a correlation
	time         float64
	proportional bool
}

type greekKind int

const (
	byTime greekKind = iota
	byRate
	byRateNode
	bySpot
	twiceBySpot
	byParameter
	byDividend
	byCorrelation
)

type greekSum struct {
	noise.Sum
	method Differentiation
}

// Add adds a quantity of a trade. A short position has a negative one.
func (p *Portfolio) Add(quantity float64, r Result) {
	p.value.Add(quantity, r.Price, r.StdErr, r.noise[Estimate{r.Price, r.StdErr}])
	if r.Greeks == nil {
		return
	}
	if p.greeks == nil {
		p.greeks = map[greekKey]*greekSum{}
	}
	for _, a := range r.Greeks.Assets {
		if !slices.Contains(p.assets, a.Name) {
			p.assets = append(p.assets, a.Name)
		}
	}
	r.Greeks.each(func(key greekKey, e Estimate, method Differentiation) {
		sum := p.greeks[key]
		if sum == nil {
			sum = &greekSum{}
			p.greeks[key], p.keys = sum, append(p.keys, key)
		}
		if sum.Add(quantity, e.Value, e.StdErr, r.noise[e]); sum.method != Bump {
			sum.method = cmp.Or(method, sum.method)
		}
	})
}

// Value returns the sum of the quantities times the prices.
func (p *Portfolio) Value() (e Estimate) {
	e.Value, e.StdErr = p.value.Total()
	return e
}

// Greeks returns the sums over the results that have Greeks, or nil if none has. Assets and parameters go by their
// names, and nodes and dividends by their times. A sum's method is [Bump] if that of any of its terms is.
//
// Deltas and sensitivities do not add up across underlyings, so keep a portfolio for each.
func (p *Portfolio) Greeks() *Greeks {
	if p.greeks == nil {
		return nil
	}
	g, own := &Greeks{}, map[string]*AssetGreeks{}
	for _, name := range append([]string{""}, p.assets...) {
		own[name] = &AssetGreeks{Name: name, Parameters: map[string]Estimate{}, Methods: GreekMethods{Parameters: map[string]Differentiation{}}}
	}
	for range p.assets {
		g.Correlation = append(g.Correlation, make([]Estimate, len(p.assets)))
		g.Methods.Correlation = append(g.Methods.Correlation, make([]Differentiation, len(p.assets)))
	}
	for _, key := range slices.SortedStableFunc(slices.Values(p.keys), func(a, b greekKey) int { return cmp.Compare(a.time, b.time) }) {
		sum := CurveGreek{Time: key.time, Proportional: key.proportional, Method: p.greeks[key].method}
		sum.Value, sum.StdErr = p.greeks[key].Total()
		p.place(g, own[key.asset], key, sum)
	}
	one := own[""]
	g.Delta, g.Gamma, g.Parameters, g.Dividends = one.Delta, one.Gamma, one.Parameters, one.Dividends
	g.Methods.Delta, g.Methods.Gamma, g.Methods.Parameters = one.Methods.Delta, one.Methods.Gamma, one.Methods.Parameters
	for _, name := range p.assets {
		g.Assets = append(g.Assets, *own[name])
	}
	return g
}

// place puts a sum among the Greeks, or among those of its asset.
func (p *Portfolio) place(g *Greeks, a *AssetGreeks, key greekKey, sum CurveGreek) {
	switch key.kind {
	case byTime:
		g.Theta, g.Methods.Theta = sum.Estimate, sum.Method
	case byRate:
		g.Rate, g.Methods.Rate = sum.Estimate, sum.Method
	case byRateNode:
		g.RateNodes = append(g.RateNodes, sum)
	case bySpot:
		a.Delta, a.Methods.Delta = sum.Estimate, sum.Method
	case twiceBySpot:
		a.Gamma, a.Methods.Gamma = sum.Estimate, sum.Method
	case byParameter:
		a.Parameters[key.name], a.Methods.Parameters[key.name] = sum.Estimate, sum.Method
	case byDividend:
		a.Dividends = append(a.Dividends, sum)
	case byCorrelation:
		i, j := slices.Index(p.assets, key.asset), slices.Index(p.assets, key.name)
		g.Correlation[i][j], g.Methods.Correlation[i][j] = sum.Estimate, sum.Method
	}
}

// each visits every Greek. Those of one asset by itself have no asset's name.
func (g *Greeks) each(visit func(greekKey, Estimate, Differentiation)) {
	visit(greekKey{kind: byTime}, g.Theta, g.Methods.Theta)
	visit(greekKey{kind: byRate}, g.Rate, g.Methods.Rate)
	for _, node := range g.RateNodes {
		visit(greekKey{kind: byRateNode, time: node.Time}, node.Estimate, node.Method)
	}
	one := AssetGreeks{Delta: g.Delta, Gamma: g.Gamma, Parameters: g.Parameters, Dividends: g.Dividends, Methods: g.Methods}
	for _, a := range append([]AssetGreeks{one}, g.Assets...) {
		visit(greekKey{kind: bySpot, asset: a.Name}, a.Delta, a.Methods.Delta)
		visit(greekKey{kind: twiceBySpot, asset: a.Name}, a.Gamma, a.Methods.Gamma)
		for name, e := range a.Parameters {
			visit(greekKey{kind: byParameter, asset: a.Name, name: name}, e, a.Methods.Parameters[name])
		}
		for _, d := range a.Dividends {
			visit(greekKey{kind: byDividend, asset: a.Name, time: d.Time, proportional: d.Proportional}, d.Estimate, d.Method)
		}
	}
	for i, row := range g.Methods.Correlation {
		for j, method := range row {
			visit(greekKey{kind: byCorrelation, asset: g.Assets[i].Name, name: g.Assets[j].Name}, g.Correlation[i][j], method)
		}
	}
}

// noiseOf returns the noise of each of a result's estimates, or nil if the settings do not ask for totals.
func noiseOf(r estimate.Result) map[Estimate]*noise.Noise {
	if !r.Simulation.Totals {
		return nil
	}
	all := map[Estimate]*noise.Noise{}
	keep := func(_ string, e engine.Estimate) engine.Estimate {
		all[publishEstimate(e)] = e.Noise
		return e
	}
	if keep("price", r.Price); r.Greeks != nil {
		r.Greeks.Each(keep)
	}
	return all
}
