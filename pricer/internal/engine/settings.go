// Package engine runs a contract on a model's paths.
//
// A [Simulation] puts the two on one time grid. A [Plan] lists what a lane computes
// on it: scenarios, the positions that ride on each, and outputs that are weighted sums
// of those. An [Accumulator] runs plans on a device and sums their outputs. The engine
// knows no product and no estimator, and path.go is the one kernel that serves them all.
package engine

import (
	"math"
	"math/rand/v2"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/gradient"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

// DefaultPaths is how many paths a price takes unless it is told otherwise.
const DefaultPaths = 1 << 18

// Settings are those of a pricer.MonteCarlo, validated and with every default filled in.
type Settings struct {
	Paths     int64
	Steps     int // zero lets the model choose
	Tolerance float64
	Relative  float64 // a tolerance as a share of the price; the looser of the two decides
	Scheme    sim.Scheme

	Sobol, Antithetic, Control, Greeks bool
	NoControl                          bool // whether even the hedge of early exercise is left out
	UpperBound                         bool
	OneLevel                           bool // whether a tolerance must keep to the one grid
	Totals                             bool // whether estimates have their noise

	// A tolerance chooses these, for Sobol sampling.
	Conditional bool  // whether options are valued given the variance's path: see [Simulation.CanCondition]
	Tilt        *Tilt // nil leaves the paths their own law
	Scrambles   int64 // zero takes the usual number

	// Wants, if not nil, asks for the gradient in batches, and has an element for each asset. Brief leaves out the Greeks that it does not need.
	Wants []gradient.Want
	Brief bool

	Seed      uint64
	Precision kernels.Precision
	Device    device.Device
	Progress  func(done, total int64)
}

// Adapts reports whether a tolerance decides the paths.
func (s Settings) Adapts() bool { return s.Tolerance > 0 || s.Relative > 0 }

// Wanted returns the error that the tolerances allow a price.
func (s Settings) Wanted(price float64) float64 { return max(s.Tolerance, s.Relative*math.Abs(price)) }

// TypicalPaths returns the paths, or a guess at them if a tolerance decides.
func (s Settings) TypicalPaths() float64 {
	if s.Adapts() {
		return float64(min(s.Paths, DefaultPaths))
	}
	return float64(s.Paths)
}

// PathsPerLane is 2 for antithetic paths, and otherwise 1.
func (s Settings) PathsPerLane() int64 {
	if s.Antithetic {
		return 2
	}
	return 1
}

// Lanes returns how many lanes hold the paths.
func (s Settings) Lanes() int64 { return (s.Paths + s.PathsPerLane() - 1) / s.PathsPerLane() }

// Lanes is a range of lanes under one seed.
type Lanes struct {
	Seed         uint64
	First, Count int64
}

// Purpose keeps apart the random numbers that one price needs.
type Purpose uint64

// The purposes. Their order fixes the bits of every result.
const (
	forScramble Purpose = iota + 1
	ForPilot
	ForTraining
	ForCoarseGrid
	forStep
	ForBound
	ForTilt
	ForLevel
)

// Seed returns a seed that is unrelated to the user's and to the others derived from it.
func (p Purpose) Seed(seed uint64, index int) uint64 {
	const golden = 0x9e3779b97f4a7c15
	source := rand.NewPCG(seed*golden, (uint64(p)<<48+uint64(index))*golden+seed)
	return source.Uint64()
}

// PilotPaths is how many paths a pilot run takes. They are apart from the price's
// own, so what is chosen from them adds no bias.
const PilotPaths = 2048
