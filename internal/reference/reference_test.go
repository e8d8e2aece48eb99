package reference_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/pathwise/pathwise/internal/reference"
)

func Example() {
	row := reference.Vanillas()[0]
	fmt.Println(row.Model, row.Params, row.Product, row.Terms, row.Price)
	// Output: black-scholes map[sigma:[0.2]] european map[strike:100 type:call] 10.45058357218557
}

func TestEveryRowIsComplete(t *testing.T) {
	products := map[string]int{}
	for _, row := range slices.Concat(reference.Vanillas(), reference.Exotics(), reference.Benchmarks(), reference.Americans(), reference.Dividends()) {
		products[row.Product]++
		if kind := row.Terms["type"]; kind != "call" && kind != "put" && row.Product != "variance-swap" || len(row.Params) == 0 ||
			row.Market().Validate() != nil || row.Maturity <= 0 || row.Price < 0 || row.Tolerance <= 0 || row.Source == "" {
			t.Errorf("incomplete row %+v", row)
		}
	}
	if got, want := fmt.Sprint(products), "map[american:52 asian:18 barrier:33 digital:9 european:260 forward-start:5 lookback:10 variance-swap:6]"; got != want {
		t.Errorf("rows by product: got %s, want %s", got, want)
	}
}
