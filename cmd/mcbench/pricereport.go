package main

import (
	"fmt"
	"strings"

	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

func describePrice(p *page, response *service.PriceResponse) {
	t, r, maturity := response.Trade, response.Result, response.Trade.Maturity
	what := "the " + response.Name + " option"
	if response.IsScript {
		what = "the payoff " + response.Name
	}
	p.row(fmt.Sprintf("Price of %s under %s", what, t.Model.Info().Name))
	p.row("", "terms", words.Join(append(response.Terms, fmt.Sprintf("maturity %.6g", maturity))))
	if t.Today != 0 {
		p.row("", "valued on", t.Today.String())
	}
	p.row("", "market", describeMarket(t.Market, maturity))
	p.dividendsRow(t.Market, "")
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
		p.row("", "time-step bias", "up to about "+formatStdErr(r.Bias))
	}
	p.row("", "device", fmt.Sprintf("%s, %v precision", r.Device, r.Precision))
	p.row("", "throughput", fmt.Sprintf("%s million path-steps a second, for %s", significant(bench.Throughput(r)/1e6, 3), elapsed))
}

func varianceMeasures(r pricer.Result) (measures []string) {
	if r.Sampler == pricer.Sobol {
		measures = append(measures, "Sobol's points")
	}
	if r.Antithetic {
		measures = append(measures, "antithetic paths")
	}
	if len(r.Controls) > 0 {
		measures = append(measures, "controls: "+words.Join(r.Controls))
	}
	return measures
}

// eachGreek visits the Greeks and then the model's parameters, in the order of a table.
func eachGreek(g *pricer.Greeks, model sim.Model, visit func(name, per string, e pricer.Estimate)) {
	spot := "spot"
	switch model.(type) {
	case sim.LocalVol, sim.SLV:
		spot += ", with the smile moving along"
	}
	visit("delta", spot, g.Delta)
	visit("gamma", "spot squared", g.Gamma)
	visit("theta", "year that passes", g.Theta)
	visit("rate", "unit of the rate", g.Rate)
	for _, p := range sim.Parameters(model) {
		visit("d/d "+p.Name, p.Meaning, g.Parameters[p.Name])
	}
}

func describeGreeks(p *page, g *pricer.Greeks, model sim.Model) {
	if g == nil {
		return
	}
	p.row()
	p.row("", "GREEK", "VALUE", "STDERR", "PER")
	eachGreek(g, model, func(name, per string, e pricer.Estimate) {
		p.row("", name, formatPrice(e.Value, e.StdErr), formatStdErr(e.StdErr), per)
	})
}
