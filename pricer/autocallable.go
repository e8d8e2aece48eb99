package pricer

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/terms"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// Autocallable is a note. On each of its dates it pays a coupon if the spot is at or
// above the coupon barrier; and if the spot is at or above the trigger it repays its
// notional and ends. A note that was never called repays at maturity its notional,
// times min(S/Strike, 1) if the spot was at or below Barrier when that was monitored.
// All levels are spots, not shares of the first one.
type Autocallable struct {
	Maturity float64
	Fixings  int       // equally spaced dates to come, the last at maturity
	Dates    []float64 // own dates to come instead of Fixings, in years from today
	Notional float64   // zero takes 1

	Trigger       []float64 // one level, or one for each date
	Coupon        float64   // of one date, as a share of the notional
	CouponBarrier []float64 // one level, or one for each date; none takes Trigger
	Memory        bool      // a coupon brings with it those that were missed

	Strike     float64
	Barrier    float64 // zero protects the notional in full, and needs no Strike
	Protection Protection

	Missed int  // coupons that Memory owes today
	Hit    bool // Barrier was hit before today
}

// Protection says when an [Autocallable]'s barrier is monitored.
type Protection int

// The times of monitoring. All but AtMaturity include today.
const (
	AtMaturity Protection = iota
	OnDates
	Continuously
)

// maxDateLevels is the longest list that a kernel can index by the date.
const maxDateLevels = 65_536

func (a Autocallable) resolve(market.Market) (contract.Contract, error) {
	c := contract.Contract{Name: "autocallable", Maturity: a.Maturity}
	dates, err := contract.FixingDates(a.Maturity, a.Fixings, a.Dates, false)
	couponBarrier := a.CouponBarrier
	if len(couponBarrier) == 0 {
		couponBarrier = a.Trigger
	}
	err = cmp.Or(contract.CheckOption(market.Put, a.Strike, a.Maturity), err,
		checkDateLevels("trigger", a.Trigger, len(dates)), checkDateLevels("coupon_barrier", couponBarrier, len(dates)),
		contract.CheckLevel("coupon", a.Coupon), contract.CheckLevel("barrier", a.Barrier), contract.CheckLevel("notional", a.Notional), contract.CheckCount("missed", a.Missed, 0))
	switch {
	case err != nil:
		return c, err
	case a.Protection < AtMaturity || a.Protection > Continuously:
		return c, fmt.Errorf("protection is %d, must be AtMaturity, OnDates or Continuously", a.Protection)
	case a.Barrier > 0 && a.Strike == 0:
		return c, contract.CheckPositive("strike", a.Strike)
	case a.Missed > 0 && !a.Memory:
		return c, fmt.Errorf("missed is %d, must be 0 without memory", a.Missed)
	case a.Hit && (a.Barrier == 0 || a.Protection == AtMaturity):
		return c, errors.New("hit is true, must be false unless a barrier is monitored before maturity")
	}
	n := note{
		barrierState: barrierState{down: a.Barrier > 0, lower: a.Barrier}, protection: a.Protection, hit: a.Hit, strike: a.Strike,
		trigger: slices.Clone(a.Trigger), couponBarrier: slices.Clone(couponBarrier), coupon: a.Coupon, memory: a.Memory,
		held: cmp.Or(a.Notional, 1), owed: float64(a.Missed),
	}
	c.Dates, c.NewPayoff, c.Strikes = dates, contract.Copies(n), contract.Levels(a.Barrier, a.Strike, a.Trigger[len(a.Trigger)-1])
	c.Discontinuities = contract.Levels(a.Trigger[0], couponBarrier[0], a.Barrier)
	c.Triggers = contract.Levels(slices.Concat(a.Trigger, couponBarrier, []float64{a.Barrier})...)
	if n.down && !a.Hit && a.Protection != AtMaturity {
		c.Continuous, c.Kinks = a.Protection == Continuously, contract.Levels(a.Barrier)
	}
	return c, nil
}

