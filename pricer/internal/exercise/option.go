package exercise

import (
	"math"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// option is a call or put as a [contract.Exercisable]. It allows no exercise where that is optimal under no model.
type option struct {
	contract.Vanilla
	depth   float64   // how far out of the money the amount goes on falling
	carries []float64 `kernel:"table"` // the constant and the slope of each date's [carry]

	// Of an index of several assets.
	maturity float64
	weights  []float64
	side     int // -1 for the lowest and 1 for the highest
	product  bool
	spots    []float64 // today's
}

func (o *option) Start(today payoff.Point) {
	for i := range o.spots {
		o.spots[i] = today.Assets[i].Spot
	}
}

func (o *option) Exercise(p payoff.Point) (amount float64, allowed bool) {
	amount = max(o.Sign*(p.Spot-o.Strike), -o.depth)
	gain := kernels.Gather(o.carries, float64(2*p.Date)) + kernels.Gather(o.carries, float64(2*p.Date+1))*p.Spot
	return amount, amount > 0 && gain > 0
}

func (o *option) State(p payoff.Point) []float64 {
	switch {
	case len(o.weights) < 2:
		return make([]float64, 0)
	case o.side != 0:
		return o.ranks(p)
	}
	return o.mixture(p)
}

// ranked is an asset of an extreme.
type ranked struct{ lead, variance, growth float64 }

// behind returns how far it is from the first, on a scale from 0 to 1 whose middle is at the reach.
func (r ranked) behind(first ranked, reach float64) float64 {
	return (first.lead - r.lead) / (first.lead - r.lead + reach)
}

// ranks describes the assets that lead an extreme: how far the second and the
// third are behind, the volatilities of the first two, and the drift of the first.
func (o *option) ranks(p payoff.Point) []float64 {
	const farthest = 60
	top := make([]ranked, min(len(o.weights), 3))
	for i, a := range p.Assets {
		next := ranked{float64(o.side) * max(math.Log(o.weights[i]*o.spots[i])+a.LogReturn, -farthest), a.Variance, o.growth(i, a)}
		for k := range min(i, len(top)) {
			if next.lead > top[k].lead {
				next, top[k] = top[k], next
			}
		}
		if i < len(top) {
			top[i] = next
		}
	}
	// A lead matters less and less beyond what the rest of the option's life can undo.
	reach := 1e-5 + math.Sqrt(p.Variance*max(o.maturity-p.Time, 0))
	if len(top) == 2 {
		return []float64{top[1].behind(top[0], reach), math.Sqrt(top[0].variance), math.Sqrt(top[1].variance), top[0].growth}
	}
	return []float64{top[1].behind(top[0], reach), top[2].behind(top[0], reach), math.Sqrt(top[0].variance), math.Sqrt(top[1].variance), top[0].growth}
}

// growth returns the logarithm of an asset's forward over today's spot.
func (o *option) growth(asset int, a payoff.Asset) float64 {
	return math.Log(a.Forward / o.spots[asset])
}

// mixture describes a sum or a product: its volatility and its drift, as the assets' shares in it
// weight theirs, and for a spread the size of its parts. Of two or three assets, it begins with their own log returns.
func (o *option) mixture(p payoff.Point) []float64 {
	size, variance, drift := 1e-30, 0.0, 0.0
	for i, a := range p.Assets {
		part := o.weights[i]
		if !o.product {
			part *= a.Spot
		}
		size, variance, drift = size+math.Abs(part), variance+math.Abs(part)*a.Variance, drift+part*o.growth(i, a)
	}
	own := 0
	if !o.product && len(o.weights) <= 3 {
		own = len(o.weights) - 1
	} else if p.Spread {
		own = 1
	}
	state := make([]float64, own+2)
	for i := range own {
		state[i] = max(p.Assets[i].LogReturn, -60)
	}
	if p.Spread {
		state[0] = math.Log(size)
	}
	state[own], state[own+1] = math.Sqrt(variance/size), drift/size
	return state
}
