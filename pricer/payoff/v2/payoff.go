// Package payoff holds what a payoff sees of a path. The built-in products are
// written with it, and so are users' scripts of version 2: see docs/scripts.md.
//
// Its structs may gain fields, so a literal must name those that it sets.
package payoff

import (
	"embed"
	"math"

	"github.com/pathwise/pathwise/kernels"
)

//go:embed payoff.go leg.go
var source embed.FS

func init() { kernels.Register[Point](source) }

// Point is where a path stands. What a payoff does not read is never computed.
type Point struct {
	Time      float64 // in years from today
	Schedule  string  // in a script, the name of the term that gives this date
	Date      int     // how many of those dates come before this point
	Spot      float64
	LogReturn float64 // ln(Spot / today's spot)
	Variance  float64 // a year, of the spot's continuous part; zero today

	Forward  float64 // today's forward price for this time
	Discount float64 // today's value of 1 that is fixed at this time, and paid after the trade's lag

	// Assets has one element for a trade on one asset. For a basket, Spot is the index of
	// their spots, Forward is the index of their forwards, and Variance is the mean of their variances.
	Assets []Asset
	// Spread says that the index may be negative. Its log returns, here and in a [Leg], are then plain differences from today's level.
	Spread bool
}

// Asset is where one asset stands. Its fields mean what those of a [Point] do.
type Asset struct{ Spot, LogReturn, Variance, Forward float64 }

// LogReturnAt returns the log return from this point to a level.
func (p Point) LogReturnAt(level float64) float64 {
	if p.Spread {
		return level - p.Spot
	}
	return math.Log(level / p.Spot)
}

// SpotAt returns the level that lies a log return from this point.
func (p Point) SpotAt(logReturn float64) float64 {
	if p.Spread {
		return p.Spot + logReturn
	}
	return p.Spot * math.Exp(logReturn)
}

// Gather returns element floor(index) of a list, which must not be empty. The index may differ from
// path to path. One below 0, or NaN, gives the first element, and one past the end gives the last.
func Gather(list []float64, index float64) float64 { return kernels.Gather(list, index) }
