// Package vanilla holds the one table that says which deterministic methods price
// European options under which model. The pricer, the hedger and the calibrator all read it.
//
// Everything is in units of the forward F. A strike is K/F, and a price is the
// undiscounted price, over F, of the option that is out of the money.
package vanilla

import (
	"context"
	"reflect"
	"slices"

	"github.com/pathwise/pathwise/internal/solver"
	"github.com/pathwise/pathwise/pricer/expansion"
	"github.com/pathwise/pathwise/pricer/fourier"
	"github.com/pathwise/pathwise/sim"
)

// The names of the methods that callers treat apart. Package pricer describes them all.
const (
	Exact      = "exact"
	Quadrature = "quad"
)

// Smile is the strikes of one maturity.
type Smile struct {
	Maturity float64
	Interest float64 // the integral of the rate up to the maturity
	Strikes  []float64
}

// Kind is how a method finds its prices.
type Kind int

// The kinds of method.
const (
	Transform Kind = iota + 1 // inverts the transform of any [sim.Transform]
	Equation                  // solves a differential equation, which is slow
	Formula                   // evaluates a formula of package expansion
)

// Method is one way to price under the models that it applies to.
type Method struct {
	Name   string
	Kind   Kind
	Device string // as a result reports it

	// Price prices one smile, and warns where the method may not hold.
	Price func(context.Context, sim.Model, Smile) (prices []float64, warnings []string, err error)
	// Noise is how far a price may jitter as its inputs move, beyond rounding. It is
	// well below the method's error, which mostly moves smoothly with the inputs.
	Noise float64
	// Accuracy is that of a price, as a share of the spot, if that is well above rounding.
	Accuracy float64

	// Rough prices smiles for a calibration, without checking its own accuracy.
	// It is nil for a method by which no model is fitted.
	Rough func(context.Context, sim.Model, []Smile) ([][]float64, error)
	// OnePass says that Rough prices all maturities at the cost of the longest.
	OnePass bool
	// Guide names a formula of package expansion that is near enough to lead a search, if there is one.
	Guide string

	applies func(sim.Model) bool
}

// table lists the methods, Exact first. A model has at most one of each name.
var table = []Method{
	fittedByPrice(byTransform(Exact, fourier.Exact, 0)),
	byTransform("cos", fourier.COS, 1e-14),
	byTransform(Quadrature, fourier.Quad, 0),
	byTransform("fft", fourier.FFT, 1e-12),
	byTransform("fft-otm", fourier.FFTOTM, 1e-12),
	byForwardEquation(is[sim.CEV]),
	byForwardEquation(is[sim.CEVJump]),
	byEquation(is[sim.RegimeHeston]),
	byDupire(),
	fittedByPrice(byFormula(Exact)),
	byFormula("expansion"),
	byFormula("expansion2"),
	byFormula("expansion3"),
	byFormula("expansion3-normal"),
	{Name: "averaged", Kind: Equation, Device: oneThread, Price: averaged, applies: is[sim.CEV]},
}

// Methods returns a model's methods, Exact first.
func Methods(model sim.Model) []Method {
	if sim.Values(model) == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(table), func(m Method) bool { return !m.applies(model) })
}

// Find returns the method of that name, if the model has it.
func Find(model sim.Model, name string) (Method, bool) {
	i := slices.IndexFunc(table, func(m Method) bool { return m.Name == name && m.applies(model) })
	if i < 0 || sim.Values(model) == nil {
		return Method{}, false
	}
	return table[i], true
}

// The devices of methods that are ordinary Go.
const (
	oneThread  = "cpu"
	goroutines = "cpu:goroutines"
)

// is reports whether a model is an M or a pointer to one. A model that embeds M is neither.
func is[M sim.Model](model sim.Model) bool {
	t := reflect.TypeOf(model)
	return t == reflect.TypeFor[M]() || t == reflect.TypeFor[*M]()
}

func byTransform(name string, invert func(context.Context, sim.Transform, float64, []float64) ([]float64, error), noise float64) Method {
	return Method{
		Name: name, Kind: Transform, Device: oneThread, Noise: noise,
		Price: func(ctx context.Context, model sim.Model, s Smile) ([]float64, []string, error) {
			prices, err := invert(ctx, model.(sim.Transform), s.Maturity, s.Strikes)
			return prices, nil, err
		},
		applies: func(model sim.Model) bool {
			_, ok := model.(sim.Transform)
			return ok
		},
	}
}

func byEquation(applies func(sim.Model) bool) Method {
	return Method{
		Name: Exact, Kind: Equation, Device: goroutines, Noise: 1e-9, Accuracy: 2e-8, applies: applies,
		Price: func(ctx context.Context, model sim.Model, s Smile) ([]float64, []string, error) {
			return solver.Prices(ctx, model, s.Maturity, s.Strikes)
		},
		Rough: func(ctx context.Context, model sim.Model, smiles []Smile) ([][]float64, error) {
			maturities, strikes := make([]float64, len(smiles)), make([][]float64, len(smiles))
			for i, s := range smiles {
				maturities[i], strikes[i] = s.Maturity, s.Strikes
			}
			return solver.Rough(ctx, model, maturities, strikes)
		},
	}
}

// byForwardEquation is for a local volatility, whose one solution passes through every maturity.
func byForwardEquation(applies func(sim.Model) bool) Method {
	m := byEquation(applies)
	m.OnePass, m.Guide = true, "expansion"
	return m
}

func byFormula(name string) Method {
	return Method{
		Name: name, Kind: Formula, Device: oneThread, Guide: name,
		Price: func(_ context.Context, model sim.Model, s Smile) ([]float64, []string, error) {
			return expansion.Prices(model, name, s.Maturity, s.Interest, s.Strikes)
		},
		Rough: eachSmile(func(_ context.Context, model sim.Model, s Smile) ([]float64, []string, error) {
			formula, err := expansion.New(model, name, s.Maturity)
			if err != nil {
				return nil, nil, err
			}
			formula.At(s.Maturity, s.Interest)
			prices := make([]float64, len(s.Strikes))
			for i, strike := range s.Strikes {
				prices[i] = formula.Price(strike)
			}
			return prices, nil, nil
		}),
		applies: func(model sim.Model) bool { return slices.Contains(expansion.Methods(model), name) },
	}
}

// fittedByPrice is for a method that is exact, and so has no checks to leave out.
func fittedByPrice(m Method) Method {
	m.Rough = eachSmile(m.Price)
	return m
}

func eachSmile(price func(context.Context, sim.Model, Smile) ([]float64, []string, error)) func(context.Context, sim.Model, []Smile) ([][]float64, error) {
	return func(ctx context.Context, model sim.Model, smiles []Smile) (all [][]float64, err error) {
		all = make([][]float64, len(smiles))
		for i, s := range smiles {
			if all[i], _, err = price(ctx, model, s); err != nil {
				return nil, err
			}
		}
		return all, nil
	}
}
