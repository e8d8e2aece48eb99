// Package payoff holds what a script of version 1 sees of a path: see docs/scripts.md.
// The folder v2 has the types of version 2.
package payoff

import (
	"embed"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/extreme"
)

//go:embed payoff.go
var source embed.FS

func init() { kernels.Register[Point](source) }

// Point is where a path stands. What a payoff does not read is never computed.
type Point struct {
	Time      float64 // in years from today
	Date      int     // how many of the payoff's dates come before this point
	Spot      float64
	LogReturn float64 // ln(Spot / today's spot)
	Variance  float64 // a year, of the spot's continuous part; zero today
}

// Leg is a piece of a path without a jump. Between its ends the log return is a Brownian bridge.
type Leg struct {
	From, To float64 // log returns
	Variance float64 // of the move from one to the other
	Uniform  float64 // a random number in (0, 1) of the leg's own
}

// Clear returns the probability that the leg stays strictly on one side of a log
// return: below it if side is 1, and above it if side is -1.
func (l Leg) Clear(side, level float64) float64 {
	return l.bridge().Clear(side, level)
}

// Furthest draws the leg's maximum of side times the log return, by inverting [Leg.Clear] at its Uniform.
func (l Leg) Furthest(side float64) float64 {
	return l.bridge().Furthest(side)
}

func (l Leg) bridge() extreme.Bridge {
	return extreme.Bridge{From: l.From, To: l.To, Variance: l.Variance, Uniform: l.Uniform}
}

// Gather returns element floor(index) of a list, which must not be empty. The index may differ from
// path to path. One below 0, or NaN, gives the first element, and one past the end gives the last.
func Gather(list []float64, index float64) float64 { return kernels.Gather(list, index) }
