package chain

// These checks catch files whose every cell is sound but which would give a
// wrong surface: other units than assumed, or a wrong spot.

import (
	"fmt"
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

// dropRepeats keeps the first sound quote of each option. It refuses a day on
// which most options are quoted twice at different levels: a column that tells
// the rows apart was not recognised.
func dropRepeats(candidates []candidate, warnings *notes) error {
	options := runs(candidates, func(c candidate) market.Quote {
		return market.Quote{Type: c.Type, Maturity: c.Maturity, Strike: c.Strike}
	})
	var differing [][]candidate
	for _, same := range options {
		if slices.ContainsFunc(same, func(c candidate) bool { return c.Vol != same[0].Vol }) {
			differing = append(differing, same)
		}
		first := slices.IndexFunc(same, candidate.kept)
		for i := range same {
			if i > first && same[i].kept() {
				same[i].drop = dropDuplicate
			}
		}
	}
	if len(differing) > few && 2*len(differing) > len(options) {
		return fmt.Errorf("line %d: quotes the option of line %d again, and %d of %d options have differing quotes: keep one of each, or name the column that tells them apart with --columns date=NAME, type=NAME or root=NAME",
			differing[0][1].line, differing[0][0].line, len(differing), len(options))
	}
	if differing != nil {
		warnings.add("some options have two differing quotes, of which the first is kept (--columns root=NAME names a column that tells them apart)")
	}
	return nil
}
