package terms

import (
	"fmt"
	"math"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer/internal/contract"
)

// maxLag is a year of business days.
const maxLag = 260

// Payment reads the terms lag and payments, once the schedule has been read. It returns a contract's Payment.
func (t *Reader) Payment() func(fixed float64) float64 {
	if t.payment == nil {
		t.payment = t.readPayment()
	}
	return t.payment
}

func (t *Reader) readPayment() func(fixed float64) float64 {
	if t.hasCommon("payments") {
		if t.hasCommon("lag") {
			t.Exclude("payments", "lag")
		}
		return t.listedPayments()
	}
	if !t.hasCommon("lag") {
		return nil
	}
	lag := t.Whole("lag", "", 0, maxLag)
	switch {
	case lag == 0:
		return nil
	case t.today == 0:
		return func(fixed float64) float64 { return fixed + float64(lag)/businessDaysPerYear }
	}
	return func(fixed float64) float64 {
		day := t.nearestDate(fixed)
		return t.on(t.calendar.AddBusinessDays(day, lag)).Years + (fixed - t.on(day).Years)
	}
}

// listedPayments pays a sum that is fixed between two dates with the delay of the later one.
func (t *Reader) listedPayments() func(float64) float64 {
	paid, fixed := t.times("payments", calendar.Unadjusted), t.dates
	switch n := len(fixed); {
	case len(paid) == 1 && (n != 1 || !t.datesPay):
		fixed = []Time{t.Maturity}
	case len(paid) == n+1 && fixed[n-1].Years < t.Maturity.Years:
		fixed = append(slices.Clone(fixed), t.Maturity)
	case len(paid) != n:
		t.Fail("payments lists %d, must be one for the maturity, or one for each of the %d dates", len(paid), n)
	}
	for i := 0; i < len(paid) && t.Err == nil; i++ {
		if delay := paid[i].Years - fixed[i].Years; delay < 0 || delay > contract.MaxMaturity {
			t.Fail("payments: number %d is %v, must be on or within %d years after %v, when its sum is fixed", i+1, paid[i], contract.MaxMaturity, fixed[i])
		}
	}
	if t.Err != nil {
		return nil
	}
	return func(years float64) float64 {
		i := sort.Search(len(fixed)-1, func(i int) bool { return fixed[i].Years >= years-contract.Shortest })
		return max(paid[i].Years+(years-fixed[i].Years), years)
	}
}

// Owe notes a sum that was fixed by today. One that was fixed earlier and is paid today counts as paid.
func (t *Reader) Owe(fixed Time, amount float64) {
	if paid := t.PaidAt(fixed); amount != 0 && (paid > 0 || fixed.Years == 0) {
		t.owed = append(t.owed, contract.Sum{Time: paid, Amount: amount})
	}
}

// PaidAt returns when a sum is paid that is fixed at a time.
func (t *Reader) PaidAt(fixed Time) float64 {
	c := contract.Contract{Payment: t.Payment()}
	return c.PaidAt(fixed.Years)
}

// Unpaid reads the term unpaid, and returns its sums with those that the product owes.
func (t *Reader) Unpaid() []contract.Sum {
	sums := slices.Clone(t.owed)
	if !t.hasCommon("unpaid") {
		return sums
	}
	for i, item := range strings.Split(t.Text("unpaid"), "/") {
		what := fmt.Sprintf("unpaid: number %d", i+1)
		when, text, _ := strings.Cut(item, ":")
		amount, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if err != nil || !(math.Abs(amount) <= contract.MaxLevel) {
			t.Fail("%s is %.40q, must be a time and an amount, such as 2026-10-08:2.5", what, item)
		}
		paid := t.parse(what, when, calendar.Unadjusted)
		if paid.Years < 0 || paid.Years > contract.MaxMaturity {
			t.Fail("%s is paid on %v, must be paid today or within %d years", what, paid, contract.MaxMaturity)
		}
		sums = append(sums, contract.Sum{Time: paid.Years, Amount: amount})
	}
	return sums
}
