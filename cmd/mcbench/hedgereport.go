package main

import (
	"cmp"
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/internal/atomicfile"
	"github.com/pathwise/pathwise/pricer/hedge"
)

// hedgeReport shows a response as text, as a picture and as CSV.
type hedgeReport struct{ *service.HedgeResponse }

func (r hedgeReport) title() string {
	return fmt.Sprintf("Hedging a %v sold under %s", r.Trade.Type, r.World.Info().Name)
}

func (r hedgeReport) page() *page {
	p := &page{}
	p.row(r.title())
	p.row("", "trade", fmt.Sprintf("strike %.10g, maturity %.6g, premium %s", r.Trade.Strike, r.Trade.Maturity, words.Significant(r.Premium, 6)))
	p.dividendsRow(r.Market, "")
	p.row("", "ratios", "from "+r.Hedger.Info().Name)
	for i, o := range r.Options {
		p.row("", fmt.Sprint("option ", i+1), fmt.Sprintf("strike %.10g, maturity %.6g", o.Strike, o.Maturity))
	}
	p.row("", "method", fmt.Sprintf("%s, %s scheme, seed %d, on %s, in %s",
		words.Counted(len(r.Outcomes[0].Profits), "path"), r.Scheme, r.Seed, r.Device, formatSeconds(r.Elapsed.Seconds())))

	// All amounts have the decimals that show the smallest deviation to three digits.
	smallest, largest := math.Inf(1), r.Premium
	for _, o := range r.Outcomes {
		smallest, largest = min(smallest, o.StdDev), max(largest, o.StdDev)
	}
	decimals := min(max(2-words.Exponent(max(smallest, 1e-4*largest, 1e-10)), 0), priceDigits)
	amount := func(x float64) string { return fmt.Sprintf("% .*f", decimals, x) }
	level := fmt.Sprintf(" %.6g%%", 100*r.Confidence)
	t := report.Table{
		Title:  "Profit and loss, discounted and after costs",
		Header: []string{"strategy", "dates", " mean", "stderr", " stddev", " skew", " 1%", " 50%", " 99%", " VaR" + level, " ES" + level, " costs"},
	}
	for _, strategy := range hedge.Strategies() {
		for _, o := range r.of(strategy) {
			q := o.Quantiles(0.01, 0.5, 0.99)
			t.Rows = append(t.Rows, []string{
				string(strategy), words.Grouped(int64(o.Rebalances)), amount(o.Mean), formatStdErr(o.StdErr), amount(o.StdDev), fmt.Sprintf("% .2f", o.Skew),
				amount(q[0]), amount(q[1]), amount(q[2]), amount(o.ValueAtRisk), amount(o.Shortfall), amount(o.Costs),
			})
		}
	}
	p.table(t)
	return p
}

// of returns a strategy's outcomes, the finest schedule last.
func (r hedgeReport) of(strategy hedge.Strategy) []hedge.Outcome {
	outcomes := slices.DeleteFunc(slices.Clone(r.Outcomes), func(o hedge.Outcome) bool { return o.Strategy != strategy })
	slices.SortFunc(outcomes, func(a, b hedge.Outcome) int { return cmp.Compare(a.Rebalances, b.Rebalances) })
	return outcomes
}

// figure gives each strategy a panel, because their spreads differ too much to share an axis.
func (r hedgeReport) figure() report.Figure {
	figure := report.Figure{Title: r.title(), Note: fmt.Sprintf("Strike %.10g, maturity %.6g, premium %s; ratios from %s; %s",
		r.Trade.Strike, r.Trade.Maturity, words.Significant(r.Premium, 4), r.Hedger.Info().Name, words.Counted(len(r.Outcomes[0].Profits), "path"))}
	convergence := report.Panel{Title: "Hedging error", X: "rebalancing dates", Y: "standard deviation", LogX: true, LogY: true}
	for _, strategy := range hedge.Strategies() {
		outcomes := r.of(strategy)
		if len(outcomes) == 0 {
			continue
		}
		lo, hi, line := math.Inf(1), math.Inf(-1), report.Series{Name: string(strategy)}
		for _, o := range outcomes {
			q := o.Quantiles(0.01, 0.99)
			lo, hi = min(lo, q[0]), max(hi, q[1])
			line.X, line.Y = append(line.X, float64(o.Rebalances)), append(line.Y, o.StdDev)
		}
		margin := max((hi-lo)/10, 1e-9*r.Trade.Strike)
		panel := report.Panel{Title: string(strategy), X: "discounted profit and loss", Y: "density"}
		for _, o := range outcomes {
			panel.Series = append(panel.Series, report.Histogram(words.Counted(o.Rebalances, "date"), o.Profits, lo-margin, hi+margin))
		}
		if figure.Panels = append(figure.Panels, panel); len(outcomes) > 1 && slices.Min(line.Y) > 0 {
			convergence.Series = append(convergence.Series, line)
		}
	}
	if len(convergence.Series) > 0 {
		figure.Panels = append(figure.Panels, convergence)
	}
	return figure
}

// save writes those of the two files that have a name.
func (r hedgeReport) save(ctx context.Context, plotPath, outPath string) error {
	if plotPath != "" {
		if err := r.figure().Save(plotPath); err != nil {
			return err
		}
	}
	if outPath == "" {
		return nil
	}
	return atomicfile.Write(outPath, func(w io.Writer) error {
		out, cells := csv.NewWriter(w), []string{"path"}
		for _, o := range r.Outcomes {
			cells = append(cells, fmt.Sprintf("%s_%d", o.Strategy, o.Rebalances))
		}
		if err := out.Write(cells); err != nil {
			return err
		}
		for path := range r.Outcomes[0].Profits {
			cells[0] = strconv.Itoa(path + 1)
			for i, o := range r.Outcomes {
				cells[i+1] = strconv.FormatFloat(o.Profits[path], 'g', -1, 64)
			}
			if err := cmp.Or(ctx.Err(), out.Write(cells)); err != nil {
				return err
			}
		}
		out.Flush()
		return out.Error()
	})
}
