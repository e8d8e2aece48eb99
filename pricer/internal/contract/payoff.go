package contract

import (
	"embed"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

//go:embed payoff.go vanilla.go conditional.go
var source embed.FS

func init() { kernels.Register[Vanilla](source) }

// Payoff is a product's side of a path. It is a pointer to a struct, and package kernels
// compiles its methods. What a method returns is paid at that time, and the engine discounts it.
type Payoff interface {
	Start(today payoff.Point)
	Observe(p payoff.Point) float64 // at each of the contract's dates
	Cross(l payoff.Leg) float64     // along the whole path, if the contract is continuous
	Value(end payoff.Point) float64 // at maturity
}

// Stoppable is a payoff that a path may end early, as a barrier or a call does.
type Stoppable interface {
	Payoff
	// Alive returns how much of it is left, given the path so far. It is not negative, and never rises.
	Alive() float64
}

// Copies returns a function that gives a new copy of a payoff's initial state. Every position on a path needs its own.
func Copies[State any, Pointer interface {
	*State
	Payoff
}](initial State) func() Payoff {
	return func() Payoff {
		state := initial
		return Pointer(&state)
	}
}

// Flag returns a bool as a kernel's tables and rows hold it.
func Flag(on bool) float64 {
	if on {
		return 1
	}
	return 0
}
