package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/market/chain"
)

func newQuotesCommand(a *app) *cobra.Command {
	r := service.NewQuotesRequest()
	var list bool
	cmd := &cobra.Command{
		Use:   "quotes FILE",
		Short: "Show how a file of option quotes is read",
		Long: `Quotes shows what calibrate would fit: for each day in the file, the spot, the
quotes kept and dropped, and each expiry's forward, discount factor and
at-the-money volatility. The file is CSV, .xlsx, JSON or Parquet, perhaps
packed by gzip, or - for standard input. The flags supply what it lacks. With
--list it shows instead each quote that is kept, with its implied volatility.`,
		Example: `  mcbench quotes examples/dax-2002-07-05.csv --max-maturity 1
  mcbench quotes examples/dax-2002-07-05.csv --max-maturity 0.1 --list`,
		Args: func(_ *cobra.Command, args []string) error {
			switch {
			case len(args) == 0 || args[0] == "":
				return errors.New("quotes needs a file, or - for standard input")
			case len(args) > 1:
				return fmt.Errorf("quotes takes one file, not also %.60q", args[1])
			}
			return nil
		},
		RunE: func(_ *cobra.Command, args []string) error {
			r.Path = args[0]
			days, err := a.service.Quotes(r)
			if err != nil {
				return err
			}
			if list {
				return listQuotes(a, days.List())
			}
			var p page
			for i, day := range days {
				if i > 0 {
					p.row()
				}
				describeDay(&p, day)
			}
			return show(a, &p, days.JSON()...)
		},
	}
	cmd.Flags().BoolVar(&list, "list", false, "show each quote that is kept, with its implied volatility")
	addFlags(cmd, &r.Keys)
	return cmd
}

func describeDay(p *page, day chain.Day) {
	s := day.Surface
	var dropped []string
	for _, reason := range slices.Sorted(maps.Keys(day.Dropped)) {
		dropped = append(dropped, words.Grouped(int64(day.Dropped[reason]))+" "+reason)
	}
	p.row("layout", day.Layout)
	p.row("date", cmp.Or(s.Date, "not stated"))
	p.row("spot", strconv.FormatFloat(s.Market.Spot, 'g', priceDigits, 64))
	p.dividendsRow(s.Market)
	p.row("kept", words.Counted(len(s.Quotes), "quote"))
	p.row("dropped", cmp.Or(strings.Join(dropped, ", "), "none"))
	p.row()
	p.row("EXPIRY", "MATURITY", "FORWARD", "DISCOUNT", "RATE", "ATM VOL", "QUOTES")
	for _, e := range day.Expiries {
		p.row(cmp.Or(e.Date, "-"), fmt.Sprintf("%.4f", e.Maturity), words.Significant(e.Forward, 6), fmt.Sprintf("%.5f", e.Discount),
			fmt.Sprintf("%.4f", s.Market.Rate.Rate(e.Maturity)), fmt.Sprintf("%.4f", e.ATMVol), words.Grouped(int64(e.Quotes)))
	}
}

func listQuotes(a *app, rows []service.QuoteJSON) error {
	t := report.Table{Header: []string{"DATE", "EXPIRY", "MATURITY", "TYPE", "STRIKE", "FORWARD", "BID", "ASK", "PRICE", "IMPLIED VOL"}}
	for _, row := range rows {
		t.Rows = append(t.Rows, quoteCells(row))
	}
	var p page
	t = withoutEmptyColumns(t)
	p.row(t.Header...)
	for _, cells := range t.Rows {
		p.row(cells...)
	}
	return show(a, &p, rows...)
}

func quoteCells(r service.QuoteJSON) []string {
	number := func(x float64) string { return strconv.FormatFloat(x, 'g', priceDigits, 64) }
	bid, ask := absent, absent
	if r.Ask > 0 {
		bid, ask = number(r.Bid), number(r.Ask)
	}
	return []string{
		cmp.Or(r.Date, absent), cmp.Or(r.Expiry, absent), fmt.Sprintf("%.4f", r.Maturity), r.Type.String(), number(r.Strike),
		words.Significant(r.Forward, 6), bid, ask, words.Significant(r.Price, 5), fmt.Sprintf("%.4f", r.Vol),
	}
}
