package exercise

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

const (
	// The dates that stand for all times number datesAtCarry times the root of the carry over the option's life, within bounds.
	datesAtCarry = 220
	fewestDates  = 24
	usualDates   = 256
	mostDates    = 512 // for more paths than by default, or for a tolerance
	// toleratedCarry is how many times a tolerance the carry between two dates may be, in money.
	toleratedCarry = 30
	// finestTolerance is the share of the strike below which more dates would only leave each fewer paths to learn from.
	finestTolerance = 1e-5
	// firstGap is the first gap between them as a share of the mean. What waiting loses soon is not discounted, and is certain near the boundary.
	firstGap = 0.08
)

// Schedule returns the contract that a simulation prices in place of one with a right of exercise.
// An option that may be exercised at any time gets dates, and one that is never worth exercising early becomes idle.
func Schedule(settings engine.Settings, u engine.Underlying, c contract.Contract) contract.Contract {
	if c.Exercise == nil || c.Exercise.Option == nil {
		return c
	}
	right := *c.Exercise
	if c.Exercise = &right; right.Anytime {
		c.Dates, right.Between = fill(c.Dates, anytimeDates(settings, u, &c))
	}
	useful, next := make([]bool, len(c.Dates)), c.Maturity
	for i := len(c.Dates) - 2; i >= 0; i-- {
		if useful[i] = newCarry(u, &c, c.Dates[i], next).mayGain; useful[i] {
			next = c.Dates[i]
		}
	}
	if right.Anytime {
		useful[len(useful)-1] = true
		c.Dates, right.Between = keep(c.Dates, useful), keep(right.Between, useful)
	}
	if next == c.Maturity && !(right.Anytime && newCarry(u, &c, 0, next).mayGain) {
		right.Idle, c.Smooth = true, true
	}
	return c
}

func keep[T any](all []T, kept []bool) (some []T) {
	for i, x := range all {
		if kept[i] {
			some = append(some, x)
		}
	}
	return some
}

// anytimeDates returns how many dates stand for all times. What a holder loses between two is the interest on the strike or the yield on the spot.
func anytimeDates(settings engine.Settings, u engine.Underlying, c *contract.Contract) float64 {
	const pieces = 16
	curves := []market.Curve{u.Market.Rate, u.Market.Dividend}
	for i := 0; u.Basket != nil && i < len(u.Basket.Assets); i++ {
		curves = append(curves, u.Basket.Assets[i].Market.Dividend)
	}
	carry := 0.0
	for i := range pieces {
		from, to, most := c.Maturity*float64(i)/pieces, c.Maturity*float64(i+1)/pieces, 0.0
		for _, curve := range curves {
			most = max(most, math.Abs(curve.Integral(to)-curve.Integral(from)))
		}
		carry += most
	}
	dates := min(max(datesAtCarry*math.Sqrt(carry), fewestDates), usualDates)
	if settings.Tolerance > 0 {
		dates = max(dates, carry/toleratedCarry*min(math.Abs(c.Exercise.Option.Strike)/settings.Tolerance, 1/finestTolerance))
	} else {
		dates *= math.Sqrt(math.Sqrt(max(float64(settings.Paths)/engine.DefaultPaths, 1)))
	}
	return min(math.Round(dates), mostDates)
}

// fill returns about count more dates, and marks them. They cut the time between two own dates into pairs of equal gaps, which grow with time.
func fill(own []float64, count float64) (dates []float64, between []bool) {
	maturity := own[len(own)-1]
	timeAt := func(u float64) float64 { return float64(maturity * u * (firstGap + float64((1-firstGap)*u))) }
	placeOf := func(t float64) float64 {
		return (math.Sqrt(firstGap*firstGap+float64(4*(1-firstGap)*(t/maturity))) - firstGap) / (2 * (1 - firstGap))
	}
	for i, from := range slices.Concat([]float64{0}, own[:len(own)-1]) {
		start, length := placeOf(from), placeOf(own[i])-placeOf(from)
		pairs := math.Ceil(float64(count*length/2) - 0.01)
		for k, before := 1.0, from; k <= pairs && own[i]-from > 1e4*pairs*contract.Shortest; k++ {
			end := timeAt(start + length*k/pairs)
			if dates, between = append(dates, (before+end)/2), append(between, true); k < pairs {
				dates, between, before = append(dates, end), append(between, true), end
			}
		}
		dates, between = append(dates, own[i]), append(between, false)
	}
	return dates, between
}

// carry is what the holder of an option gains by exercising at one time, over promising to do so at a later one. That is
// constant + slope·spot. Where it is not positive, exercise is not optimal under any model.
type carry struct {
	constant, slope float64
	mayGain         bool // at some spot that is in the money
}

func newCarry(u engine.Underlying, c *contract.Contract, now, later float64) carry {
	if u.Basket != nil {
		return carry{constant: 1, mayGain: true} // an index need not drift as a spot does
	}
	m := u.Market
	option, escrow := c.Exercise.Option, m.Escrow(now)
	// A sum at the later time is worth 1 - interest now, and one that grows with the spot 1 - yield.
	accrual := m.Rate.Integral(c.PaidAt(later)) - m.Rate.Integral(c.PaidAt(now))
	drift := m.Growth(later) - m.Growth(now)
	interest, yield := -math.Expm1(-accrual), -math.Expm1(drift-accrual)
	dividends := float64((1-yield)*escrow) - float64((1-interest)*m.Escrow(later))
	k := carry{constant: option.Sign * leadingBits(dividends-float64(interest*option.Strike), option.Strike), slope: option.Sign * leadingBits(yield, 1)}
	gains := func(spot float64) bool { return k.constant+float64(k.slope*spot) > 0 }
	if option.Sign > 0 {
		k.mayGain = k.slope > 0 || gains(max(option.Strike, escrow))
	} else {
		k.mayGain = escrow < option.Strike && (gains(escrow) || gains(option.Strike))
	}
	return k
}

// leadingBits keeps 24 bits of a number, which hides those in which architectures differ. One that is only the rounding of terms of this size becomes zero.
func leadingBits(x, size float64) float64 {
	if math.Abs(x) < 1e-13*size {
		return 0
	}
	fraction, exponent := math.Frexp(x)
	return math.Ldexp(float64(float32(fraction)), exponent)
}

// carryTable returns the constant and the slope of each date's carry to the next. Those of the maturity are zero: the payoff's Value pays then.
func carryTable(u engine.Underlying, c *contract.Contract) []float64 {
	table := make([]float64, 2*len(c.Dates))
	for i, next := len(c.Dates)-2, c.Maturity; i >= 0; i-- {
		if k := newCarry(u, c, c.Dates[i], next); k.mayGain {
			table[2*i], table[2*i+1], next = k.constant, k.slope, c.Dates[i]
		}
	}
	return table
}