func checkDateLevels(name string, list []float64, dates int) error {
	if len(list) != 1 && len(list) != dates {
		return fmt.Errorf("%s lists %d levels, must be one, or one for each of the %d dates", name, len(list), dates)
	}
	return contract.CheckList(name, list, maxDateLevels, contract.CheckLevel)
}

//go:embed autocallable.go
var autocallableSource embed.FS

var autocallableEntry = entry{
	source: autocallableSource,
	info: ProductInfo{
		Name: "autocallable", Summary: "a note with coupons that is repaid early when the spot is high",
		Terms: []Term{
			fixingsTerm, datesTerm,
			{Name: "trigger", Meaning: "the spot from which the note is called; one, or one a date: 100/95/90"},
			{Name: "coupon", Meaning: "of one date, as a share of the notional"},
			{Name: "coupon_barrier", Meaning: "the spot from which a coupon is paid; one, or one a date; none takes the trigger", Default: terms.None},
			{Name: "memory", Meaning: "true if a coupon brings with it those that were missed", Default: "false"},
			{Name: "barrier", Meaning: "the spot at which the notional loses its protection; 0 for never"},
			{Name: "protection", Meaning: "when the barrier is monitored: maturity, dates or continuous", Default: "maturity"},
			{Name: "strike", Meaning: "an unprotected note repays the notional times min(spot/strike, 1)"},
			notionalTerm,
			{Name: "missed", Meaning: "how many coupons the memory owes today", Default: "0"},
			hitTerm,
		},
		Example: "fixings=4,trigger=100,coupon=0.02,coupon_barrier=80,memory=true,barrier=70,strike=100,notional=100",
	},
	build: func(maturity float64, t *terms.Reader) Product {
		t.Text("trigger") // which must be given
		a := Autocallable{
			Maturity: maturity, Notional: t.Positive("notional"), Trigger: t.Numbers("trigger"),
			Coupon: t.Number("coupon"), CouponBarrier: t.Numbers("coupon_barrier"), Memory: t.Flag("memory"),
			Barrier: t.Number("barrier"), Protection: Protection(t.Choice("protection", "maturity", "dates", "continuous")),
			Missed: t.Whole("missed", "", 0, contract.MaxDates), Hit: t.Flag("hit"),
		}
		if a.Barrier != 0 || t.Has("strike") {
			a.Strike = t.Number("strike")
		}
		a.Fixings, a.Dates = t.Fixings(false)
		return a
	},
}

type note struct {
	barrierState
	protection             Protection
	hit, memory            bool
	strike, coupon         float64
	trigger, couponBarrier []float64

	held float64 // the notional, or zero once it is called
	owed float64 // missed coupons
}

// onDate returns a date's level from a list with one for each date, or one for all.
func onDate(list []float64, date int) float64 {
	if len(list) == 1 {
		return list[0]
	}
	return list[date]
}

func (n *note) Start(today payoff.Point) {
	if n.start(today); n.protection != AtMaturity {
		n.see(today)
	}
	if n.hit {
		n.survival = 0
	}
}

func (n *note) Observe(p payoff.Point) float64 {
	if n.protection == OnDates {
		n.see(p)
	}
	paid := 0.0
	if p.Spot >= onDate(n.couponBarrier, p.Date) {
		paid, n.owed = n.held*n.coupon*(1+n.owed), 0
	} else if n.memory {
		n.owed++
	}
	if p.Spot >= onDate(n.trigger, p.Date) {
		paid, n.held = paid+n.held, 0
	}
	return paid
}

func (n *note) Cross(l payoff.Leg) float64 {
	n.cross(l)
	return 0
}

func (n *note) Value(end payoff.Point) float64 {
	if !n.down {
		return n.held
	}
	if n.protection == AtMaturity {
		n.see(end)
	}
	return n.held * (1 - (1-n.survival)*max(1-end.Spot/n.strike, 0))
}
