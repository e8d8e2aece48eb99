package contract

import "math"

// Conditional is a European or a digital option on a spot of which a path has drawn all but a lognormal factor.
// Its mean over that factor has less variance than the payoff, and neither a kink nor a jump (Willard 1997).
type Conditional struct {
	Vanilla
	Digital bool
	Linear  bool // whether it is a call struck at zero
}

// Mean is Black's formula, for a spot with this mean. The escrow is the part of it that the factor does not move.
func (c *Conditional) Mean(spot, escrow, variance float64) float64 {
	const tiny = 1e-30
	if c.Linear {
		return spot
	}
	risky, strike, deviation := spot-escrow, c.Strike-escrow, math.Sqrt(variance+tiny)
	d := (math.Log(max(risky, tiny))-math.Log(max(strike, tiny*tiny)))/deviation - deviation/2
	chance := math.Erfc(-c.Sign/math.Sqrt2*d) / 2
	if c.Digital {
		return chance
	}
	return max(c.Sign*(risky*math.Erfc(-c.Sign/math.Sqrt2*(d+deviation))/2-strike*chance), 0)
}
