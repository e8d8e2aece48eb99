package pricer

import (
	"github.com/pathwise/pathwise/pricer/internal/analytic"
	"github.com/pathwise/pathwise/sim"
)

// Method names a way to price.
type Method string

// The methods. All but Simulation belong to [Analytic]; docs/models.md says which model has which.
const (
	Simulation Method = "mc"
	Exact      Method = "exact" // whichever deterministic method is accurate for the inputs

	COS        Method = "cos"     // Fang and Oosterlee's cosine expansion
	Quadrature Method = "quad"    // adaptive quadrature along a contour
	FFT        Method = "fft"     // Carr and Madan's transform of the damped call
	FFTOTM     Method = "fft-otm" // and of the option that is out of the money

	Expansion        Method = "expansion"         // the formula of the model's paper
	Expansion2       Method = "expansion2"        // CEV to second order, around Black-Scholes
	Expansion3       Method = "expansion3"        // and to third order
	Expansion3Normal Method = "expansion3-normal" // to third order, around a normal model
	Averaged         Method = "averaged"          // CEV with its parameters averaged over time
)

// Methods returns the methods that a model has. [Analytic] says which products its methods price.
func Methods(model sim.Model) []Method {
	var names []Method
	for _, name := range analytic.Methods(model) {
		names = append(names, Method(name))
	}
	return names
}
