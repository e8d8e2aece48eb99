package pricer

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/terms"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// VarianceSwap is priced as its fair variance, undiscounted: the expected sum of
// the squared log returns between its fixings, over the years from the first to
// the last. No mean is removed. Unless Past says otherwise, today's spot is a fixing.
type VarianceSwap struct {
	Maturity float64
	Fixings  int       // equally spaced dates to come, the last at maturity
	Dates    []float64 // own dates to come instead of Fixings, in years from today

	// A swap under way has Elapsed, and either all its fixings so far or what they Accrued.
	Elapsed float64   // years since the first fixing
	Past    []float64 // the spot at the fixings so far, or with Accrued at the last alone
	Accrued float64   // the sum of the squared log returns so far, over Elapsed
}

// maxPastReturns is forty years of days. Their logarithms are taken in the kernel, which has a limit of size.
const maxPastReturns = 10_000

func (v VarianceSwap) resolve(u contract.Underlying) (contract.Contract, error) {
	c := contract.Contract{Name: "variance-swap", Maturity: v.Maturity, Undiscounted: true, Smooth: true, FixesToday: len(v.Past) == 0}
	dates, err := contract.FixingDates(v.Maturity, v.Fixings, v.Dates, v.Elapsed > 0)
	err = cmp.Or(contract.CheckOption(market.Call, 0, v.Maturity), err, u.NeedReturns(), contract.CheckLevel("accrued", v.Accrued), contract.CheckList("past", v.Past, maxPastReturns, contract.CheckPositive))
	switch {
	case err != nil:
		return c, err
	case !(v.Elapsed == 0 || v.Elapsed >= contract.Shortest && v.Elapsed <= contract.MaxMaturity):
		return c, fmt.Errorf("elapsed is %v, must be 0 or in [1e-9, %d] years", v.Elapsed, contract.MaxMaturity)
	case v.Elapsed == 0 && (v.Accrued > 0 || len(v.Past) > 1):
		return c, errors.New("elapsed is 0, must be the years since the first fixing for a swap under way")
	case v.Accrued > 0 && len(v.Past) > 1:
		return c, fmt.Errorf("past lists %d, must be the last fixing alone with accrued", len(v.Past))
	}
	r := realised{years: v.Elapsed, past: slices.Clone(v.Past), sum: v.Accrued * v.Elapsed}
	if len(dates) > 0 {
		r.years += dates[len(dates)-1]
	}
	if r.years == 0 {
		return c, errors.New("maturity is 0, must be after the first fixing")
	}
	if len(dates) == 0 {
		c.Decided = contract.Always
	}
	c.Dates, c.NewPayoff, c.UnboundedAtZero = dates, contract.Copies(r), len(dates) > 0
	return c, nil
}

//go:embed varianceswap.go
var varianceSwapSource embed.FS

var varianceSwapEntry = entry{
	source: varianceSwapSource,
	info: ProductInfo{
		Name: "variance-swap", Summary: "the fair variance a year, undiscounted",
		Terms: []Term{
			fixingsTerm, datesTerm,
			{Name: "elapsed", Meaning: "years since the first fixing", Default: "0"},
			{Name: "past", Meaning: "the spot at the fixings so far: 101/103.5; with accrued, at the last alone", Default: terms.None},
			{Name: "accrued", Meaning: "the variance a year that was realised in the elapsed time", Default: "0"},
		},
		Example: "fixings=252",
	},
	build: func(maturity float64, t *terms.Reader) Product {
		v := VarianceSwap{Maturity: maturity, Elapsed: t.Number("elapsed"), Past: t.Numbers("past"), Accrued: t.Number("accrued")}
		d := t.Fixings(v.Elapsed > 0)
		v.Fixings, v.Dates = d.Count, d.Own
		if past := t.Begun(d); len(past) > 0 {
			v.begin(t, past)
		}
		if t.IsGiven("unpaid") {
			t.Fail("unpaid is %.40q, must be left out, since the result is a variance", t.Text("unpaid"))
		}
		return v
	},
}

// begin reads what has happened since the first of the fixings that are past.
func (v *VarianceSwap) begin(t *terms.Reader, past []terms.Time) {
	t.Exclude("fixings that are past", "elapsed")
	v.Elapsed = -past[0].Years
	earlier := terms.Dates{Past: past}.Earlier()
	if !t.IsGiven("accrued") || len(earlier) == 0 {
		v.Past = t.Past(past, ", or the last of them with accrued")
	} else {
		// What has accrued ends at the last fixing before today.
		v.Past = t.Past(past[len(earlier)-1:], "")
		sum := float64(v.Accrued * (earlier[len(earlier)-1].Years - past[0].Years))
		if len(v.Past) == 2 {
			change := contract.Portable(math.Log(v.Past[1] / v.Past[0]))
			sum += float64(change * change)
		}
		v.Past, v.Accrued = v.Past[len(v.Past)-1:], sum/v.Elapsed
	}
	if last := past[len(past)-1]; len(v.Dates) == 0 && last.Years < 0 {
		// The years end at the last fixing.
		v.Accrued *= v.Elapsed / (v.Elapsed + last.Years)
		v.Elapsed += last.Years
	}
}

// worthless is a log return that only a spot absorbed at zero has.
const worthless = -1e5

type realised struct {
	contract.Vanilla
	years     float64
	past      []float64
	last, sum float64
}

func (r *realised) Start(today payoff.Point) {
	for i, fixing := range r.past {
		logReturn := math.Log(fixing / today.Spot)
		if i == 0 {
			r.last = logReturn
		}
		r.fix(logReturn)
	}
}

func (r *realised) fix(logReturn float64) {
	change := logReturn - r.last
	r.last, r.sum = logReturn, r.sum+change*change
}

func (r *realised) Observe(p payoff.Point) float64 {
	r.fix(p.LogReturn)
	return 0
}

func (r *realised) Value(payoff.Point) float64 {
	if r.last < worthless {
		return math.Inf(1)
	}
	return r.sum / r.years
}
