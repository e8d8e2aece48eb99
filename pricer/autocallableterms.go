package pricer

import (
	"slices"
	"strings"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/terms"
)

var autocallableEntry = entry{
	source: autocallableSource,
	info: ProductInfo{
		Name: "autocallable", Summary: "a note with coupons that is repaid early when the spot is high",
		Terms: []Term{
			fixingsTerm, datesTerm,
			{Name: "initial", Meaning: "a spot of which all levels are shares, or the word spot for today's", Default: terms.None},
			{Name: "trigger", Meaning: "the spot from which the note is called; one, or one a date: 100/95/90"},
			{Name: "first_call", Meaning: "the time from which it can be called", Default: terms.None},
			{Name: "coupon", Meaning: "as a share of the notional; one, or one a date"},
			{Name: "coupon_barrier", Meaning: "the spot from which a coupon is paid; one, or one a date; none takes the trigger", Default: terms.None},
			{Name: "memory", Meaning: "true if a coupon brings with it those that were missed", Default: "false"},
			{Name: "barrier", Meaning: "the spot at which the notional loses its protection; 0 for never"},
			{Name: "protection", Meaning: "when the barrier is monitored: maturity, dates, continuous, or a frequency such as daily", Default: "maturity"},
			windowTerm,
			{Name: "strike", Meaning: "an unprotected note repays the notional times min(spot/strike, 1); with initial it is 1 if left out"},
			notionalTerm,
			{Name: "past", Meaning: "the spot on the dates that are past: 101/93.5", Default: terms.None},
			{Name: "missed", Meaning: "instead of past, how many coupons the memory owes today", Default: "0"},
			hitTerm,
		},
		Example: "fixings=4,trigger=100,coupon=0.02,coupon_barrier=80,memory=true,barrier=70,strike=100,notional=100",
	},
	build: readAutocallable,
}

func readAutocallable(maturity float64, t *terms.Reader) Product {
	t.Text("trigger") // which must be given
	a := Autocallable{
		Maturity: maturity, Notional: t.Positive("notional"), Trigger: t.Numbers("trigger"),
		CouponBarrier: t.Numbers("coupon_barrier"), Memory: t.Flag("memory"), Barrier: t.Number("barrier"),
		Missed: t.Whole("missed", "", 0, contract.MaxDates), Hit: t.Flag("hit"),
	}
	if strings.Contains(t.Text("coupon"), "/") {
		a.Coupons = t.Numbers("coupon")
	} else {
		a.Coupon = t.Number("coupon")
	}
	if t.Has("initial") && !t.Has("strike") {
		a.Strike = 1
	} else if a.Barrier != 0 || t.Has("strike") {
		a.Strike = t.Number("strike")
	}
	d := t.Schedule(terms.Rule{Count: "fixings", List: "dates", Least: 1, Most: contract.MaxDates, Event: "fixing", Pays: true})
	a.Fixings, a.Dates = d.Count, d.Own
	if t.Has("first_call") {
		first := t.Time("first_call")
		a.FirstCall = first.Years
		t.Record("first call", false, first)
	}
	a.readInitial(t, d)
	watched := a.readProtection(t, d)
	if len(a.Coupons) > 0 && a.Missed > len(d.Earlier()) {
		t.Fail("missed is %d, must be at most the %d dates before today, whose coupons are listed", a.Missed, len(d.Earlier()))
	}
	if len(d.Past) == 0 && t.Has("past") {
		t.Fail("past is %.40q, must be left out unless some of the dates are past", t.Text("past"))
	}
	if len(d.Past) == 0 || t.Err != nil {
		return a
	}
	if t.Err = a.check(len(d.Past) + len(d.Own)); t.Err != nil {
		return a
	}
	return a.inSpots().replay(t, d, watched)
}

func (a *Autocallable) readInitial(t *terms.Reader, d terms.Dates) {
	if !t.Has("initial") || !strings.EqualFold(t.Text("initial"), "spot") {
		a.Initial = t.Positive("initial")
		return
	}
	if a.Initial = t.Spot(); t.Start.Years != 0 || len(d.Earlier()) > 0 {
		t.Fail("initial is spot, must be a number for a note that does not start today")
	}
}

