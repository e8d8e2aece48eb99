package pricer

import (
	"embed"
	"math"

	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/terms"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// LogContract pays Notional times the logarithm of the spot at maturity.
type LogContract struct{ Maturity, Notional float64 }

func (l LogContract) resolve(contract.Underlying) (contract.Contract, error) {
	c := contract.Contract{Name: "log", Maturity: l.Maturity, NewPayoff: contract.Copies(logarithm{notional: l.Notional})}
	return c, contract.CheckPositive("notional", l.Notional)
}

//go:embed added.go
var addedSource embed.FS

var addedEntry = entry{
	source: addedSource,
	info:   ProductInfo{Name: "log", Summary: "the logarithm of the spot", Terms: []Term{notionalTerm}, Example: "notional=2"},
	build: func(maturity float64, t *terms.Reader) Product {
		return LogContract{maturity, t.Number("notional")}
	},
}

type logarithm struct {
	contract.Vanilla
	notional float64
}

func (l *logarithm) Value(end payoff.Point) float64 { return l.notional * math.Log(end.Spot) }
