package american

import (
	"math"
	"sync"
)

const (
	normalReach = 12 // of the table, to either side
	normalSteps = 64 // to the unit
)

// normalTable holds the first terms of Taylor's series of the normal distribution, about the middle of each step.
type normalTable [2 * normalReach * normalSteps][4]float64

var normals = sync.OnceValue(func() *normalTable {
	table := new(normalTable)
	for i := range table {
		x := (float64(i)+0.5)/normalSteps - normalReach
		density := math.Exp(-x*x/2) / (math.Sqrt2 * math.SqrtPi)
		table[i] = [4]float64{math.Erfc(-x/math.Sqrt2) / 2, density, -x * density / 2, (x*x - 1) * density / 6}
	}
	return table
})

// at returns the distribution within 1e-10 and the density within 1e-7. It is several
// times faster than math.Erfc, in which the integral equation would spend nearly all its time.
func (t *normalTable) at(x float64) (below, density float64) {
	const last = normalReach - 1e-9
	if !(x > -last) {
		return 0, 0
	}
	if x > last {
		return 1, 0
	}
	place := x*normalSteps + normalReach*normalSteps
	c, h := &t[int(place)], (place-float64(int(place))-0.5)*(1.0/normalSteps)
	cubic := c[3] * h
	return c[0] + h*(c[1]+h*(c[2]+cubic)), c[1] + h*(2*c[2]+3*cubic)
}

// exp is math.Exp to rounding, and faster for the small products of a rate and a time.
func exp(x float64) float64 {
	if math.Abs(x) > 0.125 {
		return math.Exp(x)
	}
	xx := x * x
	even, odd := 1+xx*(3.0/28+xx*(1.0/1680)), x*(0.5+xx*(1.0/84))
	return (even + odd) / (even - odd) // Padé's approximation
}
