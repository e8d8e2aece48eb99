package american

import (
	"math"
	"sync"
)

const (
	normalReach = 12 // of the table, to either side
	normalSteps = 64 // to the unit
)

// normalTable holds the normal distribution and its density at evenly spaced points.
type normalTable [2*normalReach*normalSteps + 1]struct{ below, density float64 }

var normals = sync.OnceValue(func() *normalTable {
	table := new(normalTable)
	for i := range table {
		x := float64(i)/normalSteps - normalReach
		table[i].below, table[i].density = math.Erfc(-x/math.Sqrt2)/2, math.Exp(-x*x/2)/(math.Sqrt2*math.SqrtPi)
	}
	return table
})

// at returns the distribution within 1e-10 and the density within 1e-9, by Taylor's series about the nearest point.
// It is several times faster than math.Erfc, in which the integral equation would spend nearly all its time.
func (t *normalTable) at(x float64) (below, density float64) {
	if !(math.Abs(x) < normalReach) {
		return (1 + math.Copysign(1, x)) / 2, 0
	}
	i := int((x+normalReach)*normalSteps + 0.5)
	point := float64(i)*(1.0/normalSteps) - normalReach
	h := x - point
	first, second := point*h, (point*point-1)*h*h
	third := first*second - 2*first*h*h
	return t[i].below + t[i].density*h*(1-first*(1.0/2)+second*(1.0/6)), t[i].density * (1 - first + second*(1.0/2) - third*(1.0/6))
}
