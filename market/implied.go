package market

import (
	"cmp"
	"errors"
	"fmt"
	"math"
)

// Prices that no volatility gives. [ImpliedVol] wraps them; test with [errors.Is].
var (
	ErrBelowIntrinsic = errors.New("below intrinsic value")
	ErrAboveBound     = errors.New("at or above the upper bound")
)

// ImpliedVol returns the volatility at which [Black] gives the undiscounted
// price, to 1e-12 relative wherever the price determines it that well.
//
// An in-the-money price that equals intrinsic value up to the rounding of
// forward and strike gives 0, as does a price of 0 out of the money. A lower
// price is [ErrBelowIntrinsic]. A call at or above the forward, or a put at or
// above the strike, is [ErrAboveBound].
func ImpliedVol(typ OptionType, forward, strike, maturity, price float64) (float64, error) {
	err := cmp.Or(typ.Validate(), checkPositive("forward", forward), checkPositive("strike", strike), checkPositive("maturity", maturity))
	if err != nil {
		return 0, fmt.Errorf("implied volatility: %w", err)
	}
	if math.IsNaN(price) {
		return 0, errors.New("implied volatility: price is NaN, must be a number")
	}
	lo, hi := min(forward, strike), max(forward, strike)
	upper, intrinsic, timeValue, rounding := lo, 0.0, price, 0.0
	if typ.Sign()*(forward-strike) > 0 {
		upper, intrinsic, rounding = hi, hi-lo, 0x1p-51*hi
		// The last term is exactly what the subtraction hi - lo rounded away.
		timeValue = (price - intrinsic) - ((hi - intrinsic) - lo)
	}
	switch {
	case timeValue < -rounding:
		return 0, fmt.Errorf("implied volatility: %v price %v is %w %v", typ, price, ErrBelowIntrinsic, intrinsic)
	case timeValue <= rounding:
		return 0, nil
	case price >= upper:
		return 0, fmt.Errorf("implied volatility: %v price %v is %w %v", typ, price, ErrAboveBound, upper)
	}
	return totalVol(lo, hi, timeValue, upper-price) / math.Sqrt(maturity), nil
}

// totalVol solves for s, in the notation of black.go, given lo·c = timeValue
// and lo·(1 - c) = headroom. It matches the logarithm of the smaller of the
// two: that one has all its digits, and its logarithm is concave and smooth.
func totalVol(lo, hi, timeValue, headroom float64) float64 {
	k := logRatio(hi, lo)
	if k == 0 && timeValue/lo < 1e-9 {
		return sqrt2Pi * (timeValue / lo) // c = s/√(2π)·(1 - s²/24 + ...)
	}
	target, sign, bracket := timeValue, 1.0, millsDifference
	if headroom < timeValue {
		target, sign, bracket = headroom, -1, millsSum
	}
	// target/lo may underflow, so its power of two is kept apart.
	targetFrac, targetExp := math.Frexp(target)
	loFrac, loExp := math.Frexp(lo)
	frac, exp := targetFrac/loFrac, targetExp-loExp

	s := firstGuess(k, min((hi-lo)/lo, 1e300), timeValue/lo, headroom/lo, exp)
	for range 32 { // three are enough; the rest is margin
		a, t := k/s, s/2
		d, b := t-a, bracket(a, t)
		bFrac, bExp := math.Frexp(b)
		f := math.Log(bFrac/(sqrt2Pi*frac)) + float64(bExp-exp)*math.Ln2 - d*d/2

		// Householder's fourth-order step, relative to s, from
		// g = s·f', h2 = s·f''/f' and h3 = s²·f'''/f'.
		g := sign * s / b
		h2 := (a-t)*(a+t) - g
		h3 := h2*(h2-g) - 3*a*a - t*t
		newton := -f / g
		step := newton * (1 + h2*newton/2) / (1 + newton*(h2+h3*newton/6))
		if ratio := step / newton; !(ratio > 0.25 && ratio < 4) {
			step = newton
		}
		s += s * max(step, -0.5)
		if math.Abs(step) < 5e-5 { // what is left is of the order of step⁴
			break
		}
	}
	return s
}

// firstGuess returns about the lower bound on s of Choi, Huh and Su, "Tighter
// 'uniform bounds for Black-Scholes implied volatility' and the applications to
// root-finding": the s at which Φ(d) = p = c·(c + eᵏ)/(2c + eᵏ - 1), which is
// exact at the money. Here e = eᵏ - 1 and cc = 1 - c, and the smaller of c and
// cc is within a factor of two of 2^exp, even if it has underflowed.
func firstGuess(k, e, c, cc float64, exp int) float64 {
	weight := (c + e + 1) / (2*c + e) // p/c
	if cc < c {
		weight = (c + e) / (2*c + e) // (1 - p)/cc
	}
	var d float64
	if tail := min(c, cc) * weight; tail > 1e-10 {
		d = math.Sqrt2 * math.Erfinv((2*c*(c+e)-e)/(2*c+e))
	} else {
		// Φ(-z) ≈ φ(z)/z, solved for z by one substitution.
		y := -2 * (float64(exp)*math.Ln2 + math.Log(weight))
		d = math.Copysign(math.Sqrt(y-math.Log(2*math.Pi*y)), c-cc)
	}
	root := math.Sqrt(d*d + 2*k)
	if d < 0 {
		return 2 * k / (root - d)
	}
	return d + root
}
