package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/evidence"
	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/sim"
)

// absent is the cell of a figure that there is not.
const absent = "-"

func formatVol(vol float64) string { return words.Significant(service.VolPoints*vol, 3) }

func formatPercent(share float64) string { return words.Significant(100*share, 3) + "%" }

func formatShare(share *float64) string {
	if share == nil {
		return absent
	}
	return fmt.Sprintf("%.1f%%", 100**share)
}

// formatSquares keeps two decimals, with which sums of squares are published.
func formatSquares(sum float64) string {
	if sum < 1 {
		return words.Significant(sum, 3)
	}
	return fmt.Sprintf("%.2f", sum)
}

// describeFit shows the parameters and the errors.
func describeFit(p *page, r *service.FitReport) {
	p.row(fmt.Sprintf("Fit of %s to %s", service.FitLabel(r.Fit.Model.Info().Name, r.Fit.Date), words.Counted(r.Fit.Quotes, "quote")))
	for _, row := range parameterTable(r).Rows {
		if row[3] != absent && row[3] != fixed {
			row[3] = "± " + row[3]
		}
		p.row("", row[0], fmt.Sprintf("%-12s %-10s %s", row[2], row[3], row[1]))
	}
	for _, fact := range fitFacts(r) {
		p.row("", fact[0], fact[1])
	}
}

const fixed = "fixed"

func parameterTable(r *service.FitReport) report.Table {
	t := report.Table{Header: []string{"PARAMETER", "MEANING", "VALUE", "STANDARD ERROR"}, Labels: 2}
	values, piece := sim.Values(r.Fit.Model), map[string]int{}
	for i, p := range sim.Parameters(r.Fit.Model) {
		name, _, _ := strings.Cut(p.Name, "[")
		stdErr := absent
		if all, j := r.Fit.StdErrs[name], piece[name]; j < len(all) && all[j] > 0 {
			stdErr = formatStdErr(all[j])
		} else if r.Fit.Settings.Fix[name] != nil {
			stdErr = fixed
		}
		piece[name]++
		t.Rows = append(t.Rows, []string{p.Name, p.Meaning, fmt.Sprintf("%.6g", values[i]), stdErr})
	}
	return t
}

// fitFacts returns pairs of a name and a phrase.
func fitFacts(r *service.FitReport) (facts [][]string) {
	add := func(name, format string, args ...any) {
		facts = append(facts, []string{name, fmt.Sprintf(format, args...)})
	}
	if m := r.Fit.Market; len(m.Dividends) > 0 {
		add("dividends", "%s", describeDividends(m))
	}
	f, e := r.Fit, r.Fit.Errors
	if times := sim.ParamsOf(f.Model)["times"]; len(times) > 0 {
		add("times", "%s years, where the pieces meet", formatPieces(times))
	}
	facts = append(facts, surfaceFacts(f)...)
	add("weights", "%s", weightsOf(f))
	if f.Settings.Weights != calib.Equal {
		add("weighted error", "%s root mean square; the errors below count all quotes alike", formatObjective(f.Settings.Objective, r.WeightedError()))
	}
	add("at the money", "%s vol points root mean square over the expiries", formatVol(e.ATMVol))
	add("vol error", "%s vol points root mean square; sum of squares %s", formatVol(e.RMSEVol), formatSquares(r.SSE()))
	add("price error", "%s root mean square, %s on average (%s), %s at most",
		words.Significant(e.RMSEPrice, 3), words.Significant(e.AAE, 3), formatPercent(e.AARE), words.Significant(e.MAE, 3))
	if a := f.Approximate; a != nil {
		add("as fitted", "%s vol points and %s in price by %s; all other errors are exact", formatVol(a.RMSEVol), words.Significant(a.RMSEPrice, 3), f.Method)
	}
	if s := f.Simulation; s != nil {
		add("noise", "%s vol points in a quote; the errors are from %s, %s scheme", formatVol(s.Noise), words.Counted(s.Paths, "fresh path"), s.Scheme)
	}
	if share := r.Score.InsideSpread; share != nil {
		add("in spread", "%s of the two-sided quotes are priced from bid to ask", formatShare(share))
	}
	if sum := r.Score.WeightedSum; sum != nil {
		add("weighted sum", "%s, of the squares of the error in price over the spread", formatSquares(*sum))
	}
	if h := r.Holdout; h != nil {
		inside := ""
		if h.InsideSpread != nil {
			inside = ", " + formatShare(h.InsideSpread) + " in spread"
		}
		add("hold-out", "%s vol points and %s in price on %s%s", formatVol(h.Errors.RMSEVol), words.Significant(h.Errors.RMSEPrice, 3), words.Counted(h.Quotes, "other quote"), inside)
	}
	var dropped []string
	for _, reason := range slices.Sorted(maps.Keys(r.Dropped)) {
		dropped = append(dropped, words.Grouped(int64(r.Dropped[reason]))+" "+reason)
	}
	if len(dropped) > 0 {
		add("left out", "%s", words.Join(dropped))
	}
	add("search", "%s in %s on %s", words.Counted(f.Evaluations, "evaluation"), formatSeconds(f.Elapsed.Seconds()), f.Device)
	add("stopped", "%s", f.Stop)
	if r.File != "" {
		add("saved in", "%s", r.File)
	}
	return facts
}

