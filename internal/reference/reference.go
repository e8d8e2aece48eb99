// Package reference holds option prices that were computed independently of
// this module, for its tests and for the reruns of the papers. Each row names its source.
package reference

import (
	_ "embed"
	"encoding/csv"
	"fmt"
	"strconv"
	"strings"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

var (
	//go:embed vanillas.csv
	vanillas string
	//go:embed expansions.csv
	expansions string
	//go:embed exotics.csv
	exotics string
	//go:embed benchmarks.csv
	benchmarks string
	//go:embed american.csv
	american string
	//go:embed dividends.csv
	dividends string
)

// Row is one reference price. Time is in years, rates are continuously
// compounded, and a product with N dates has them at iT/N for i = 1..N.
type Row struct {
	Model                          string
	Params                         sim.Params
	Spot, Rate, Dividend, Maturity float64
	Dividends                      []market.Dividend
	Product                        string
	Terms                          map[string]string
	Price                          float64 // discounted
	Tolerance                      float64 // bounds the absolute error of Price alone
	Method                         string  // of Expansions only: "exact" or the name of an expansion
	Surface                        string  // of Local only, whose rows have no spot, rate and dividend
	Source                         string
}

// Market returns the market of a row that has no Surface.
func (r Row) Market() market.Market {
	m := market.Flat(r.Spot, r.Rate, r.Dividend)
	m.Dividends = r.Dividends
	return m
}

// Vanillas returns European options: product "european", with the terms "type"
// and "strike". Their prices are good to 12 significant digits, however small.
func Vanillas() []Row { return parse(vanillas) }

// Expansions returns European options under the models that have expansions.
func Expansions() []Row { return parse(expansions) }

// Exotics returns options other than European ones. An average leaves out today's
// spot, discrete monitoring includes the maturity, and there is no rebate.
func Exotics() []Row { return parse(exotics) }

// Benchmarks returns the Heston trades on which a tolerance is timed, with the conventions of [Exotics].
// The fit to the DAX surface is far from Feller's condition, so its time steps have a large bias.
func Benchmarks() []Row { return parse(benchmarks) }

// Americans returns options that may be exercised at any time, today included, in markets without discrete dividends.
func Americans() []Row { return parse(american) }

// Dividends returns European, American, barrier and Asian options in markets with discrete dividends.
func Dividends() []Row { return parse(dividends) }

// read splits an embedded table. It panics on a malformed one, which no caller
// can supply or repair.
func read(table string) [][]string {
	records, err := csv.NewReader(strings.NewReader(table)).ReadAll()
	if err != nil {
		panic(fmt.Errorf("reference: %w", err))
	}
	return records
}

func parse(table string) []Row {
	records := read(table)
	var rows []Row
	for _, record := range records[1:] {
		cell := map[string]string{}
		for i, column := range records[0] {
			cell[column] = record[i]
		}
		row := Row{
			Model:     cell["model"],
			Params:    params(cell["params"]),
			Dividends: schedule(cell["dividends"]),
			Maturity:  number(cell["maturity"]),
			Product:   "european",
			Terms:     map[string]string{"type": cell["type"], "strike": cell["strike"]},
			Price:     number(cell["price"]),
			Tolerance: number(cell["abs_tol"]),
			Method:    cell["method"],
			Surface:   cell["surface"],
			Source:    cell["source"],
		}
		if row.Surface == "" {
			row.Spot, row.Rate, row.Dividend = number(cell["spot"]), number(cell["rate"]), number(cell["dividend"])
		}
		if product, ok := cell["product"]; ok {
			row.Product, row.Terms = product, pairs(cell["terms"])
		}
		rows = append(rows, row)
	}
	return rows
}

// schedule splits "0.25:1.5/0.5:2%".
func schedule(list string) (all []market.Dividend) {
	for item := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == '/' }) {
		time, amount, _ := strings.Cut(item, ":")
		if percent, ok := strings.CutSuffix(amount, "%"); ok {
			all = append(all, market.Dividend{Time: number(time), Share: number(percent) / 100})
		} else {
			all = append(all, market.Dividend{Time: number(time), Cash: number(amount)})
		}
	}
	return all
}

// params splits "a=1;b=2/3".
func params(list string) sim.Params {
	values := sim.Params{}
	if list == "" {
		return values
	}
	for name, pieces := range pairs(list) {
		for piece := range strings.SplitSeq(pieces, "/") {
			values[name] = append(values[name], number(piece))
		}
	}
	return values
}

// pairs splits "a=1;b=2".
func pairs(list string) map[string]string {
	values := map[string]string{}
	for pair := range strings.SplitSeq(list, ";") {
		name, value, _ := strings.Cut(pair, "=")
		values[name] = value
	}
	return values
}

func number(text string) float64 {
	x, err := strconv.ParseFloat(text, 64)
	if err != nil {
		panic(fmt.Errorf("reference: %w", err))
	}
	return x
}
