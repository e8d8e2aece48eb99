package greeks

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/sim"
)

// addTheta adds the years that pass, with a bump of at most h.
func (set *Set) addTheta(s *engine.Simulation, h float64) {
	in := &input{offsets: ageOffsets(s, h), movesJumps: true, paths: float64(len(set.assets)), store: func(g *Greeks, e Greek) { g.Theta = e }}
	older := func(years float64) func() contract.Payoff {
		if s.Contract.Aged == nil {
			return nil
		}
		return func() contract.Payoff { return s.Contract.Aged(years) }
	}
	in.bump = func(side *side) []engine.Term {
		trade, years := side.trade, in.offsets[side.index]
		if newPayoff := older(years); newPayoff != nil {
			trade.NewPayoff = newPayoff
		}
		side.AgedGrid, side.err = agedGrid(side.Simulation, years)
		return side.change(side.Aged(), trade)
	}
	set.inputs = append(set.inputs, in)
	// Time moves the chance of every jump and switch. It also changes a step table by less than its rounding.
	sound := s.Pace.JumpRate == 0 && in.offsets[0] == -in.offsets[1]
	for i, a := range set.assets {
		sound = sound && !a.unsound && a.switches == nil && Nodes(s.Assets()[i].Model) == 0
		in.doubted = in.doubted || a.doubted
		in.parts = in.parts || a.doubted || a.switches != nil || s.Pace.JumpRate > 0 || s.Pace.Native
	}
	if in.bend = fineNudge; in.doubted || hostRoundedSize(s) > 0 {
		in.bend = coarseNudge
	}
	step := in.bend * (in.offsets[0] / set.share)
	if sound {
		aged := func(s *engine.Simulation) (*sim.Grid, error) { return agedGrid(s, step) } // a tolerance may change the steps
		in.nudge = engine.Nudge{Step: step, Aged: aged, NewPayoff: older(step)}
	}
}

// ageOffsets returns the years by which the product's dates come nearer. They must
// not pass a date of the model's; where one is too close for that, they only come nearer.
func ageOffsets(s *engine.Simulation, h float64) offsets {
	if exDates := s.ExDates(); len(exDates) > 0 {
		h = min(h, exDates[0]/2) // they come nearer too, and must stay ahead
	}
	wanted, together, dates := h, false, movingDates(s)
	for _, t := range s.Pace.Dates {
		if gap := gapTo(s, dates, t); gap < wanted/4 {
			together = true
		} else {
			h = min(h, gap/4)
		}
	}
	if together {
		return offsets{h / 2, h}
	}
	return both(h)
}

// movingDates returns the product's dates, and the ex-dates that are on the grid for its sake.
func movingDates(s *engine.Simulation) []float64 {
	if !s.Contract.Continuous {
		return s.Contract.OwnDates()
	}
	dates := slices.Clone(s.Contract.OwnDates())
	for i, exDates := 1, s.ExDates(); i <= s.Grid.Steps(); i++ {
		if t := s.Grid.Time(i); engine.IsAmong(exDates, t) {
			dates = append(dates, t)
		}
	}
	return dates
}

// gapTo returns how far t is from the nearest of the product's dates and its maturity.
func gapTo(s *engine.Simulation, dates []float64, t float64) float64 {
	gap := math.Abs(s.Contract.Maturity - t)
	for _, date := range dates {
		gap = min(gap, math.Abs(date-t))
	}
	return gap
}

// agedGrid moves the product's dates h nearer. Today and the model's dates stay, and the steps between stretch.
func agedGrid(s *engine.Simulation, h float64) (*sim.Grid, error) {
	moved, dates := map[float64]float64{s.Contract.Maturity: h}, movingDates(s)
	for _, t := range s.Pace.Dates {
		if gapTo(s, dates, t) > 2*math.Abs(h) {
			moved[t] = 0
		}
	}
	for _, t := range dates {
		moved[t] = h
	}
	var times []float64
	from, before := 0.0, 0.0
	for i := 1; i <= s.Grid.Steps(); i++ {
		to := s.Grid.Time(i)
		if after, known := moved[to]; known {
			for j := len(times) + 1; j <= i; j++ {
				t := s.Grid.Time(j)
				times = append(times, t-(before+float64((after-before)*((t-from)/(to-from)))))
			}
			from, before = to, after
		}
	}
	return s.NewGrid(times, 1)
}