// readProtection returns the barrier's dates, given the note's.
func (a *Autocallable) readProtection(t *terms.Reader, own terms.Dates) (d terms.Dates) {
	const choices = "maturity, dates, continuous, or a frequency such as daily"
	if t.IsFrequency("protection") {
		times := t.Periodic("protection")
		t.Record("monitoring", false, times...)
		d = terms.Split(times)
		a.Protection, a.Monitoring = OnDates, d.Own
	} else if a.Protection = Protection(slices.Index([]string{"maturity", "dates", "continuous"}, strings.ToLower(t.Text("protection")))); a.Protection < 0 {
		t.Fail("protection is %q, must be one of %s", t.Text("protection"), choices)
	} else if d.Continuous = a.Protection == Continuously; a.Protection == OnDates {
		d = own
	}
	if a.Protection != AtMaturity || t.Has("window") {
		told := t.Has("past") && a.Protection == OnDates && !t.IsFrequency("protection")
		a.Window = readWindow(t, d, a.Barrier > 0 && a.Protection != AtMaturity && !told)
	}
	return d
}

// replay takes a note whose levels are spots through its dates that are past, and returns what is left of it.
func (a Autocallable) replay(t *terms.Reader, d, watched terms.Dates) Product {
	first := 0 // the first date whose spot is known
	if t.Has("past") {
		t.Exclude("past", "missed", "unpaid")
	} else if t.IsGiven("missed") {
		first = len(d.Earlier())
		a.skip(t, d.Earlier())
	}
	n := a.note(barrierState{})
	for i, spot := range t.Past(d.Past[first:], ", unless missed says how many coupons are owed") {
		i += first
		date, earned := d.Past[i], spot >= onDate(a.CouponBarrier, i)
		seen := watched.Continuous || slices.Contains(watched.Past, date)
		a.Hit = a.Hit || seen && a.Window.holds(date.Years) && spot <= a.Barrier
		trigger := onDate(a.Trigger, i)
		if t.Has("first_call") {
			trigger = a.triggerOn(i, date.Years)
		}
		t.Owe(date, n.pay(earned, spot >= trigger, a.couponOn(i)))
		if a.Missed++; earned || !a.Memory {
			a.Missed = 0
		}
		if n.held == 0 {
			if date.Years < 0 && t.PaidAt(date) <= 0 {
				t.Fail("past: number %d is %v, so the note was called on %v and has been repaid", i+1, spot, date)
			}
			return calledNote{}
		}
	}
	rest := func(list []float64) []float64 {
		if len(list) <= 1 {
			return list
		}
		return list[len(d.Past):]
	}
	if len(a.Coupons) > 0 {
		a.Coupon = n.owed / float64(max(a.Missed, 1))
	}
	a.Trigger, a.CouponBarrier, a.Coupons = rest(a.Trigger), rest(a.CouponBarrier), rest(a.Coupons)
	if len(a.Dates) == 0 {
		// Only the repayment is left.
		a.Fixings, a.Trigger, a.CouponBarrier, a.Coupons = 1, []float64{contract.MaxLevel}, nil, nil
	}
	return a
}

// skip passes the dates before today, of which only the number of missed coupons is known.
func (a *Autocallable) skip(t *terms.Reader, earlier []terms.Time) {
	for _, date := range earlier {
		if t.PaidAt(date) > 0 && a.Missed == 0 && !t.IsGiven("unpaid") {
			t.Fail("the coupon of %v is fixed and not yet paid: past must give the spot on each date before today, or unpaid the sum", date)
		}
	}
	for i := len(earlier) - a.Missed; i < len(earlier) && len(a.Coupons) > 0; i++ {
		a.Coupon += a.couponOn(i) / float64(a.Missed)
	}
}

// calledNote is a note that has been called, and so ends today. What it has yet to pay is among the unpaid sums.
type calledNote struct{}

func (calledNote) resolve(contract.Underlying) (contract.Contract, error) {
	return contract.Contract{Name: "autocallable", NewPayoff: contract.Copies(contract.NewVanilla(market.Put, 0)), Smooth: true}, nil
}
