package contract

import (
	"slices"

	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// Exercise is one party's right to end a contract early, on the contract's dates.
type Exercise struct {
	// Issuer says that the right is that of the party who pays, and who so exercises to make the contract cheap.
	Issuer bool

	// Option, if not nil, says that the contract is this call or put, and that its last date is its maturity.
	// The payoff of any other contract must be an [Exercisable].
	Option *Vanilla
	// Anytime says that the Option may also be exercised today, and between the dates. Those are then its [AnytimeDates].
	Anytime bool
	// Idle says that the Option is never worth exercising early. A simulation sets it, and prices the European option.
	Idle bool
	// Between, if not nil, marks the dates that a simulation has added to stand for all times between the others.
	Between []bool
}

// Exercisable is a payoff with a right of exercise. On each date, Observe comes first.
type Exercisable interface {
	Payoff

	// Exercise returns what is paid if the right is used on this date, and whether it may be. It changes nothing.
	// Exercise ends all later payments. Where it is not allowed, the amount should continue that where it is without a kink.
	Exercise(p payoff.Point) (amount float64, allowed bool)

	// State returns what the later payments depend on, beside the spot and its variance: a few numbers, always as many.
	// It changes nothing, and is also called today.
	State(p payoff.Point) []float64
}

// AnytimeDates returns the times that matter most to an option that may be exercised at any time: just before each ex-date, on it, and at maturity.
func AnytimeDates(m market.Market, maturity float64) (dates []float64) {
	add := func(t float64) {
		if t >= Shortest && (len(dates) == 0 || t > dates[len(dates)-1]+limit.SameTime) {
			dates = append(dates, t)
		}
	}
	for _, d := range m.Dividends {
		if d.Time > limit.SameTime && d.Time <= maturity+limit.SameTime {
			add(JustBefore(d.Time))
			add(d.Time)
		}
	}
	return append(slices.DeleteFunc(dates, func(t float64) bool { return t >= maturity-limit.SameTime }), maturity)
}

// OwnDates returns the dates without those that a simulation has added.
func (c *Contract) OwnDates() (own []float64) {
	if c.Exercise == nil || c.Exercise.Between == nil {
		return c.Dates
	}
	for i, date := range c.Dates {
		if !c.Exercise.Between[i] {
			own = append(own, date)
		}
	}
	return own
}
