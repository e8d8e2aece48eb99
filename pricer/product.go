package pricer

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/market"
)

// Limits on a product's terms.
const (
	maxMaturity = limit.ProductMaturity
	maxDates    = 100_000 // fixings or monitoring dates
	maxLevel    = 1e15    // a strike or a barrier
)

// Product is a trade: [European], [Asian], [Barrier], [DoubleBarrier], [Digital],
// [Lookback], [ForwardStart], [Cliquet], [American], [Autocallable] or [VarianceSwap].
type Product interface {
	// contract validates the terms. Its name is set even with an error.
	contract() (contract, error)
}

// contract is a product as the pricers see it.
type contract struct {
	name       string
	maturity   float64
	dates      []float64 // at which the formula observes the spot: positive, increasing, none after the maturity
	continuous bool      // whether it also watches the path between steps
	draws      bool      // whether it reads a leg's Uniform
	paysAtHit  bool      // whether it may pay between steps
	formula    formula

	undiscounted    bool
	signed          bool // whether the price may be negative
	unbounded       bool // whether the payoff grows without limit with the spot
	unboundedAtZero bool // whether it does as the spot falls to zero
	opaque          bool // whether nothing is known of that

	// decided, if not nil, reports whether the payoff is already known with today's spot.
	decided func(spot float64) bool
	// triggers are the barriers and the other levels that the spot is compared with.
	triggers []float64

	// For the Greeks.
	smooth  bool      // whether the payoff is continuous in the path
	edges   []float64 // today's spots at which the price jumps or has a kink
	cliffs  []float64 // spots at which the payoff jumps on its first date
	hunches []float64 // spots that may be edges

	// aged, if not nil, gives the formula for dates that are so many years nearer. One that knows no times needs none.
	aged func(years float64) formula

	// For control variates.
	strikes []float64 // near which the payoff bends; none takes the forward
	twin    Product   // a geometric Asian option that is like this product, or nil

	// learn, if not nil, gives the formula of a holder who makes choices, from paths at the contract's dates.
	learn func(m market.Market, paths []Path) func() formula
}

// abrupt reports whether a path may pay much more or less than those near it.
func (c *contract) abrupt() bool { return !c.smooth || c.continuous && !c.draws }

// checkLevels warns of a trigger that looks like a share of the spot, or a percentage.
func (c *contract) checkLevels(spot float64) (warnings []string) {
	for _, level := range c.triggers {
		if share, percent := level >= 0.1 && level <= 2, level >= 10 && level <= 200; share && spot > 10*level+10 || percent && spot > 10*level {
			return []string{fmt.Sprintf("the level %v is far below the spot, %v: levels are spots, not shares or percentages of one", level, spot)}
		}
	}
	return nil
}

// always is the decided of a payoff that no path changes.
func always(float64) bool { return true }

// evenDates returns i maturity/n for i = 1..n.
func evenDates(maturity float64, n int) []float64 {
	dates := make([]float64, n)
	for i := range dates {
		dates[i] = maturity * (float64(i+1) / float64(n))
	}
	return dates
}

// checkOption validates the terms that all options have.
func checkOption(typ market.OptionType, strike, maturity float64) error {
	var maturityErr error
	if !(maturity >= shortest && maturity <= maxMaturity) {
		maturityErr = fmt.Errorf("maturity is %v, must be in [1e-9, %d] years", maturity, maxMaturity)
	}
	return cmp.Or(typ.Validate(), checkLevel("strike", strike), maturityErr)
}

func checkLevel(name string, x float64) error {
	if !(x >= 0 && x <= maxLevel) {
		return fmt.Errorf("%s is %v, must be in [0, %v]", name, x, maxLevel)
	}
	return nil
}

func checkPositive(name string, x float64) error {
	if !(x > 0 && x <= maxLevel) {
		return fmt.Errorf("%s is %v, must be in (0, %v]", name, x, maxLevel)
	}
	return nil
}

// checkList validates a list's length, and each of its numbers.
func checkList(name string, list []float64, longest int, check func(string, float64) error) error {
	if len(list) > longest {
		return fmt.Errorf("%s lists %d, must be at most %d", name, len(list), longest)
	}
	for i, x := range list {
		if check(name, x) != nil {
			return check(fmt.Sprintf("%s: number %d", name, i+1), x)
		}
	}
	return nil
}

// levels returns those that a strike can be, in order and each once. Zero stands for no level.
func levels(all ...float64) []float64 {
	all = slices.DeleteFunc(slices.Clone(all), func(x float64) bool { return !(x > 0 && x <= maxLevel) })
	slices.Sort(all)
	return slices.Compact(all)
}

func checkCount(name string, count, least int) error {
	if count < least || count > maxDates {
		return fmt.Errorf("%s is %d, must be in [%d, %d]", name, count, least, maxDates)
	}
	return nil
}

func checkFloating(floating bool, strike float64) error {
	if floating && strike != 0 {
		return fmt.Errorf("strike is %v, must be left out with a floating strike", strike)
	}
	return nil
}
