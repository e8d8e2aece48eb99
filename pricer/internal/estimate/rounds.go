package estimate

import (
	"fmt"
	"math"

	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

const (
	// mostGrowth is by how much one round may multiply the lanes, so that a bias shows before many are spent.
	mostGrowth = 8
	// cheapSteps is how many path-steps are not worth that care.
	cheapSteps = 1 << 21
	// mostScrambles bounds those of a run that adds more, where doubling its lanes would overshoot.
	mostScrambles = 2 * engine.Scrambles
)

// cheapLanes returns how many take about as long as a few rounds do by themselves.
func (a *approach) cheapLanes() int64 {
	return cheapSteps / int64(a.simulation.Grid.Steps()*len(a.simulation.Assets()))
}

func (a *approach) mostLanes() int64 {
	most := a.simulation.Lanes()
	if a.simulation.Sobol && most > engine.Scrambles*kernels.SobolLanes {
		most -= most % kernels.SobolLanes // so many lanes come in whole scrambles
	}
	return most
}

// excess returns by how many times the error that falls with the lanes is still too large.
func (a *approach) excess(p price) float64 {
	wanted := a.wanted(p, 0)
	switch {
	case a.simulation.Tolerance == 0 && math.Abs(p.Value) <= 4*p.StdErr:
		return 2 // the tolerance itself is still in doubt
	case a.gauge.certain() && a.counted <= mostBias*wanted:
		return p.StdErr / remainder(wanted, a.counted)
	case a.gauge.coarse != nil && a.counted == 0:
		return p.StdErr / remainder(wanted, aimedBias*wanted) // the gauge has not been read
	}
	return a.total(p) / wanted
}

// nextLanes returns how many lanes to try next.
func (a *approach) nextLanes(p price) (int64, error) {
	s, lanes, excess := a.simulation, float64(a.fine.Lanes), max(a.excess(p), 1)
	// A price that is far from zero has its size, and so its rounding, from the start.
	if floor := singleRounding * (math.Abs(p.Value) - 4*p.StdErr); s.Precision == kernels.Single && s.Paths == limit.Paths && floor > 0.9*a.wanted(p, 0) {
		return 0, fmt.Errorf("tolerance is %.3g, but single precision rounds this price by %.2g; take double precision", s.Wanted(p.Value), floor)
	}
	// The margin allows for the noise of the standard error, which would otherwise cost another round every second time.
	needed := max(1.05*lanes*excess*excess, a.fewestLanes(p))
	hoped := needed
	if full := float64(a.fine.Scrambles * kernels.SobolLanes); s.Sobol && lanes < full {
		// At best the error falls as 1/lanes, until each scramble is full.
		hoped = max(lanes*excess*excess/min(full/lanes, excess), a.fewestLanes(p))
	}
	if hoped > limit.Paths && s.Paths == limit.Paths {
		return 0, fmt.Errorf("tolerance is %.3g, which would take about %.0e paths; the limit is %.0e", s.Wanted(p.Value), hoped, float64(limit.Paths))
	}
	most := max(mostGrowth*lanes, float64(a.cheapLanes()))
	next := a.roundLanes(min(needed, most), min(1.5*hoped, most))
	return min(next, a.mostLanes()), nil
}

// roundLanes returns more lanes than there are: those that are needed, or under Sobol sampling those that may be enough.
//
// A scramble is best with a power of two. So each at least doubles, unless a few more scrambles are all that is needed.
func (a *approach) roundLanes(needed, hoped float64) int64 {
	lanes, scrambles := a.fine.Lanes, a.fine.Scrambles
	if !a.simulation.Sobol {
		return (int64(needed)/kernels.ChunkLanes + 1) * kernels.ChunkLanes
	}
	each := lanes / scrambles
	if each >= kernels.SobolLanes {
		return (int64(needed)/(2*kernels.SobolLanes) + 1) * 2 * kernels.SobolLanes
	}
	more := max((int64(needed)/each/2+1)*2, scrambles+2)
	if 4*more <= 7*scrambles && more <= mostScrambles && more*each <= a.mostLanes() {
		a.fine.Scrambles = more
		return more * each
	}
	return scrambles * min(max(powerOfTwo(hoped/float64(scrambles)), 2*each), kernels.SobolLanes)
}

// powerOfTwo rounds down.
func powerOfTwo(x float64) int64 {
	_, exponent := math.Frexp(max(x, 1))
	return 1 << (exponent - 1)
}