// describeWeights names the weights and states their rule.
func describeWeights(weights calib.Weights) string {
	rule := map[calib.Weights]string{
		calib.Liquid:     "each expiry counts alike (less under 20 days), and its strikes by a normal curve around the forward",
		calib.Equal:      "every quote counts alike",
		calib.Vega:       "a quote counts by its vega",
		calib.SpreadSqrt: "1/sqrt(spread), with the spread in the unit of the error",
		calib.Spread:     "1/spread, with the spread in the unit of the error",
		calib.Spread2:    "1/spread^2, with the spread in the unit of the error",
		calib.Spread4:    "1/spread^4, with the spread in the unit of the error",
	}
	return string(weights) + ": " + rule[weights]
}

func formatObjective(objective calib.Objective, x float64) string {
	switch objective {
	case calib.Price:
		return words.Significant(x, 3) + " in price"
	case calib.Relative:
		return formatPercent(x) + " of the price"
	}
	return formatVol(x) + " vol points"
}

func formatPieces(pieces sim.Piecewise) string {
	cells := make([]string, len(pieces))
	for i, x := range pieces {
		cells[i] = fmt.Sprintf("%.3g", x)
	}
	return strings.Join(cells, "/")
}

var scoreHeader = []string{"QUOTES", "RMS VOL POINTS", "RMS PRICE", "AAE", "AARE", "MAE", "IN SPREAD"}

func scoreCells(s evidence.Score) []string {
	e := s.Errors
	return []string{words.Grouped(int64(s.Quotes)), formatVol(e.RMSEVol), words.Significant(e.RMSEPrice, 3),
		words.Significant(e.AAE, 3), formatPercent(e.AARE), words.Significant(e.MAE, 3), formatShare(s.InsideSpread)}
}

// withoutEmptyColumns drops the columns in which every figure is absent.
func withoutEmptyColumns(t report.Table) report.Table {
	for j := len(t.Header) - 1; j >= 0; j-- {
		if !slices.ContainsFunc(t.Rows, func(row []string) bool { return row[j] != absent }) {
			t.Header = slices.Delete(t.Header, j, j+1)
			for i := range t.Rows {
				t.Rows[i] = slices.Delete(t.Rows[i], j, j+1)
			}
		}
	}
	return t
}

func bucketTables(r *service.FitReport) []report.Table {
	table := func(name string, buckets []evidence.Bucket) report.Table {
		t := report.Table{Header: slices.Concat([]string{name}, scoreHeader), Labels: 1}
		for _, b := range buckets {
			t.Rows = append(t.Rows, append([]string{b.Moneyness + b.Maturity}, scoreCells(b.Score)...))
		}
		return withoutEmptyColumns(t)
	}
	return []report.Table{table("STRIKE/FORWARD", r.Buckets.Moneyness), table("MATURITY", r.Buckets.Maturity)}
}

// cellTable has maturity down and moneyness across.
func cellTable(r *service.FitReport) report.Table {
	t := report.Table{Header: []string{"RMS VOL POINTS"}, Labels: 1}
	for _, k := range r.Buckets.Moneyness {
		t.Header = append(t.Header, k.Moneyness)
	}
	for _, term := range r.Buckets.Maturity {
		row := slices.Repeat([]string{absent}, len(t.Header))
		row[0] = term.Maturity
		for _, cell := range r.Buckets.Cells {
			if cell.Maturity == term.Maturity {
				row[slices.Index(t.Header, cell.Moneyness)] = formatVol(cell.Errors.RMSEVol)
			}
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}
