package pricer

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// Autocallable is a note. On each of its dates it pays a coupon if the spot is at or
// above the coupon barrier; and if the spot is at or above the trigger it repays its
// notional and ends. A note that was never called repays at maturity its notional,
// times min(S/Strike, 1) if the spot was at or below Barrier when that was monitored.
// All levels are spots, unless there is an Initial one of which they are shares.
type Autocallable struct {
	Maturity float64
	Fixings  int       // equally spaced dates to come, the last at maturity
	Dates    []float64 // own dates to come instead of Fixings, in years from today
	Notional float64   // zero takes 1
	Initial  float64   // if not zero, the spot of which the levels are shares

	Trigger       []float64 // one level, or one for each date
	Coupon        float64   // of one date, as a share of the notional
	CouponBarrier []float64 // one level, or one for each date; none takes Trigger
	Memory        bool      // a coupon brings with it those that were missed
	Coupons       []float64 // one for each date; Coupon is then that of each that was Missed
	FirstCall     float64   // in years from today; earlier dates only pay coupons

	Strike     float64
	Barrier    float64 // zero protects the notional in full, and needs no Strike
	Protection Protection
	Monitoring []float64 // with OnDates, the barrier's own dates instead of the note's, in years from today
	Window     *Window   // nil is the whole life

	Missed int  // coupons that Memory owes today
	Hit    bool // Barrier was hit before today
}

// Protection says when an [Autocallable]'s barrier is monitored.
type Protection int

// The times of monitoring. All but AtMaturity include today, if the window does.
const (
	AtMaturity Protection = iota
	OnDates
	Continuously
)

// maxDateLevels is the longest list that a kernel can index by the date.
const maxDateLevels = 65_536

// never is a level that no spot reaches.
const never = 1e30

func (a Autocallable) resolve(u contract.Underlying) (contract.Contract, error) {
	return a.resolveWith(u, barrierState{})
}

// resolveWith takes the barrier's state before it has its level and its dates.
func (a Autocallable) resolveWith(u contract.Underlying, barrier barrierState) (contract.Contract, error) {
	c := contract.Contract{Name: "autocallable", Maturity: a.Maturity}
	dates, err := contract.FixingDates(a.Maturity, a.Fixings, a.Dates, false)
	if err := cmp.Or(contract.CheckMaturity(a.Maturity), err, a.check(len(dates)), u.NeedReturns()); err != nil {
		return c, err
	}
	a = a.inSpots()
	w, err := a.watch(dates)
	if err != nil {
		return c, err
	}
	n := a.note(barrier)
	c.Dates, c.Continuous = dates, w.continuous
	c.Strikes = contract.Levels(a.Barrier, a.Strike, a.Trigger[len(a.Trigger)-1])
	c.Triggers = contract.Levels(slices.Concat(a.Trigger, a.CouponBarrier, []float64{a.Barrier})...)
	c.Barriers = contract.Levels(a.Barrier)
	c.Discontinuities = contract.Levels(a.triggerOn(0, dates[0]), a.CouponBarrier[0], a.Barrier)
	if w.today {
		c.Kinks = contract.Levels(a.Barrier)
	}
	if len(a.Monitoring)+len(a.Coupons) > 0 || a.Window != nil || a.FirstCall > 0 {
		c.Dates = slices.Compact(slices.Sorted(slices.Values(slices.Concat(dates, w.dates))))
		c.KeyDates = dates
		n.tabulate(a, dates, c.Dates)
		n.follow(w, c.Dates)
		if dates[0] > 16*c.Dates[0] {
			// The bumps that suit the barrier's first date would be far too narrow for the note's.
			c.Discontinuities = contract.Levels(a.Barrier)
		}
	}
	c.NewPayoff = contract.Copies(n)
	c.Smoothed = func(s contract.Smoothing) contract.Payoff { return a.smooth(n, s, dates, c.Dates, w) }
	if len(a.Monitoring) > 0 && len(w.dates) > 0 {
		c.Thinned = func(some []float64) (contract.Contract, error) {
			thinned, monitoring := barrier.thin(w, some)
			if len(monitoring) == 0 {
				monitoring = w.dates
			}
			thin := a
			thin.Monitoring = monitoring
			return thin.resolveWith(u, thinned)
		}
	}
	return c, nil
}

