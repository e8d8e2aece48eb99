package chain

// These checks catch files whose every cell is sound but which would give a
// wrong surface: other units than assumed, or a wrong spot or dividend.

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/market"
)

// few is how many odd quotes say nothing about the file as a whole.
const few = 3

// checkStrikes refuses strikes that are moneyness, or scaled as some vendors do.
func checkStrikes(candidates []candidate, m market.Market) error {
	const factor = 10
	strikes := make([]float64, len(candidates))
	for i, c := range candidates {
		strikes[i] = c.Strike
	}
	if mid := median(strikes); mid > factor*m.Spot || mid < m.Spot/factor {
		return fmt.Errorf("the median strike is %v and the spot %v, must be within a factor of %d: give both in the same unit", mid, m.Spot, factor)
	}
	return nil
}

// checkPriceScale refuses prices in another unit than the strikes, such as
// coins or lots. A few impossible prices are only bad quotes.
func checkPriceScale(candidates []candidate, m market.Market) error {
	var priced, inTheMoney int
	var low, high []candidate
	for _, c := range candidates {
		if c.price == 0 {
			continue
		}
		priced++
		intrinsic := m.Discount(c.Maturity) * c.intrinsic(m.Forward(c.Maturity))
		if intrinsic > 0 {
			inTheMoney++
		}
		if c.price < intrinsic/2 {
			low = append(low, c)
		}
		if c.drop == dropAboveBound {
			high = append(high, c)
		}
	}
	const fix = "check the spot, and give prices in the unit of the strikes"
	if len(low) > few && 2*len(low) > inTheMoney {
		return fmt.Errorf("line %d: price is %.6g, under half its intrinsic value like %d of the %d in the money: %s", low[0].line, low[0].price, len(low), inTheMoney, fix)
	}
	if len(high) > few && 4*len(high) > priced {
		return fmt.Errorf("line %d: price is %.6g, above its upper bound like %d of all %d: %s", high[0].line, high[0].price, len(high), priced, fix)
	}
	return nil
}

// checkRepeats refuses a day on which most options are quoted twice at different
// levels: a column that tells the rows apart was not recognised. Some repeats
// are normal where two contracts share an expiry.
func checkRepeats(candidates []candidate) error {
	options := runs(candidates, func(c candidate) market.Quote {
		return market.Quote{Type: c.Type, Maturity: c.Maturity, Strike: c.Strike}
	})
	total := len(options)
	options = slices.DeleteFunc(options, func(same []candidate) bool {
		return !slices.ContainsFunc(same, func(c candidate) bool { return c.Vol != same[0].Vol })
	})
	if len(options) > few && 2*len(options) > total {
		return fmt.Errorf("line %d: quotes the option of line %d again, and %d of %d options have differing quotes: keep one of each, or name the column that tells them apart with --columns date=NAME or type=NAME",
			options[0][1].line, options[0][0].line, len(options), total)
	}
	return nil
}

// checkParity tests an assumed dividend of 0 against C - P = D·(F - K) at the
// strikes nearest the money. It refuses a gap that exceeds the spreads by enough
// to put a volatility point between calls and puts.
func checkParity(candidates []candidate, m market.Market) error {
	const nearest, volPoint = 5, 0.01
	for _, expiry := range slices.Backward(runs(candidates, func(c candidate) float64 { return c.Maturity })) {
		t := expiry[0].Maturity
		forward, discount := m.Forward(t), m.Discount(t)
		type pair struct{ distance, forward, slack float64 }
		var pairs []pair
		for _, same := range runs(expiry, func(c candidate) float64 { return c.Strike }) {
			call, put := same[0], same[len(same)-1]
			if call.Type != put.Type && call.Vol > 0 && put.Vol > 0 && call.price > 0 && put.price > 0 {
				pairs = append(pairs, pair{
					distance: math.Abs(call.Strike - forward),
					forward:  call.Strike + (call.price-put.price)/discount,
					slack:    (call.Ask - call.Bid + put.Ask - put.Bid) / 2 / discount,
				})
			}
		}
		if pairs == nil {
			continue
		}
		slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(a.distance, b.distance) })
		var forwards, slacks []float64
		for _, p := range pairs[:min(nearest, len(pairs))] {
			forwards, slacks = append(forwards, p.forward), append(slacks, p.slack)
		}
		implied := median(forwards)
		if math.Abs(implied-forward) > median(slacks)+volPoint*market.BlackVega(forward, forward, t, 0) {
			return fmt.Errorf("calls and puts of maturity %.4g imply the forward %.6g, but spot and rate give %.6g: check those, pass --dividend (%.4f fits this maturity) or add a forward column",
				t, implied, forward, math.Log(forward/implied)/t)
		}
	}
	return nil
}
