// Package curves lists a market's inputs one by one, for the sensitivities to them: the nodes of its rate curve, and its discrete dividends.
package curves

import (
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/market"
)

// Most is how many nodes, and how many dividends, get a sensitivity each.
const Most = 256

// TooMany returns the warning for so many inputs of a kind, if they are more than Most.
func TooMany(count int, kind string) []string {
	if count <= Most {
		return nil
	}
	return []string{fmt.Sprintf("the sensitivities to the %s are left out: there are %d, and the limit is %d", kind, count, Most)}
}

// Reaching returns how many of a curve's first nodes have a say in its rates up to a time.
func Reaching(nodes []float64, t float64) int {
	before, _ := slices.BinarySearch(nodes, t)
	return min(before+1, len(nodes))
}

// Horizon returns the time up to which a market's dividends depend on its rates, or the given one if that is later.
func Horizon(m market.Market, t float64) float64 {
	for _, d := range m.Dividends {
		if d.Cash > 0 {
			t = max(t, d.Time+d.Lag)
		}
	}
	return t
}

// Tent returns the curve whose zero rate is 1 at one of a valid curve's nodes, and 0 at the others. The tents of all nodes add up to a parallel shift.
func Tent(nodes []float64, node int) market.Curve {
	rates := make([]float64, len(nodes))
	rates[node] = 1
	tent, _ := market.NewCurve(nodes, rates)
	return tent
}

// Dividend is the cash or the share of one of a market's dividends.
type Dividend struct {
	Index        int // among the market's
	Time         float64
	Proportional bool
}

// Dividends returns those that are to come. One that has both cash and a share is listed twice, and one of nothing counts as cash.
func Dividends(m market.Market) (all []Dividend) {
	for i, d := range m.Dividends {
		if d.Time <= limit.SameTime {
			continue
		}
		if d.Cash > 0 || d.Share == 0 {
			all = append(all, Dividend{i, d.Time, false})
		}
		if d.Share > 0 {
			all = append(all, Dividend{i, d.Time, true})
		}
	}
	return all
}

// Room returns how far the dividend can fall and how far it can rise, and the change that takes about the whole spot.
func (d Dividend) Room(m market.Market) (down, up, whole float64) {
	own, net := m.Dividends[d.Index], m.Spot-m.Escrow(0)
	if d.Proportional {
		return own.Share, (1 - own.Share) * (net / m.Spot), 1
	}
	// Each unit of cash adds the same to the escrow.
	return own.Cash, net / (d.Shift(m, m.Spot).Escrow(0) - m.Escrow(0)) * m.Spot, m.Spot
}

// Shift returns the market with more of the dividend.
func (d Dividend) Shift(m market.Market, by float64) market.Market {
	m.Dividends = slices.Clone(m.Dividends)
	if d.Proportional {
		m.Dividends[d.Index].Share += by
	} else {
		m.Dividends[d.Index].Cash += by
	}
	return m
}