// check validates all terms but the times, for a note with so many dates.
func (a Autocallable) check(dates int) error {
	err := cmp.Or(contract.CheckLevel("strike", a.Strike), checkDateLevels("trigger", a.Trigger, dates))
	if len(a.CouponBarrier) > 0 {
		err = cmp.Or(err, checkDateLevels("coupon_barrier", a.CouponBarrier, dates))
	}
	if len(a.Coupons) > 0 {
		err = cmp.Or(err, checkDateLevels("coupon", a.Coupons, dates))
	}
	err = cmp.Or(err, contract.CheckLevel("coupon", a.Coupon), contract.CheckLevel("barrier", a.Barrier), contract.CheckLevel("notional", a.Notional),
		contract.CheckCount("missed", a.Missed, 0), contract.CheckLevel("initial", a.Initial))
	switch {
	case err != nil:
		return err
	case a.Protection < AtMaturity || a.Protection > Continuously:
		return fmt.Errorf("protection is %d, must be AtMaturity, OnDates or Continuously", a.Protection)
	case a.Barrier > 0 && a.Strike == 0:
		return contract.CheckPositive("strike", a.Strike)
	case a.Missed > 0 && !a.Memory:
		return fmt.Errorf("missed is %d, must be 0 without memory", a.Missed)
	case a.Hit && (a.Barrier == 0 || a.Protection == AtMaturity):
		return errors.New("hit is true, must be false unless a barrier is monitored before maturity")
	case a.Window != nil && a.Protection == AtMaturity:
		return errors.New("window must be left out unless the barrier is monitored before maturity")
	case len(a.Monitoring) > 0 && a.Protection != OnDates:
		return errors.New("monitoring must be left out unless the protection is OnDates")
	case !(a.FirstCall <= a.Maturity):
		return fmt.Errorf("first_call is %v, must not be after the maturity, %v", a.FirstCall, a.Maturity)
	}
	for _, share := range []float64{a.Barrier, a.Strike, slices.Min(a.Trigger)} {
		if a.Initial > 0 && share >= 10 && share <= 200 {
			return fmt.Errorf("initial is given and a level is %v, must be a share such as 0.7, not a percentage or a spot", share)
		}
	}
	return nil
}

// inSpots returns the note with its levels as spots, and with a coupon barrier.
func (a Autocallable) inSpots() Autocallable {
	spots := func(levels ...float64) []float64 {
		levels = slices.Clone(levels)
		for i := 0; i < len(levels) && a.Initial > 0; i++ {
			// In binary 1.1 × 100 is above 110, which a fixing of 110 would miss.
			levels[i], _ = strconv.ParseFloat(strconv.FormatFloat(levels[i]*a.Initial, 'g', 15, 64), 64)
		}
		return levels
	}
	if len(a.CouponBarrier) == 0 {
		a.CouponBarrier = a.Trigger
	}
	a.Trigger, a.CouponBarrier, a.Barrier, a.Strike = spots(a.Trigger...), spots(a.CouponBarrier...), spots(a.Barrier)[0], spots(a.Strike)[0]
	a.Initial = 0
	return a
}

// watch returns when a hit may yet happen before maturity.
func (a Autocallable) watch(dates []float64) (w watch, err error) {
	if a.Protection == Continuously {
		dates = nil
	} else if len(a.Monitoring) > 0 {
		if dates, err = contract.Schedule(a.Maturity, 0, a.Monitoring); err != nil {
			return w, fmt.Errorf("monitoring: %w", err)
		}
	}
	if w, err = a.Window.watch(a.Maturity, dates); a.Barrier == 0 || a.Hit || a.Protection == AtMaturity {
		return watch{}, err
	}
	return w, err
}

// triggerOn returns that of a date, which has this number and this time.
func (a Autocallable) triggerOn(date int, time float64) float64 {
	if time < a.FirstCall-contract.Shortest {
		return never
	}
	return onDate(a.Trigger, date)
}

// couponOn returns that of a date, in units of the note's.
func (a Autocallable) couponOn(date int) float64 {
	if len(a.Coupons) == 0 {
		return 1
	}
	return onDate(a.Coupons, date)
}

