package engine

import (
	"math"

	"github.com/pathwise/pathwise/pricer/internal/extreme"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// index is the kernel's side of a contract.Index. Without weights it is its one asset.
type index struct {
	weights         []float64
	side            int // -1 for the lowest and 1 for the highest
	product, spread bool
	base            float64 // today's level, or the factor of a product
}

// pairs holds what legs need of a basket's correlation, row by row below the diagonal.
type pairs struct{ correlation, apart []float64 }

// level returns today's. That of a product is worked out here, where logarithms have the same bits on every architecture.
func (x *index) level(today []float64) float64 {
	if !x.product {
		return x.base
	}
	sum := 0.0
	for i, weight := range x.weights {
		sum += weight * math.Log(today[i])
	}
	return x.base * math.Exp(sum)
}

// offset takes the log return of an asset with this spot today to that of an extreme which the asset leads.
func (x *index) offset(asset int, spot float64) float64 {
	return math.Log(x.weights[asset] * spot / x.base)
}

// at returns the index and its log return, given the assets' and today's spots.
func (x *index) at(spots, logReturns, today []float64) (spot, logReturn float64) {
	if len(x.weights) == 0 {
		return spots[0], logReturns[0]
	}
	for i, weight := range x.weights {
		switch {
		case x.product:
			logReturn += weight * logReturns[i]
		case x.side == 0:
			spot += weight * spots[i]
		case i == 0:
			logReturn = logReturns[i] + x.offset(i, today[i])
		case x.side < 0:
			logReturn = min(logReturn, logReturns[i]+x.offset(i, today[i]))
		default:
			logReturn = max(logReturn, logReturns[i]+x.offset(i, today[i]))
		}
	}
	switch {
	case x.product || x.side != 0:
		return x.level(today) * math.Exp(logReturn), logReturn
	case x.spread:
		return spot, spot - x.base
	}
	return spot, math.Log(spot) - math.Log(x.base)
}

// leg returns the index's leg, given the assets'. Between its ends the index is taken for a Brownian bridge.
func (x *index) leg(legs []payoff.Leg, today []float64, between *pairs) payoff.Leg {
	leg, n := legs[0], len(legs)
	leg.Assets = make([]payoff.AssetLeg, n)
	from, to, early, late := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for i, l := range legs {
		leg.Assets[i] = payoff.AssetLeg{From: l.From, To: l.To, Variance: l.Variance, Slope: l.Slope, Uniform: l.Uniform}
		from[i], to[i], early[i], late[i] = l.From, l.To, today[i]*math.Exp(l.From), today[i]*math.Exp(l.To)
	}
	if len(x.weights) == 0 {
		return leg
	}
	var first, last float64
	first, leg.From = x.at(early, from, today)
	last, leg.To = x.at(late, to, today)
	if x.side != 0 {
		leg.Extreme, leg.Variance, leg.Slope = x.bridges(legs, today, between.apart)
		return leg
	}
	// Each asset's deviation, times the index's slope in it.
	parts := make([]float64, n)
	leg.Variance, leg.Slope = 0, 0
	for i, l := range legs {
		switch parts[i] = x.weights[i] * math.Sqrt(l.Variance); {
		case x.spread:
			parts[i] *= (early[i] + late[i]) / 2
		case !x.product:
			parts[i] *= (early[i] + late[i]) / (first + last)
		}
		others := 0.0
		for j := range i {
			others += between.correlation[i*(i-1)/2+j] * parts[j]
		}
		leg.Variance += parts[i] * (parts[i] + 2*others)
	}
	leg.Variance = max(leg.Variance, 0)
	return leg
}

// bridges returns those of an extreme's assets, and the variance and its slope of the one that leads it.
func (x *index) bridges(legs []payoff.Leg, today, apart []float64) (b extreme.Bridges, variance, slope float64) {
	b = extreme.Bridges{Side: x.side, Legs: make([]extreme.Bridge, len(legs)), Apart: apart}
	lead := 0.0
	for i, l := range legs {
		offset := x.offset(i, today[i])
		b.Legs[i] = extreme.Bridge{From: l.From + offset, To: l.To + offset, Variance: l.Variance, Slope: l.Slope, Uniform: l.Uniform}
		if ahead := float64(x.side) * (b.Legs[i].From + b.Legs[i].To); i == 0 || ahead > lead {
			lead, variance, slope = ahead, l.Variance, l.Slope
		}
	}
	return b, variance, slope
}
