package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

func productOf(response *service.PriceResponse) string {
	if response.IsScript {
		return "the payoff " + response.Name
	}
	return "the " + response.Name + " option"
}

func describePrice(p *page, response *service.PriceResponse) {
	t, r, maturity := response.Trade, response.Result, response.Trade.Maturity
	p.row(fmt.Sprintf("Price of %s under %s", productOf(response), t.ModelName()))
	p.row("", "terms", words.Join(append(response.Terms, fmt.Sprintf("maturity %.6g", maturity))))
	if t.Today != 0 {
		p.row("", "valued on", t.Today.String())
	}
	if t.Model != nil {
		p.row("", "market", describeMarket(t.Market, maturity))
		p.dividendsRow(t.Market, "")
	}
	if t.Basket != nil {
		describeBasket(p, t.Underlying)
	}
	elapsed := formatSeconds(r.Elapsed.Seconds())
	if r.Method != pricer.Simulation {
		p.row("", "price", formatPrice(r.Price, r.StdErr))
		p.row("", "method", fmt.Sprintf("%s, in %s", r.Method, elapsed))
		p.row("", "device", r.Device)
		return
	}
	p.row("", "price", fmt.Sprintf("%s ± %s (standard error)", formatPrice(r.Price, r.StdErr), formatStdErr(r.StdErr)))
	if u := r.Upper; u != nil {
		p.row("", "upper bound", fmt.Sprintf("%s ± %s", formatPrice(u.Value, u.StdErr), formatStdErr(u.StdErr)))
	}
	p.row("", "method", fmt.Sprintf("Monte Carlo, %s of %s, %s scheme, seed %d", words.Counted(r.Paths, "path"), words.Counted(r.Steps, "step"), r.Scheme, r.Seed))
	if measures := varianceMeasures(r); len(measures) > 0 {
		p.row("", "less variance", strings.Join(measures, "; "))
	}
	if r.Bias > 0 {
		label := "time-step bias"
		if slices.Contains(r.Techniques, "two-levels") { // their smoothing adds a bias, even to an exact scheme
			label = "bias"
		}
		p.row("", label, "about "+formatStdErr(r.Bias))
	}
	p.row("", "device", fmt.Sprintf("%s, %v precision", r.Device, r.Precision))
	p.row("", "throughput", fmt.Sprintf("%s million path-steps a second, for %s", words.Significant(bench.Throughput(r)/1e6, 3), elapsed))
}

func varianceMeasures(r pricer.Result) (measures []string) {
	if r.Sampler == pricer.Sobol {
		measures = append(measures, "Sobol's points")
	}
	if r.Antithetic {
		measures = append(measures, "antithetic paths")
	}
	for _, name := range r.Techniques {
		measures = append(measures, strings.ReplaceAll(name, "-", " "))
	}
	if len(r.Controls) > 0 {
		measures = append(measures, "controls: "+words.Join(r.Controls))
	}
	return measures
}

// greekVisitor takes a row of a table of Greeks. The asset is empty unless there are several, and the Greek is one's own.
type greekVisitor func(asset, name, per string, e pricer.Estimate, method pricer.Differentiation)

// eachGreek visits those that were computed of the Greeks, the models' parameters, the dividends and the correlations, in the order of a table.
func eachGreek(g *pricer.Greeks, u service.Underlying, each greekVisitor) {
	visit := func(asset, name, per string, e pricer.Estimate, method pricer.Differentiation) {
		if method != "" {
			each(asset, name, per, e, method)
		}
	}
	common := func() {
		visit("", "theta", "year that passes", g.Theta, g.Methods.Theta)
		visit("", "rate", "unit of the rate", g.Rate, g.Methods.Rate)
		for _, node := range g.RateNodes {
			visit("", fmt.Sprintf("rate %.4g", node.Time), "unit of the zero rate at that time", node.Estimate, node.Method)
		}
	}
	if len(g.Assets) <= 1 {
		model := u.Model
		if model == nil {
			model = u.Basket.Assets[0].Model
		}
		eachOfAsset(pricer.AssetGreeks{Delta: g.Delta, Gamma: g.Gamma, Parameters: g.Parameters, Dividends: g.Dividends, Methods: g.Methods}, model, common, visit)
		return
	}
	common()
	for i, own := range g.Assets {
		eachOfAsset(own, u.Basket.Assets[i].Model, func() {}, visit)
		for j, other := range g.Assets[:i] {
			visit(own.Name, "corr "+other.Name, "unit of the correlation with "+other.Name, g.Correlation[i][j], g.Methods.Correlation[i][j])
		}
	}
}

// eachOfAsset calls between after the spot's Greeks, and before the model's.
func eachOfAsset(g pricer.AssetGreeks, model sim.Model, between func(), visit greekVisitor) {
	spot := "spot"
	switch model.(type) {
	case sim.LocalVol, sim.SLV:
		spot += ", with the smile moving along"
	}
	visit(g.Name, "delta", spot, g.Delta, g.Methods.Delta)
	visit(g.Name, "gamma", "spot squared", g.Gamma, g.Methods.Gamma)
	between()
	for _, d := range g.Dividends {
		per := "unit of the cash that goes ex at that time"
		if d.Proportional {
			per = "unit of the share that goes ex at that time"
		}
		visit(g.Name, fmt.Sprintf("dividend %.4g", d.Time), per, d.Estimate, d.Method)
	}
	for _, p := range sim.Parameters(model) {
		visit(g.Name, "d/d "+p.Name, p.Meaning, g.Parameters[p.Name], g.Methods.Parameters[p.Name])
	}
}

func describeGreeks(p *page, g *pricer.Greeks, u service.Underlying) {
	if g == nil {
		return
	}
	row := func(asset string, cells ...string) {
		if len(g.Assets) > 1 {
			cells = append([]string{asset}, cells...)
		}
		p.row(append([]string{""}, cells...)...)
	}
	p.row()
	row("ASSET", "GREEK", "VALUE", "STDERR", "METHOD", "PER")
	eachGreek(g, u, func(asset, name, per string, e pricer.Estimate, method pricer.Differentiation) {
		row(cmp.Or(asset, absent), name, formatPrice(e.Value, e.StdErr), formatStdErr(e.StdErr), string(method), per)
	})
}
