package pricer

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

const (
	// mostTwinDates keeps the exact price of a geometric average, whose work grows with them, to a fraction of a second.
	mostTwinDates = 2000
	// fewestMoved is how many pilot paths must lie on each side of a strike, or its weight would be mostly noise.
	fewestMoved = 20
	// leastGain is the share of the remaining variance that a control must take away to be kept.
	leastGain = 0.01
	// tailPaths is how many of the pilot's highest paths show how a payoff grows with the spot.
	tailPaths = 16
	// exactMatch is the share of the variance on those paths that counts as none.
	exactMatch = 1e-8
	// solverAccuracy is that of a price from the equation solvers, as a share of the spot.
	solverAccuracy = 2e-8
)

// control is a product of known price that rides on a trade's paths. The trade's
// price is corrected by weight times the error that the paths make on it.
type control struct {
	name    string
	product Product
	linear  bool // whether it is a forward, whose price needs no model

	mean, weight float64
	accuracy     float64 // how far rounding and the method may put the mean from that of the simulated control
	paid         column  // on the pilot run
}

// chooseControls finds the controls that help, and their weights, from the distribution on a pilot run.
func (t *trade) chooseControls(ctx context.Context, mc MonteCarlo) error {
	candidates := t.candidates()
	var products []Product
	for _, c := range candidates {
		products = append(products, c.product)
	}
	columns, paid, err := t.pilot(ctx, mc, products)
	if err != nil {
		return err
	}
	var forwards, options []control
	for i, c := range candidates {
		if c.paid = columns[i]; c.linear {
			forwards = append(forwards, c)
		} else if t.bendsAmongPaths(c, columns[0]) && t.priceExactly(ctx, &c) {
			options = append(options, c)
		}
	}
	for _, some := range [][]control{forwards, options} {
		for i := range some {
			some[i].mean = portable(some[i].mean)
			some[i].accuracy += float64(rounding(mc.Precision) * (some[i].mean + forwards[0].mean))
		}
	}
	if t.heavyTailed(columns[0]) {
		// A regression on all paths would leave a part of the forward's tail in the price, where no sample shows it.
		t.controls, paid = t.matchTail(forwards, paid)
		forwards = nil
	}
	// Controls that leave nothing of the trade are the trade itself, and the price would be theirs and no simulation's.
	for _, some := range [][]control{slices.Concat(forwards, options), forwards} {
		if helpful, left := regress(some, paid, mc.typicalPaths()); left != nil {
			t.controls, paid = append(t.controls, helpful...), left
			break
		}
	}
	if t.contract.abrupt() {
		t.unexplained = t.extent
	} else if paid.carriers() < fewCarriers {
		t.unexplained = t.deviation
	}
	return ctx.Err()
}

// rounding is the relative error that all paths of a control may share.
func rounding(precision kernels.Precision) float64 {
	if precision == kernels.Single {
		return 0x1p-24
	}
	return 0x1p-33 // of its mean: see portable
}

// candidates lists the controls that the trade's terms suggest, the forward first.
func (t *trade) candidates() []control {
	c, m := &t.contract, t.market
	discount, forward := m.Discount(c.maturity), m.Forward(c.maturity)
	all := []control{{name: "forward", product: European{Maturity: c.maturity}, linear: true, mean: discount * forward}}
	if len(c.dates) > 0 && c.dates[0] < c.maturity {
		sum := 0.0
		for _, date := range c.dates {
			sum += m.Forward(date)
		}
		average := Asian{Maturity: c.maturity, Dates: c.dates}
		all = append(all, control{name: "average forward", product: average, linear: true, mean: discount * sum / float64(len(c.dates))})
	}
	// The deterministic methods price the fractional model's formula, which is not what its memory scheme simulates.
	if _, isVanilla := c.formula.(*vanilla); isVanilla && c.learn == nil || t.scheme == sim.Memory {
		return all
	}
	strikes := c.strikes
	if len(strikes) == 0 {
		strikes = levels(portable(forward))
	}
	for _, strike := range strikes {
		all = append(all, control{name: fmt.Sprintf("put at %.6g", strike), product: European{Type: market.Put, Strike: strike, Maturity: c.maturity}})
	}
	if c.twin != nil && len(c.dates) <= mostTwinDates {
		all = append(all, control{name: "geometric average", product: c.twin})
	}
	return all
}

// bendsAmongPaths reports whether an option's kink lies where the paths are. If they
// are all on one side, it is nothing or a forward, to which its strike adds only rounding.
func (t *trade) bendsAmongPaths(c control, forward column) bool {
	put, isPut := c.product.(European)
	strike := float64(put.Strike * t.market.Discount(t.contract.maturity))
	below, above := 0, 0
	for i, paid := range c.paid {
		if paid != 0 {
			below++
		}
		// By parity this is what the call pays, but for rounding.
		if !isPut || paid-strike+forward[i] > 1e-6*(strike+forward[i]) {
			above++
		}
	}
	return min(below, above) >= fewestMoved
}

