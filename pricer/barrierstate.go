package pricer

import (
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// barrierState follows whether a path stays strictly above a lower level, below an upper one, or both.
type barrierState struct {
	down, up     bool // which levels there are
	lower, upper float64

	floor, ceiling float64 // the levels as log returns
	survival       float64 // the probability, given the path's points, that it has hit neither
}

func (f *barrierState) start(today payoff.Point) {
	if f.down {
		f.floor = today.LogReturnAt(f.lower)
	}
	if f.up {
		f.ceiling = today.LogReturnAt(f.upper)
	}
	f.survival = 1
}

func (f *barrierState) see(p payoff.Point) {
	if f.down && p.LogReturn <= f.floor || f.up && p.LogReturn >= f.ceiling {
		f.survival = 0
	}
}

// cross weighs the path by the chance that a leg hits no level.
func (f *barrierState) cross(l payoff.Leg) {
	switch {
	case f.down && f.up:
		f.survival *= l.Within(f.floor, f.ceiling)
	case f.up:
		f.survival *= l.Clear(1, f.ceiling)
	case f.down:
		f.survival *= l.Clear(-1, f.floor)
	}
}
