package pricer

import (
	"math"

	"github.com/pathwise/pathwise/pricer/internal/contract"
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

	// If its dates stand for many more, the levels are nearer by lead times the volatility.
	thinned bool
	lead    float64

	// If it is smoothed, survival is a smooth step in the least distance from a level on any date. That is the mean over
	// one shift of the levels for all dates, so the step may be far wider than the spot moves from one date to the next.
	smoothed             bool
	sharpness, clearance float64 // the second is that distance, in half-widths of the step
}

// bend returns the distance over which a price bends in the levels, if they are monitored from one time to another.
func (f *barrierState) bend(s contract.Smoothing, first, last float64) float64 {
	bend := s.Deviation(last)
	if f.down {
		bend = min(bend, math.Abs(math.Log(f.lower/s.Spot))/2)
	}
	if f.up {
		bend = min(bend, math.Abs(math.Log(f.upper/s.Spot))/2)
	}
	if bend = max(bend, s.Deviation(first)); f.down && f.up {
		// The chance to stay in a narrow corridor falls as exp(-π²σ²t/2w²).
		width := math.Log(f.upper / f.lower)
		ratio := min(width/s.Deviation(last), 2)
		bend = min(bend, width*ratio*ratio/16)
	}
	return bend
}

// knock records a hit.
func (f *barrierState) knock() { f.survival, f.clearance = 0, -1 }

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
	f.survival, f.clearance = 1, 1
}

func (f *barrierState) seeToday(today payoff.Point) {
	if !f.closedToday && f.beyond(today) {
		f.knock()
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

// margin returns how much nearer the levels are.
func (f *barrierState) margin(p payoff.Point) float64 {
	if f.thinned {
		return f.lead * math.Sqrt(p.Variance)
	}
	return 0
}

func (f *barrierState) beyond(p payoff.Point) bool {
	return f.down && p.LogReturn <= f.floor+f.margin(p) || f.up && p.LogReturn >= f.ceiling-f.margin(p)
}

func (f *barrierState) see(p payoff.Point) {
	if !f.smoothed {
		if f.beyond(p) {
			f.survival = 0
		}
		return
	}
	if f.down {
		f.clearance = min(f.clearance, f.sharpness*(p.LogReturn-f.margin(p)-f.floor))
	}
	if f.up {
		f.clearance = min(f.clearance, f.sharpness*(f.ceiling-f.margin(p)-p.LogReturn))
	}
	f.survival = contract.SmoothStep(f.clearance)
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
