package engine

import (
	"math"

	"github.com/pathwise/pathwise/kernels"
)

// MostShifts is how many shifted laws a [Tilt] may mix.
const MostShifts = 4

// likelihood is the kernel's side of a [Tilt]. Its zero value leaves the coordinates as they are.
type likelihood struct {
	used   bool
	shares [MostShifts]float64
	plain  float64 // the share of the lanes that are not shifted

	chosen    [MostShifts]float64 // 1 for the lane's own shift, and otherwise 0
	logRatios [MostShifts]float64 // of each shifted density to the plain one, at the coordinates so far
}

// coordinateTilt is the law of one coordinate's normal number under each shift.
type coordinateTilt struct{ Means, Deviations [MostShifts]float64 }

// start lets a coordinate choose the lane's shift.
func (l *likelihood) start(lane *kernels.Lane, coordinate int) {
	if !l.used {
		return
	}
	u, below := lane.Sobol(coordinate), 0.0
	for i, share := range l.shares {
		if u >= below && u < below+share {
			l.chosen[i] = 1
		}
		below += share
	}
}

// draw returns a coordinate as a uniform number and as a normal one.
func (l *likelihood) draw(lane *kernels.Lane, coordinate int, by coordinateTilt) (u, z float64) {
	u = lane.Sobol(coordinate)
	if z = kernels.InverseNormal(u); !l.used {
		return u, z
	}
	z = l.tilt(z, by)
	for i, mean := range by.Means {
		own := (z - mean) * (1 / by.Deviations[i])
		l.logRatios[i] += (z-own)*(z+own)/2 - math.Log(by.Deviations[i])
	}
	return belowNormal(z), z
}

func (l *likelihood) tilt(z float64, by coordinateTilt) float64 {
	tilted := z
	for i, mean := range by.Means {
		tilted += l.chosen[i] * (mean + (by.Deviations[i]-1)*z)
	}
	return tilted
}

// belowNormal returns the chance that a standard normal number is below z, within the range of a lane's uniform numbers.
func belowNormal(z float64) float64 { return min(max(math.Erfc(-z/math.Sqrt2)/2, 0x1p-33), belowOne) }

// weigh multiplies what a lane pays by the plain density over the mixture's.
func (l *likelihood) weigh(paid float64) float64 {
	if !l.used {
		return paid
	}
	density := l.plain // if it overflows, the weight is rightly zero
	for i, share := range l.shares {
		density += share * math.Exp(l.logRatios[i])
	}
	return paid * (1 / density)
}
