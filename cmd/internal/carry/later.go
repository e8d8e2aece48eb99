package carry

import (
	"cmp"

	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/market"
)

// Later returns a market as it stands some years on, with the same spot. Each forward rate and each dividend keeps its date.
func Later(m market.Market, years float64) (market.Market, error) {
	rate, rateErr := curveLater(m.Rate, years)
	yield, yieldErr := curveLater(m.Dividend, years)
	later := market.Market{Spot: m.Spot, Rate: rate, Dividend: yield}
	for _, d := range m.Dividends {
		if d.Time -= years; d.Time > limit.SameTime {
			later.Dividends = append(later.Dividends, d)
		}
	}
	return later, cmp.Or(rateErr, yieldErr)
}

func curveLater(c market.Curve, years float64) (market.Curve, error) {
	nodes := c.Times()
	if len(nodes) == 0 || nodes[len(nodes)-1] <= years+limit.SameTime {
		return market.FlatCurve(c.Rate(years)), nil
	}
	// Beyond its last node a curve keeps that zero rate, which is about to change. A far node keeps the old one.
	nodes = append(nodes, nodes[len(nodes)-1]+limit.ProductMaturity)
	var times, rates []float64
	for _, t := range nodes {
		if left := t - years; left > limit.SameTime {
			times, rates = append(times, left), append(rates, (c.Integral(t)-c.Integral(years))/left)
		}
	}
	return market.NewCurve(times, rates)
}
