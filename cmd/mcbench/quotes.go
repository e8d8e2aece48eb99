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

	"github.com/pathwise/pathwise/market/chain"
)

type quotesJSON struct {
	Layout   string         `json:"layout"`
	Date     string         `json:"date"`
	Spot     float64        `json:"spot"`
	Kept     int            `json:"kept"`
	Dropped  map[string]int `json:"dropped"`
	Expiries []chain.Expiry `json:"expiries"`
	Warnings []string       `json:"warnings,omitempty"`
}

func newQuotesCommand(a *app) *cobra.Command {
	var spec marketSpec
	var file quoteFlags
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
			if err := file.check(spec); err != nil {
				return usage(err)
			}
			days, err := file.read(args[0], a.stdin, spec)
			if err != nil {
				return err
			}
			if list {
				return listQuotes(a, days)
			}
			var p page
			var objects []quotesJSON
			for i, day := range days {
				if i > 0 {
					p.row()
				}
				describeDay(&p, day)
				s := day.Surface
				objects = append(objects, quotesJSON{day.Layout, s.Date, s.Market.Spot, len(s.Quotes), day.Dropped, day.Expiries, day.Warnings})
			}
			return show(a, &p, objects...)
		},
	}
	cmd.Flags().BoolVar(&list, "list", false, "show each quote that is kept, with its implied volatility")
	spec.declare(flagSet{cmd})
	file.declare(flagSet{cmd})
	return cmd
}

func describeDay(p *page, day chain.Day) {
	s := day.Surface
	var dropped []string
	for _, reason := range slices.Sorted(maps.Keys(day.Dropped)) {
		dropped = append(dropped, grouped(int64(day.Dropped[reason]))+" "+reason)
	}
	p.row("layout", day.Layout)
	p.row("date", cmp.Or(s.Date, "not stated"))
	p.row("spot", strconv.FormatFloat(s.Market.Spot, 'g', priceDigits, 64))
	p.row("kept", counted(len(s.Quotes), "quote"))
	p.row("dropped", cmp.Or(strings.Join(dropped, ", "), "none"))
	p.row()
	p.row("EXPIRY", "MATURITY", "FORWARD", "DISCOUNT", "RATE", "ATM VOL", "QUOTES")
	for _, e := range day.Expiries {
		p.row(cmp.Or(e.Date, "-"), fmt.Sprintf("%.4f", e.Maturity), significant(e.Forward, 6), fmt.Sprintf("%.5f", e.Discount),
			fmt.Sprintf("%.4f", s.Market.Rate.Rate(e.Maturity)), fmt.Sprintf("%.4f", e.ATMVol), grouped(int64(e.Quotes)))
	}
}
