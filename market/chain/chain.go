// Package chain reads option quotes from CSV files into volatility surfaces.
//
// It reads long tables: one quote a row, or a call and a put that share a
// strike. Columns are recognised by meaning, in any order and letter case.
// Where a file can be read in two ways, the error names the line, the value and
// the fix. Errors name [Options] by their command-line flags: --spot is
// Options.Spot. See docs/quotes.md for the columns and conventions.
package chain

// Reading has three stages. Package table turns bytes into rows; a layout
// (columns.go, long.go) turns rows into records; surface.go turns each day's
// records into a surface, and knows nothing of layouts.

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/pathwise/pathwise/internal/table"
	"github.com/pathwise/pathwise/market"
)

// Options supplies what a file lacks, and overrides what it has. The zero value
// takes everything from the file.
type Options struct {
	// Spot, Rate and Dividend are unset when nil: write Rate: new(0.03). A spot
	// and a rate must come from here or from the file. Dividend replaces the
	// file's forwards too; with neither, it is 0.
	Spot, Rate, Dividend *float64
	// Date is the quote date, YYYY-MM-DD. In a file of several days it picks one.
	Date string
	// Expiry is the expiry date, YYYY-MM-DD, of a file that has only one.
	Expiry string
	// Columns maps a meaning to a header name, such as "strike" to "K". A meaning
	// may end in a unit: "maturity_days", "vol_percent", "expiry_dmy".
	Columns map[string]string
}

// Day is what a file holds for one quote date.
type Day struct {
	// Surface is valid, with its quotes ordered by maturity, strike and type.
	Surface market.Surface
	// Dropped counts the quotes left out, by reason: "missing value", "expired",
	// "zero", "crossed", "below intrinsic", "no time value", "above upper bound"
	// or "in the money".
	Dropped map[string]int
}

// Read reads a quote table and returns its days, at least one, in order of date.
func Read(r io.Reader, opts Options) ([]Day, error) {
	return read(opts, func(known func(string) bool) (*table.Table, error) { return table.Read(r, known) })
}

// ReadFile is [Read] on the named file. Its errors begin with the path.
func ReadFile(path string, opts Options) ([]Day, error) {
	days, err := read(opts, func(known func(string) bool) (*table.Table, error) { return table.ReadFile(path, known) })
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return days, nil
}

func read(opts Options, load func(known func(string) bool) (*table.Table, error)) ([]Day, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	names, err := newNamer(opts.Columns)
	if err != nil {
		return nil, err
	}
	t, err := load(names.known)
	if errors.Is(err, table.ErrNoHeader) {
		return nil, errors.New("no header row with a strike column, must be a table with one quote a row (name other columns with --columns strike=NAME,...)")
	}
	if err != nil {
		return nil, err
	}
	records, err := readLong(t, names, opts)
	if err != nil {
		return nil, err
	}

	slices.SortFunc(records, compareRecords)
	byDate := runs(records, func(r record) string { return r.date })
	var days []Day
	for _, same := range byDate {
		date := same[0].date
		day, err := newDay(same, opts)
		if err != nil && len(byDate) > 1 {
			return nil, fmt.Errorf("%s: %w", date, err)
		}
		if err != nil {
			return nil, err
		}
		days = append(days, day)
	}
	return days, nil
}

func (o Options) check() error {
	for _, flag := range [][2]string{{"--date", o.Date}, {"--expiry", o.Expiry}} {
		if _, err := time.Parse(time.DateOnly, flag[1]); flag[1] != "" && err != nil {
			return fmt.Errorf("%s is %.40q, must be a date as YYYY-MM-DD", flag[0], flag[1])
		}
	}
	return market.Flat(valueOr(o.Spot, 1), valueOr(o.Rate, 0), valueOr(o.Dividend, 0)).Validate()
}

func valueOr(p *float64, fallback float64) float64 {
	if p == nil {
		return fallback
	}
	return *p
}
