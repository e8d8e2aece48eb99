package analytic

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/internal/solver"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/expansion"
	"github.com/pathwise/pathwise/pricer/fourier"
	"github.com/pathwise/pathwise/sim"
)

// The names of the methods that this package treats apart. Package pricer describes them all.
const (
	Exact      = "exact"
	quadrature = "quad"
	simulation = "mc"
)

// Methods returns the names of a model's deterministic methods.
func Methods(model sim.Model) (names []string) {
	for _, m := range methodsOf(model) {
		names = append(names, m.name)
	}
	return names
}

// smile is strikes of one maturity, in units of the forward.
type smile struct {
	model              sim.Model
	maturity, interest float64 // the second is the integral of the rate
	strikes            []float64
}

// vanillaMethod gives undiscounted prices, over the forward, of the options that are out of the money.
type vanillaMethod struct {
	name   string
	device string
	price  func(context.Context, smile) (prices []float64, warnings []string, err error)

	noise     float64 // how far a price may jitter as its inputs move, beyond relativeNoise
	accuracy  float64 // of a price, as a share of the spot, if that is well above rounding
	transform bool    // whether it prices any sim.Transform
}

// The noise of the methods. It is well below their errors, which mostly move smoothly with the inputs.
const (
	relativeNoise = 1e-14
	cosNoise      = 1e-14
	fftNoise      = 1e-12
	solverNoise   = 1e-9
)

const solverAccuracy = 2e-8

// The devices of methods that are ordinary Go.
const (
	oneThread  = "cpu"
	goroutines = "cpu:goroutines"
)

// methodsOf lists a model's deterministic methods, Exact first.
func methodsOf(model sim.Model) (methods []vanillaMethod) {
	if sim.Values(model) == nil {
		return nil
	}
	if _, ok := model.(sim.Transform); ok {
		methods = append(methods, byTransform(Exact, fourier.Exact, 0), byTransform("cos", fourier.COS, cosNoise),
			byTransform(quadrature, fourier.Quad, 0), byTransform("fft", fourier.FFT, fftNoise), byTransform("fft-otm", fourier.FFTOTM, fftNoise))
	} else if solver.Applies(model) {
		methods = append(methods, vanillaMethod{name: Exact, device: goroutines, price: solve, noise: solverNoise, accuracy: solverAccuracy})
	}
	for _, name := range expansion.Methods(model) {
		methods = append(methods, vanillaMethod{name: name, device: oneThread, price: func(_ context.Context, s smile) ([]float64, []string, error) {
			return expansion.Prices(s.model, name, s.maturity, s.interest, s.strikes)
		}})
	}
	if _, ok := reflect.Indirect(reflect.ValueOf(model)).Interface().(sim.CEV); ok {
		methods = append(methods, vanillaMethod{name: "averaged", device: oneThread, price: averaged})
	}
	return methods
}

func byTransform(name string, price func(context.Context, sim.Transform, float64, []float64) ([]float64, error), noise float64) vanillaMethod {
	return vanillaMethod{name: name, device: oneThread, noise: noise, transform: true, price: func(ctx context.Context, s smile) ([]float64, []string, error) {
		prices, err := price(ctx, s.model.(sim.Transform), s.maturity, s.strikes)
		return prices, nil, err
	}}
}

func solve(ctx context.Context, s smile) ([]float64, []string, error) {
	return solver.Prices(ctx, s.model, s.maturity, s.strikes)
}

// averaged is exact for a constant beta. Otherwise a rough solution of the forward equation says whether it holds.
func averaged(ctx context.Context, s smile) ([]float64, []string, error) {
	const tolerance, roughness = 12e-4, 2e-5 // in volatility, and in price
	model := reflect.Indirect(reflect.ValueOf(s.model)).Interface().(sim.CEV)
	s.model = expansion.Averaged(model, s.maturity)
	prices, warnings, err := solve(ctx, s)
	if err != nil || len(model.Beta) < 2 {
		return prices, warnings, err
	}
	rough, err := solver.Rough(ctx, model, []float64{s.maturity}, [][]float64{s.strikes})
	if err != nil {
		return nil, nil, err
	}
	for i, strike := range s.strikes {
		vega := market.BlackVega(1, strike, s.maturity, s.model.(sim.CEV).Nu.At(0))
		if math.Abs(prices[i]-rough[0][i]) > tolerance*vega+roughness {
			return prices, append(warnings, fmt.Sprintf(
				"averaging does not hold at %.3g of the forward, because beta changes too much; use the method exact", strike)), nil
		}
	}
	return prices, warnings, nil
}

func findMethod(model sim.Model, name string) (vanillaMethod, error) {
	methods := methodsOf(model)
	if i := slices.IndexFunc(methods, func(m vanillaMethod) bool { return m.name == name }); i >= 0 {
		return methods[i], nil
	}
	if name == simulation {
		return vanillaMethod{}, fmt.Errorf("method %s belongs to MonteCarlo, not to Analytic", name)
	}
	names := Methods(model)
	if _, ok := model.(sim.Dynamics); ok {
		names = slices.Insert(names, 0, simulation)
	}
	return vanillaMethod{}, fmt.Errorf("%s: method is %q, must be one of %s", model.Info().Name, name, strings.Join(names, ", "))
}