// note returns the payoff of a note whose levels are spots.
func (a Autocallable) note(barrier barrierState) note {
	barrier.down, barrier.lower = a.Barrier > 0, a.Barrier
	n := note{
		barrierState: barrier, protection: a.Protection, hit: a.Hit, strike: a.Strike,
		trigger: a.Trigger, couponBarrier: a.CouponBarrier, coupon: a.Coupon, memory: a.Memory,
		held: cmp.Or(a.Notional, 1), owed: float64(a.Missed),
	}
	if len(a.Coupons) > 0 {
		n.coupon, n.owed = 1, n.owed*a.Coupon
	}
	return n
}

func checkDateLevels(name string, list []float64, dates int) error {
	if len(list) != 1 && len(list) != dates {
		return fmt.Errorf("%s lists %d levels, must be one, or one for each of the %d dates", name, len(list), dates)
	}
	return contract.CheckList(name, list, maxDateLevels, contract.CheckLevel)
}

//go:embed autocallable.go autocallablesmooth.go
var autocallableSource embed.FS

type note struct {
	barrierState
	protection             Protection
	hit, memory            bool
	strike, coupon         float64
	trigger, couponBarrier []float64

	// In place of those two lists, a row for each of the contract's dates: the coupon barrier, the trigger and the coupon.
	rows      []float64 `kernel:"table"`
	tabulated bool

	today float64 // the spot
	held  float64 // the notional, or zero once it is called
	owed  float64 // missed coupons
}

const noteColumns = 3

// tabulate gives each of the contract's dates a row. On those that are not the note's own, nothing is paid.
func (n *note) tabulate(a Autocallable, own, all []float64) {
	n.tabulated, n.trigger, n.couponBarrier = true, nil, nil
	for _, time := range all {
		if i, ok := slices.BinarySearch(own, time); ok {
			n.rows = append(n.rows, onDate(a.CouponBarrier, i), a.triggerOn(i, time), a.couponOn(i))
		} else {
			n.rows = append(n.rows, never, never, 0)
		}
	}
}

// onDate returns a date's level from a list with one for each date, or one for all.
func onDate(list []float64, date int) float64 {
	if len(list) == 1 {
		return list[0]
	}
	return list[date]
}

func (n *note) Start(today payoff.Point) {
	n.today = today.Spot
	if n.start(today); n.protection != AtMaturity {
		n.seeToday(today)
	}
	if n.hit {
		n.knock()
	}
}

func (n *note) Observe(p payoff.Point) float64 {
	if n.protection == OnDates || n.gated {
		n.observe(p)
	}
	couponBarrier, trigger, coupons := n.levelsOn(p.Date)
	if !n.tabulated {
		return n.pay(p.Spot >= couponBarrier, p.Spot >= trigger, coupons)
	}
	// All paths share these logarithms, so that a daily date costs them no exponential.
	return n.pay(p.LogReturn >= math.Log(couponBarrier/n.today), p.LogReturn >= math.Log(trigger/n.today), coupons)
}

// levelsOn returns those of one of the contract's dates, and how many coupons it has.
func (n *note) levelsOn(date int) (couponBarrier, trigger, coupons float64) {
	if !n.tabulated {
		return onDate(n.couponBarrier, date), onDate(n.trigger, date), 1
	}
	row := noteColumns * float64(date)
	return payoff.Gather(n.rows, row), payoff.Gather(n.rows, row+1), payoff.Gather(n.rows, row+2)
}

// pay returns what is due on a date that has so many coupons.
func (n *note) pay(earned, called bool, coupons float64) float64 {
	paid := 0.0
	if earned {
		paid, n.owed = n.held*n.coupon*(coupons+n.owed), 0
	} else if n.memory {
		n.owed += coupons
	}
	if called {
		paid, n.held = paid+n.held, 0
	}
	return paid
}

func (n *note) Cross(l payoff.Leg) float64 {
	n.cross(l)
	return 0
}

func (n *note) Alive() float64 { return n.held }

func (n *note) Value(end payoff.Point) float64 {
	if !n.down {
		return n.held
	}
	if n.protection == AtMaturity {
		n.see(end)
	}
	return n.held * (1 - (1-n.survival)*n.loss(end))
}

// loss returns the share of the notional that a hit takes at maturity.
func (n *note) loss(end payoff.Point) float64 { return max(1-end.Spot/n.strike, 0) }
