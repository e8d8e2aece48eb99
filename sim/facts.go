package sim

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/pathwise/pathwise/internal/facts"
)

// The facts that a built-in model may state, each by a method in its own file.
// All are optional, and each comment ends with what a model gets without the method.
type (
	// The values under which the model is benchmarked and tested. A parameter without one
	// takes its namesake's in the first built-in model that has one, or the middle of its search range.
	hasExample interface{ example() facts.Values }

	// The model with another surface, if it has one. Its example takes that of exampleSurface.
	hasSurface interface{ withSurface(LocalSurface) Model }

	// A starting point for a calibration. A parameter without one falls back in the same way.
	hasGuess interface {
		guess(facts.Surface) facts.Values
	}

	// The Feller conditions. Otherwise the model has those of the built-in models whose parameters' names it shares.
	hasFeller interface{ feller() []facts.Feller }

	// The simpler models that it contains. Otherwise a calibration relies on its search alone.
	hasNested interface{ nested() []facts.Nested }

	// The limits that its pricing methods set to a calibration. Otherwise FitMin and FitMax hold.
	hasSearch interface{ search() facts.Search }

	// Its prices along a path. Otherwise it is delta-hedged by Black-Scholes at the implied volatility.
	hasView interface{ view() (*facts.View, error) }

	// The derivatives of its Cumulant; see [Gradient]. Otherwise a calibration takes differences.
	hasGradient interface{ gradient() gradient }

	// Its form as a piecewise Heston diffusion with the jumps of SVJJ; see [Weighted].
	// Otherwise geometric averages are priced by simulation alone.
	hasAffineForm interface {
		affineForm() (diffusion TDHeston, jumps SVJJ)
	}

	// The least power of the step with which the bias falls. Otherwise it is 1.
	hasBiasOrder interface{ biasOrder() float64 }

	// The model with its volatilities shifted, for a ladder. Otherwise a ladder can shift only the spot.
	hasVolShift interface{ shiftVol(*volShift) Model }

	// Where its pathwise derivatives are unsound. Otherwise a pilot run compares each with a bump.
	hasPathwise interface{ pathwise() facts.Pathwise }

	// The law of its jumps, which replaces that of the affine form. Otherwise they are taken
	// to be normal, and the warnings about rare jumps go by Pace and Split.
	hasJumpLaw interface{ jumpLaw() jumpLaw }
)

// jumpLaw describes jumps J of X that are not normal, and that move nothing else.
type jumpLaw interface {
	exponent(s complex128) complex128 // ln E e^{sJ}, whose real part must fall steadily with |Im s|
	strip() (lo, hi float64)          // in which that is finite
	drift() float64                   // that offsets the jumps, a year
	kinds() []facts.Jumps
}

func init() { facts.Of = func(m facts.Model) facts.Sheet { return factsOf(m.(Model)) } }

// declared returns m as the interface of a fact, if m's own type declares that method.
// A model that embeds a built-in one inherits its methods, but need not share its
// dynamics. No built-in model embeds a type, and no other can declare these methods.
func declared[Fact any](m Model) (fact Fact, ok bool) {
	v := reflect.Indirect(reflect.ValueOf(m))
	if v.Kind() != reflect.Struct {
		return fact, false
	}
	if _, ok := m.(Fact); !ok {
		return fact, false
	}
	for i := range v.NumField() {
		if v.Type().Field(i).Anonymous {
			return fact, false
		}
	}
	return m.(Fact), true
}

func factsOf(m Model) facts.Sheet {
	sheet := facts.Sheet{
		Example:   exampleOf(m),
		BiasOrder: 1,
		Feller:    fellerOf(m),
		Guess: func(s facts.Surface) facts.Values {
			return byName(m, func(lender hasGuess) facts.Values { return lender.guess(s) })
		},
		View: func() (*facts.View, error) {
			return nil, fmt.Errorf("%s has no known prices along a path", m.Info().Name)
		},
	}
	if own, ok := declared[hasNested](m); ok {
		sheet.Nested = own.nested()
	}
	if own, ok := declared[hasSearch](m); ok {
		sheet.Search = own.search()
	}
	if own, ok := declared[hasJumpLaw](m); ok {
		sheet.Jumps = own.jumpLaw().kinds()
	}
	if own, ok := declared[hasBiasOrder](m); ok {
		sheet.BiasOrder = own.biasOrder()
	}
	if own, ok := declared[hasPathwise](m); ok {
		sheet.Pathwise = new(own.pathwise())
	}
	if own, ok := declared[hasView](m); ok {
		sheet.View = own.view
	}
	if own, ok := declared[hasVolShift](m); ok {
		sheet.ShiftVol = func(by float64) (facts.Model, bool) {
			shift := &volShift{by: by}
			shifted := own.shiftVol(shift)
			return shifted, shift.floored
		}
	}
	return sheet
}

// byName returns values for m's parameters: those that m states, and for each other
// parameter that of the first built-in model that states one under the same name.
func byName[Fact any](m Model, stated func(Fact) facts.Values) facts.Values {
	values, parameters := facts.Values{}, m.Info().Parameters
	for _, lender := range append([]Model{m}, Models()...) {
		fact, ok := declared[Fact](lender)
		if !ok {
			continue
		}
		offered := stated(fact)
		for _, p := range parameters {
			_, known := values[p.Name]
			if x, ok := offered[p.Name]; ok && !known {
				values[p.Name] = x
			}
		}
		if len(values) == len(parameters) {
			break
		}
	}
	return values
}

func exampleOf(m Model) Model {
	stated := byName(m, hasExample.example)
	if own, ok := declared[hasSurface](m); ok {
		m = own.withSurface(exampleSurface())
	}
	var values []float64
	for _, p := range Parameters(m) {
		x, ok := stated[p.Name]
		if !ok || x < p.Min || x > p.Max {
			x = (p.FitMin + p.FitMax) / 2
		}
		values = append(values, x)
	}
	example, _ := WithValues(m, values) // they are as many as its Parameters
	return example
}

func fellerOf(m Model) (conditions []facts.Feller) {
	if own, ok := declared[hasFeller](m); ok {
		return own.feller()
	}
	names := m.Info().Names()
	has := func(name string) bool { return slices.Contains(names, name) }
	for _, builtIn := range Models() {
		lender, ok := declared[hasFeller](builtIn)
		if !ok {
			continue
		}
		for _, c := range lender.feller() {
			if has(c.Kappa) && has(c.Theta) && has(c.Xi) && !slices.Contains(conditions, c) {
				conditions = append(conditions, c)
			}
		}
	}
	return conditions
}
