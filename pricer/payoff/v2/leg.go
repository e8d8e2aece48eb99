package payoff

import "github.com/pathwise/pathwise/pricer/internal/extreme"

// Leg is a piece of a path without a jump or a dividend. Between its ends the log return is a Brownian bridge.
type Leg struct {
	Start, End float64 // in years from today
	From, To   float64 // log returns
	Variance   float64 // of the move from one to the other
	Slope      float64 // how fast that variance rises with the log return, if the model says
	Uniform    float64 // a random number in (0, 1) of the leg's own

	Assets  []AssetLeg      // one for a trade on one asset
	Extreme extreme.Bridges // lets the methods look at the assets, if the index is their lowest or their highest
}

// AssetLeg is one asset's part of a [Leg], in its own log returns.
type AssetLeg struct{ From, To, Variance, Slope, Uniform float64 }

// Clear is [Leg.Clear] for the asset.
func (l AssetLeg) Clear(side, level float64) float64 { return extreme.Bridge(l).Clear(side, level) }

// Furthest is [Leg.Furthest] for the asset.
func (l AssetLeg) Furthest(side float64) float64 { return extreme.Bridge(l).Furthest(side) }

// Within is [Leg.Within] for the asset.
func (l AssetLeg) Within(floor, ceiling float64) float64 {
	return extreme.Bridge(l).Within(floor, ceiling)
}

func (l Leg) whole() AssetLeg { return AssetLeg{l.From, l.To, l.Variance, l.Slope, l.Uniform} }

// Clear returns the probability that the leg stays strictly on one side of a log
// return: below it if side is 1, and above it if side is -1.
func (l Leg) Clear(side, level float64) float64 {
	if l.Extreme.Side != 0 && side == float64(l.Extreme.Side) {
		return l.Extreme.Clear(level)
	}
	return l.whole().Clear(side, level)
}

// Furthest draws the leg's maximum of side times the log return, by inverting [Leg.Clear] at its Uniform.
func (l Leg) Furthest(side float64) float64 {
	if l.Extreme.Side != 0 && side == float64(l.Extreme.Side) {
		return l.Extreme.Furthest()
	}
	return l.whole().Furthest(side)
}

// Within returns the probability that the leg stays strictly between two log returns.
func (l Leg) Within(floor, ceiling float64) float64 {
	inside := l.whole().Within(floor, ceiling)
	if l.Extreme.Side == 0 {
		return inside
	}
	// On the extreme's side, the assets' own bridges take the place of the index's.
	side, level := float64(l.Extreme.Side), ceiling
	if side < 0 {
		level = floor
	}
	return min(inside/max(l.whole().Clear(side, level), 1e-9), 1) * l.Extreme.Clear(level)
}