// priceExactly finds a control's mean, and reports whether the model has a method that can be trusted for it.
func (t *trade) priceExactly(ctx context.Context, c *control) bool {
	r, err := Analytic{}.Price(ctx, t.market, t.model, c.product)
	if err != nil || len(r.Warnings) > 0 {
		return false
	}
	if c.mean = r.Price; r.Device == goroutines {
		c.accuracy = solverAccuracy * t.market.Spot
	}
	return true
}

// heavyTailed reports whether much of the forward's variance comes from paths that are too high to be drawn often.
func (t *trade) heavyTailed(forward column) bool {
	const mostKurtosis, mostVariance = 40, 2 // about those of a lognormal whose logarithm has the variance 1
	if t.secondMoment() > 1+mostVariance {
		return true
	}
	var squares, highFourths float64
	for _, d := range forward.centred() {
		if squares += float64(d * d); d > 0 {
			highFourths += float64(float64(d*d) * float64(d*d))
		}
	}
	return highFourths*float64(len(forward)) > mostKurtosis*squares*squares
}

// matchTail gives the forwards the weights with which the payoff grows on the highest paths, if
// they explain those. It returns the forwards that have a weight, and what they leave of the payoff.
func (t *trade) matchTail(forwards []control, paid column) (used []control, left column) {
	if !t.contract.unbounded && !t.contract.opaque {
		return nil, paid
	}
	height, paths := make(column, len(paid)), make([]int, len(paid))
	for i := range paths {
		for _, c := range forwards {
			paths[i], height[i] = i, height[i]+c.paid[i]
		}
	}
	slices.SortStableFunc(paths, func(a, b int) int { return cmp.Compare(height[b], height[a]) })
	onHighest := func(count int) (weights []float64, share float64) {
		var columns []column
		for _, c := range forwards {
			columns = append(columns, c.paid.at(paths[:count]))
		}
		return regressColumns(columns, paid.at(paths[:count])).solve()
	}
	weights, share := onHighest(tailPaths)
	if pathless := len(t.contract.dates) == 0 && !t.contract.continuous; pathless && share >= exactMatch {
		// The payoff's last kink may lie among those paths. As it depends on the last spot alone, a few above the kink tell its slope.
		if above, left := onHighest(tailPaths / 4); left < exactMatch {
			weights, share = above, left
		}
	}
	if share > 0.1 {
		return nil, paid
	}
	for i, c := range forwards {
		if c.weight = weights[i]; c.weight != 0 {
			used, paid = append(used, c), paid.minus(c.weight, c.paid)
		}
	}
	if t.tailMatched = len(used) > 0 && share < exactMatch; t.tailMatched {
		t.deviation, t.extent = paid.spread()
	}
	return used, paid
}

// regress returns the controls that help, with their weights, and what they leave of the payoff. That is nil if they leave nothing.
func regress(controls []control, paid column, paths float64) (helpful []control, left column) {
	var columns []column
	var kept []int
	for i, c := range controls {
		columns, kept = append(columns, c.paid), append(kept, i)
	}
	fit := regressColumns(columns, paid)
	if _, share := fit.solve(); share == 0 {
		return nil, nil
	}
	// A control's inaccuracy does not fall with the paths. As noise of its own, it keeps one that hardly moves from a huge weight.
	for i, c := range controls {
		row := make([]float64, len(controls)+1)
		row[i] = c.accuracy * math.Sqrt(paths*float64(len(paid)))
		fit.add(row)
	}
	weights, share := fit.solve()
	for len(kept) > 0 {
		var weakest []int
		without := math.Inf(1)
		for i := range kept {
			others := slices.Delete(slices.Clone(kept), i, i+1)
			if _, share := fit.on(others).solve(); share <= without {
				weakest, without = others, share
			}
		}
		if share < (1-leastGain)*without {
			break
		}
		kept = weakest
		weights, share = fit.on(kept).solve()
	}
	for k, i := range kept {
		c := controls[i]
		c.weight = weights[k]
		helpful, paid = append(helpful, c), paid.minus(c.weight, c.paid)
	}
	return helpful, paid
}

// portable rounds a deterministic price to 32 bits. That is below any standard
// error, and all but always hides the last bits, in which architectures differ.
func portable(x float64) float64 {
	fraction, exponent := math.Frexp(x)
	return math.Ldexp(math.Round(fraction*(1<<32)), exponent-32)
}
