package main

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/pricer"
)

// namedGreek is a Greek of a result or a total. The asset is empty unless there are several, and the Greek is one's own.
type namedGreek struct {
	asset, name string
	pricer.Estimate
}

func (g namedGreek) label() string { return strings.TrimSpace(g.name + " " + g.asset) }

func (g namedGreek) column() string {
	return strings.NewReplacer("d/d ", "d_", " ", "_").Replace(g.label())
}

// listGreeks returns those that were computed. Unlike eachGreek it needs no model, so it also serves a total.
func listGreeks(g *pricer.Greeks) (list []namedGreek) {
	if g == nil {
		return nil
	}
	add := func(asset, name string, e pricer.Estimate, method pricer.Differentiation) {
		if method != "" {
			list = append(list, namedGreek{asset, name, e})
		}
	}
	assets := g.Assets
	if len(assets) <= 1 {
		assets = []pricer.AssetGreeks{{Delta: g.Delta, Gamma: g.Gamma, Parameters: g.Parameters, Dividends: g.Dividends, Methods: g.Methods}}
	}
	for _, a := range assets {
		add(a.Name, "delta", a.Delta, a.Methods.Delta)
		add(a.Name, "gamma", a.Gamma, a.Methods.Gamma)
	}
	add("", "theta", g.Theta, g.Methods.Theta)
	add("", "rate", g.Rate, g.Methods.Rate)
	for _, node := range g.RateNodes {
		add("", fmt.Sprintf("rate %.6g", node.Time), node.Estimate, node.Method)
	}
	for _, a := range assets {
		for _, name := range slices.Sorted(maps.Keys(a.Parameters)) {
			add(a.Name, "d/d "+name, a.Parameters[name], a.Methods.Parameters[name])
		}
		for _, d := range a.Dividends {
			name := fmt.Sprintf("dividend %.6g", d.Time)
			if d.Proportional {
				name += " share"
			}
			add(a.Name, name, d.Estimate, d.Method)
		}
	}
	for i, methods := range g.Methods.Correlation {
		for j, method := range methods[:i] {
			add(g.Assets[i].Name, "corr "+g.Assets[j].Name, g.Correlation[i][j], method)
		}
	}
	return list
}

// estimateCells returns the value and the standard error of each.
func estimateCells(estimates ...pricer.Estimate) (cells []string) {
	for _, e := range estimates {
		cells = append(cells, formatPrice(e.Value, e.StdErr), formatStdErr(e.StdErr))
	}
	return cells
}

// formatBriefly shows at most six digits, for a narrow table.
func formatBriefly(e pricer.Estimate) string {
	return formatPrice(e.Value, max(e.StdErr, 1e-4*max(e.Value, -e.Value)))
}

// incomplete says what a total lacks, if anything.
func incomplete(t service.Total) string {
	if len(t.Failed) == 0 {
		return ""
	}
	return "incomplete: " + t.Lacks()
}

const wholeBook = "whole book"

func totalsTable(totals []service.Total) report.Table {
	t := report.Table{Header: []string{"UNDERLYING", "TRADES", "VALUE", "STDERR"}, Labels: 1}
	anyFailed := slices.ContainsFunc(totals, func(t service.Total) bool { return t.Failed != nil })
	if anyFailed {
		t.Header = append(t.Header, "NOT PRICED")
	}
	for _, total := range totals {
		row := append([]string{cmp.Or(total.Name, wholeBook), strconv.Itoa(total.Trades)}, estimateCells(total.Value)...)
		if anyFailed {
			row = append(row, strconv.Itoa(len(total.Failed)))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

func greeksTable(title string, total service.Total) report.Table {
	t := report.Table{Title: title, Header: []string{"GREEK", "VALUE", "STDERR"}, Labels: 1}
	for _, g := range listGreeks(total.Greeks) {
		t.Rows = append(t.Rows, append([]string{g.label()}, estimateCells(g.Estimate)...))
	}
	return t
}

// detailed returns the totals whose Greeks and ladders are shown: the whole book's, after those of its underlyings if there are several.
func detailed(book *service.BookTotal) []service.Total {
	if !book.Mixed {
		return []service.Total{book.Total}
	}
	return append(slices.Clone(book.Underlyings), book.Total)
}

func describeTotals(p *page, book *service.BookTotal) {
	summary := totalsTable(append(slices.Clone(book.Underlyings), book.Total))
	summary.Title = strings.TrimSuffix("Totals, "+incomplete(book.Total), ", ")
	p.table(summary)
	for _, total := range detailed(book) {
		name := cmp.Or(total.Name, "the "+wholeBook)
		if greeks := greeksTable("Greeks of "+name, total); greeks.Rows != nil {
			p.table(greeks)
		}
		if total.Ladder != nil {
			ladder := ladderTable(total.Ladder, "VALUE")
			ladder.Title = "Ladder of " + name
			p.table(ladder)
		}
	}
	describeVegas(p, book.Vegas)
}
