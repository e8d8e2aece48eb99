// Package quoteorder sorts quotes, so that the order in which they were given changes no fit.
package quoteorder

import (
	"cmp"
	"slices"

	"github.com/pathwise/pathwise/market"
)

// Compare orders two quotes by maturity, then by strike, and then by all else.
func Compare(a, b market.Quote) int {
	return cmp.Or(cmp.Compare(a.Maturity, b.Maturity), cmp.Compare(a.Strike, b.Strike),
		cmp.Compare(a.Type, b.Type), cmp.Compare(a.Vol, b.Vol), cmp.Compare(a.Bid, b.Bid), cmp.Compare(a.Ask, b.Ask))
}

// Of returns the places of some quotes in that order.
func Of(quotes []market.Quote) []int {
	places := make([]int, len(quotes))
	for i := range places {
		places[i] = i
	}
	slices.SortFunc(places, func(i, j int) int { return Compare(quotes[i], quotes[j]) })
	return places
}
