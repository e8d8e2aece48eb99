// Package payoff holds what a payoff sees of a path. The built-in products are
// written with it, and so are users' scripts of version 2: see docs/scripts.md.
//
// Its structs may gain fields, so a literal must name those that it sets.
package payoff

import (
	"embed"

	"github.com/pathwise/pathwise/kernels"
)

//go:embed payoff.go leg.go
var source embed.FS

func init() { kernels.Register[Point](source) }

// Point is where a path stands. What a payoff does not read is never computed.
type Point struct {
	Time      float64 // in years from today
	Date      int     // how many of the payoff's dates come before this point
	Spot      float64
	LogReturn float64 // ln(Spot / today's spot)
	Variance  float64 // a year, of the spot's continuous part; zero today

	Forward  float64 // today's forward price for this time
	Discount float64 // today's value of 1 that is fixed at this time, and paid after the trade's lag
}

// Gather returns element floor(index) of a list, which must not be empty. The index may differ from
// path to path. One below 0, or NaN, gives the first element, and one past the end gives the last.
func Gather(list []float64, index float64) float64 { return kernels.Gather(list, index) }
