// Package pricer prices options on the models of package sim: by simulation
// with [MonteCarlo], and where a transform allows it with [Analytic].
//
// A product names its dates and says what it pays; a model moves the spot. They
// meet only in the simulation's kernel, so every product has every model.
package pricer

import (
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// Result is a price and how it was found. The fields from Scheme to Seed belong to simulation.
type Result struct {
	Price  float64
	StdErr float64 // of Price; 0 for a deterministic method
	Method Method
	Device string // what did the work, such as "cpu:avx2"

	Scheme    sim.Scheme
	Precision kernels.Precision
	Paths     int64
	Steps     int
	Seed      uint64

	Elapsed  time.Duration
	Warnings []string // reasons to trust the price less, and faults that were overcome
}

// Method names a way to price.
type Method string

// The methods. All but Simulation belong to [Analytic].
const (
	Simulation Method = "mc"
	Exact      Method = "exact" // whichever deterministic method is accurate for the inputs
	COS        Method = "cos"   // Fang and Oosterlee's cosine expansion
	Quadrature Method = "quad"  // adaptive quadrature along a contour
)

// Methods returns the methods that a model has. Those of [Analytic] price European options only.
func Methods(model sim.Model) []Method {
	var methods []Method
	if _, ok := model.(sim.Dynamics); ok {
		methods = append(methods, Simulation)
	}
	if _, ok := model.(sim.Transform); ok {
		methods = append(methods, Exact, COS, Quadrature)
	}
	return methods
}

// checkInputs validates what every method takes, and returns the product's contract.
func checkInputs(m market.Market, model sim.Model, product Product) (contract, error) {
	if err := m.Validate(); err != nil {
		return contract{}, err
	}
	if err := sim.Validate(model); err != nil {
		return contract{}, err
	}
	if !reflect.Indirect(reflect.ValueOf(product)).IsValid() {
		return contract{}, errors.New("product is nil, must be a product such as pricer.European")
	}
	c, err := product.contract()
	if err != nil {
		return contract{}, fmt.Errorf("%s: %w", c.name, err)
	}
	return c, nil
}
