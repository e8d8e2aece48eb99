package exercise

import (
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// option is a call or put as a [contract.Exercisable]. It allows no exercise where that is optimal under no model.
type option struct {
	contract.Vanilla
	carries []float64 `kernel:"table"` // the constant and the slope of each date's [carry]
}

func (o *option) Exercise(p payoff.Point) (amount float64, allowed bool) {
	amount = max(o.Sign*(p.Spot-o.Strike), -o.Strike)
	gain := kernels.Gather(o.carries, float64(2*p.Date)) + kernels.Gather(o.carries, float64(2*p.Date+1))*p.Spot
	return amount, amount > 0 && gain > 0
}

func (*option) State(payoff.Point) []float64 { return make([]float64, 0) }
