package reference

import (
	_ "embed"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/pathwise/pathwise/sim"
)

//go:embed baskets.jsonl
var baskets string

// Basket is the reference price of a product on an index of several assets.
type Basket struct {
	Assets         []Asset
	Correlation    [][]float64
	Rate, Maturity float64
	Product        string
	Terms          Pairs
	Price          float64
	Tolerance      float64 `json:"abs_tol"` // bounds the absolute error of Price alone
	Source         string

	Line string `json:"-"` // the row as it is written: a trade file, but for its last three keys
}

// Asset is one of a [Basket]. Only a quanto has a rate of its own.
type Asset struct {
	Name, Model    string
	Params         Parameters
	Spot, Dividend float64
	Rate           *float64
	FXVol          float64 `json:"fx_vol"`
	FXRho          float64 `json:"fx_rho"`
}

// Pairs are written "a=1;b=2".
type Pairs map[string]string

// UnmarshalText implements encoding.TextUnmarshaler.
func (p *Pairs) UnmarshalText(text []byte) error {
	*p = pairs(string(text))
	return nil
}

// Parameters are written as [Pairs] are.
type Parameters sim.Params

// UnmarshalText implements encoding.TextUnmarshaler.
func (p *Parameters) UnmarshalText(text []byte) error {
	*p = Parameters(params(string(text)))
	return nil
}

// Baskets returns options and notes on up to 20 assets.
func Baskets() (rows []Basket) {
	for line := range strings.Lines(baskets) {
		row := Basket{Line: line}
		if err := json.Unmarshal([]byte(line), &row); err != nil {
			panic(fmt.Errorf("reference: %w", err))
		}
		rows = append(rows, row)
	}
	return rows
}
