package main

import (
	"fmt"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/internal/vegas"
	"github.com/pathwise/pathwise/pricer"
)

// mostStrikeRows is how many strikes, or ranges of them, a table of vegas shows.
const mostStrikeRows = 20

// describeVegas takes vegas or nil.
func describeVegas(p *page, v *service.Vegas) {
	if v == nil {
		return
	}
	for i, delta := range v.Deltas {
		p.row("", strings.TrimSpace("delta "+delta.Name), withError(delta.Value)+" ("+string(v.DeltaMethods[i])+")")
	}
	for _, table := range vegaTables(v.Batches) {
		p.table(table)
	}
}

func withError(e pricer.Estimate) string {
	return fmt.Sprintf("%s ± %s", formatPrice(e.Value, e.StdErr), formatStdErr(e.StdErr))
}

// vegaTables returns each asset's vegas, summed by expiry and by strike.
func vegaTables(b *vegas.Batches) (tables []report.Table) {
	row := func(label string, quotes []int) []string {
		sum := b.Sum(quotes...)
		value := formatPrice(sum.Value, sum.StdErr)
		if sum.StdErr == 0 {
			value = words.Significant(sum.Value, 4)
		}
		return []string{label, fmt.Sprint(len(quotes)), value, formatStdErr(sum.StdErr)}
	}
	names, quotes := b.Assets()
	for k, name := range names {
		title := "Vegas"
		if name != "" {
			title += " of " + name
		}
		byExpiry := report.Table{Title: title + " by expiry, for a unit of volatility", Header: []string{"MATURITY", "QUOTES", "VEGA", "STDERR"}, Labels: 1}
		if len(b.Methods) > 0 {
			byExpiry.Title += " (" + words.Join(b.Methods) + ")"
		}
		for _, expiry := range b.ByExpiry(quotes[k]) {
			byExpiry.Rows = append(byExpiry.Rows, row(fmt.Sprintf("%.4g", expiry.Lo), expiry.Quotes))
		}
		byExpiry.Rows = append(byExpiry.Rows, row("all", quotes[k]))
		byStrike := report.Table{Title: title + " by strike", Header: []string{"STRIKE", "QUOTES", "VEGA", "STDERR"}, Labels: 1}
		for _, strikes := range b.ByStrike(quotes[k], mostStrikeRows) {
			byStrike.Rows = append(byStrike.Rows, row(report.StrikesOf(strikes), strikes.Quotes))
		}
		tables = append(tables, byExpiry, byStrike)
	}
	return tables
}

func vegaFigure(response *service.PriceResponse) report.Figure {
	r := response.Result
	return report.Figure{
		Title: fmt.Sprintf("Vegas of %s under %s", productOf(response), response.Trade.ModelName()),
		Note: fmt.Sprintf("The price is %s. A cell is its derivative by the volatility of the quotes at that expiry and strike, as the model is fitted again.",
			formatPrice(r.Price, r.StdErr)),
		Panels: report.VegaPanels(response.Vegas.Batches),
	}
}
