// Package chain reads files of option quotes into volatility surfaces.
//
// It reads CSV, JSON and Parquet files and .xlsx workbooks, plain or packed by
// gzip. They may hold one option a row, calls and puts side by side, in
// sections or on separate sheets, or a matrix of volatilities by strike or by
// delta. Columns are recognised by meaning, in any order and letter case.
// Forwards and discount factors that a file does not state come from put-call
// parity. Where a file can be read in two ways, the error names the line, the
// value and the fix. Errors name [Options] by their command-line flags: --spot
// is Options.Spot. See docs/quotes.md for the conventions.
package chain

// Reading has four stages. Package table turns bytes into rows, with json.go
// for JSON. blocks.go finds the tables among the rows, and what is stated around
// them. A layout (long.go, matrix.go) turns each table into records. surface.go
// turns each day's records into a surface, and knows nothing of layouts.

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"time"

	"github.com/pathwise/pathwise/internal/table"
	"github.com/pathwise/pathwise/market"
)

// Options supplies what a file lacks, and overrides what it has. The zero value
// takes everything from the file.
type Options struct {
	// Spot, Rate and Dividend are unset when nil: write Rate: new(0.03). Rate
	// alone fixes discounting only. Dividend fixes the forwards, which otherwise
	// come from the file's columns, from put-call parity, or from a dividend of 0.
	Spot, Rate, Dividend *float64
	// RateCurve and DividendCurve may each take the place of Rate and Dividend. They and Dividends
	// are called with each quote date, as YYYY-MM-DD or empty if it is unknown, and count years from it.
	RateCurve, DividendCurve func(date string) (market.Curve, error)
	// Dividends returns the discrete dividends. It does not fix the forwards:
	// where the quotes imply those, the yield makes up the difference.
	Dividends func(date string) ([]market.Dividend, error)
	// Date is the quote date, YYYY-MM-DD. In a file of several days it picks one.
	Date string
	// Expiry is the expiry date, YYYY-MM-DD. In a file of several it picks one.
	Expiry string
	// Underlying picks one of several underlyings, or one root such as SPXW.
	Underlying string
	// Columns maps a meaning to a header name, such as "strike" to "K". A meaning
	// may end in a unit: "maturity_days", "vol_percent", "expiry_dmy". The parts
	// of a matrix are named "rows", "columns" and "cells".
	Columns map[string]string
	// Futures says that the underlying is a futures price, which has no carry.
	Futures bool
	// Margined says that premiums are margined like futures, and so not discounted. It implies Futures.
	Margined bool
	// Exercise is "european" or "american". If it is empty, the file's columns, its symbols or
	// its prices decide. American prices are converted to European ones, bids and asks included.
	Exercise string
	// Quotes outside these bounds on strike / forward and on years to expiry are dropped. 0 sets no bound.
	MinMoneyness, MaxMoneyness, MinMaturity, MaxMaturity float64
}

// Day is what a file holds for one quote date.
type Day struct {
	// Surface is valid, with its quotes ordered by maturity, strike and type.
	Surface market.Surface
	// Layout describes how the file is arranged, such as "calls and puts side by side".
	Layout string
	// Expiries are those with a quote in Surface, in order.
	Expiries []Expiry
	// Dropped counts the quotes left out, by the reasons that docs/quotes.md lists.
	Dropped map[string]int
	// Warnings say what was assumed. Those about the whole file are in every
	// day, and those about days that were left out are in the first.
	Warnings []string
}

// Expiry sums up the quotes of one maturity.
type Expiry struct {
	Date     string  `json:"date,omitempty"` // YYYY-MM-DD, or empty when unknown
	Maturity float64 `json:"maturity"`
	Forward  float64 `json:"forward"`
	Discount float64 `json:"discount"`
	// ATMVol is the volatility at the forward, linear in strike, or that of the
	// nearest strike if all lie on one side.
	ATMVol float64 `json:"atm_vol"`
	Quotes int     `json:"quotes"`
}

