package main

import (
	"errors"
	"fmt"
	"io"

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
type quoteFlags struct{ options chain.Options }

func (q *quoteFlags) declare(f flagSet) {
	f.add("date", textSetter("DATE", &q.options.Date), "of the quotes, as YYYY-MM-DD; picks one day of several")
	f.add("expiry", textSetter("DATE", &q.options.Expiry), "of the quotes, if the file has one expiry and does not state it")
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

func (q *quoteFlags) read(path string, stdin io.Reader, m marketSpec) ([]chain.Day, error) {
	if path != standardInput {
		return chain.ReadFile(path, q.with(m))
	}
	days, err := chain.Read(stdin, q.with(m))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", inputName(path), withoutPath(err))
	}
	return days, nil
}
