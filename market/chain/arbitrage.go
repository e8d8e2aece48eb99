package chain

import (
	"cmp"
	"math"
	"slices"

	"github.com/pathwise/pathwise/market"
)

// rung is a price in a ladder of strikes, with the range in which it can be traded.
type rung struct {
	*candidate
	bid, ask float64
	oddness  float64
}

// dropArbitrages drops prices of one expiry and type until no spread or
// butterfly of neighbours can be bought for less than nothing. Of the prices in
// such a trade it drops the one whose volatility fits its neighbours' least.
func dropArbitrages(expiry []candidate, typ market.OptionType) {
	var ladder []rung
	for i := range expiry {
		if c := &expiry[i]; c.kept() && c.Type == typ && c.price > 0 {
			ladder = append(ladder, rung{candidate: c})
		}
	}
	rounding := tick(ladder) / 2
	for i := range ladder {
		r := &ladder[i]
		r.bid, r.ask, r.oddness = r.price-rounding, r.price+rounding, oddness(ladder, i)
		if r.Ask > r.Bid {
			r.bid, r.ask = r.Bid, r.Ask
		}
	}
	// Each drop sends at most two rungs back to be checked again, so the time is linear.
	slices.Reverse(ladder)
	var sound []rung
	for len(ladder) > 0 {
		sound, ladder = append(sound, ladder[len(ladder)-1]), ladder[:len(ladder)-1]
		trade := sound[len(sound)-arbitrageLegs(sound, typ):]
		if len(trade) == 0 {
			continue
		}
		worst := slices.MaxFunc(trade, func(a, b rung) int { return cmp.Compare(a.oddness, b.oddness) })
		worst.drop = dropArbitrage
		for _, r := range slices.Backward(trade) {
			if r.kept() {
				ladder = append(ladder, r)
			}
		}
		sound = sound[:len(sound)-len(trade)]
	}
}

// arbitrageLegs returns how many of the last rungs make an arbitrage, or 0.
func arbitrageLegs(ladder []rung, typ market.OptionType) int {
	n := len(ladder)
	if n < 2 {
		return 0
	}
	b, c := ladder[n-2], ladder[n-1]
	slack := 1e-9 * c.Strike
	if typ == market.Call && c.bid > b.ask+slack || typ == market.Put && b.bid > c.ask+slack {
		return 2
	}
	if n > 2 {
		a := ladder[n-3]
		if b.bid > a.ask+(c.ask-a.ask)*(b.Strike-a.Strike)/(c.Strike-a.Strike)+slack {
			return 3
		}
	}
	return 0
}

// oddness is the distance of a volatility from the nearest line through two of
// its neighbours. One bad quote is far from all of them; a good one beside it is not.
func oddness(ladder []rung, i int) float64 {
	least := math.MaxFloat64
	for _, pair := range [][2]int{{i - 2, i - 1}, {i - 1, i + 1}, {i + 1, i + 2}, {i - 3, i - 2}, {i + 2, i + 3}} {
		if pair[0] >= 0 && pair[1] < len(ladder) {
			a, b, r := ladder[pair[0]], ladder[pair[1]], ladder[i]
			least = min(least, math.Abs(a.Vol+(b.Vol-a.Vol)*(r.Strike-a.Strike)/(b.Strike-a.Strike)-r.Vol))
		}
	}
	return least
}

// tick returns the largest usual step of which all prices are multiples, or 0.
func tick(ladder []rung) float64 {
	for _, step := range []float64{1, 0.5, 0.25, 0.1, 0.05, 0.025, 0.01, 0.005, 1e-3, 1e-4, 1e-5, 1e-6} {
		if !slices.ContainsFunc(ladder, func(r rung) bool { return math.Abs(math.Remainder(r.price/step, 1)) > 1e-4 }) {
			return step
		}
	}
	return 0
}
