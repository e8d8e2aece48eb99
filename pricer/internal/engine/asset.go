package engine

import (
	"math"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// assetView turns a model's X into the spot that a position sees: S = (spot - escrow) e^(X + growth) + D.
// Its tables have a value for each stop, which is a time at which a path reads its market.
type assetView struct {
	track        int // among the world's
	shifted      bool
	rateShift    float64
	spot, escrow float64 // today's
	cash         bool    // whether there are cash dividends to come

	growths []float64 `kernel:"table"` // see market.Market.Growth
	escrows []float64 `kernel:"table"` // D
}

// growth comes from a table so that rounding errors in it do not add up.
func (a *assetView) growth(stop, time float64) float64 {
	if a.shifted {
		return kernels.Gather(a.growths, stop) + a.rateShift*time
	}
	return kernels.Gather(a.growths, stop)
}

func (a *assetView) escrowAt(stop float64) float64 {
	if a.cash {
		return kernels.Gather(a.escrows, stop)
	}
	return 0
}

// at returns the spot and its log return, given the logarithm of what its part above the escrow has grown by.
func (a *assetView) at(stop, grown float64) (spot, logReturn float64) {
	if !a.cash {
		return a.spot * math.Exp(grown), grown
	}
	escrow := kernels.Gather(a.escrows, stop)
	logReturn, _ = a.logReturn(grown, escrow)
	return (a.spot-a.escrow)*math.Exp(grown) + escrow, logReturn
}

// logReturn also returns its derivative by the growth.
func (a *assetView) logReturn(grown, escrow float64) (logReturn, slope float64) {
	share := 1 - a.escrow/a.spot
	if escrow == 0 {
		return grown + math.Log(share), 1
	}
	risky := share * math.Exp(grown)
	whole := risky + escrow/a.spot
	return math.Log(whole), risky / whole
}

// leg turns a piece of a step into log returns.
//
// With cash dividends those have a local volatility, which rises with the spot. It is taken as the geometric mean of that at the two ends.
func (a *assetView) leg(l payoff.Leg, step interval) payoff.Leg {
	if !a.cash {
		return l
	}
	first := kernels.Gather(a.escrows, step.Stop)
	rise := (kernels.Gather(a.escrows, step.Stop+1) - first) / step.Dt
	from, early := a.logReturn(l.From, first+rise*(l.Start-step.Time))
	to, late := a.logReturn(l.To, first+rise*(l.End-step.Time))
	risky := (early + late) / 2
	l.Slope = risky * (l.Slope + 2*l.Variance*(1-risky))
	l.From, l.To, l.Variance = from, to, l.Variance*early*late
	return l
}