// Read reads a file of quotes and returns its days, at least one, in order of
// date. A day that cannot be used is left out with a warning, unless all are such.
func Read(r io.Reader, opts Options) ([]Day, error) {
	rd, err := newReader("", opts)
	if err != nil {
		return nil, err
	}
	if r == nil {
		return nil, errors.New("chain: the reader is nil")
	}
	return rd.read(r)
}

// ReadFile is [Read] on the named file, whose name may give the expiry. Its errors begin with the path.
func ReadFile(path string, opts Options) (days []Day, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("%s: %w", path, err)
		}
	}()
	rd, err := newReader(filepath.Base(path), opts)
	if err != nil {
		return nil, err
	}
	f, err := table.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }() // nothing was written
	return rd.read(f)
}

func (o Options) check() error {
	for _, flag := range [][2]string{{"--date", o.Date}, {"--expiry", o.Expiry}} {
		if _, err := time.Parse(time.DateOnly, flag[1]); flag[1] != "" && err != nil {
			return fmt.Errorf("%s is %.40q, must be a date as YYYY-MM-DD", flag[0], flag[1])
		}
	}
	if o.Exercise != "" && o.Exercise != styleEuropean && o.Exercise != styleAmerican {
		return fmt.Errorf("--exercise is %.40q, must be european or american", o.Exercise)
	}
	if o.Margined && valueOr(o.Rate, 0) != 0 {
		return fmt.Errorf("--rate is %v, must be left out with --margined, which means no discounting", *o.Rate)
	}
	switch {
	case o.Rate != nil && o.RateCurve != nil || o.Dividend != nil && o.DividendCurve != nil:
		return errors.New("--rate and --dividend must each be a number or a curve, not both")
	case o.Margined && o.RateCurve != nil:
		return errors.New("--rate must be left out with --margined, which means no discounting")
	case (o.Futures || o.Margined) && o.DividendCurve != nil:
		return errors.New("--dividend must be left out with --futures or --margined: a future has no carry")
	case (o.Futures || o.Margined) && o.Dividends != nil:
		return errors.New("--dividends must be left out with --futures or --margined: a future has no carry")
	case (o.Futures || o.Margined) && o.Dividend != nil:
		return fmt.Errorf("--dividend is %v, must be left out with --futures or --margined: a future has no carry", *o.Dividend)
	}
	if err := cmp.Or(checkBounds("moneyness", o.MinMoneyness, o.MaxMoneyness), checkBounds("maturity", o.MinMaturity, o.MaxMaturity)); err != nil {
		return err
	}
	return market.Flat(valueOr(o.Spot, 1), valueOr(o.Rate, 0), valueOr(o.Dividend, 0)).Validate()
}

func (o Options) hasRate() bool { return o.Rate != nil || o.RateCurve != nil }

func (o Options) hasYield() bool { return o.Dividend != nil || o.DividendCurve != nil }

// market returns as much of the market on a date as the options give.
func (o Options) market(date string, spot float64) (m market.Market, err error) {
	m = market.Flat(valueOr(o.Spot, spot), valueOr(o.Rate, 0), valueOr(o.Dividend, 0))
	if o.RateCurve != nil {
		if m.Rate, err = o.RateCurve(date); err != nil {
			return m, err
		}
	}
	if o.DividendCurve != nil {
		if m.Dividend, err = o.DividendCurve(date); err != nil {
			return m, err
		}
	}
	if o.Dividends != nil {
		m.Dividends, err = o.Dividends(date)
	}
	return m, err
}

func checkBounds(name string, lo, hi float64) error {
	switch {
	case !(lo >= 0) || math.IsInf(lo, 0):
		return fmt.Errorf("--min-%s is %v, must be finite and not negative", name, lo)
	case hi != 0 && !(hi >= lo):
		return fmt.Errorf("--max-%s is %v, must be at least --min-%[1]s, %[3]v", name, hi, lo)
	}
	return nil
}

func valueOr(p *float64, fallback float64) float64 {
	if p == nil {
		return fallback
	}
	return *p
}
