// Package contract holds what the pricers may know of a product. A product resolves its
// terms to a [Contract], and nothing below package pricer ever sees the product's type.
package contract

import (
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/market"
)

// Contract is a product with its terms validated and its dates in years. Only Name,
// Maturity and NewPayoff are required; the zero value of every other field is safe, if slower or noisier.
type Contract struct {
	Name      string
	Maturity  float64
	Dates     []float64 // at which the payoff observes the spot: positive, increasing, none after the maturity
	KeyDates  []float64 // those among them that decide the most, if only some do
	NewPayoff func() Payoff

	Continuous   bool // whether the payoff also monitors the path between steps
	DrawsExtreme bool // whether it reads a leg's Uniform
	PaysAtHit    bool // whether it may pay between steps
	Undiscounted bool
	Signed       bool // whether the price may be negative

	// Payment, if not nil, returns when a sum is paid that is fixed at a time. That is never sooner.
	Payment func(fixed float64) float64
	// Unpaid are the sums that were fixed before today, and are still to be paid.
	Unpaid []Sum
	// PaidToday, if not nil, returns what is due before the path begins, such as the rebate of a barrier that today's spot hits.
	PaidToday func(spot float64) float64
	// Exercise, if not nil, is a right to end the contract early.
	Exercise *Exercise
	// ClosedForm, if not nil, says which formula prices the contract without simulation.
	ClosedForm *ClosedForm

	// For the standard errors and the warnings.
	Unbounded       bool                    // whether the payoff grows without limit with the spot
	UnboundedAtZero bool                    // whether it does as the spot falls to zero
	Opaque          bool                    // whether nothing is known of that, as for a user's script
	Triggers        []float64               // barriers, and other levels that the spot is compared with
	Barriers        []float64               // those of them that a path may hit, in order; none if that is not known
	Rebate          float64                 // what a hit of one of them pays or takes away, however rare it is
	OptionStrike    float64                 // a level beyond which the payoff changes by up to one option's, or 0
	Decided         func(spot float64) bool // if not nil, whether today's spot leaves no doubt about the payoff

	// For the Greeks.
	Smooth          bool      // whether the payoff is continuous in the path
	Kinks           []float64 // today's spots at which the price jumps or has a kink
	PossibleKinks   []float64 // spots that may be such
	Discontinuities []float64 // spots at which the payoff jumps on its first date
	FixesToday      bool      // whether today's spot is a fixing, so that the price has a kink where an index does
	// Smoothed, if not nil, gives a payoff that is continuous in the path, and has all but the same price.
	Smoothed func(Smoothing) Payoff
	// HitSide, if not nil, returns -1 or 1 for a spot that is at or beyond a lower or an upper barrier, and otherwise 0.
	HitSide func(spot float64) float64
	// Aged gives the payoff for dates that are so many years nearer. It is nil for a payoff that knows no times.
	Aged func(years float64) Payoff

	// Thinned, if not nil, returns a contract that monitors a barrier on only some of the dates, the key ones among
	// them, and whose smoothed payoff is much like this one's on every path. It is the coarse level of a simulation on two.
	Thinned func(dates []float64) (Contract, error)

	// For control variates.
	Strikes          []float64 // near which the payoff bends; none takes the forward
	IsVanilla        bool      // whether it is a European option's, which a put and the forward would replicate
	Index            *Index    // if not nil, what a control sees in place of the trade's index
	WithoutEscrow    bool      // whether the payoff sees the spot less the cash dividends to come, as a control may
	Stopped          bool      // whether it stands for the gains of a forward that is held while its payoff, a [Stoppable], is alive
	GeometricControl *Contract // a geometric Asian option that is like this contract, or nil
}

// Sum is an amount that is paid at a time.
type Sum struct{ Time, Amount float64 }

// PaidAt returns when a sum is paid that is fixed at a time.
func (c *Contract) PaidAt(fixed float64) float64 {
	if c.Payment == nil {
		return fixed
	}
	return c.Payment(fixed)
}

// ClosedForm describes an option that has a formula.
type ClosedForm struct {
	Type   market.OptionType
	Strike float64

	Digital       bool      // it pays 1 in the money
	GeometricMean bool      // it is on the geometric mean of the spot at the contract's dates, and at those Past
	Floating      bool      // that mean is the strike
	Past          []float64 // the spot at the fixings so far
	PastWeight    float64   // how many fixings each of those counts for; zero is one
}

// Conditional returns the option's mean given the variance's path, or false unless it depends on the spot at maturity alone.
func (c *Contract) Conditional() (Conditional, bool) {
	form := c.ClosedForm
	if form == nil || form.GeometricMean || c.Exercise != nil || len(c.Dates) > 0 {
		return Conditional{}, false
	}
	return Conditional{NewVanilla(form.Type, form.Strike), form.Digital, form.Strike == 0 && form.Type == market.Call && !form.Digital}, true
}

// Abrupt reports whether a path may pay much more or less than those near it.
func (c *Contract) Abrupt() bool { return !c.Smooth || c.Continuous && !c.DrawsExtreme }

// Always is the Decided of a payoff that no path changes.
func Always(float64) bool { return true }

// LevelWarnings warns of a trigger that looks like a share of the spot, or a percentage.
func (c *Contract) LevelWarnings(spot float64) []string {
	for _, level := range c.Triggers {
		if share, percent := level >= 0.1 && level <= 2, level >= 10 && level <= 200; share && spot > 10*level+10 || percent && spot > 10*level {
			return []string{fmt.Sprintf("the level %v is far below the spot, %v: levels are spots, not shares or percentages of one", level, spot)}
		}
	}
	return nil
}

// Levels returns those that a strike can be, in order and each once. Zero stands for no level.
func Levels(all ...float64) []float64 {
	all = slices.DeleteFunc(slices.Clone(all), func(x float64) bool { return !(x > 0 && x <= MaxLevel) })
	slices.Sort(all)
	return slices.Compact(all)
}
