package pricer

import (
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// barrierState follows whether a path stays strictly above a lower level, below an upper one, or both.
type barrierState struct {
	down, up     bool // which levels there are
	lower, upper float64

	closedToday  bool // whether today is outside the window
	skips, gated bool // whether not all dates are monitored, and whether not all legs are
	// For each date of the contract, whether it is monitored and whether the legs after it are, as 1 or 0.
	monitored, open []float64 `kernel:"table"`

	watching       float64 // likewise, for the leg at hand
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
	if f.gated && !f.closedToday {
		f.watching = 1
	}
	f.survival = 1
}

func (f *barrierState) seeToday(today payoff.Point) {
	if !f.closedToday {
		f.see(today)
	}
}

// observe takes one of the contract's dates.
func (f *barrierState) observe(p payoff.Point) {
	if !f.skips || payoff.Gather(f.monitored, float64(p.Date)) > 0 {
		f.see(p)
	}
	if f.gated {
		f.watching = payoff.Gather(f.open, float64(p.Date))
	}
}

func (f *barrierState) see(p payoff.Point) {
	if f.down && p.LogReturn <= f.floor || f.up && p.LogReturn >= f.ceiling {
		f.survival = 0
	}
}

// cross weighs the path by the chance that a leg hits no level.
func (f *barrierState) cross(l payoff.Leg) {
	switch {
	case f.gated && f.watching == 0:
	case f.down && f.up:
		f.survival *= l.Within(f.floor, f.ceiling)
	case f.up:
		f.survival *= l.Clear(1, f.ceiling)
	case f.down:
		f.survival *= l.Clear(-1, f.floor)
	}
}
