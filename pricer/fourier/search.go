package fourier

import "math"

// minimize finds the least value of a unimodal f on [a, b] by golden section,
// to within tolerance in x. It takes NaN for an overflow, and overflows to lie
// towards b.
func minimize(f func(float64) float64, a, b, tolerance float64) (x, least float64) {
	x = b - (b-a)/math.Phi
	least = f(x)
	for b-a > tolerance {
		y := b - (b-x)/math.Phi
		if x-a > b-x {
			y = a + (x-a)/math.Phi
		}
		value := f(y)
		if value < least || y < x && !(least < math.Inf(1)) {
			x, y, least = y, x, value
		}
		if y < x {
			a = y
		} else {
			b = y
		}
	}
	if math.IsNaN(least) {
		least = math.Inf(1)
	}
	return x, least
}

// minimizeTowards finds the least value of f(s) for s between from and an edge
// of the strip, to within a relative tolerance in s - from. It stays short of
// the edge, where the transform is singular. With no room it returns +Inf.
func minimizeTowards(f func(float64) float64, from, edge, tolerance float64) (s, least float64) {
	room := min(0.998*math.Abs(edge-from), 1e12)
	if !(room > 1e-12) {
		return from, math.Inf(1)
	}
	at := func(y float64) float64 { return from + math.Copysign(math.Exp(y), edge-from) }
	y, least := minimize(func(y float64) float64 { return f(at(y)) }, math.Log(1e-3*min(room, 1)), math.Log(room), tolerance)
	return at(y), least
}

// termsNeeded returns the number of steps up from a real c after which a
// transform stays under tolerance times u, so that the rest of the integral of
// it over u^2 is under the tolerance.
func termsNeeded(envelope func(complex128) float64, c, step, tolerance float64, most int) (terms int, ok bool) {
	if !(step > 0 && step < math.MaxFloat64) {
		return 0, false
	}
	for n := 32.0; n <= float64(most); n *= 1.2 {
		if u := n * step; envelope(complex(c, u)) <= math.Log(tolerance*u) {
			return int(n) + 1, true
		}
	}
	return 0, false
}
