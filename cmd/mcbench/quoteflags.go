package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/market/chain"
)

// standardInput stands for it where a file is named.
const standardInput = "-"

func inputName(path string) string {
	if path == standardInput {
		return "standard input"
	}
	return path
}

func (s *marketSpec) declare(f flagSet) {
	f.number(&s.spot, "spot", "the underlying's price today")
	f.number(&s.rate, "rate", "the interest rate, continuously compounded: 0.05 is 5%")
	f.number(&s.dividend, "dividend", "the dividend yield, likewise")
}

// quoteFlags, with a marketSpec, supply what a file of quotes lacks.
type quoteFlags struct {
	options chain.Options
	cmd     *cobra.Command // on whose standard error the warnings go
}

// quoteFlagNames are the flags that mean nothing without a file.
var quoteFlagNames = []string{
	"date", "expiry", "underlying", "futures", "margined", "exercise",
	"min-moneyness", "max-moneyness", "min-maturity", "max-maturity", "columns",
}

func (q *quoteFlags) declare(f flagSet) {
	q.cmd = f.cmd
	f.add("date", textSetter("DATE", &q.options.Date), "of the quotes, as YYYY-MM-DD; picks one day of several")
	f.add("expiry", textSetter("DATE", &q.options.Expiry), "of the quotes, if the file does not state it; picks one of several")
	f.add("underlying", textSetter("NAME", &q.options.Underlying), "picks one underlying of several, or one root such as SPXW")
	f.cmd.Flags().BoolVar(&q.options.Futures, "futures", false, "the quotes are of options on futures, which have no carry")
	f.cmd.Flags().BoolVar(&q.options.Margined, "margined", false, "as --futures, with margined premiums: no discounting")
	choiceFlag(f, &q.options.Exercise, "exercise", []string{"european", "american"}, "of the quoted options, if the file does not say")
	bound := func(p *float64, name, help string) {
		f.add(name, setter{kind: "X", set: func(text string) (err error) {
			if *p, err = parseNumber(text); err == nil && *p <= 0 && strings.HasPrefix(name, "max") {
				return errors.New("must be positive")
			}
			return err
		}}, help)
	}
	bound(&q.options.MinMoneyness, "min-moneyness", "drops quotes with a lower strike / forward")
	bound(&q.options.MaxMoneyness, "max-moneyness", "drops quotes with a higher strike / forward")
	bound(&q.options.MinMaturity, "min-maturity", "drops quotes with fewer years to expiry")
	bound(&q.options.MaxMaturity, "max-maturity", "drops quotes with more years to expiry")
	pairsFlag(f, &q.options.Columns, "columns", verbatim, func() []string { return nil }, "names of the quotes' columns, such as strike=K,vol=IV")
}

func (q *quoteFlags) with(m marketSpec) chain.Options {
	options := q.options
	options.Spot, options.Rate, options.Dividend = m.spot, m.rate, m.dividend
	return options
}

// unread is a file that fails as soon as it is read.
type unread struct{}

var errUnread = errors.New("not read")

func (unread) Read([]byte) (int, error) { return 0, errUnread }

// check tells a fault of the flags from one of the file: the reader finds it before it reads.
func (q *quoteFlags) check(m marketSpec) error {
	if _, err := chain.Read(unread{}, q.with(m)); !errors.Is(err, errUnread) {
		return err
	}
	return nil
}

// read reads the file, and shows each of its warnings once.
func (q *quoteFlags) read(path string, stdin io.Reader, m marketSpec) ([]chain.Day, error) {
	days, err := q.readDays(path, stdin, m)
	c := newConsole(io.Discard, q.cmd.ErrOrStderr())
	for _, day := range days {
		c.warn(day.Warnings...)
	}
	return days, err
}

func (q *quoteFlags) readDays(path string, stdin io.Reader, m marketSpec) ([]chain.Day, error) {
	if path != standardInput {
		return chain.ReadFile(path, q.with(m))
	}
	days, err := chain.Read(stdin, q.with(m))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", inputName(path), withoutPath(err))
	}
	return days, nil
}
