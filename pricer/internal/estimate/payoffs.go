package estimate

import (
	"embed"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

//go:embed payoffs.go
var source embed.FS

func init() { kernels.Register[averageSpot](source) }

// averageSpot pays at maturity the mean of the spot at the contract's dates.
type averageSpot struct {
	contract.Vanilla
	count, sum float64
}

func (a *averageSpot) Observe(p payoff.Point) float64 {
	a.sum += p.Spot
	return 0
}

func (a *averageSpot) Value(payoff.Point) float64 { return a.sum / a.count }
